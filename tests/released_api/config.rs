//! The released items of `doorkeeper::config`.

use std::{
    collections::{BTreeMap, HashMap},
    fmt::{Debug, Display},
    path::{Path, PathBuf},
    str::FromStr,
    time::Duration,
};

use doorkeeper::config::{
    Access, Admission, Algorithm, Auth, AuthPaths, Certificate, ClaimNames, Cors, Document, Ejection, FENCE_FIX,
    Feathers, Field, Header, HeaderText, HealthCheck, Hook, Identity, IdentityHeaders, IdentityMode, Issuer, Jwt,
    KeyFile, Ldap, LdapAttributes, LdapGroupSearch, Limits, Log, LogLevel, LoginToken, Method, Network, Oidc, Ops,
    OutsideProvider, PageCookie, Pages, Postgres, Preflight, Preset, Problem, PublicUrl, RateKey, RateLimit, Redis,
    RedisClient, RedisCluster, RedisSentinel, RedisSocket, RedisTokenKeys, RedisUserKeys, RefreshCookie, Registration,
    Revocation, Route, Secret, SessionToken, Settings, Size, Sources, Span, Sqlite, StoreKind, Throttle, Tls, Token,
    TokenFrom, Upstream, UpstreamTls, Users, Workers, json_schema, read_text,
};
use http::{HeaderName, HeaderValue};
use ipnet::IpNet;
use schemars::JsonSchema;
use serde::{
    Serialize,
    de::{DeserializeOwned, IgnoredAny},
};
use serde_json::Value;
use url::Url;

use crate::any;

/// The traits that most types in the settings implement.
trait Setting: Clone + Debug + DeserializeOwned + JsonSchema + Send + Sync {}

impl<T: Clone + Debug + DeserializeOwned + JsonSchema + Send + Sync> Setting for T {}

fn loading_and_values() {
    implements! { Document: Send }
    let _: fn(&Path) -> Result<Document, Problem> = Document::read;
    let _: Result<Document, Problem> = Document::parse(any::<&str>(), any::<&str>());
    let _: fn(&Document) -> Result<Value, Problem> = Document::deserialize;
    let _: () = any::<&Document>().each_entry(|_: &str, _: Option<Value>, _: Vec<Problem>| {});
    let _: Problem = any::<&Document>().problem(any::<&str>(), any::<&str>());
    let _: fn(&Document) -> Value = Document::to_json;

    implements! { Sources: Clone, Default, Send, Sync }
    let _: Sources = Sources::new(any::<Option<PathBuf>>(), any::<Vec<(String, String)>>());
    let _: fn(&mut Sources, &str, &str, &Value) -> Result<(), Problem> = Sources::set;
    let _: fn(&Sources) -> Result<Settings, Problem> = Sources::load;
    let _: fn(&Sources) -> (Settings, Vec<Problem>) = Sources::survey;
    let _: fn(&Sources) -> &Path = Sources::path;
    let _: fn(&Sources) -> Vec<PathBuf> = Sources::files;

    implements! { Problem:
        Clone, Debug, Display, Eq, PartialEq, Serialize, std::error::Error, std::hash::Hash, Send, Sync,
    }
    fields! { Problem { place: String, key: Option<String>, message: String } }
    let _: Problem = Problem::new(any::<&str>(), any::<&str>());
    let _: fn((Settings, Vec<Problem>)) -> Result<Settings, Problem> = Problem::first_or;
    let _: fn(&Problem, &str) -> bool = Problem::touches;

    let _: fn() -> Value = json_schema;

    let _: &str = FENCE_FIX;

    let _: fn(&Path) -> Result<String, Problem> = read_text;

    implements! { Secret: Setting, From<&'static str>, From<String> }
    let _: fn(&Secret) -> &str = Secret::expose;

    implements! { Size: Setting, Copy, Eq, PartialEq, Serialize, TryFrom<String> }
    fields! { Size { 0: u64 } }

    implements! { Span: Setting, Copy, Display, Eq, FromStr, Ord, PartialEq, PartialOrd, Serialize, TryFrom<String> }
    let _: fn(u64) -> Span = Span::from_secs;
    let _: fn(Span) -> Duration = Span::get;
    let _: fn(Span) -> u64 = Span::secs;
}

fn settings() {
    implements! { Settings: Setting, Default }
    fields! { Settings {
        host: String, port: u16, workers: Workers, public_url: Option<PublicUrl>, trusted_proxies: Vec<Network>,
        tls: Tls, ops: Ops, limits: Limits, log: Log, auth_key: Header, cors: Cors, jwt: Jwt, key_file: KeyFile,
        token: Token, users: Users, providers: Vec<OutsideProvider>, issuers: BTreeMap<String, Issuer>,
        token_store: StoreKind, destroy_all_tokens_at_startup: bool, store_timeout: Span, sqlite: Sqlite,
        postgres: Postgres, redis: Redis, revocation: Revocation, auth: Auth, pages: Pages, feathers: Feathers,
        throttle: Throttle, identity: Identity, upstreams: BTreeMap<String, Upstream>, routes: Vec<Route>, origins: _,
        unread: Vec<String>,
    } }
    let _: fn(&Settings) -> bool = Settings::has_forward_auth;
    let _: fn(&Settings) -> Option<String> = Settings::public_origin;
    let _: fn(&Settings) -> bool = Settings::has_pages;
    let _: for<'a> fn(&'a Settings, &str) -> Option<&'a str> = Settings::owner_of_uid;
    let _: fn(&Settings) -> StoreKind = Settings::account_store;
    let _: Problem = any::<&Settings>().problem(any::<&str>(), any::<&str>());
    let _: fn(&Settings) -> Vec<Problem> = Settings::warnings;
    let _: fn(&Settings, Settings) -> (Settings, Vec<String>) = Settings::reloaded;
    let _: fn(&Settings, &str) -> bool = Settings::was_read;
    let _: fn(&Settings, &Problem) -> bool = Settings::stands;
}

