//! The settings, as types. Their doc comments are the descriptions in the JSON Schema.

/// Declares a section of the settings: camelCase keys, each with its default.
macro_rules! section {
    ($(#[$meta:meta])* $name:ident { $($(#[$field_meta:meta])* $field:ident: $type:ty $(= $default:expr)?,)* }) => {
        #[derive(Debug, Clone, serde::Deserialize, schemars::JsonSchema)]
        $(#[$meta])*
        #[serde(default, rename_all = "camelCase")]
        pub struct $name {
            $($(#[$field_meta])* pub $field: $type,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: section!(@default $($default)?),)* }
            }
        }
    };
    (@default) => { Default::default() };
    (@default $default:expr) => { $default };
}

/// Declares a setting that is one of a few words.
macro_rules! choice {
    ($(#[$meta:meta])* $name:ident { $($(#[$variant_meta:meta])* $variant:ident,)* }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(rename_all = "kebab-case")]
        pub enum $name {
            $($(#[$variant_meta])* $variant,)*
        }
    };
}

mod accounts;
mod faults;
mod headers;
mod issuers;
mod listeners;
mod pages;
mod providers;
mod reloading;
mod routes;
mod stores;
mod tokens;
mod upstreams;

use std::{collections::BTreeMap, fmt::Display};

pub use accounts::*;
pub use headers::*;
pub use issuers::*;
pub use listeners::*;
pub use pages::*;
pub use providers::*;
pub(crate) use reloading::Part;
pub use routes::*;
pub use stores::*;
pub use tokens::*;
pub use upstreams::*;

use super::{
    Problem, Span,
    origins::{Origins, is_within},
};

section! {
    /// The settings of doorkeeper.
    Settings {
        /// The address to listen on.
        host: String = "0.0.0.0".into(),
        /// The port for plain HTTP. 0 takes any free one.
        port: u16 = 6100,
        /// How many threads proxy requests.
        workers: Workers = Workers::Auto,
        /// How browsers reach the gateway.
        public_url: Option<PublicUrl>,
        /// The addresses or CIDRs whose `X-Forwarded-*` headers are believed.
        trusted_proxies: Vec<Network>,
        tls: Tls,
        ops: Ops,
        limits: Limits,
        log: Log,
        /// The header that carries the token.
        auth_key: Header = Header(http::header::AUTHORIZATION),
        /// Which other origins may call the gateway's own routes. By default any may, without credentials.
        cors: Cors = Cors { origins: vec!["*".into()], ..Cors::default() },
        jwt: Jwt,
        key_file: KeyFile,
        token: Token,
        users: Users,
        /// Further sources of users, tried in order after the users file and the stored accounts.
        providers: Vec<ExternalProvider>,
        /// Others whose tokens a route may accept, by name.
        issuers: BTreeMap<String, Issuer>,
        /// Where sessions and revocations are kept.
        token_store: StoreKind = StoreKind::Sqlite,
        /// End every login token at each start.
        destroy_all_tokens_at_startup: bool,
        /// How long a call to a store may take. Then the request gets 503.
        store_timeout: Span = Span::from_secs(3),
        sqlite: Sqlite,
        postgres: Postgres,
        redis: Redis,
        revocation: Revocation,
        auth: Auth,
        pages: Pages,
        feathers: Feathers,
        throttle: Throttle,
        identity: Identity,
        /// Backends that routes refer to by name.
        upstreams: BTreeMap<String, Upstream>,
        /// What may pass, and where it goes.
        routes: Vec<Route>,
        /// Left at the top only where it could not take the place of `users.staticUsersFile`.
        #[schemars(skip)]
        static_users_file: Option<String>,
        #[serde(skip)]
        origins: Origins,
        /// The keys whose values could not be read; an empty one stands for all. Only `collect_errors` leaves any.
        #[serde(skip)]
        unread: Vec<String>,
    }
}

impl Settings {
    /// A problem with the value at `key`, such as `routes[2].roles`, at the place where it was written.
    pub fn problem(&self, key: &str, message: impl Display) -> Problem {
        self.origins.problem(key, "settings", message)
    }

    /// Whether the operator wrote a value at `key`, or inside it, as opposed to leaving the default.
    pub fn is_written(&self, key: &str) -> bool {
        self.origins.has_value(key)
    }

    /// Whether the value at `key` only says that something is off.
    pub(super) fn is_written_as_off(&self, key: &str) -> bool {
        let is_off =
            |value: &str| ["false", "no", "off", "0", "closed", ""].contains(&value.trim().to_lowercase().as_str());
        self.origins.scalar(key).is_some_and(is_off)
    }

    /// Whether all that was written at `key` is in these settings. If not, defaults stand in for some of it.
    pub fn was_read(&self, key: &str) -> bool {
        !self.unread.iter().any(|unread| unread.is_empty() || is_within(unread, key) || is_within(key, unread))
    }

    /// False for a problem that may only follow from a value that could not be read.
    pub fn stands(&self, problem: &Problem) -> bool {
        problem.key.as_deref().is_none_or(|key| self.was_read(key))
    }

    pub(super) fn with_history(self, origins: Origins, unread: Vec<String>) -> Self {
        Self { origins, unread, ..self }
    }
}
