//! The kinds of value that settings share: durations, sizes and secrets.

use std::{borrow::Cow, fmt, str::FromStr, time::Duration};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize, Serializer};

/// A duration: seconds, or text such as `30s`, `15m`, `1h` or `2 days`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Span(Duration);

impl Span {
    /// Far enough for any lifetime, and near enough that adding it to a clock cannot overflow.
    const MAX: Duration = Duration::from_secs(100 * 366 * 86_400);

    pub const fn from_secs(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }

    pub const fn get(self) -> Duration {
        self.0
    }

    pub const fn secs(self) -> u64 {
        self.0.as_secs()
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text.split(|letter: char| !letter.is_alphabetic()).any(|unit| unit == "M") {
            return Err(format!("{text:?} could be minutes or months. Write `m` or `months`"));
        }
        let duration = match text.parse::<f64>() {
            Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
            // A number too long to be under the limit is not worth handing to the parser.
            Err(_) if text.split(|digit: char| !digit.is_ascii_digit()).any(|number| number.len() > 15) => None,
            Err(_) => humantime::parse_duration(&text.to_lowercase()).ok(),
        };
        duration.filter(|duration| *duration <= Self::MAX).map(Self).ok_or_else(|| {
            format!(
                "{text:?} is not a duration of up to 100 years. Write seconds, or text such as 30s, 15m, 1h or 2 days"
            )
        })
    }
}

impl TryFrom<String> for Span {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        const DAY: u64 = 86_400;
        // Left to itself, humantime goes on to months of 30.44 days: "11months 25days 3h 50m 24s" for 360 days.
        let days = self.0.as_secs() / DAY;
        match self.0 - Duration::from_secs(days * DAY) {
            _ if days < 2 => humantime::format_duration(self.0).fmt(formatter),
            Duration::ZERO => write!(formatter, "{days} days"),
            rest => write!(formatter, "{days} days {}", humantime::format_duration(rest)),
        }
    }
}

/// For the defaults in the JSON Schema.
impl Serialize for Span {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A number of bytes, or text such as `64KiB` or `10MB`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Size(pub u64);

impl TryFrom<String> for Size {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        let number = lower.trim_end_matches(char::is_alphabetic);
        let unit: Option<u32> = match &lower[number.len()..] {
            "" | "b" => Some(1),
            "kb" => Some(1_000),
            "mb" => Some(1_000_000),
            "gb" => Some(1_000_000_000),
            "k" | "kib" => Some(1 << 10),
            "m" | "mib" => Some(1 << 20),
            "g" | "gib" => Some(1 << 30),
            _ => None,
        };
        let bytes = unit.zip(number.trim().parse::<f64>().ok()).map(|(unit, number)| f64::from(unit) * number);
        match bytes {
            Some(bytes) if (0.0..1e18).contains(&bytes) => Ok(Self(bytes as u64)),
            _ => Err(format!("{text:?} is not a size. Write bytes, or text such as 64KiB or 10MB")),
        }
    }
}

/// Text that cannot be printed by accident.
#[derive(Debug, Clone, Deserialize)]
#[serde(from = "String")]
pub struct Secret(SecretString);

impl Secret {
    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

impl<T: Into<String>> From<T> for Secret {
    fn from(text: T) -> Self {
        Self(text.into().into())
    }
}

macro_rules! number_or_text {
    ($($type:ident),*) => {$(
        impl JsonSchema for $type {
            fn schema_name() -> Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": ["string", "number"] })
            }
        }
    )*};
}

number_or_text!(Span, Size, Secret);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_seconds_or_text() {
        for (text, millis) in [
            ("90", 90_000),
            ("0.5", 500),
            ("15m", 900_000),
            ("1H", 3_600_000),
            ("2 days", 172_800_000),
            ("1.5h", 5_400_000),
        ] {
            assert_eq!(text.parse::<Span>().unwrap().get().as_millis(), millis, "{text}");
        }
        for text in ["", "-1", "15M", "soon", "nan", "inf", "1e30", "999years", "18446744073709551615s 1000ms"] {
            assert!(text.parse::<Span>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_duration_is_shown_as_one_would_write_it() {
        for text in ["15m", "1h 30m", "14 days", "360 days", "45 days 12h"] {
            assert_eq!(text.parse::<Span>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn sizes_are_bytes_or_text() {
        for (text, bytes) in [("512", 512), ("64KiB", 65_536), ("10 MB", 10_000_000), ("1m", 1 << 20), ("1.5kb", 1500)]
        {
            assert_eq!(Size::try_from(text.to_owned()), Ok(Size(bytes)));
        }
        for text in ["", "-1", "MB", "1 ton", "1e30"] {
            assert!(Size::try_from(text.to_owned()).is_err(), "{text}");
        }
    }

    #[test]
    fn a_secret_does_not_print() {
        assert!(!format!("{:?}", Secret::from("hunter2")).contains("hunter2"));
    }
}
