//! Checks the further fields that a registration brings.

use serde_json::{Map, Value};

use crate::{
    auth::{AuthError, AuthResult},
    config::{self, Settings},
    users::check_display_name,
};

/// Of what was `sent`, the fields that `auth.fields` names, checked against its rules.
pub(super) fn extra_fields(settings: &Settings, sent: &Map<String, Value>) -> AuthResult<Map<String, Value>> {
    let mut kept = Map::new();
    for (name, rule) in &settings.auth.fields {
        let invalid = |message: String| Err(AuthError::invalid(name, message));
        let text = match sent.get(name) {
            None | Some(Value::Null) => String::new(),
            Some(Value::String(text)) => text.trim().into(),
            Some(Value::Array(_) | Value::Object(_)) => return invalid("must be text".into()),
            Some(scalar) => scalar.to_string(),
        };
        if name == "displayName" {
            check_display_name(&text).map_err(|fault| AuthError::invalid(name, fault))?;
        }
        let (min, max) = (rule.min.unwrap_or(0), rule.max.unwrap_or(config::Field::USUAL_MAX));
        match text.chars().count() {
            0 if rule.required => return invalid("is required".into()),
            0 => {}
            length if length < min => return invalid(format!("must be {min} characters or more")),
            length if length > max => return invalid(format!("must be {max} characters or fewer")),
            _ if text.contains(char::is_control) => return invalid("must not hold a control character".into()),
            _ => drop(kept.insert(name.clone(), text.into())),
        }
    }
    Ok(kept)
}
