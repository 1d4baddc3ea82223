//! The conditions under which settings have no effect.

use std::net::IpAddr;

use url::Url;

use crate::config::{
    Access, ExternalProvider, HeaderCase, Issuer, LogLevel, OutboundProxy, Preflight, RateKey, Registration, Route,
    Settings, StoreKind, Upstream, read_redis_url,
};

pub struct Condition {
    /// The words that follow "has no effect, since" in the warning.
    pub reason: &'static str,
    /// The keys that the condition reads. If one could not be read, there is no warning.
    pub depends_on: &'static [&'static str],
    pub holds: fn(&ConditionScope) -> bool,
    /// Warn even if the key is set to `false`, `0` or the like. Usually such a value draws no warning.
    pub even_if_off: bool,
}

/// What a condition looks at: the settings, and the route, provider, upstream or issuer that the key belongs to.
#[derive(Clone, Copy)]
pub struct ConditionScope<'a> {
    all: &'a Settings,
    route: Option<&'a Route>,
    provider: Option<&'a ExternalProvider>,
    /// The name of the upstream or the issuer.
    name: &'a str,
}

const STORES: &[&str] = &["tokenStore", "users.store"];
const AUTH: &[&str] = &["auth.enabled"];

const fn when(
    depends_on: &'static [&'static str],
    holds: fn(&ConditionScope) -> bool,
    reason: &'static str,
) -> Condition {
    Condition { reason, depends_on, holds, even_if_off: false }
}

/// A condition under which another setting wins, so that not even `false` or `0` is obeyed.
const fn overruled(
    depends_on: &'static [&'static str],
    holds: fn(&ConditionScope) -> bool,
    reason: &'static str,
) -> Condition {
    Condition { reason, depends_on, holds, even_if_off: true }
}

pub const SUPERSEDED: Condition = overruled(&[], |_| true, "`users.staticUsersFile` has taken its place");
pub const NO_OPS: Condition = when(&["ops"], |at| at.all.ops.port.is_none(), "there is no `ops.port`");
pub const NO_TRUSTED_PROXIES: Condition = when(
    &["trustedProxies"],
    |at| at.all.trusted_proxies.is_empty(),
    "only connections from `trustedProxies` begin with the header, and there are none",
);
pub const NOT_BELOW_CONNECTIONS: Condition = when(
    &["limits"],
    |at| at.all.limits.connections_per_address >= at.all.limits.connections,
    "`limits.connections` is reached first",
);
pub const QUIET_LOG: Condition = when(
    &["log"],
    |at| matches!(at.all.log.level, LogLevel::Error | LogLevel::Warn),
    "requests are logged at the level `info`, which `log.level` leaves out",
);
pub const NO_ORIGINS: Condition = when(
    &["cors"],
    |at| at.all.cors.origins.is_empty() && at.all.cors.preflight == Preflight::Answer,
    "`cors.origins` lets no origin call",
);
pub const OWN_PREFLIGHTS: Condition = when(
    &["cors"],
    |at| at.all.cors.preflight == Preflight::Forward,
    "this `cors` is for the gateway's own routes, which have no backend. Put it on a route",
);
pub const SECRET: Condition = when(&["jwt"], |at| at.all.jwt.secret.is_some(), "tokens are signed with `jwt.secret`");

pub const NO_MAIL: Condition = when(&["mail"], |at| !at.all.has_mail(), "there is no `mail.url`");
pub const NO_PUBLIC_URL: Condition =
    when(&["publicUrl"], |at| at.all.public_url.is_none(), "there is no `publicUrl` to build links from");
pub const NO_RELYING_PARTY: Condition = when(
    &["publicUrl"],
    |at| !at.all.has_passkeys(),
    "browsers offer passkeys only where `publicUrl` has a name, and is HTTPS or `localhost`",
);
pub const NO_EVENTS_KEPT: Condition = when(&["audit"], |at| at.all.audit.keep.secs() == 0, "`audit.keep` is 0");
pub const NOTHING_TO_TRANSLATE: Condition = when(
    &["auth.enabled", "pages.enabled", "mail"],
    |at| !at.all.has_pages() && !at.all.has_mail(),
    "there are neither pages nor mails",
);

pub const NO_TOKEN_ROUTES: Condition = when(&["token"], |at| !at.all.token.enabled, "`token.enabled` is false");

pub const NO_SQLITE: Condition =
    when(STORES, |at| !at.all.uses_store(StoreKind::Sqlite), "neither `tokenStore` nor `users.store` is `sqlite`");
