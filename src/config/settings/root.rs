//! The top level of the settings, and the questions that span several sections.

use std::{collections::BTreeMap, fmt::Display};

use super::{
    Audit, Auth, Cors, ExternalProvider, Feathers, Header, Identity, Issuer, Jwt, KeyFile, Limits, Log, Mail, Network,
    Ops, Pages, Postgres, PublicUrl, Redis, Revocation, Route, Sqlite, StoreKind, Throttle, Tls, Token, Upstream,
    Users, Workers, macros::section,
};
use crate::config::{Problem, Secret, Span, key_path::is_within, origins::Origins};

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
        /// The addresses or CIDRs whose `X-Forwarded-*` headers are trusted.
        trusted_proxies: Vec<Network>,
        /// Connections from `trustedProxies` begin with a PROXY header, of version 1 or 2.
        proxy_protocol: bool,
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
        /// External providers of users, tried in order after the users file and the stored accounts.
        providers: Vec<ExternalProvider>,
        /// External issuers whose tokens a route may accept, by name.
        issuers: BTreeMap<String, Issuer>,
        /// The forward proxy for calls to providers, issuers and the ACME authority: its URL, or `env` for HTTPS_PROXY and NO_PROXY.
        outbound_proxy: Option<Secret>,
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
        mail: Mail,
        audit: Audit,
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
        /// The place of a route's rule that `--upstream` has replaced.
        #[serde(skip)]
        overruled_routes: Option<String>,
    }
}

impl Settings {
    /// A problem with the value at `key`, such as `routes[2].roles`, at the place where it was written.
    pub fn problem(&self, key: &str, message: impl Display) -> Problem {
        self.origins.problem(key, "settings", message)
    }

    /// The items of the list of texts at `key`, each with its own key, such as `cors.origins[2]`.
    ///
    /// An item that could not be read is missing from `list`. The others keep their positions as written.
    pub(crate) fn numbered<'a, T>(
        &'a self,
        key: &str,
        list: &'a [T],
    ) -> impl Iterator<Item = (String, &'a T)> + use<'a, T> {
        let key = key.to_owned();
        let keys = (0usize..).map(move |position| format!("{key}[{position}]"));
        keys.filter(|key| !self.unread.contains(key)).zip(list)
    }

    /// Like [`Self::numbered`], but a list's only item has the key of the list, as it may be written without brackets.
    pub(crate) fn items<'a, T>(&'a self, key: &'a str, list: &'a [T]) -> impl Iterator<Item = (String, &'a T)> {
        let has_several = self.origins.has(&format!("{key}[1]"));
        self.numbered(key, list).map(move |(own, item)| (if has_several { own } else { key.to_owned() }, item))
    }

    /// Whether the operator wrote a value at `key`, or inside it, as opposed to leaving the default.
    pub fn is_written(&self, key: &str) -> bool {
        self.origins.has_value(key)
    }

    /// Whether the value at `key` only says that something is off.
    pub(in crate::config) fn is_written_as_off(&self, key: &str) -> bool {
        let is_off =
            |value: &str| ["false", "no", "off", "0", "closed", ""].contains(&value.trim().to_lowercase().as_str());
        self.origins.scalar(key).is_some_and(is_off)
    }

    /// Whether all that was written at `key` is in these settings. If not, defaults stand in for some of it.
    pub fn was_read(&self, key: &str) -> bool {
        !self.unread.iter().any(|unread| unread.is_empty() || is_within(unread, key) || is_within(key, unread))
    }

    /// Whether a problem is worth reporting. It is not if it may only follow from a value that could not be read.
    pub fn stands(&self, problem: &Problem) -> bool {
        problem.key.as_deref().is_none_or(|key| self.was_read(key))
    }

    pub(in crate::config) fn with_history(self, origins: Origins, unread: Vec<String>) -> Self {
        Self { origins, unread, ..self }
    }
}

impl Settings {
    /// Where accounts are kept.
    pub fn account_store(&self) -> StoreKind {
        self.users.store.unwrap_or(self.token_store)
    }

    /// Whether this kind of store holds the sessions, the accounts, or both.
    pub(crate) fn uses_store(&self, kind: StoreKind) -> bool {
        self.token_store == kind || self.account_store() == kind
    }

    pub fn has_forward_auth(&self) -> bool {
        self.auth.enabled || !self.trusted_proxies.is_empty()
    }

    pub fn has_pages(&self) -> bool {
        self.pages.enabled && self.auth.enabled
    }

    pub fn has_mail(&self) -> bool {
        self.mail.url.is_some()
    }

    /// Whether users can be sent links, which lead to a page at `publicUrl`.
    pub fn can_mail_links(&self) -> bool {
        self.has_mail() && self.has_pages() && self.public_url.is_some()
    }

    pub fn has_console(&self) -> bool {
        self.has_pages() && self.auth.admin.enabled && self.auth.admin.console
    }

    /// Browsers offer passkeys only at a name, and over plain HTTP only at `localhost`.
    pub fn has_passkeys(&self) -> bool {
        let suits = |PublicUrl(url): &PublicUrl| {
            let is_local = |name: &str| name == "localhost" || name.ends_with(".localhost");
            url.domain().is_some_and(|name| url.scheme() == "https" || is_local(name))
        };
        self.has_pages() && self.auth.passkeys && self.public_url.as_ref().is_none_or(suits)
    }

    /// `publicUrl`, as a browser writes it in `Origin`.
    pub fn public_origin(&self) -> Option<String> {
        self.public_url.as_ref().map(|url| url.0.origin().ascii_serialization())
    }

    /// When the sessions of the provider at `index` end. A directory is asked again at each renewal, so the default is
    /// not for its sessions.
    pub(crate) fn max_session_age_of(&self, index: usize) -> Option<Span> {
        let provider = self.providers.get(index)?;
        let counts = provider.ldap.is_none() || self.is_written(&format!("providers[{index}].maxSessionAge"));
        counts.then_some(provider.max_session_age)
    }

    /// The provider of this uid, if its users have API keys by `apiKeys.maxIdle`.
    pub(crate) fn provider_with_idle_keys(&self, uid: &str) -> Option<&ExternalProvider> {
        let provider = self.providers.iter().find(|provider| provider.has_uid(uid));
        provider.filter(|provider| provider.ldap.is_none() && provider.api_keys.max_idle.is_some())
    }

    /// How long the API keys of this user work after a sign-in, if that is limited.
    pub(crate) fn api_key_max_idle_of(&self, uid: &str) -> Option<Span> {
        self.provider_with_idle_keys(uid)?.api_keys.max_idle
    }

    /// The provider or issuer whose uids look like this one. No other user may have such a uid.
    pub fn owner_of_uid(&self, uid: &str) -> Option<&str> {
        let (prefix, _) = uid.split_once(':')?;
        let mut names = self.providers.iter().map(|provider| &provider.name).chain(self.issuers.keys());
        names.find(|name| name.eq_ignore_ascii_case(prefix)).map(String::as_str)
    }
}
