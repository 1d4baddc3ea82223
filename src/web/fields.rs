//! Kinds of field that clients send in more than one form. The functions are for `#[serde(deserialize_with)]`.

use std::ops::Deref;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, de::Error};
use serde_json::Value;

use super::deserializer::{NOT_TEXT, REQUIRED};

// It has no `Debug` and no `Display`, so that it cannot reach a log by accident.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("format" = "password"))]
pub struct Password(String);

impl Deref for Password {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

/// An id or a duration, which a client may hold as a number.
pub fn text_or_number<'de, D: Deserializer<'de>>(field: D) -> Result<Option<String>, D::Error> {
    match Value::deserialize(field)? {
        Value::Number(number) => Ok(Some(number.to_string())),
        value => text(value),
    }
}

pub fn required_text_or_number<'de, D: Deserializer<'de>>(field: D) -> Result<String, D::Error> {
    text_or_number(field)?.ok_or_else(|| Error::custom(REQUIRED))
}

/// A code of the second factor. If it was sent as a number, it gets its leading zeros back.
pub fn otp<'de, D: Deserializer<'de>>(field: D) -> Result<Option<String>, D::Error> {
    let value = Value::deserialize(field)?;
    value.as_u64().map_or_else(|| text(value), |code| Ok(Some(format!("{code:06}"))))
}

pub fn required_otp<'de, D: Deserializer<'de>>(field: D) -> Result<String, D::Error> {
    otp(field)?.ok_or_else(|| Error::custom(REQUIRED))
}

/// A boolean, or its name as text.
pub fn flag<'de, D: Deserializer<'de>>(field: D) -> Result<Option<bool>, D::Error> {
    match Value::deserialize(field)? {
        Value::Null => Ok(None),
        Value::Bool(flag) => Ok(Some(flag)),
        text if text == "true" || text == "false" => Ok(Some(text == "true")),
        _ => Err(Error::custom("must be true or false")),
    }
}

/// A list of texts, or a single one. An empty text is the empty list, which a form has no other way to send.
pub fn list<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Vec<String>>, D::Error> {
    let items = match Value::deserialize(field)? {
        Value::Null => return Ok(None),
        Value::Array(items) => items,
        empty if empty == "" => Vec::new(),
        one => vec![one],
    };
    let texts: Option<_> = items.iter().map(|item| item.as_str().map(str::to_owned)).collect();
    texts.map(Some).ok_or_else(|| Error::custom("must be a list of texts"))
}

fn text<E: Error>(value: Value) -> Result<Option<String>, E> {
    match value {
        Value::Null => Ok(None),
        Value::String(text) => Ok(Some(text).filter(|text| !text.is_empty())),
        _ => Err(E::custom(NOT_TEXT)),
    }
}
