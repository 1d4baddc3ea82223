//! Collects the faults that the checks find.

use std::fmt::Display;

use crate::config::{Problem, Settings, Span};

pub(super) struct Faults<'a> {
    pub settings: &'a Settings,
    pub found: Vec<Problem>,
}

impl Faults<'_> {
    pub fn add(&mut self, key: &str, message: impl Display) {
        self.found.push(self.settings.problem(key, message));
    }

    pub fn require(&mut self, holds: bool, key: &str, message: impl Display) {
        if !holds {
            self.add(key, message);
        }
    }

    pub fn require_positive(&mut self, key: &str, span: Span) {
        self.require(!span.get().is_zero(), key, "must be more than 0");
    }

    pub fn require_a_second(&mut self, key: &str, span: Span) {
        self.require(span.secs() > 0, key, "must be a second or more");
    }
}