fn accounts() {
    implements! { Users: Setting, Default }
    fields! { Users {
        static_users_file: PathBuf, writable_file: Option<bool>, password_hash_secrets: Vec<Secret>,
        store: Option<StoreKind>,
    } }

    implements! { Auth: Setting, Default }
    fields! { Auth {
        enabled: bool, prefix: String, paths: AuthPaths, registration: Registration, access_token_ttl: Span,
        refresh_token_ttl: Span, rotation_grace: Span, refresh_cookie: RefreshCookie, api_key_max_ttl: Span,
        fields: BTreeMap<String, Field>,
    } }
    let _: fn(&Auth) -> &str = Auth::base_path;

    implements! { AuthPaths: Setting, Default }
    fields! { AuthPaths {
        register: Option<String>, login: Option<String>, logout: Option<String>, refresh: Option<String>,
    } }

    implements! { Registration: Setting, Copy, Eq, PartialEq, Serialize }
    let _: [Registration; _] = [Registration::Closed, Registration::Open];

    implements! { RefreshCookie: Setting, Default }
    fields! { RefreshCookie { name: Option<String> } }

    implements! { Field: Setting, Default }
    fields! { Field { required: bool, min: Option<usize>, max: Option<usize> } }

    implements! { Feathers: Setting, Default }
    fields! { Feathers { enabled: bool, refresh_token_ttl: Span } }

    implements! { Throttle: Setting, Default }
    fields! { Throttle {
        window: Span, failures_per_account: u64, failures_per_address: u64, wrong_codes: u64, wrong_codes_per_day: u64,
        registrations_per_address: u64, refreshes_per_minute: u64,
    } }
}

fn headers() {
    implements! { Header: Setting, Eq, PartialEq, TryFrom<String>, std::hash::Hash }
    fields! { Header { 0: HeaderName } }
    let _: fn(&Header) -> &str = Header::as_written;

    implements! { HeaderText: Setting, TryFrom<String> }
    fields! { HeaderText { 0: HeaderValue } }

    implements! { Identity: Setting, Default }
    fields! { Identity { headers: IdentityHeaders, preset: Option<Preset> } }

    implements! { IdentityHeaders: Setting, Default }
    fields! { IdentityHeaders {
        uid: Option<Header>, display_name: Option<Header>, roles: Option<Header>, login: Option<Header>,
        email: Option<Header>,
    } }

    implements! { Preset: Setting, Copy, Eq, PartialEq, Serialize }
    let _: [Preset; _] = [Preset::Authelia, Preset::Oauth2Proxy];

    implements! { Cors: Setting, Default }
    fields! { Cors {
        origins: Vec<String>, credentials: bool, methods: Vec<Method>, headers: Vec<Header>,
        expose_headers: Vec<Header>, max_age: Span, preflight: Preflight,
    } }

    implements! { Preflight: Setting, Copy, Eq, PartialEq, Serialize }
    let _: [Preflight; _] = [Preflight::Answer, Preflight::Forward];
}

fn issuers() {
    implements! { Issuer: Setting, Default }
    fields! { Issuer {
        issuer: String, audience: Vec<String>, jwks_url: Option<String>, leeway: Span, claims: ClaimNames,
        group_roles: BTreeMap<String, Vec<String>>, default_roles: Vec<String>, timeout: Span, ca: Option<PathBuf>,
        allow_plaintext: bool,
    } }
}

