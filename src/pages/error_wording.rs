//! Words a service's refusal for a form, in the user's language.

use http::StatusCode;

use super::{
    form_error::{FormError, IfRefused},
    theme::Theme,
};
use crate::{auth::AuthError, i18n::Text};

/// The services word their refusals in English, for the log and the JSON routes. These are the beginnings of those that
/// a form can meet, each with its message. A `#` stands for the number that the message gets as `$count`.
const FAULTS: [(&str, &str); 23] = [
    ("is required", "fault-required"),
    ("must not be empty", "fault-required"),
    ("must be # characters or more", "fault-too-short"),
    ("must be # characters or fewer", "fault-too-long"),
    ("must be # bytes or fewer", "fault-too-many-bytes"),
    ("must be 1 to # characters", "fault-name"),
    ("must not hold a", "fault-control"),
    ("must be an email address", "fault-email"),
    ("is too common", "fault-common"),
    ("must each be 1 to # bytes", "fault-role"),
    ("must be # or fewer, and", "fault-many-roles"),
    ("must be roles of the owner", "fault-foreign-role"),
    ("a user may have # API keys", "conflict-many-keys"),
    ("a user may have # passkeys", "conflict-many-passkeys"),
    ("# invitations may be open", "conflict-many-invitations"),
    ("this passkey is the only way", "conflict-last-passkey"),
    ("you are the last admin", "conflict-last-admin"),
    ("a link is built from", "conflict-no-public-url"),
    ("this user is disabled", "conflict-disabled"),
    ("a second factor is already", "conflict-has-factor"),
    ("the provider has changed this account", "conflict-old-session"),
    ("this session is older", "conflict-old-session"),
    ("the user was changed meanwhile", "conflict-changed"),
];

pub(super) fn form_error(
    theme: &Theme,
    request_id: &str,
    status: StatusCode,
    error: &AuthError,
    if_refused: IfRefused,
) -> FormError {
    let text = |id| theme.language.text(id);
    let (field, text) = match error {
        AuthError::Invalid { field, message } => {
            let known = translation(theme, message).unwrap_or_else(|| text("fault-other").with("reason", message));
            (field.as_str(), known.with("field", theme.label(field)))
        }
        AuthError::Taken(field) => (*field, text(if *field == "email" { "taken-email" } else { "taken-login" })),
        AuthError::WrongCode => ("otp", text("refused-code")),
        AuthError::Conflict(reason) => {
            ("", translation(theme, reason).unwrap_or_else(|| text("conflict-other").with("reason", reason)))
        }
        AuthError::NotFound(_) => ("", text("form-not-found")),
        AuthError::Unchangeable(_) => ("", text("form-unchangeable")),
        AuthError::Unavailable(_) => ("", text("form-unavailable")),
        AuthError::ReauthenticationRequired { .. } => ("", text("form-not-recent")),
        AuthError::Throttled { retry_after } => (
            "",
            text("form-throttled")
                .with("duration", text("time-minutes").with("count", retry_after.div_ceil(60).max(1))),
        ),
        _ => (if_refused.field, text(if_refused.message)),
    };
    let retry_after = if let AuthError::Throttled { retry_after } = error { Some(*retry_after) } else { None };
    let needs_help = retry_after.is_some() || matches!(error, AuthError::Unavailable(_) | AuthError::Unchangeable(_));
    let request_id = needs_help.then(|| request_id.into());
    FormError { status, field: field.into(), text: text.to_string(), retry_after, request_id }
}

fn translation<'a>(theme: &'a Theme, english: &str) -> Option<Text<'a>> {
    FAULTS.into_iter().find_map(|(beginning, id)| {
        let Some((before, after)) = beginning.split_once('#') else {
            return english.starts_with(beginning).then(|| theme.language.text(id));
        };
        let rest = english.strip_prefix(before)?;
        let (number, rest) = rest.split_at(rest.find(|letter: char| !letter.is_ascii_digit())?);
        let count: u64 = number.parse().ok().filter(|_| rest.starts_with(after))?;
        Some(theme.language.text(id).with("count", count))
    })
}

#[cfg(test)]
mod tests {
    use std::{fs, path::Path};

    use super::*;
    use crate::{config::Settings, pages::theme::Branding};

    fn sources_outside_pages(path: &Path) -> String {
        match fs::read_dir(path) {
            _ if path.ends_with("pages") || path.ends_with("i18n") => String::new(),
            Ok(entries) => entries.map(|entry| sources_outside_pages(&entry.unwrap().path())).collect(),
            Err(_) => fs::read_to_string(path).unwrap_or_default(),
        }
    }

    #[test]
    fn each_fault_is_still_worded_so_by_a_service_and_has_its_message() {
        let code = sources_outside_pages(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
        let theme = Branding::new(&Settings::default()).unwrap().theme(&Default::default());
        for (beginning, id) in FAULTS {
            assert!(beginning.split('#').all(|part| code.contains(part)), "{beginning}");
            let text = translation(&theme, &format!("{}.", beginning.replace('#', "42"))).unwrap().with("field", "X");
            assert_eq!(text.to_string().contains("42"), beginning.contains('#'), "{id}");
        }
    }
}
