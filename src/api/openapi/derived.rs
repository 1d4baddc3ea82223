//! Derives the schema of a body or a query from the struct that the handler reads it into.

use schemars::{JsonSchema, generate::SchemaSettings};
use serde_json::Value;

/// One field of a request.
pub struct RequestField {
    pub name: String,
    pub schema: Value,
    pub is_required: bool,
}

pub fn fields_of<T: JsonSchema>() -> Vec<RequestField> {
    let settings = SchemaSettings::draft2020_12().with(|settings| settings.inline_subschemas = true);
    let schema = settings.into_generator().into_root_schema_for::<T>().to_value();
    let is_required = |name: &str| schema["required"].as_array().is_some_and(|all| all.iter().any(|one| one == name));
    let field = |(name, schema): (&String, &Value)| RequestField {
        name: name.clone(),
        schema: simplified(schema.clone()),
        is_required: is_required(name),
    };
    schema["properties"].as_object().into_iter().flatten().map(field).collect()
}

/// Leaves out `null` and empty defaults, which say no more than that the field is optional.
fn simplified(mut schema: Value) -> Value {
    if let Some(schema) = schema.as_object_mut() {
        if let Some([one, null]) = schema.get("type").and_then(Value::as_array).map(Vec::as_slice)
            && null == "null"
        {
            schema.insert("type".into(), one.clone());
        }
        schema.retain(|key, value| key != "default" || value.is_number());
    }
    schema
}
