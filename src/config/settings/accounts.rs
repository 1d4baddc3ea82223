//! Settings for users, and for the `/auth` and Feathers routes.

use std::{collections::BTreeMap, path::PathBuf};

use super::{
    Network, StoreKind,
    macros::{choice, section},
};
use crate::config::{Secret, Span};

const DAY: u64 = 86_400;

section! {
    Users {
        /// The users file, JSON or YAML.
        static_users_file: PathBuf = "config/users.json".into(),
        /// Whether the `/auth` routes may change that file. By default they may, unless another gateway on the
        /// store has a copy of its own.
        writable_file: Option<bool>,
        /// The secrets behind Node doorkeeper's SHA-256 hashes.
        password_hash_secrets: Vec<Secret> = vec!["door".into(), "keeper".into()],
        /// Where accounts are kept. By default, in `tokenStore`.
        store: Option<StoreKind>,
    }
}

section! {
    /// The `/auth` routes.
    Auth {
        enabled: bool = true,
        prefix: String = "/auth".into(),
        /// Moves single routes to paths of their own, outside `prefix`.
        paths: AuthPaths,
        /// `open` lets anyone reach every route that names no role.
        registration: Registration = Registration::Closed,
        access_token_ttl: Span = Span::from_secs(900),
        /// The life of a refresh token, counted from the last refresh.
        refresh_token_ttl: Span = Span::from_secs(30 * DAY),
        /// How long a refresh token that was just used still gives the same successor.
        rotation_grace: Span = Span::from_secs(10),
        refresh_cookie: RefreshCookie,
        /// The longest life that an API key may be given.
        api_key_max_ttl: Span = Span::from_secs(365 * DAY),
        /// Extra registration fields.
        fields: BTreeMap<String, Field>,
        admin: AdminAccess,
        /// The age at which every session ends, however it was opened and however often it is used.
        max_session_age: Option<Span>,
        /// Past this many, a sign-in ends the user's least recently used session. 0 is no limit.
        max_sessions_per_user: u64 = 10_000,
        passwords: PasswordRules,
        /// Let users sign in with passkeys, at `publicUrl`, or without it at `localhost`.
        passkeys: bool = true,
        /// Registration makes no account until its owner follows a mailed link. Needs `mail` and `publicUrl`.
        verify_email: bool,
        link_ttl: LinkTtl,
    }
}

section! {
    /// How long the links that users are given work.
    LinkTtl {
        invite: Span = Span::from_secs(7 * DAY),
        /// A link to reset a password, or to verify an email address.
        reset: Span = Span::from_secs(3600),
    }
}

section! {
    /// Guards `/auth/admin/…` and `DELETE /tokens`. No entry in `routes` does.
    AdminAccess {
        enabled: bool = true,
        /// The role that makes an admin.
        role: String = "admin".into(),
        /// Admins must have signed in with a second factor.
        second_factor: bool,
        /// A write needs a sign-in or a re-authentication this recent.
        max_age: Option<Span>,
        /// If given, `/auth/admin/…` exists on these hosts only. It separates origins, and is no access control.
        hosts: Vec<String>,
        /// If given, only these addresses and CIDRs reach the admin routes and the console.
        networks: Vec<Network>,
        /// Turn this off, so that a backend which gets a browser's token by `forwardToken` cannot use it on the admin
        /// routes, to write to the gateway's other routes, or on its pages.
        forwarded_tokens: bool = true,
        /// Serve the admin console, on `hosts`, or else on the host of `publicUrl`, or else on loopback names.
        console: bool = true,
    }
}

section! {
    /// Rules for new passwords. Existing passwords go on working.
    PasswordRules {
        /// The fewest characters.
        min_length: usize = 8,
        /// Refuse a password that is common or easy to guess.
        refuse_common: bool,
    }
}

section! {
    AuthPaths {
        register: Option<String>,
        login: Option<String>,
        logout: Option<String>,
        refresh: Option<String>,
    }
}

choice! {
    Registration {
        Closed,
        Open,
    }
}

section! {
    RefreshCookie {
        /// When named, the refresh token travels only in this HttpOnly cookie.
        name: Option<String>,
    }
}

section! {
    Field {
        required: bool,
        /// The fewest characters.
        min: Option<usize>,
        /// The most characters.
        max: Option<usize>,
    }
}

section! {
    /// The routes that Feathers clients speak.
    Feathers {
        enabled: bool,
        refresh_token_ttl: Span = Span::from_secs(360 * DAY),
    }
}

section! {
    /// Limits against brute force and flooding, shared by all gateways on a store. 0 turns one off.
    Throttle {
        /// The time in which failed logins and registrations are counted.
        window: Span = Span::from_secs(900),
        /// Failed logins for one account. Each address that its owner has signed in from has a count of its own.
        failures_per_account: u64 = 10,
        /// Failed logins from one address, or one IPv6 /64.
        failures_per_address: u64 = 50,
        /// Wrong second-factor codes in a row for one user, from anywhere.
        wrong_codes: u64 = 10,
        /// Wrong second-factor codes for one user within a day. Recovery codes do not count, and still work.
        wrong_codes_per_day: u64 = 30,
        registrations_per_address: u64 = 20,
        /// Requests for a password reset from one address.
        resets_per_address: u64 = 20,
        /// Links that anyone can have mailed to one mailbox, by asking for a reset or by registering.
        links_per_mailbox: u64 = 3,
        /// Rotations of one session's refresh token.
        refreshes_per_minute: u64 = 10,
        /// Addresses or CIDRs with no limit per address, such as an office. The limits per account stay.
        exempt: Vec<Network>,
    }
}

impl Field {
    /// The most characters of a field that names no `max`.
    pub const USUAL_MAX: usize = 1000;
    /// The most characters of a display name, whatever `max` says.
    pub const DISPLAY_NAME_MAX: usize = 1000;
}

impl Auth {
    /// `prefix`, with no slash at the end.
    pub fn base_path(&self) -> &str {
        self.prefix.trim_end_matches('/')
    }
}
