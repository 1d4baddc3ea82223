//! Turns a parsed tree into typed values, reading each as its writer meant it.

use std::{fmt::Display, slice};

use config::{Value, ValueKind};
use serde::de::{self, DeserializeSeed, IntoDeserializer, Visitor};

use super::key_path::join;

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct ValueError {
    /// The path from the root, such as `routes[2].roles`. It grows as the error travels outwards.
    pub key: String,
    pub message: String,
    /// For an unknown key, the path of the nearest known one.
    pub meant: Option<String>,
}

impl ValueError {
    pub fn under(self, parent: &str) -> Self {
        Self { key: join(parent, &self.key), meant: self.meant.map(|meant| join(parent, &meant)), ..self }
    }
}

impl de::Error for ValueError {
    fn custom<T: Display>(message: T) -> Self {
        Self { key: String::new(), message: message.to_string(), meant: None }
    }

    fn missing_field(field: &'static str) -> Self {
        Self::custom(format!("`{field}` is missing. Add it"))
    }

    fn unknown_field(field: &str, known: &'static [&'static str]) -> Self {
        let distance = |name: &str| strsim::jaro_winkler(&name.to_lowercase(), &field.to_lowercase());
        let nearest = known.iter().max_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(&"");
        let message = format!("unknown key. The nearest known one is `{nearest}`");
        Self { key: field.into(), message, meant: Some((*nearest).into()) }
    }

    fn unknown_variant(variant: &str, known: &'static [&'static str]) -> Self {
        Self::custom(format!("{variant:?} is not a choice here. Use one of: {}", known.join(", ")))
    }

    // The value stays out of the message: it may be a secret that slipped a level.
    fn invalid_type(_: de::Unexpected, expected: &dyn de::Expected) -> Self {
        Self::custom(format!("expected {expected}"))
    }
}

/// A message names the keys of a section that has no more than this.
const MAX_NAMED_KEYS: usize = 3;

/// Stands in place of the origin of a value that readers skip.
const LEFT_OUT: &str = "\0";

/// Makes readers skip the value, without moving its neighbours in a list. False if they already skip it.
pub fn leave_out(value: &mut Value) -> bool {
    is_read(&std::mem::replace(value, Value::new(Some(&LEFT_OUT.to_owned()), ValueKind::Nil)))
}

fn is_read(value: &Value) -> bool {
    value.origin() != Some(LEFT_OUT)
}

pub struct Lenient<'a>(pub &'a Value);

impl Lenient<'_> {
    fn text(&self, expected: &str) -> Result<String, ValueError> {
        match &self.0.kind {
            ValueKind::Nil => Err(de::Error::custom(format!("has no value. Write {expected}"))),
            ValueKind::Array(_) => Err(de::Error::custom(format!("is a list. Write {expected}"))),
            ValueKind::Table(_) => Err(de::Error::custom(format!("is a section. Write {expected}"))),
            scalar => Ok(scalar.to_string()),
        }
    }

    pub fn entries(&self) -> Result<Vec<(&str, &Value)>, ValueError> {
        match &self.0.kind {
            ValueKind::Nil => Ok(Vec::new()),
            ValueKind::Table(entries) => {
                Ok(entries.iter().map(|(key, value)| (key.as_str(), value)).filter(|entry| is_read(entry.1)).collect())
            }
            _ => Err(de::Error::custom("expected a section of `key: value` lines, with a space after each colon")),
        }
    }
}

