//! Settings for users, and for the `/auth` and Feathers routes.

use std::{collections::BTreeMap, path::PathBuf};

use super::StoreKind;
use crate::config::{Secret, Span};

const DAY: u64 = 86_400;

section! {
    Users {
        /// The users file, JSON or YAML.
        static_users_file: PathBuf = "config/users.json".into(),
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
        /// Places a single route anywhere.
        paths: AuthPaths,
        /// `open` lets anyone reach every route that names no role.
        registration: Registration = Registration::Closed,
        access_token_ttl: Span = Span::from_secs(900),
        /// Counted from the last refresh.
        refresh_token_ttl: Span = Span::from_secs(30 * DAY),
        /// How long a refresh token that was just used still gives the same successor.
        rotation_grace: Span = Span::from_secs(10),
        refresh_cookie: RefreshCookie,
        /// Extra registration fields.
        fields: BTreeMap<String, Field>,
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
