//! Reads a request to one of the gateway's own routes.

use bytes::Bytes;
use http::{HeaderMap, HeaderName, Method, Request, header};
use serde_json::{Map, Value};

use super::{Handoff, Peer};
use crate::session::{Client, SessionError, SessionResult};

const MAX_DEVICE_ID_BYTES: usize = 200;
const MAX_LOCATION_BYTES: usize = 1000;

pub struct Call<'a> {
    request: &'a Request<Bytes>,
    auth_key: &'a HeaderName,
    /// The path's last segment, decoded, on routes that take an id.
    pub id: Option<String>,
    pub peer: Peer<'a>,
}

/// The fields of a body or a query.
#[derive(Default)]
pub struct Fields(pub Map<String, Value>);

impl<'a> Call<'a> {
    pub fn new(request: &'a Request<Bytes>, id: &str, peer: Peer<'a>, auth_key: &'a HeaderName) -> Self {
        let id = (!id.is_empty()).then(|| percent_encoding::percent_decode_str(id).decode_utf8_lossy().into_owned());
        Self { request, auth_key, id, peer }
    }

    /// HEAD counts as GET. The server leaves the body out.
    pub fn method(&self) -> &str {
        if self.request.method() == Method::HEAD { "GET" } else { self.request.method().as_str() }
    }

    pub fn is_write(&self) -> bool {
        self.method() != "GET"
    }

    pub fn headers(&self) -> &'a HeaderMap {
        self.request.headers()
    }

    /// The token after `Bearer`. In a header other than `Authorization`, that word may be left out.
    pub fn bearer(&self) -> SessionResult<&'a str> {
        self.token(self.auth_key != header::AUTHORIZATION)
    }

    pub fn token(&self, may_be_bare: bool) -> SessionResult<&'a str> {
        let mut values = self.headers().get_all(self.auth_key).iter();
        let text = values.next().and_then(|value| value.to_str().ok()).unwrap_or("").trim();
        if values.next().is_some() {
            return Err(SessionError::invalid(self.auth_key.as_str(), "must be sent once"));
        }
        match text.split_once([' ', '\t']) {
            Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => Ok(token.trim_start()),
            None if may_be_bare && !text.is_empty() => Ok(text),
            _ => Err(SessionError::refused("the request has no token")),
        }
    }

    pub fn handoff(&self) -> SessionResult<&'a str> {
        let handoff = self.request.extensions().get::<Handoff>().map(|handoff| handoff.0.as_str());
        handoff
            .ok_or_else(|| SessionError::refused("the request has no handoff cookie, or comes from a foreign origin"))
    }

    pub fn query(&self) -> SessionResult<Fields> {
        Fields::from_form(self.request.uri().query().unwrap_or("").as_bytes())
    }

    /// JSON or a form. `curl -d` calls JSON a form, and `fetch` calls it plain text, so the body itself decides.
    pub fn body(&self) -> SessionResult<Fields> {
        let body = self.request.body();
        let body = body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body);
        let kind = self.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or("");
        let kind = kind.to_ascii_lowercase();
        let invalid = || SessionError::invalid("body", "must be a JSON object or a URL-encoded form");
        match body.trim_ascii_start().first() {
            None => Ok(Fields::default()),
            Some(b'{') => serde_json::from_slice(body).map(Fields).map_err(|_| invalid()),
            Some(_) if kind.contains("json") || kind.starts_with("multipart/") => Err(invalid()),
            Some(_) => Fields::from_form(body),
        }
    }

    /// The client, with what `fields` say of its device.
    pub fn client(&self, fields: &Fields) -> SessionResult<Client<'a>> {
        let device_id = fields.optional("deviceId")?;
        if device_id.as_ref().is_some_and(|id| id.len() > MAX_DEVICE_ID_BYTES || id.contains(char::is_control)) {
            return Err(SessionError::invalid("deviceId", "must be 200 bytes or fewer, with no control character"));
        }
        let location = fields.0.get("location").filter(|location| !location.is_null() && *location != "");
        if location.is_some_and(|location| location.to_string().len() > MAX_LOCATION_BYTES || depth(location) > 4) {
            return Err(SessionError::invalid("location", "must be 1000 bytes or fewer, and 4 levels deep at most"));
        }
        Ok(Client {
            device_id,
            location: location.cloned(),
            device_cookie: self.peer.device_cookie.map(str::to_owned),
            is_cross_site: self.peer.is_foreign_page,
            ..Client::new(self.peer.address, self.headers())
        })
    }
}

impl Fields {
    pub fn required(&self, name: &str) -> SessionResult<String> {
        self.optional(name)?.ok_or_else(|| SessionError::invalid(name, "is required"))
    }

    /// An empty field counts as absent.
    pub fn optional(&self, name: &str) -> SessionResult<Option<String>> {
        match self.0.get(name) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(text)) => Ok(Some(text.clone()).filter(|text| !text.is_empty())),
            // Clients send a uid or a device's id back as the number that they hold. A password is never one.
            Some(Value::Number(number)) if ["uid", "_id", "deviceId"].contains(&name) => Ok(Some(number.to_string())),
            Some(_) => Err(SessionError::invalid(name, "must be text, sent once")),
        }
    }

    /// `email` or `login`, which mean the same.
    pub fn login(&self) -> SessionResult<String> {
        self.optional("login")?.map_or_else(|| self.required("email"), Ok)
    }

    /// A code of the second factor. Sent as a number, it has lost its leading zeros.
    pub fn otp(&self) -> SessionResult<Option<String>> {
        self.0
            .get("otp")
            .and_then(Value::as_u64)
            .map_or_else(|| self.optional("otp"), |code| Ok(Some(format!("{code:06}"))))
    }

    pub fn flag(&self, name: &str) -> SessionResult<Option<bool>> {
        match self.0.get(name) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::Bool(flag)) => Ok(Some(*flag)),
            Some(text) if text == "true" || text == "false" => Ok(Some(text == "true")),
            Some(_) => Err(SessionError::invalid(name, "must be true or false")),
        }
    }

    /// A list of texts, or a single one.
    pub fn list(&self, name: &str) -> SessionResult<Option<Vec<String>>> {
        let text = |item: &Value| item.as_str().map(str::to_owned);
        let items = match self.0.get(name) {
            None | Some(Value::Null) => return Ok(None),
            Some(Value::Array(items)) => items.iter().map(text).collect(),
            Some(one) => text(one).map(|one| if one.is_empty() { Vec::new() } else { vec![one] }),
        };
        items.map(Some).ok_or_else(|| SessionError::invalid(name, "must be a list of texts"))
    }

    /// Refuses what would otherwise be ignored, where that could be taken for success.
    pub fn allow_only(&self, names: &[&str]) -> SessionResult<()> {
        match self.0.keys().find(|name| !names.contains(&name.as_str())) {
            Some(name) => Err(SessionError::invalid(name, format!("is not one of {}", names.join(", ")))),
            None => Ok(()),
        }
    }

    /// A name that comes several times makes a list.
    fn from_form(form: &[u8]) -> SessionResult<Self> {
        // Decoded leniently, passwords that differ only in such bytes would be the same.
        if percent_encoding::percent_decode(form).decode_utf8().is_err() {
            return Err(SessionError::invalid("body", "must be UTF-8"));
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
}

/// A record that nests too deeply could be written, but not read again.
fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}
