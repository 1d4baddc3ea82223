//! One user as the file has them, and what is wrong or doubtful about that.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Entry, floats::Floats};
use crate::users::{
    User, check_display_name, check_roles_fit, check_uid,
    foreign_fields::{StatusField, VERIFIED, flag, whole_number},
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Written {
    pub secret: Option<String>,
    pub uid: Option<String>,
    #[serde(skip)]
    pub written_uid: Option<String>,
    display_name: Option<String>,
    roles: Option<Vec<String>>,
    email: Option<String>,
    disabled: Option<bool>,
    #[serde(flatten)]
    fields: Map<String, Value>,
}

/// A field, with its dot, and what there is to say about it.
pub(super) type Remarks = Vec<(String, String)>;

impl Written {
    /// Reads a uid of `7.0` as `7`. A role stays as it is written, since another name could open other routes.
    pub fn read_floats(&mut self, key: &str, floats: &Floats, warnings: &mut Remarks) {
        for role in self.roles.iter().flatten().filter(|role| floats.has(key, "roles", role)) {
            if let Some(whole) = whole_number(role) {
                let message =
                    format!("{role} stays as it is written, and is not the role {whole}. Write {whole} or \"{role}\"");
                warnings.push((".roles".into(), message));
            }
        }
        let Some(uid) = self.uid.clone().filter(|uid| floats.has(key, "uid", uid)) else { return };
        let message = match whole_number(&uid) {
            Some(whole) => {
                self.written_uid = self.uid.replace(whole.clone());
                format!(
                    "{uid} is read as the uid {whole}. Write {whole}, or \"{uid}\" if backends know the user by that"
                )
            }
            None => format!(
                "{uid} stays as it is written, since it is not a whole number, or is too large to be exact. \
                 Check that it has lost no digit, and put it in quotes"
            ),
        };
        warnings.push((".uid".into(), message));
    }

    pub fn into_entry(mut self, login: &str, faults: &mut Remarks, warnings: &mut Remarks) -> Option<Entry> {
        let mut fault = |field: &str, message: &str| faults.push((format!(".{field}"), message.into()));
        let mut warn = |field: &str, message: &str| warnings.push((format!(".{field}"), message.into()));
        let mut disabled = self.disabled.unwrap_or(false);
        for (name, value) in &self.fields {
            let letters: String = name.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
            match disables(name, value) {
                Some(Ok(true)) => {
                    disabled = true;
                    warn(name, "is read as `disabled: true`, so this user cannot sign in. Write that in its place");
                }
                Some(Ok(false)) => {}
                // Taken as an extra field, `disable: true` would leave the door open without a word.
                _ if ["roles", "disabled", "disable"].contains(&letters.as_str()) => {
                    fault(name, "would have no effect. Spell it exactly `roles` or `disabled`");
                }
                // A `status` may well be about something else.
                Some(Err(_)) if letters != "status" => {
                    warn(name, "is neither a yes nor a no, so it does not keep this user out. `disabled: true` would");
                }
                _ => {}
            }
            if self.email.is_some() && VERIFIED.contains(&letters.as_str()) && flag(value) == Ok(false) {
                warn(
                    name,
                    "has no effect: an `email` in this file counts as verified. Remove the `email` if it is not",
                );
            }
            // Taken as an extra field, a user who slipped a level would have their hash put into this one's tokens.
            if value.get("secret").is_some() && value.get("uid").is_some() {
                fault(name, "is a user inside another user. Check the indentation or the braces");
            }
        }
        let hash = self.secret.and_then(|secret| secret.parse().map_err(|message| fault("secret", message)).ok());
        let uid = self.uid?.trim().to_owned();
        check_uid(&uid).map_err(|message| fault("uid", message)).ok()?;
        let text = |text: String| Some(text.trim().to_owned()).filter(|text| !text.is_empty());
        self.fields.retain(|name, _| User::may_show(name));
        let user = User {
            uid,
            login: login.into(),
            display_name: self.display_name.and_then(text).unwrap_or_else(|| login.into()),
            roles: self.roles.into_iter().flatten().filter_map(text).collect(),
            email: self.email.and_then(text),
            fields: self.fields,
        };
        // Not a fault, since earlier versions opened such a file, and its other users must go on signing in.
        let limits = [("displayName", check_display_name(&user.display_name)), ("roles", check_roles_fit(&user.roles))];
        for (field, limit) in limits.into_iter().filter_map(|(field, checked)| Some((field, checked.err()?))) {
            warn(field, &format!("{limit}. This user cannot sign in if their token grows too large"));
        }
        Some(Entry { user, hash: hash?, disabled, written_uid: self.written_uid })
    }
}

/// Whether this extra field keeps its user out, if it is about that and has a value.
pub(super) fn disables(name: &str, value: &Value) -> Option<Result<bool, &'static str>> {
    let is_blank = value.is_null() || value.as_str().is_some_and(|text| text.trim().is_empty());
    StatusField::named(name).filter(|_| !is_blank).map(|field| field.disables(value))
}
