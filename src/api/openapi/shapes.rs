//! The shapes that several operations share, and short ways to write one.

use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use crate::{
    accounts::IssuedLink,
    accounts::{Enrolment, FactorStatus},
    admin::InvitationRecord,
    admin::UserRecord,
    api_keys::{ApiKeyRecord, CreatedApiKey},
    session::SessionRecord,
    sign_in::passkey::CeremonyOptions,
};

pub fn all() -> Map<String, Value> {
    let settings =
        SchemaSettings::draft2020_12().with(|settings| settings.definitions_path = "/components/schemas".into());
    let mut generator = settings.for_serialize().into_generator();
    generator.subschema_for::<(UserRecord, SessionRecord, ApiKeyRecord, CreatedApiKey, FactorStatus, Enrolment)>();
    generator.subschema_for::<(InvitationRecord, IssuedLink, CeremonyOptions)>();
    let mut shapes = generator.take_definitions(true);

    let profile = json!({
        "uid": text(""), "login": text(""), "displayName": text(""), "roles": list(text("")), "email?": text(""),
        "emailVerified": flag("Whether the operator has set `email`, or a provider has verified it."),
    });
    let claims = json!({
        "iss": text(""), "toktyp": one_of(&["login", "session"]), "sub": text("The login."),
        "uid": { "type": ["string", "number"] }, "displayName": text(""), "roles": list(text("")), "email?": text(""),
        "iat": number(""), "exp?": number(""), "sid?": text("The session."), "jti?": text(""),
        "amr?": list(text("How the user signed in.")),
    });
    let pair = json!({
        "accessToken": text("A session token."),
        "refreshToken?": text("Good for one use. With `auth.refreshCookie` it is in that cookie instead."),
    });
    let error = json!({
        "error": text("A stable code."), "message": text("For people."), "field?": text("The field at fault."),
    });
    let feathers_error = json!({
        "name": text(""), "message": text(""), "code": number(""), "className": text(""),
        "errors?": { "type": "object", "additionalProperties": text("What is wrong with this field.") },
        "data?": object(json!({ "error": text("A stable code.") })),
    });
    let others = [
        ("Profile", with_more(object(profile))),
        ("Claims", with_more(object(claims))),
        ("Pair", object(pair)),
        ("RecoveryCodes", object(json!({ "recoveryCodes": list(text("Each works once, in place of `otp`.")) }))),
        ("Error", object(error)),
        ("FeathersError", object(feathers_error)),
        ("Refusal", object(json!({ "error": text("A stable code. The reason is in the log.") }))),
    ];
    shapes.extend(others.map(|(name, shape)| (name.to_owned(), shape)));
    shapes.sort_keys();
    shapes
}

pub fn named(name: &str) -> Value {
    json!({ "$ref": format!("#/components/schemas/{name}") })
}

/// From field names to their shapes. A name that ends in `?` is optional.
pub fn object(fields: Value) -> Value {
    let fields = || fields.as_object().into_iter().flatten();
    let properties: Map<_, _> =
        fields().map(|(name, shape)| (name.trim_end_matches('?').into(), shape.clone())).collect();
    let required: Vec<_> = fields().map(|(name, _)| name).filter(|name| !name.ends_with('?')).collect();
    match required.is_empty() {
        true => json!({ "type": "object", "properties": properties }),
        false => json!({ "type": "object", "properties": properties, "required": required }),
    }
}

pub fn with_more(mut object: Value) -> Value {
    object["additionalProperties"] = true.into();
    object
}

pub fn text(description: &str) -> Value {
    described("string", description)
}

pub fn number(description: &str) -> Value {
    described("integer", description)
}

pub fn flag(description: &str) -> Value {
    described("boolean", description)
}

pub fn list(item: Value) -> Value {
    json!({ "type": "array", "items": item })
}

pub fn one_of(words: &[&str]) -> Value {
    json!({ "type": "string", "enum": words })
}

fn described(kind: &str, description: &str) -> Value {
    if description.is_empty() { json!({ "type": kind }) } else { json!({ "type": kind, "description": description }) }
}
