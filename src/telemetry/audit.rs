//! The audit log: every event that it can hold, and the fields of each.

use std::{fmt::Display, net::IpAddr};

use tracing::{error, info, warn};

use crate::uid::Uid;

/// The target of the audit log's lines.
pub const AUDIT: &str = "audit";

/// Something that happened to a user, a session or a credential. `by` names who or what caused it.
///
/// The names of the events and their fields are released, and `docs/monitoring.md` lists them.
pub enum AuditEvent<'a> {
    SignedIn {
        uid: &'a Uid,
        login: &'a str,
        provider: &'a str,
        sid: &'a str,
        amr: &'a [String],
        address: &'a str,
    },
    /// `login` is given only if it is known to be one, since people type passwords into that field.
    SignInFailed {
        login: Option<&'a str>,
        uid: Option<&'a Uid>,
        address: IpAddr,
        reason: &'a dyn Display,
    },
    Reauthenticated {
        uid: &'a Uid,
        sid: Option<&'a str>,
        amr: &'a [String],
        address: IpAddr,
    },
    SignedOut {
        uid: &'a Uid,
        sid: Option<&'a str>,
    },
    SessionEnded {
        uid: &'a Uid,
        sid: &'a str,
        by: &'a str,
    },
    /// A session was ended because a used refresh token came back. The log calls this `session_ended` too.
    RefreshTokenReused {
        uid: &'a Uid,
        sid: &'a str,
        address: IpAddr,
    },
    UserSessionsEnded {
        uid: &'a Uid,
        kept: Option<&'a str>,
        by: &'a str,
    },
    AllSessionsEnded {
        with_tokens: Option<bool>,
        by: &'a str,
    },

    /// The password was right. Unless a sign-in follows, someone knows the password but has no code.
    CodeRequired {
        uid: &'a Uid,
        login: &'a str,
        address: IpAddr,
    },
    CodeRefused {
        uid: &'a Uid,
        address: IpAddr,
        reason: &'a dyn Display,
    },
    RecoveryCodeUsed {
        uid: &'a Uid,
        address: IpAddr,
        left: usize,
    },
    RecoveryCodesRenewed {
        uid: &'a Uid,
        address: IpAddr,
    },
    SecondFactorAdded {
        uid: &'a Uid,
        address: IpAddr,
    },
    SecondFactorRemoved {
        uid: &'a Uid,
        by: &'a str,
        address: Option<IpAddr>,
    },

    Registered {
        uid: &'a Uid,
        login: &'a str,
        address: IpAddr,
    },
    PasswordChanged {
        uid: &'a Uid,
        address: IpAddr,
    },
    UserAdded {
        uid: &'a Uid,
        login: &'a str,
        roles: &'a [String],
        by: &'a str,
    },
    /// `login` and `roles` are those after the change. A user who has left the users file has none.
    UserChanged {
        uid: &'a Uid,
        login: Option<&'a str>,
        change: ChangeKind,
        roles: Option<&'a [String]>,
        by: &'a str,
    },
    UserUnlocked {
        uid: &'a Uid,
        by: &'a str,
    },
    UsersImported {
        count: usize,
        by: &'a str,
    },

    PasskeyChanged {
        uid: &'a Uid,
        id: &'a str,
        name: &'a str,
        change: PasskeyChange,
        by: &'a str,
        address: Option<IpAddr>,
    },

    /// `id` is the hash of the link's token, which opens nothing.
    InvitationCreated {
        id: &'a str,
        login: &'a str,
        roles: &'a [String],
        by: &'a str,
    },
    InvitationRevoked {
        id: &'a str,
        login: &'a str,
        by: &'a str,
    },
    InvitationAccepted {
        id: &'a str,
        uid: &'a Uid,
        login: &'a str,
        address: IpAddr,
    },
    ResetLinkCreated {
        uid: &'a Uid,
        login: &'a str,
        by: Option<&'a str>,
        address: Option<IpAddr>,
    },
    /// Someone asked for a reset link, and none was sent. `uid` is given if the login is someone's.
    ResetRefused {
        uid: Option<&'a Uid>,
        address: IpAddr,
        reason: &'a dyn Display,
    },
    PasswordReset {
        uid: &'a Uid,
        login: &'a str,
        address: IpAddr,
    },
    VerificationSent {
        login: &'a str,
        address: IpAddr,
    },
    LinkRefused {
        address: IpAddr,
        reason: &'a dyn Display,
    },
    StoreKeyChanged {
        count: usize,
        by: &'a str,
    },

    ApiKeyCreated {
        uid: &'a Uid,
        id: &'a str,
        name: &'a str,
        roles: &'a [String],
        by: &'a str,
    },
    ApiKeyRevoked {
        uid: &'a Uid,
        id: &'a str,
        name: &'a str,
        by: &'a str,
    },

    /// The log's reader was too slow, and this many events were lost.
    EventsDropped {
        count: u64,
    },
}

/// What a change did to a user.
#[derive(Clone, Copy)]
pub enum ChangeKind {
    Password,
    Roles,
    Enabled,
    Disabled,
    Removed,
    /// The users file gave the uid to someone else.
    Replaced,
    Details,
}

#[derive(Clone, Copy)]
pub enum PasskeyChange {
    Added,
    Renamed,
    Removed,
}

/// Writes one line, with the name of the event and then its fields.
macro_rules! audit {
    ($level:ident, $event:literal, $($fields:tt)*) => {
        $level!(target: AUDIT, event = $event, $($fields)*)
    };
}

