//! Remembers where each value was written, and what it was.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::{self, Display},
};

use config::{Value, ValueKind};

use super::{
    Problem,
    key_path::{is_within, join},
};

/// Where each value was written, by its key, such as `routes[2].roles`.
#[derive(Default, Clone)]
pub struct Origins(BTreeMap<String, ValueOrigin>);

#[derive(Clone)]
struct ValueOrigin {
    place: Option<String>,
    scalar: Option<String>,
    is_blank: bool,
}

impl Origins {
    /// Adds a layer over those recorded so far.
    pub fn record(&mut self, layer: &Value) {
        self.walk(String::new(), layer);
    }

    /// A problem at the place of `key`, or of the nearest section around it, or else at `fallback`.
    pub fn problem(&self, key: &str, fallback: &str, message: impl Display) -> Problem {
        let mut around = std::iter::successors(Some(key), |key| key.rfind(['.', '[']).map(|end| &key[..end]));
        let place = around.find_map(|key| self.0.get(key)?.place.as_deref()).unwrap_or(fallback);
        match key {
            "" => Problem::new(place, message),
            _ => Problem { key: Some(key.into()), ..Problem::new(place, format!("{}: {message}", key.escape_debug())) },
        }
    }

    /// Whether a value was written at `key`, or anywhere inside it. A header with no value counts, as a removal.
    pub fn has_value(&self, key: &str) -> bool {
        let mut from_key = self.0.range(key.to_owned()..).take_while(|(known, _)| known.starts_with(key));
        from_key.any(|(known, origin)| {
            is_within(known, key) && (origin.scalar.is_some() || key.ends_with("Headers") && known.len() > key.len())
        })
    }

    /// The place of the first value inside `key` for whose own key `matters` holds.
    pub fn place_within(&self, key: &str, matters: impl Fn(&str) -> bool) -> Option<String> {
        let mut within = self.0.range(key.to_owned()..).take_while(|(known, _)| known.starts_with(key));
        within.find(|(known, origin)| origin.scalar.is_some() && matters(known))?.1.place.clone()
    }

    /// Whether `key` was written at all, with or without a value.
    pub fn has(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    /// Whether `key` was written with nothing after it. An empty list is something.
    pub fn is_blank(&self, key: &str) -> bool {
        self.0.get(key).is_some_and(|origin| origin.is_blank)
    }

    /// The value at `key`, if it is a single one.
    pub fn scalar(&self, key: &str) -> Option<&str> {
        self.0.get(key)?.scalar.as_deref()
    }

    /// The keys whose values differ between the two.
    pub fn differences<'a>(&'a self, other: &'a Self) -> BTreeSet<&'a str> {
        let keys = self.0.keys().chain(other.0.keys()).map(String::as_str);
        keys.filter(|key| self.scalar(key) != other.scalar(key)).collect()
    }

    /// Takes from `newer` the keys that `take` accepts.
    pub fn adopt(&mut self, newer: Self, take: impl Fn(&str) -> bool) {
        self.0.retain(|key, _| !take(key));
        self.0.extend(newer.0.into_iter().filter(|(key, _)| take(key)));
    }

    fn walk(&mut self, key: String, value: &Value) {
        if !matches!(value.kind, ValueKind::Table(_)) && self.0.contains_key(&key) {
            self.0.retain(|known, _| !is_within(known, &key));
        }
        let mut scalar = None;
        match &value.kind {
            ValueKind::Table(entries) => entries.iter().for_each(|(name, value)| self.walk(join(&key, name), value)),
            ValueKind::Array(items) => {
                items.iter().enumerate().for_each(|(index, item)| self.walk(format!("{key}[{index}]"), item));
            }
            ValueKind::Nil => {}
            other => scalar = Some(other.to_string()),
        }
        let is_blank = value.kind == ValueKind::Nil;
        self.0.insert(key, ValueOrigin { place: value.origin().map(str::to_owned), scalar, is_blank });
    }
}

/// Prints nothing, because the values include secrets.
impl fmt::Debug for Origins {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("..")
    }
}
