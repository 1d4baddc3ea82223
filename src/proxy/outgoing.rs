//! A request as the backend is to see it.

use http::{HeaderName, HeaderValue, request::Parts};

use super::{Passage, Upload};

/// Enough for the identity headers and the `X-Forwarded-*` headers.
const MAX_BORROWED: usize = 10;

pub struct Outgoing<'a> {
    /// The head, without hop-by-hop headers. Its `Host` is ignored. It cannot be reused once a response begins.
    pub head: &'a mut Parts,
    /// The `Host` to send. `None` sends the target's own.
    pub host: Option<&'a HeaderValue>,
    pub passage: Passage,
    pub is_grpc: bool,
    pub body: Upload,
    pub(super) added: Added<'a>,
}

/// Headers that follow those of the head. Borrowing them spares each request their copies and their hashing.
#[derive(Default)]
pub(super) struct Added<'a>([Option<(&'a HeaderName, &'a HeaderValue)>; MAX_BORROWED]);

impl<'a> Outgoing<'a> {
    pub fn new(head: &'a mut Parts, passage: Passage, is_grpc: bool, body: Upload) -> Self {
        Self { head, host: None, passage, is_grpc, body, added: Added::default() }
    }

    /// All but `Host` and those that frame the message.
    pub fn headers(&self) -> impl Iterator<Item = (&HeaderName, &HeaderValue)> {
        self.head.headers.iter().filter(|(name, _)| *name != http::header::HOST).chain(self.added.iter())
    }

    /// Adds a header that the head does not have.
    pub fn add(&mut self, name: &'a HeaderName, value: &'a HeaderValue) {
        match self.added.0.iter_mut().find(|place| place.is_none()) {
            Some(place) => *place = Some((name, value)),
            None => drop(self.head.headers.append(name, value.clone())),
        }
    }
}

impl<'a> Added<'a> {
    pub fn iter(&self) -> impl Iterator<Item = (&HeaderName, &HeaderValue)> {
        self.0.iter().map_while(|field| *field)
    }
}
