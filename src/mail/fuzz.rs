//! A fuzz target for names and addresses in a mail.

use super::message::{Mailbox, Message};
use crate::fuzz::Target;

/// No sender, recipient or subject adds a header, ends the headers, or ends an SMTP command.
pub const MAILBOXES: Target = Target {
    name: "mailboxes",
    check: mailbox,
    seeds: &[
        b"ann@example.com",
        b"\"Acme, Inc.\" <sign-in@localhost>",
        b"Ann\r\nBcc: x@y.test\r\n\r\n <ann@example.com>",
        "=?utf-8?q?a=0Ab?= J\u{F6}rn <j\u{F6}rn@b\u{FC}cher.example>".as_bytes(),
    ],
};

fn mailbox(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    let Ok(mailbox) = Mailbox::parse(text) else { return };
    let address = mailbox.address();
    assert!(!address.contains(|letter: char| letter.is_control() || letter.is_whitespace() || "<>,;".contains(letter)));
    assert_eq!(address.matches('@').count(), 1);

    let bytes = Message::new("test", mailbox.clone(), text, "BODY".into()).to_bytes(&mailbox);
    let mail = String::from_utf8_lossy(&bytes);
    let (head, body) = mail.split_once("\r\n\r\n").unwrap_or_default();
    assert_eq!(body.trim_end(), "BODY");
    let lines: Vec<_> = head.split("\r\n").collect();
    assert!(lines.iter().all(|line| line.len() <= 998 && !line.contains(['\r', '\n'])));
    let names: Vec<_> =
        lines.iter().filter(|line| !line.starts_with([' ', '\t'])).filter_map(|line| line.split(':').next()).collect();
    let ours = "From To Subject Message-ID Auto-Submitted Date MIME-Version Content-Type Content-Transfer-Encoding";
    assert_eq!(names.join(" "), ours);
}