pub const NO_POSTGRES: Condition = when(
    STORES,
    |at| !at.all.uses_store(StoreKind::Postgres),
    "neither `tokenStore` nor `users.store` is `postgres`. If that store was in use, its second factors and logouts \
     no longer count: bring them along with `doorkeeper store copy`",
);
pub const NO_REDIS: Condition = when(
    STORES,
    |at| !at.all.uses_store(StoreKind::Redis),
    "neither `tokenStore` nor `users.store` is `redis`. If that store was in use, its second factors and logouts \
     no longer count: bring them along with `doorkeeper store copy`",
);
pub const NO_NODE_TOKENS: Condition = when(
    &["tokenStore", "redis"],
    |at| at.all.token_store != StoreKind::Redis || at.is_cluster(),
    "Node doorkeeper's tokens are read only with `tokenStore: redis`, and not from a Cluster",
);
pub const CLUSTER: Condition = when(&["redis"], |at| at.is_cluster(), "`redis.cluster.nodes` says where Redis is");
pub const SENTINEL: Condition =
    when(&["redis"], |at| at.all.redis.sentinel.master.is_some(), "the sentinels say where Redis is");
/// The master is still reached with the URL's user, password, database and TLS.
pub const BARE_URL_BESIDE_SENTINEL: Condition = when(
    &["redis"],
    |at| {
        let is_bare = |url: &Url| {
            url.scheme() == "redis" && !url.authority().contains('@') && url.path().len() <= 1 && url.query().is_none()
        };
        at.all.redis.sentinel.master.is_some() && at.redis_urls_all(is_bare)
    },
    SENTINEL.reason,
);
pub const REDIS_URL: Condition =
    when(&["redis"], |at| at.all.redis.client.url.is_some(), "`redis.client.url` says where Redis is");
pub const TLS_BY_URL: Condition = overruled(
    &["redis"],
    |at| {
        let overrules = if at.all.redis.client.socket.tls == Some(true) { "unix" } else { "rediss" };
        at.redis_urls_all(|url| url.scheme().ends_with(overrules))
    },
    "the scheme of the URL decides",
);
pub const USER_IN_URL: Condition =
    overruled(&["redis"], |at| at.redis_urls_all(|url| !url.username().is_empty()), "the URL names a user");
pub const PASSWORD_IN_URL: Condition =
    overruled(&["redis"], |at| at.redis_urls_all(|url| url.password().is_some()), "the URL holds a password");
pub const DATABASE_IN_URL: Condition = overruled(
    &["redis"],
    |at| at.redis_urls_all(|url| url.path().trim_matches('/').parse().is_ok_and(|number: u32| number > 0)),
    "the URL names a database",
);

pub const NO_AUTH: Condition = when(AUTH, |at| !at.all.auth.enabled, "`auth.enabled` is false");
pub const NOTHING_UNDER_PREFIX: Condition =
    when(&["auth.enabled", "trustedProxies"], |at| !at.all.has_forward_auth(), NO_AUTH.reason);
pub const NO_ACCESS_TOKENS: Condition =
    when(&["auth.enabled", "feathers"], |at| !at.all.auth.enabled && !at.all.feathers.enabled, NO_AUTH.reason);
pub const CLOSED: Condition = when(
    &["auth.registration"],
    |at| at.all.auth.registration == Registration::Closed,
    "`auth.registration` is closed",
);
pub const NO_ADMIN: Condition = when(&[], |at| !at.all.auth.admin.enabled, "`auth.admin.enabled` is false");
pub const NO_PAGES: Condition = when(&[], |at| !at.all.pages.enabled, "`pages.enabled` is false");
pub const NO_FEATHERS: Condition = when(&["feathers"], |at| !at.all.feathers.enabled, "`feathers.enabled` is false");
pub const NO_LIMIT_PER_ADDRESS: Condition =
    when(&["throttle", "auth"], |at| !at.limits_addresses(), "no limit per address is on");
pub const NO_LIMIT_IN_WINDOW: Condition = when(
    &["throttle", "auth"],
    |at| {
        let limits = &at.all.throttle;
        !at.limits_addresses() && limits.failures_per_account == 0 && limits.wrong_codes == 0
    },
    "every limit that counts in it is off",
);

pub const SSO_WITHOUT_PAGES: Condition = when(
    AUTH,
    |at| !at.all.has_pages() && at.provider(ExternalProvider::is_single_sign_on),
    "single sign-on needs the pages, and `pages.enabled` or `auth.enabled` is false",
);
pub const NO_SINGLE_SIGN_ON: Condition = overruled(
    &["auth.enabled", "providers"],
    |at| {
        let is_offered = at.all.has_pages() && at.all.providers.iter().any(ExternalProvider::is_single_sign_on);
        !is_offered && !at.all.pages.password_form
    },
    "the pages offer no provider with `oidc` or `github` in place of the form",
);
pub const LOOKED_UP_AGAIN: Condition = when(
    &[],
    |at| at.provider(|provider| provider.ldap.is_some()),
    "a directory's users may have keys anyway, which work for as long as the directory has the user",
);
pub const NOTHING_TO_CALL: Condition = when(
    &["providers", "issuers", "tls.acme"],
    |at| {
        at.all.tls.acme.is_none()
            && at.all.providers.iter().all(|provider| provider.ldap.is_some())
            && at.all.issuers.values().all(|issuer| issuer.jwks_file.is_some())
    },
    "no provider or issuer is reached over HTTP. Upstreams and LDAP never go through the proxy",
);
pub const NO_PROXY_VARIABLE: Condition =
    when(&[], |at| matches!(OutboundProxy::of(at.all), Ok(None)), "HTTPS_PROXY is not set");
