//! The fields by which a client describes its device, beside those of any request that opens or renews a session.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    web::{OwnRequest, Params, fields},
};

const MAX_DEVICE_ID_BYTES: usize = 200;
const MAX_LOCATION_BYTES: usize = 1000;

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DeviceFields {
    /// A sign-in ends the user's earlier session with the same id. Up to 200 bytes.
    #[serde(deserialize_with = "fields::text_or_number")]
    device_id: Option<String>,
    /// Any value of up to 1000 bytes, to be shown with the session.
    location: Option<Value>,
}

/// The request's client, with what `body` says about its device.
pub fn client<'a>(request: &OwnRequest<'a>, body: &Params) -> AuthResult<ClientInfo<'a>> {
    let DeviceFields { device_id, location } = body.parse()?;
    if device_id.as_ref().is_some_and(|id| id.len() > MAX_DEVICE_ID_BYTES || id.contains(char::is_control)) {
        return Err(AuthError::invalid("deviceId", "must be 200 bytes or fewer, with no control character"));
    }
    if location.as_ref().is_some_and(|location| location.to_string().len() > MAX_LOCATION_BYTES || depth(location) > 4)
    {
        return Err(AuthError::invalid("location", "must be 1000 bytes or fewer, and 4 levels deep at most"));
    }
    Ok(ClientInfo { device_id, location, ..request.client() })
}

/// A record that nests too deeply could be written, but not read again.
fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}
