//! The queries and forms that the console takes.

use schemars::JsonSchema;
use serde::Deserialize;

/// Each page reads the fields that its own search form has.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct ConsoleQuery {
    /// What to search the users or the audit log for.
    pub q: String,
    /// A login or a uid: the user to show, whose sessions or keys to list, or who sends the request to explain.
    pub user: String,
    /// Where the page before has ended.
    pub after: String,
    /// The action that has just succeeded.
    pub done: String,
    /// The last day of the audit log to show, such as 2026-01-31.
    pub until: String,
    /// The method of the request to explain.
    pub method: String,
    /// The URL or the path of the request to explain.
    pub url: String,
    /// The IP address that it comes from. By default, the admin's own.
    pub from: String,
    /// `true` if its sender has shown a second factor.
    pub second_factor: String,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ConsoleForm {
    /// The session's token, which every form of the console holds.
    pub csrf: String,
    #[schemars(extend("enum" = [
        "invite", "revoke-invitation", "roles", "disable", "enable", "remove", "reset-link", "reset-factor", "unlock",
        "end-sessions", "end-session", "revoke-key",
    ]))]
    pub action: String,
    /// The uid, or the id of the invitation, the session or the API key.
    #[serde(default)]
    pub id: String,
    #[serde(default)]
    pub email: String,
    #[serde(default)]
    pub display_name: String,
    /// Parted by line breaks or by commas.
    #[serde(default)]
    pub roles: String,
}

impl ConsoleForm {
    /// A role that holds a comma is kept whole if it is among `known`, and has a line to itself.
    pub(super) fn role_list(&self, known: &[String]) -> Vec<String> {
        let of_line = |line: &'_ str| match known.iter().find(|role| role.trim() == line.trim()) {
            Some(role) => vec![role.clone()],
            None => line.split(',').map(str::trim).filter(|role| !role.is_empty()).map(str::to_owned).collect(),
        };
        self.roles.lines().flat_map(of_line).collect()
    }
}