pub const GROUPS_UNUSED: Condition = when(
    &[],
    |at| {
        at.provider(|provider| {
            provider.group_roles.is_empty() && provider.oidc.as_ref().is_none_or(|oidc| oidc.allow.groups.is_empty())
        })
    },
    "the provider has no `groupRoles`",
);
pub const GROUPS_UNREAD: Condition = when(
    &[],
    |at| {
        at.provider(|provider| {
            provider.ldap.as_ref().is_some_and(|ldap| ldap.attributes.groups.is_empty() && ldap.group_search.is_none())
        })
    },
    "`attributes.groups` is empty, and there is no `groupSearch`",
);
pub const LDAPS: Condition = when(
    &[],
    |at| {
        at.provider(|provider| {
            provider.ldap.as_ref().is_some_and(|ldap| ldap.urls().all(|url| has_scheme(url, "ldaps")))
        })
    },
    "an `ldaps://` server has TLS from the start",
);
pub const PROVIDER_WITHOUT_TLS: Condition =
    when(&[], |at| at.provider(|provider| has_tls(provider) == Some(false)), "the provider is reached without TLS");
pub const PROVIDER_WITH_TLS: Condition =
    when(&[], |at| at.provider(|provider| has_tls(provider) == Some(true)), "the provider is reached with TLS");
pub const ISSUER_UNUSED: Condition = when(
    &["routes"],
    |at| !at.all.routes.iter().any(|route| route.issuers.iter().any(|name| name == at.name)),
    "no route names this issuer under `issuers`",
);
pub const ISSUER_GROUPS_UNUSED: Condition = when(
    &[],
    |at| {
        at.issuer(|issuer| {
            issuer.group_roles.is_empty() && issuer.allow.as_ref().is_none_or(|allow| allow.groups.is_empty())
        })
    },
    "the issuer has no `groupRoles`",
);
pub const KEYS_IN_FILE: Condition =
    when(&[], |at| at.issuer(|issuer| issuer.jwks_file.is_some()), "the keys are read from `jwksFile`");
pub const ISSUER_WITHOUT_TLS: Condition = when(
    &[],
    |at| at.issuer(|issuer| issuer.jwks_url.as_ref().is_some_and(|url| has_scheme(url, "http"))),
    "`jwksUrl` has no TLS",
);
pub const ISSUER_WITH_TLS: Condition = when(
    &[],
    |at| at.issuer(|issuer| issuer.jwks_url.as_ref().is_some_and(|url| has_scheme(url, "https"))),
    "`jwksUrl` has TLS",
);

pub const UPSTREAM_UNUSED: Condition = when(
    &["routes"],
    |at| !at.all.routes.iter().any(|route| route.upstream == [at.name]),
    "no route names this upstream",
);
pub const NO_NAMES: Condition = when(
    &[],
    |at| at.upstream(|upstream| upstream.targets.iter().all(|url| is_address(url))),
    "every target is an address",
);
pub const NO_HTTPS: Condition = when(
    &[],
    |at| at.upstream(|upstream| !upstream.targets.iter().any(|url| has_scheme(url, "https"))),
    "no target is `https`",
);
pub const PINNED: Condition = when(
    &[],
    |at| at.upstream(|upstream| upstream.tls.fingerprint.is_some()),
    "`fingerprint` alone decides which certificate is trusted",
);
pub const ONLY_H2C: Condition = when(
    &[],
    |at| {
        at.upstream(|upstream| {
            upstream.header_case != HeaderCase::Lower && upstream.targets.iter().all(|url| has_scheme(url, "h2c"))
        })
    },
    "every target is `h2c`, where header names are in lower case except in WebSocket handshakes",
);
pub const NO_UPSTREAM: Condition = when(
    &[],
    |at| at.route(|route| route.upstream.is_empty()),
    "the route has no `upstream`, and under forward-auth the other proxy handles the request",
);
/// The cookie of `tokenFrom` is in the `Cookie` header that forward-auth can hand back.
pub const TOKEN_LEFT_TO_PROXY: Condition = overruled(
    &[],
    |at| at.route(|route| route.upstream.is_empty() && route.token_from.cookie.is_none()),
    NO_UPSTREAM.reason,
);
pub const NO_PREFIX: Condition = when(
    &[],
    |at| at.route(|route| route.pattern.as_ref().unwrap_or(&route.path).trim() == "/"),
    "the route's `path` is `/`",
);
pub const HOST_SET: Condition = overruled(
    &[],
    |at| at.route(|route| route.request_headers.keys().any(|name| name.0 == http::header::HOST)),
    "`requestHeaders` sets `Host`",
);
pub const PUBLIC: Condition = when(
    &[],
    |at| at.route(|route| route.access == Access::Public),
    "a public route reads no token. Use `access: optional`",
);
pub const NO_SESSION_NEEDED: Condition =
    when(&[], |at| at.route(|route| route.access != Access::Session), "the route needs no session anyway");
