//! A mail as it is sent. Everything that goes into a header or an SMTP command passes through here.

use mail_send::mail_builder::{
    MessageBuilder,
    headers::{address::Address, raw::Raw},
};
use url::Host;

use crate::{token::random, users::check_email};

/// A header's line must stay under 998 bytes, also where a name has no space to fold it at.
const MAX_HEADER_CHARS: usize = 150;

/// An address that is safe in an SMTP command, where the crate writes it unchecked.
#[derive(Clone)]
pub(super) struct Mailbox {
    name: Option<String>,
    /// Its domain is in ASCII.
    address: String,
}

pub(super) struct Message {
    /// What the log calls it.
    pub kind: &'static str,
    pub to: Mailbox,
    subject: String,
    body: String,
    /// It is the same in every attempt, so that a mail which arrives twice is shown once.
    id: String,
}

impl Mailbox {
    pub fn new(name: Option<&str>, address: &str) -> Result<Self, &'static str> {
        const EXPECTED: &str = "must be an email address, such as ann@example.com";
        let (local, domain) = address.trim().rsplit_once('@').ok_or(EXPECTED)?;
        // Servers decode an encoded word, and route by `%` and `!`. The mail could then reach another domain than the
        // one that it is to prove.
        if local.contains(['%', '!']) || local.contains("=?") {
            return Err(EXPECTED);
        }
        let Ok(Host::Domain(domain)) = Host::parse(domain) else { return Err(EXPECTED) };
        // A sender may be at a host without a dot, such as `localhost`.
        check_email(&format!("{local}@{domain}{}", if domain.contains('.') { "" } else { ".test" }))?;
        let name = name.map(one_line).filter(|name| !name.is_empty());
        Ok(Self { name, address: format!("{local}@{domain}") })
    }

    /// Reads `ann@example.com` or `Ann <ann@example.com>`.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        match text.trim().strip_suffix('>').and_then(|text| text.rsplit_once('<')) {
            Some((name, address)) => Self::new(Some(name.trim().trim_matches('"')), address),
            None => Self::new(None, text),
        }
    }

    pub fn address(&self) -> &str {
        &self.address
    }

    pub fn domain(&self) -> &str {
        self.address.rsplit('@').next().unwrap_or_default()
    }

    fn header(&self) -> Address<'_> {
        Address::new_address(self.name.as_deref(), self.address.as_str())
    }
}

impl Message {
    pub fn new(kind: &'static str, to: Mailbox, subject: &str, body: String) -> Self {
        Self { kind, to, subject: one_line(subject), body, id: hex::encode(random::bytes::<16>()) }
    }

    pub fn to_bytes(&self, from: &Mailbox) -> Vec<u8> {
        let mut bytes = Vec::new();
        MessageBuilder::new()
            .from(from.header())
            .to(self.to.header())
            .subject(self.subject.as_str())
            .message_id(format!("{}@{}", self.id, from.domain()))
            // So that no out-of-office reply quotes a link back.
            .header("Auto-Submitted", Raw::new("auto-generated"))
            .text_body(self.body.as_str())
            .serialize(&mut bytes);
        bytes
    }
}

/// Text for a header. A mail program would decode what looks like an encoded word, and could find a line break in it.
fn one_line(text: &str) -> String {
    let words: Vec<_> = text.split(|letter: char| letter.is_control() || letter.is_whitespace()).collect();
    let line = words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    line.replace("=?", "= ?").chars().take(MAX_HEADER_CHARS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_that_could_end_a_command_or_add_a_recipient_is_refused() {
        for address in ["a@b.c\r\nRCPT TO:<x@y.z>", "a@b.c>", "a@b.c, x@y.z", "a b@c.d", "\"a\"@b.c", "a@[::1]", "a"] {
            assert!(Mailbox::new(None, address).is_err(), "{address}");
        }
        assert_eq!(Mailbox::new(None, "jo@Bücher.example").unwrap().address, "jo@xn--bcher-kva.example");
        let sender = Mailbox::parse(" \"Acme, Inc.\" <sign-in@localhost>").unwrap();
        assert_eq!((sender.name.as_deref(), sender.address()), (Some("Acme, Inc."), "sign-in@localhost"));
    }
}
