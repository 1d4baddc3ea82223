//! Checks what no single value's type can, and goes on after a fault.

use std::fmt::Display;

use super::Settings;
use crate::config::{Problem, Span};

pub(super) struct Faults<'a> {
    settings: &'a Settings,
    found: Vec<Problem>,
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

impl Settings {
    pub(in crate::config) fn faults(&self) -> Vec<Problem> {
        let mut faults = Faults { settings: self, found: Vec::new() };
        self.check_lifetimes(&mut faults);
        self.check_stores(&mut faults);
        self.check_accounts(&mut faults);
        self.check_pages(&mut faults);
        self.check_listeners(&mut faults);
        self.check_upstreams(&mut faults);
        self.check_providers(&mut faults);
        self.check_issuers(&mut faults);
        faults.found
    }
}