fn listeners() {
    implements! { Workers: Setting, Copy, TryFrom<String> }
    let _: Workers = Workers::Auto;
    let _: fn(usize) -> Workers = Workers::Count;
    let _: fn(Workers) -> usize = Workers::count;

    implements! { Network: Setting, Copy, TryFrom<String> }
    fields! { Network { 0: IpNet } }

    implements! { PublicUrl: Setting, TryFrom<String> }
    fields! { PublicUrl { 0: Url } }

    implements! { Tls: Setting, Default }
    fields! { Tls { port: Option<u16>, certificates: Vec<Certificate>, redirect: bool } }

    implements! { Certificate: Setting }
    fields! { Certificate { cert: PathBuf, key: PathBuf } }

    implements! { Ops: Setting, Default }
    fields! { Ops { host: String, port: Option<u16> } }

    implements! { Limits: Setting, Default }
    fields! { Limits {
        header_size: Size, header_timeout: Span, idle_timeout: Span, connections: usize, http2_streams: u32,
        drain_timeout: Span, cached_tokens: usize,
    } }

    implements! { Log: Setting, Default }
    fields! { Log { pretty: bool, http_requests: bool, level: LogLevel } }

    implements! { LogLevel: Setting, Copy, Eq, PartialEq, Serialize }
    let _: [LogLevel; _] = [LogLevel::Error, LogLevel::Warn, LogLevel::Info, LogLevel::Debug];
}

fn pages() {
    implements! { Pages: Setting, Default }
    fields! { Pages { enabled: bool, name: String, logo: Option<PathBuf>, cookie: PageCookie } }

    implements! { PageCookie: Setting, Default }
    fields! { PageCookie { name: Option<String>, domain: Option<String> } }
}

fn providers() {
    implements! { OutsideProvider: Setting, Default }
    fields! { OutsideProvider {
        name: String, hook: Option<Hook>, ldap: Option<Ldap>, oidc: Option<Oidc>,
        group_roles: BTreeMap<String, Vec<String>>, default_roles: Vec<String>, max_session_age: Span, timeout: Span,
        ca: Option<PathBuf>, allow_plaintext: bool,
    } }

    implements! { Hook: Setting, Default }
    fields! { Hook { url: String, secret: Option<Secret>, secret_file: Option<PathBuf> } }

    implements! { Ldap: Setting, Default }
    fields! { Ldap {
        url: String, start_tls: bool, bind_dn: Option<String>, bind_password: Option<Secret>,
        bind_password_file: Option<PathBuf>, base_dn: String, filter: String, attributes: LdapAttributes,
        group_search: Option<LdapGroupSearch>,
    } }

    implements! { LdapAttributes: Setting, Default }
    fields! { LdapAttributes { uid: String, login: String, display_name: String, email: String, groups: String } }

    implements! { LdapGroupSearch: Setting, Default }
    fields! { LdapGroupSearch { base_dn: String, filter: String } }

    implements! { Oidc: Setting, Default }
    fields! { Oidc {
        issuer: String, client_id: String, client_secret: Option<Secret>, client_secret_file: Option<PathBuf>,
        label: Option<String>, scopes: Vec<String>, userinfo: bool, claims: ClaimNames, allow: Admission,
    } }

    implements! { Admission: Setting, Default }
    fields! { Admission { everyone: bool, domains: Vec<String>, emails: Vec<String>, groups: Vec<String> } }

    implements! { ClaimNames: Setting, Default }
    fields! { ClaimNames { login: Option<String>, display_name: String, groups: String } }
}

fn routes() {
    implements! { Route: Setting, Default }
    fields! { Route {
        name: Option<String>, host: Option<String>, path: String, methods: Vec<Method>, upstream: Vec<String>,
        strip_prefix: bool, preserve_host: bool, access: Access, roles: Vec<String>, all_roles: Vec<String>,
        second_factor: bool, issuers: Vec<String>, identity: IdentityMode, forward_token: bool, assertion: bool,
        token_from: TokenFrom, request_headers: HashMap<Header, Option<HeaderText>>,
        response_headers: HashMap<Header, Option<HeaderText>>, cors: Option<Cors>, body_limit: Option<Size>,
        rate_limit: Option<RateLimit>,
    } }

    implements! { Access: Setting, Copy, Eq, PartialEq, Serialize }
    let _: [Access; _] = [Access::Session, Access::Optional, Access::Public];

    implements! { IdentityMode: Setting, Copy, Eq, PartialEq, Serialize }
    let _: [IdentityMode; _] = [IdentityMode::Subset, IdentityMode::Payload, IdentityMode::Entity];

    implements! { TokenFrom: Setting, Default }
    fields! { TokenFrom { cookie: Option<String>, query: Option<String> } }

    implements! { RateLimit: Setting, PartialEq }
    fields! { RateLimit { requests: u32, per: Option<Span>, by: Option<RateKey> } }

    implements! { RateKey: Setting, Copy, Eq, PartialEq, Serialize }
    let _: [RateKey; _] = [RateKey::User, RateKey::Address];

    implements! { Method: Setting, PartialEq, TryFrom<String> }
    fields! { Method { 0: http::Method } }
}

