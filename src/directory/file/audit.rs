//! The audit events for an edit of the users file that this process did not make.

use crate::{
    telemetry::audit::{AuditEvent, ChangeKind},
    uid::Uid,
    users::{Change, Entry},
};

pub const BY: &str = "an edit of the users file";

pub fn added(Entry { user, .. }: &Entry) {
    AuditEvent::UserAdded { uid: &user.uid(), login: &user.login, roles: &user.roles, by: BY }.record();
}

pub fn factor_removed(uid: &Uid) {
    AuditEvent::SecondFactorRemoved { uid, by: BY, address: None }.record();
}

/// `now` is the user after the edit.
pub fn changed(uid: &Uid, change: Change, was_disabled: bool, now: Option<&Entry>) {
    let is_enabled = was_disabled && now.is_some_and(|now| !now.disabled);
    let change = match change {
        Change::Removed => Some(ChangeKind::Removed),
        Change::Replaced => Some(ChangeKind::Replaced),
        Change::Disabled => Some(ChangeKind::Disabled),
        Change::Password => Some(ChangeKind::Password),
        Change::Roles => Some(ChangeKind::Roles),
        Change::Details => (!is_enabled).then_some(ChangeKind::Details),
    };
    let login = now.map(|now| now.user.login.as_str());
    let roles = now.map(|now| now.user.roles.as_slice());
    for change in change.into_iter().chain(is_enabled.then_some(ChangeKind::Enabled)) {
        AuditEvent::UserChanged { uid, login, change, roles, by: BY }.record();
    }
}