macro_rules! whole_numbers {
    ($($method:ident $visit:ident $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
            let expected = format!("a whole number from {} to {}", <$type>::MIN, <$type>::MAX);
            let text = self.text(&expected)?;
            visitor.$visit(text.trim().parse().map_err(|_| <ValueError as de::Error>::custom(format!("{text:?} is not {expected}")))?)
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Lenient<'_> {
    type Error = ValueError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        match &self.0.kind {
            ValueKind::Nil => visitor.visit_unit(),
            ValueKind::Boolean(flag) => visitor.visit_bool(*flag),
            ValueKind::I64(number) => visitor.visit_i64(*number),
            ValueKind::U64(number) => visitor.visit_u64(*number),
            ValueKind::Float(number) => visitor.visit_f64(*number),
            ValueKind::Array(_) => self.deserialize_seq(visitor),
            ValueKind::Table(_) => self.deserialize_map(visitor),
            _ => self.deserialize_string(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        match self.text("true or false")?.trim().to_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => visitor.visit_bool(true),
            "false" | "no" | "off" | "0" => visitor.visit_bool(false),
            other => Err(de::Error::custom(format!("{other:?} is neither true nor false"))),
        }
    }

    whole_numbers!(
        deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16, deserialize_u32 visit_u32 u32,
        deserialize_u64 visit_u64 u64, deserialize_i32 visit_i32 i32, deserialize_i64 visit_i64 i64
    );

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        self.deserialize_string(visitor)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        visitor.visit_string(self.text("one value")?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        if self.0.kind == ValueKind::Nil { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, ValueError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        let items = match &self.0.kind {
            ValueKind::Nil => &[],
            ValueKind::Array(items) => items.as_slice(),
            ValueKind::String(text) if text.contains(',') => {
                return Err(de::Error::custom(
                    "a comma makes this ambiguous. Write [a, b] for two items, or [\"a,b\"] for one",
                ));
            }
            _ => slice::from_ref(self.0),
        };
        let listed = matches!(self.0.kind, ValueKind::Array(_));
        visitor.visit_seq(Items { items: items.iter().enumerate(), listed })
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        visitor.visit_map(Entries { entries: self.entries()?.into_iter(), current: None })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ValueError> {
        if matches!(self.0.kind, ValueKind::Array(_)) && known.len() <= MAX_NAMED_KEYS {
            return Err(de::Error::custom(format!("is a list. Write a section with these keys: {}", known.join(", "))));
        }
        let mut entries = self.entries()?;
        if let Some((unknown, _)) = entries.iter().find(|(key, _)| !known.contains(key)) {
            return Err(de::Error::unknown_field(unknown, known));
        }
        // A key with no value keeps its default.
        entries.retain(|(_, value)| value.kind != ValueKind::Nil);
        visitor.visit_map(Entries { entries: entries.into_iter(), current: None })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        choices: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ValueError> {
        let text = self.text(&format!("one of: {}", choices.join(", ")))?;
        let choice = choices.iter().find(|choice| choice.eq_ignore_ascii_case(text.trim()));
        visitor.visit_enum(choice.map_or(text.as_str(), |choice| choice).into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        i8 i16 f32 f64 char bytes byte_buf unit unit_struct tuple tuple_struct identifier ignored_any
    }
}

struct Items<'a> {
    items: std::iter::Enumerate<slice::Iter<'a, Value>>,
    /// False for a lone value that stands for a list of one: its key has no index.
    listed: bool,
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = ValueError;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>, ValueError> {
        let Some((index, item)) = self.items.find(|(_, item)| is_read(item)) else { return Ok(None) };
        let item = seed.deserialize(Lenient(item));
        item.map(Some).map_err(|error| if self.listed { error.under(&format!("[{index}]")) } else { error })
    }
}

struct Entries<'a> {
    entries: std::vec::IntoIter<(&'a str, &'a Value)>,
    current: Option<(&'a str, &'a Value)>,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = ValueError;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, ValueError> {
        self.current = self.entries.next();
        let Some((key, _)) = self.current else { return Ok(None) };
        seed.deserialize(key.into_deserializer()).map(Some).map_err(|error: ValueError| error.under(key))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, ValueError> {
        let (key, value) =
            self.current.take().ok_or_else(|| <ValueError as de::Error>::custom("a value has no key"))?;
        seed.deserialize(Lenient(value)).map_err(|error| error.under(key))
    }
}
