//! The audit events that a store keeps.

use serde::{Deserialize, Serialize};

/// An event of the audit log, with the fields of its line there.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StoredEvent {
    /// Ids sort in the order of time. See [`StoredEvent::id_at`].
    pub id: String,
    pub event: String,
    pub fields: Vec<(String, String)>,
}

impl StoredEvent {
    /// How many terms an event can be found by.
    pub const TERMS: usize = 5;
    /// More than any login has. PostgreSQL refuses a row whose entry in an index would be over 2,704 bytes.
    const MAX_TERM_BYTES: usize = 500;
    const TIME_DIGITS: usize = 14;

    /// What the ids of this microsecond begin with. It sorts before all of them, and after all earlier ones.
    pub fn id_at(micros: u64) -> String {
        format!("{:01$x}", micros.min((1 << (4 * Self::TIME_DIGITS)) - 1), Self::TIME_DIGITS)
    }

    /// Seconds since 1970.
    pub fn time(&self) -> u64 {
        let micros = self.id.get(..Self::TIME_DIGITS).and_then(|digits| u64::from_str_radix(digits, 16).ok());
        micros.unwrap_or_default() / 1_000_000
    }

    pub fn field(&self, name: &str) -> Option<&str> {
        self.fields.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    /// What the store finds it by, in lower case: its name, the uid, the login, who acted, and the address. A term
    /// that it lacks is empty.
    pub fn terms(&self) -> [String; Self::TERMS] {
        let uid = self.field("uid").or(self.field("user"));
        [Some(self.event.as_str()), uid, self.field("login"), self.field("by"), self.field("address")]
            .map(|term| term.unwrap_or_default().to_lowercase())
            .map(|term| term[..term.floor_char_boundary(Self::MAX_TERM_BYTES)].to_owned())
    }
}
