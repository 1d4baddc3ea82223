//! The audit events for an edit of the users file that this process did not make.

use crate::users::{Change, Entry};

pub const BY: &str = "an edit of the users file";

pub fn added(entry: &Entry) {
    let (uid, login, roles) = (entry.user.uid.as_str(), entry.user.login.as_str(), entry.user.roles.join(","));
    tracing::info!(target: "audit", event = "user_added", uid, login, roles, by = BY);
}

pub fn factor_removed(uid: &str) {
    tracing::info!(target: "audit", event = "second_factor_removed", uid, by = BY);
}

/// `now` is the user after the edit.
pub fn changed(uid: &str, change: Change, was_disabled: bool, now: Option<&Entry>) {
    let is_enabled = was_disabled && now.is_some_and(|now| !now.disabled);
    let change = match change {
        Change::Removed => Some("removed"),
        Change::Replaced => Some("replaced"),
        Change::Disabled => Some("disabled"),
        Change::Password => Some("password"),
        Change::Roles => Some("roles"),
        Change::Details => (!is_enabled).then_some("details"),
    };
    let (login, roles) = now.map(|now| (now.user.login.as_str(), now.user.roles.join(","))).unzip();
    for change in change.into_iter().chain(is_enabled.then_some("enabled")) {
        tracing::info!(target: "audit", event = "user_changed", uid, login, change, roles = roles.as_deref(), by = BY);
    }
}
