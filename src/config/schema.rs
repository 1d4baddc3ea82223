//! The JSON Schema of the settings, for editors.

use schemars::{Schema, generate::SchemaSettings, transform::RecursiveTransform};
use serde_json::{Value, json};

use super::Settings;

/// The schema in draft 7, which all common editors support.
pub fn json_schema() -> Value {
    let generator = SchemaSettings::draft07().with_transform(RecursiveTransform(close)).into_generator();
    let mut schema = generator.into_root_schema_for::<Settings>().to_value();
    schema["title"] = json!("doorkeeper settings");
    schema["properties"]["$schema"] = json!({ "type": "string", "description": "For editors." });
    schema["properties"]["staticUsersFile"] =
        json!({ "type": "string", "description": "The earlier place of `users.staticUsersFile`." });
    schema["patternProperties"] = json!({ "^x-": { "description": "A home for YAML anchors." } });
    loosen(&mut schema);
    schema
}

/// A section refuses keys that it does not know, unless it says otherwise.
fn close(schema: &mut Schema) {
    if schema.get("properties").is_some() && schema.get("additionalProperties").is_none() {
        schema.insert("additionalProperties".into(), false.into());
    }
}

/// Allows what the loader reads as meant, so that an editor does not mark it: `"6100"` for a number, `7` for text,
/// one value for a list, and a section with nothing in it.
fn loosen(schema: &mut Value) {
    let Some(fields) = schema.as_object_mut() else { return };
    for (keyword, inner) in fields.iter_mut() {
        match (keyword.as_str(), inner) {
            ("properties" | "definitions", Value::Object(named)) => named.values_mut().for_each(loosen),
            ("items" | "additionalProperties", inner) => loosen(inner),
            _ => {}
        }
    }
    // Rust's names for its integers, which validators do not know.
    fields.shift_remove("format");
    if let Some(Value::String(text)) = fields.get_mut("description") {
        *text = text.replace('\n', " ");
    }
    if fields.get("default").is_some_and(|default| default.is_null() || *default == json!([]) || *default == json!({}))
    {
        fields.shift_remove("default");
    }
    if fields.contains_key("enum") {
        return;
    }
    let kind = fields.get("type").map(|kind| kind.get(0).unwrap_or(kind)).and_then(Value::as_str);
    let (kinds, pattern) = match kind {
        Some("object") => (json!(["object", "null"]), None),
        Some("string") => (json!(["string", "number", "boolean", "null"]), None),
        Some("integer") => (json!(["integer", "string", "null"]), Some("^[0-9]+$")),
        Some("boolean") => (json!(["boolean", "string", "null"]), Some("^(true|false|yes|no|on|off)$")),
        Some("array") => {
            let item = fields.shift_remove("items").unwrap_or(json!({}));
            fields.shift_remove("type");
            fields.insert("anyOf".into(), json!([{ "type": ["array", "null"], "items": item }, item]));
            return;
        }
        _ => return,
    };
    fields.insert("type".into(), kinds);
    fields.extend(pattern.map(|pattern| ("pattern".into(), pattern.into())));
}