impl AuditEvent<'_> {
    pub fn record(self) {
        match self {
            Self::SignedIn { uid, login, provider, sid, amr, address } => {
                audit!(info, "signed_in", uid = uid.as_str(), login, provider, sid, amr = amr.join(","), address);
            }
            Self::SignInFailed { login, uid, address, reason } => {
                let uid = uid.map(Uid::as_str);
                audit!(warn, "sign_in_failed", login, uid, %address, reason = reason.to_string());
            }
            Self::Reauthenticated { uid, sid, amr, address } => {
                audit!(info, "reauthenticated", uid = uid.as_str(), sid, amr = amr.join(","), %address);
            }
            Self::SignedOut { uid, sid } => audit!(info, "signed_out", uid = uid.as_str(), sid),
            Self::SessionEnded { uid, sid, by } => audit!(info, "session_ended", uid = uid.as_str(), sid, by),
            Self::RefreshTokenReused { uid, sid, address } => {
                audit!(warn, "session_ended", uid = uid.as_str(), sid, by = "the reuse of a refresh token", %address);
            }
            Self::UserSessionsEnded { uid, kept, by } => {
                audit!(info, "user_sessions_ended", uid = uid.as_str(), kept, by);
            }
            Self::AllSessionsEnded { with_tokens, by } => audit!(info, "all_sessions_ended", with_tokens, by),
            Self::CodeRequired { uid, login, address } => {
                audit!(info, "code_required", uid = uid.as_str(), login, %address);
            }
            Self::CodeRefused { uid, address, reason } => {
                audit!(warn, "code_refused", uid = uid.as_str(), %address, reason = reason.to_string());
            }
            Self::RecoveryCodeUsed { uid, address, left } => {
                audit!(warn, "recovery_code_used", uid = uid.as_str(), %address, left);
            }
            Self::RecoveryCodesRenewed { uid, address } => {
                audit!(info, "recovery_codes_renewed", uid = uid.as_str(), %address);
            }
            Self::SecondFactorAdded { uid, address } => {
                audit!(info, "second_factor_added", uid = uid.as_str(), %address);
            }
            Self::SecondFactorRemoved { uid, by, address } => {
                audit!(
                    info,
                    "second_factor_removed",
                    uid = uid.as_str(),
                    by,
                    address = address.map(tracing::field::display)
                );
            }
            Self::Registered { uid, login, address } => audit!(info, "registered", uid = uid.as_str(), login, %address),
            Self::PasswordChanged { uid, address } => audit!(info, "password_changed", uid = uid.as_str(), %address),
            Self::UserAdded { uid, login, roles, by } => {
                audit!(info, "user_added", uid = uid.as_str(), login, roles = roles.join(","), by);
            }
            Self::UserChanged { uid, login, change, roles, by } => {
                let roles = roles.map(|roles| roles.join(","));
                audit!(info, "user_changed", uid = uid.as_str(), login, change = change.name(), roles, by);
            }
            Self::UserUnlocked { uid, by } => audit!(info, "user_unlocked", user = uid.as_str(), by),
            Self::UsersImported { count, by } => audit!(info, "users_imported", count, by),
            Self::PasskeyChanged { uid, id, name, change, by, address } => {
                let (uid, address) = (uid.as_str(), address.map(tracing::field::display));
                match change {
                    PasskeyChange::Added => audit!(info, "passkey_added", uid, id, name, by, address),
                    PasskeyChange::Renamed => audit!(info, "passkey_renamed", uid, id, name, by, address),
                    PasskeyChange::Removed => audit!(info, "passkey_removed", uid, id, name, by, address),
                }
            }
            Self::InvitationCreated { id, login, roles, by } => {
                audit!(info, "invitation_created", id, login, roles = roles.join(","), by);
            }
            Self::InvitationRevoked { id, login, by } => audit!(info, "invitation_revoked", id, login, by),
            Self::InvitationAccepted { id, uid, login, address } => {
                audit!(info, "invitation_accepted", id, uid = uid.as_str(), login, %address);
            }
            Self::ResetLinkCreated { uid, login, by, address } => {
                let address = address.map(tracing::field::display);
                audit!(info, "reset_link_created", uid = uid.as_str(), login, by, address);
            }
            Self::ResetRefused { uid, address, reason } => {
                audit!(warn, "reset_refused", uid = uid.map(Uid::as_str), %address, reason = reason.to_string());
            }
            Self::PasswordReset { uid, login, address } => {
                audit!(info, "password_reset", uid = uid.as_str(), login, %address);
            }
            Self::VerificationSent { login, address } => audit!(info, "verification_sent", login, %address),
            Self::LinkRefused { address, reason } => {
                audit!(warn, "link_refused", %address, reason = reason.to_string())
            }
            Self::StoreKeyChanged { count, by } => audit!(info, "store_key_changed", count, by),
            Self::ApiKeyCreated { uid, id, name, roles, by } => {
                audit!(info, "api_key_created", uid = uid.as_str(), id, name, roles = roles.join(","), by);
            }
            Self::ApiKeyRevoked { uid, id, name, by } => {
                audit!(info, "api_key_revoked", uid = uid.as_str(), id, name, by);
            }
            Self::EventsDropped { count } => audit!(error, "events_dropped", count),
        }
    }
}

impl ChangeKind {
    fn name(self) -> &'static str {
        match self {
            Self::Password => "password",
            Self::Roles => "roles",
            Self::Enabled => "enabled",
            Self::Disabled => "disabled",
            Self::Removed => "removed",
            Self::Replaced => "replaced",
            Self::Details => "details",
        }
    }
}
