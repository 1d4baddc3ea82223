//! The fields of a body or a query, which a handler reads into a typed struct.

use http::header;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::{
    OwnRequest,
    deserializer::{self, Strictness},
};
use crate::auth::{AuthError, AuthResult};

#[derive(Default)]
pub struct Params(Map<String, Value>);

impl Params {
    /// JSON or a form. `curl -d` labels JSON as a form, and `fetch` labels it as plain text, so the body itself decides.
    pub fn of_body(request: &OwnRequest) -> AuthResult<Self> {
        let body = request.body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(request.body);
        let kind = request.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or("");
        let kind = kind.to_ascii_lowercase();
        let invalid = || AuthError::invalid("body", "must be a JSON object or a URL-encoded form");
        match body.trim_ascii_start().first() {
            None => Ok(Self::default()),
            Some(b'{') => serde_json::from_slice(body).map(Self).map_err(|_| invalid()),
            Some(_) if kind.contains("json") || kind.starts_with("multipart/") => Err(invalid()),
            Some(_) => Self::of_form(body),
        }
    }

    pub fn of_query(request: &OwnRequest) -> AuthResult<Self> {
        Self::of_form(request.head.uri.query().unwrap_or_default().as_bytes())
    }

    /// Reads URL-encoded text. A name that comes several times makes a list.
    pub fn of_form(form: &[u8]) -> AuthResult<Self> {
        // If invalid bytes were replaced, two passwords that differ only in such bytes would be the same.
        if percent_encoding::percent_decode(form).decode_utf8().is_err() {
            return Err(AuthError::invalid("body", "must be UTF-8"));
        }
        let mut fields = Map::new();
        for (name, value) in form_urlencoded::parse(form) {
            match fields.entry(name).or_insert(Value::Null) {
                first @ Value::Null => *first = value.into(),
                Value::Array(items) => items.push(value.into()),
                second => *second = Value::Array(vec![second.take(), value.into()]),
            }
        }
        Ok(Self(fields))
    }

    /// Reads what a program sent. The error names the first field of `T` that is missing or of the wrong type.
    pub fn parse<T: DeserializeOwned>(&self) -> AuthResult<T> {
        deserializer::read(&self.0, Strictness::Api)
    }

    /// Reads what a browser sent. A missing text is empty, and the first of repeated ones counts.
    pub fn parse_form<T: DeserializeOwned>(&self) -> AuthResult<T> {
        deserializer::read(&self.0, Strictness::Form)
    }

    /// Takes the field `name` from `other`, unless it is here already.
    pub fn or(mut self, other: &Self, name: &str) -> Self {
        if let Some(value) = other.0.get(name) {
            self.0.entry(name).or_insert_with(|| value.clone());
        }
        self
    }

    /// All the fields, for those that the settings name.
    pub fn as_map(&self) -> &Map<String, Value> {
        &self.0
    }

    /// The text that was sent under `name`, or an empty one. A template fills a form in again with it.
    pub fn get(&self, name: &str) -> &str {
        deserializer::texts(self.0.get(name)).next().unwrap_or_default()
    }

    pub fn has(&self, name: &str, value: &str) -> bool {
        deserializer::texts(self.0.get(name)).any(|sent| sent == value)
    }
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;
    use serde_json::json;

    use super::*;
    use crate::web::fields;

    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(rename_all = "camelCase", deny_unknown_fields)]
    struct Sample {
        user_name: String,
        note: Option<String>,
        #[serde(deserialize_with = "fields::otp")]
        otp: Option<String>,
        #[serde(deserialize_with = "fields::list")]
        roles: Option<Vec<String>>,
        #[serde(deserialize_with = "fields::flag")]
        active: Option<bool>,
    }

    fn parse(json: Value) -> Result<Sample, String> {
        Params(json.as_object().unwrap().clone()).parse().map_err(|error| error.to_string())
    }

    #[test]
    fn json_and_a_form_give_the_same_struct() {
        let expected = Sample {
            user_name: "ann".into(),
            note: None,
            otp: Some("001234".into()),
            roles: Some(vec!["a".into(), "b".into()]),
            active: Some(true),
        };
        let form = Params::of_form(b"userName=ann&note=&otp=001234&roles=a&roles=b&active=true").unwrap();
        assert_eq!(form.parse::<Sample>().unwrap(), expected);
        let json = json!({ "userName": "ann", "note": null, "otp": 1234, "roles": ["a", "b"], "active": true });
        assert_eq!(parse(json), Ok(expected));
    }

    #[test]
    fn an_error_names_the_first_bad_field() {
        for (json, error) in [
            (json!({ "note": 5 }), "userName is required"),
            (json!({ "userName": "" }), "userName is required"),
            (json!({ "userName": ["a", "b"] }), "userName must be text, sent once"),
            (json!({ "userName": "a", "note": 5 }), "note must be text, sent once"),
            (json!({ "userName": "a", "roles": [1] }), "roles must be a list of texts"),
            (json!({ "userName": "a", "active": "" }), "active must be true or false"),
            (json!({ "role": "a" }), "role is not one of userName, note, otp, roles, active"),
        ] {
            assert_eq!(parse(json), Err(error.into()));
        }
    }

    #[test]
    fn a_browsers_form_may_lack_a_field_or_repeat_one() {
        #[derive(Debug, PartialEq, Deserialize)]
        struct Form {
            first: String,
            missing: String,
            empty: Option<String>,
            all: Vec<String>,
        }
        let form = Params::of_form(b"first=a&first=b&empty=&all=c").unwrap().parse_form::<Form>().unwrap();
        let expected = Form { first: "a".into(), missing: "".into(), empty: Some("".into()), all: vec!["c".into()] };
        assert_eq!(form, expected);
    }
}
