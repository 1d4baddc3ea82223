//! Settings for the mail that users get.

use std::path::PathBuf;

use super::macros::section;
use crate::config::Secret;

section! {
    /// The SMTP server that takes invitations, password resets and notices.
    Mail {
        /// `smtp://user@host:587`, which needs STARTTLS except on loopback, or `smtps://user@host:465`.
        url: Option<Secret>,
        /// A file with the password of the user in `url`.
        password_file: Option<PathBuf>,
        /// The sender, such as `sign-in@example.com` or `Example <sign-in@example.com>`.
        from: Option<String>,
        /// A PEM file with the only authorities to trust for this server.
        ca: Option<PathBuf>,
    }
}
