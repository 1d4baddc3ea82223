//! A display name in a header by which applications tell who the user is, or what they may do.

use crate::config::{Preset, Problem, Settings};

/// How the names of such headers end, without their punctuation, and what belongs in them.
const KEYED_ON: [(&[&str], &str); 4] = [
    (&["user", "username", "login", "loginname", "account", "accountname", "principal", "principalname"], "login"),
    (&["userid", "uid", "subject", "sub"], "uid"),
    (&["mail", "emailaddress"], "email"),
    (&["role", "roles", "group", "groups"], "roles"),
];

pub fn in_a_trusted_header(settings: &Settings) -> Option<Problem> {
    let (key, header) = match (&settings.identity.headers.display_name, settings.identity.preset) {
        (Some(header), _) => ("identity.headers.displayName", capitalized(header.0.as_str())),
        (None, Some(Preset::Oauth2Proxy)) => ("identity.preset", "X-Forwarded-Preferred-Username".into()),
        (None, Some(Preset::Authelia) | None) => return None,
    };
    let letters = header.to_ascii_lowercase().replace(['-', '_', '.'], "");
    let (_, meant) = KEYED_ON.iter().find(|(endings, _)| endings.iter().any(|ending| letters.ends_with(ending)))?;
    let message = format!(
        "puts the display name in {header}, which applications rely on. A display name is not unique, and a user may \
         be able to set theirs to \"admin\". To send the {meant} there, write \
         `headers: {{ {meant}: {header}, displayName: X-User-Display-Name }}` under `identity`"
    );
    Some(settings.problem(key, message))
}

fn capitalized(header: &str) -> String {
    let word = |word: &str| word.split_at_checked(1).map(|(first, rest)| first.to_ascii_uppercase() + rest);
    header.split('-').map(|part| word(part).unwrap_or_default()).collect::<Vec<_>>().join("-")
}