pub const NO_API_KEYS: Condition =
    when(&[], |at| at.route(|route| route.max_age.is_some()), "an API key never meets the route's `maxAge`");
pub const NO_USER_TO_COUNT: Condition = when(
    &[],
    |at| {
        let by_user = |route: &Route| route.rate_limit.as_ref().is_some_and(|limit| limit.by == Some(RateKey::User));
        at.route(|route| route.access == Access::Public && by_user(route))
    },
    "a public route knows no user, and counts by address",
);
pub const PREFLIGHTS_FORWARDED: Condition = when(
    &[],
    |at| at.route(|route| route.cors.as_ref().is_some_and(|cors| cors.preflight == Preflight::Forward)),
    "the backend answers the preflights",
);
pub const ROUTE_WITHOUT_ORIGINS: Condition = when(
    &[],
    |at| {
        at.route(|route| {
            route.cors.as_ref().is_some_and(|cors| cors.origins.is_empty() && cors.preflight == Preflight::Answer)
        })
    },
    "the route's `cors.origins` lets no origin call",
);

impl<'a> ConditionScope<'a> {
    pub fn of(all: &'a Settings) -> Self {
        Self { all, route: None, provider: None, name: "" }
    }

    pub fn with_route(self, route: &'a Route) -> Self {
        Self { route: Some(route), ..self }
    }

    pub fn with_provider(self, provider: &'a ExternalProvider) -> Self {
        Self { provider: Some(provider), ..self }
    }

    pub fn with_name(self, name: &'a str) -> Self {
        Self { name, ..self }
    }

    fn route(&self, test: impl Fn(&Route) -> bool) -> bool {
        self.route.is_some_and(test)
    }

    fn provider(&self, test: impl Fn(&ExternalProvider) -> bool) -> bool {
        self.provider.is_some_and(test)
    }

    fn issuer(&self, test: impl Fn(&Issuer) -> bool) -> bool {
        self.all.issuers.get(self.name).is_some_and(test)
    }

    fn upstream(&self, test: impl Fn(&Upstream) -> bool) -> bool {
        self.all.upstreams.get(self.name).is_some_and(test)
    }

    fn is_cluster(&self) -> bool {
        !self.all.redis.cluster.nodes.is_empty()
    }

    /// Whether there are URLs that `redis.client` adds to, and all pass the test.
    fn redis_urls_all(&self, test: impl Fn(&Url) -> bool) -> bool {
        let redis = &self.all.redis;
        let urls = if self.is_cluster() { redis.cluster.nodes.as_slice() } else { redis.client.url.as_slice() };
        !urls.is_empty() && urls.iter().all(|url| read_redis_url(url).is_some_and(|url| test(&url)))
    }

    fn limits_addresses(&self) -> bool {
        let auth = &self.all.auth;
        let limits = &self.all.throttle;
        limits.failures_per_address > 0
            || limits.registrations_per_address > 0 && auth.enabled && auth.registration == Registration::Open
    }
}

/// `None` for single sign-on, which has several URLs, and for LDAP servers that differ.
fn has_tls(provider: &ExternalProvider) -> Option<bool> {
    let Some(ldap) = &provider.ldap else { return provider.hook.as_ref().map(|hook| has_scheme(&hook.url, "https")) };
    let has_tls = |url: &str| ldap.start_tls || has_scheme(url, "ldaps");
    ldap.urls().all(|url| has_tls(url) == has_tls(&ldap.url)).then(|| has_tls(&ldap.url))
}

pub fn has_scheme(url: &str, scheme: &str) -> bool {
    url.trim().split_once("://").is_some_and(|(own, _)| own.eq_ignore_ascii_case(scheme))
}

fn is_address(url: &str) -> bool {
    let is_literal = |host: &str| host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    Url::parse(url).is_ok_and(|url| url.scheme().ends_with("unix") || url.host_str().is_some_and(is_literal))
}
