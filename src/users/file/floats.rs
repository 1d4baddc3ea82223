//! Uids and roles that the file has as numbers with a point or an exponent, as an export from a data frame does.

use std::cell::OnceCell;

use serde_json::{Map, Value};

use crate::{
    config::{Document, Problem},
    users::foreign_fields::whole_number,
};

/// Tells the number `7.0` from the text `"7.0"`, which a [`Document`] reads alike.
pub(super) struct Floats<'a> {
    document: &'a Document,
    /// It takes a second parse, which most files never need.
    typed: OnceCell<Value>,
}

impl<'a> Floats<'a> {
    pub fn of(document: &'a Document) -> Self {
        Self { document, typed: OnceCell::new() }
    }

    /// Whether `text`, which is this field or an item in it, is written as such a number.
    pub fn has(&self, key: &str, field: &str, text: &str) -> bool {
        let Some(number) = text.parse::<serde_json::Number>().ok().filter(|_| text.contains(['.', 'e', 'E'])) else {
            return false;
        };
        let is_it = |value: &Value| value.is_f64() && value.as_f64() == number.as_f64();
        let value = &self.typed.get_or_init(|| self.document.to_json())[key][field];
        value.as_array().map_or(is_it(value), |items| items.iter().any(is_it))
    }
}

/// The users for rewriting the file. A uid such as `7.0` stays a number, since in quotes it would be another uid.
pub(super) fn users_to_rewrite(document: &Document) -> Result<Map<String, Value>, Problem> {
    let floats = Floats::of(document);
    let mut users: Map<String, Value> = document.deserialize()?;
    for (key, uid) in users.iter_mut().filter_map(|(key, user)| Some((key, user.get_mut("uid")?))) {
        let whole = uid.as_str().filter(|text| floats.has(key, "uid", text)).and_then(whole_number);
        if let Some(number) = whole.and_then(|whole| whole.parse::<f64>().ok()) {
            *uid = number.into();
        }
    }
    Ok(users)
}
