//! The mails that users get: what they say, and how they reach the SMTP server.

#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod letters;
mod mailer;
mod message;
mod outbox;
mod server;

pub use letters::{LinkMail, Notice};
pub use mailer::Mailer;
pub use outbox::expose;
