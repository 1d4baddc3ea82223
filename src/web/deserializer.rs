//! Fills a struct from the fields of a request, so that every error names its field.
//!
//! It visits the struct's fields in the order of their declaration, the missing ones too, and so reports the first one
//! that is wrong. `#[serde(flatten)]` is not supported: read two structs from the same fields instead.

use std::fmt::Display;

use serde::{
    Deserializer,
    de::{
        self, DeserializeOwned, IntoDeserializer, MapAccess, Visitor,
        value::{SeqDeserializer, StrDeserializer},
    },
    forward_to_deserialize_any,
};
use serde_json::{Map, Value};

use crate::auth::{AuthError, AuthResult};

pub(super) const REQUIRED: &str = "is required";
pub(super) const NOT_TEXT: &str = "must be text, sent once";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strictness {
    /// A text must be sent once, and an empty one counts as missing.
    Api,
    /// A missing text is empty, and the first of repeated ones counts.
    Form,
}

pub(super) fn read<T: DeserializeOwned>(sent: &Map<String, Value>, strictness: Strictness) -> AuthResult<T> {
    T::deserialize(StructReader { sent, strictness })
        .map_err(|FieldError { field, message }| AuthError::Invalid { field: field.unwrap_or("body".into()), message })
}

/// The texts in a field, which may hold one or a list of them.
pub(super) fn texts(value: Option<&Value>) -> impl Iterator<Item = &str> {
    let items = value.map_or(&[][..], |value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice));
    items.iter().filter_map(Value::as_str)
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct FieldError {
    field: Option<String>,
    message: String,
}

impl de::Error for FieldError {
    fn custom<T: Display>(message: T) -> Self {
        Self { field: None, message: message.to_string() }
    }

    fn unknown_field(field: &str, expected: &'static [&'static str]) -> Self {
        Self { field: Some(field.into()), message: format!("is not one of {}", expected.join(", ")) }
    }
}

#[derive(Clone, Copy)]
struct StructReader<'a> {
    sent: &'a Map<String, Value>,
    strictness: Strictness,
}

impl<'de> Deserializer<'de> for StructReader<'de> {
    type Error = FieldError;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, FieldError> {
        Err(de::Error::custom("can be read only into a struct"))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        declared: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, FieldError> {
        // Unknown fields come first, so that a misspelt name is reported rather than the field that it leaves missing.
        let unknown = self.sent.keys().map(String::as_str).filter(|name| !declared.contains(name));
        visitor.visit_map(FieldsReader { of: self, names: unknown.chain(declared.iter().copied()), current: "" })
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct newtype_struct
        seq tuple tuple_struct map identifier ignored_any enum
    }
}

struct FieldsReader<'a, Names> {
    of: StructReader<'a>,
    names: Names,
    current: &'a str,
}

impl<'de, Names: Iterator<Item = &'de str>> MapAccess<'de> for FieldsReader<'de, Names> {
    type Error = FieldError;

    fn next_key_seed<K: de::DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, FieldError> {
        let Some(name) = self.names.next() else { return Ok(None) };
        self.current = name;
        seed.deserialize(StrDeserializer::new(name)).map(Some)
    }

    fn next_value_seed<V: de::DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, FieldError> {
        let value = self.of.sent.get(self.current).unwrap_or(&Value::Null);
        let read = seed.deserialize(ValueReader { value, strictness: self.of.strictness });
        read.map_err(|error| FieldError { field: Some(self.current.into()), ..error })
    }
}

/// One field. A missing one is `null`.
struct ValueReader<'a> {
    value: &'a Value,
    strictness: Strictness,
}

impl ValueReader<'_> {
    fn is_missing(&self) -> bool {
        self.value.is_null() || self.strictness == Strictness::Api && self.value == ""
    }
}

impl<'de> Deserializer<'de> for ValueReader<'de> {
    type Error = FieldError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, FieldError> {
        self.value.deserialize_any(visitor).map_err(de::Error::custom)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, FieldError> {
        match self.value {
            value if self.strictness == Strictness::Form => visitor.visit_str(texts(Some(value)).next().unwrap_or("")),
            _ if self.is_missing() => Err(de::Error::custom(REQUIRED)),
            Value::String(text) => visitor.visit_str(text),
            _ => Err(de::Error::custom(NOT_TEXT)),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, FieldError> {
        if self.is_missing() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    /// For the checkboxes of a form.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, FieldError> {
        let items = texts(Some(self.value)).map(IntoDeserializer::<FieldError>::into_deserializer);
        visitor.visit_seq(SeqDeserializer::new(items))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str bytes byte_buf unit unit_struct newtype_struct tuple
        tuple_struct map identifier ignored_any struct enum
    }
}