fn stores() {
    implements! { StoreKind: Setting, Copy, Eq, PartialEq, Serialize }
    let _: [StoreKind; _] = [StoreKind::Sqlite, StoreKind::InMemory, StoreKind::Redis, StoreKind::Postgres];
    let _: fn(StoreKind) -> bool = StoreKind::is_embedded;

    implements! { Sqlite: Setting, Default }
    fields! { Sqlite { path: PathBuf, table_prefix: String } }

    implements! { Postgres: Setting, Default }
    fields! { Postgres { url: Option<Secret>, table_prefix: String, connections: usize } }

    implements! { Redis: Setting, Default }
    fields! { Redis {
        client: RedisClient, sentinel: RedisSentinel, cluster: RedisCluster, min_replicas: usize, namespace: String,
        token: RedisTokenKeys, user: RedisUserKeys,
    } }

    implements! { RedisClient: Setting, Default }
    fields! { RedisClient {
        url: Option<Secret>, socket: RedisSocket, username: Option<String>, password: Option<Secret>,
        database: Option<u32>, unknown: BTreeMap<String, IgnoredAny>,
    } }

    implements! { RedisSocket: Setting, Default }
    fields! { RedisSocket {
        host: Option<String>, port: Option<u16>, tls: Option<bool>, unknown: BTreeMap<String, IgnoredAny>,
    } }

    implements! { RedisSentinel: Setting, Default }
    fields! { RedisSentinel { master: Option<String>, nodes: Vec<Secret> } }

    implements! { RedisCluster: Setting, Default }
    fields! { RedisCluster { nodes: Vec<Secret> } }

    implements! { RedisTokenKeys: Setting, Default }
    fields! { RedisTokenKeys { namespace: String } }

    implements! { RedisUserKeys: Setting, Default }
    fields! { RedisUserKeys { namespace: String } }
}

fn tokens() {
    implements! { Jwt: Setting, Default }
    fields! { Jwt {
        iss: String, audience: Option<String>, algorithm: Option<Algorithm>, secret: Option<Secret>,
        refresh_secret: Option<Secret>,
    } }

    implements! { Algorithm: Setting, Copy, Eq, PartialEq, Serialize }
    let _: [Algorithm; _] =
        [Algorithm::Rs256, Algorithm::Es256, Algorithm::EdDsa, Algorithm::Hs256, Algorithm::Hs384, Algorithm::Hs512];

    implements! { KeyFile: Setting, Default }
    fields! { KeyFile { public: PathBuf, private: PathBuf, passphrase: Option<Secret> } }

    implements! { Token: Setting, Default }
    fields! { Token { login: LoginToken, session: SessionToken } }

    implements! { LoginToken: Setting, Default }
    fields! { LoginToken { ttl: Span, last_login_expire: Span } }

    implements! { SessionToken: Setting, Default }
    fields! { SessionToken { expires_in: Span } }

    implements! { Revocation: Setting, Default }
    fields! { Revocation { max_staleness: Span } }
}

fn upstreams() {
    implements! { Upstream: Setting, Default, PartialEq }
    fields! { Upstream {
        targets: Vec<String>, connect_timeout: Span, response_timeout: Span, idle_timeout: Span, keep_alive: Span,
        resolve_interval: Span, retries: u32, ejection: Ejection, health_check: Option<HealthCheck>, tls: UpstreamTls,
    } }

    implements! { Ejection: Setting, Default, PartialEq }
    fields! { Ejection { failures: u32, duration: Span } }

    implements! { HealthCheck: Setting, Default, PartialEq }
    fields! { HealthCheck { path: String, interval: Span, timeout: Span } }

    implements! { UpstreamTls: Setting, Default, PartialEq }
    fields! { UpstreamTls {
        ca: Option<PathBuf>, cert: Option<PathBuf>, key: Option<PathBuf>, server_name: Option<String>,
    } }
}
