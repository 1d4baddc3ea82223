//! Checks what no single value's type can, and goes on after a fault.

mod external;
mod faults;

use self::faults::Faults;
use super::{Auth, PageCookie, Problem, Registration, Settings};

/// Names that `auth.fields` may not use: a registration has them already, or must never set them.
const RESERVED_FIELDS: [&str; 14] = [
    "email",
    "login",
    "password",
    "secret",
    "pw",
    "passphrase",
    "uid",
    "id",
    "_id",
    "roles",
    "active",
    "deviceId",
    "location",
    "otp",
];

/// Every fault in the settings that no other module is needed to see.
pub fn faults(settings: &Settings) -> Vec<Problem> {
    let mut faults = Faults { settings, found: Vec::new() };
    check_lifetimes(settings, &mut faults);
    check_stores(settings, &mut faults);
    check_accounts(settings, &mut faults);
    check_links(settings, &mut faults);
    check_pages(settings, &mut faults);
    check_listeners(settings, &mut faults);
    check_upstreams(settings, &mut faults);
    external::check(settings, &mut faults);
    faults.found
}

fn check_lifetimes(settings: &Settings, faults: &mut Faults) {
    faults.require_a_second("token.login.ttl", settings.token.login.ttl);
    faults.require_a_second("token.login.lastLoginExpire", settings.token.login.last_login_expire);
    faults.require_a_second("token.session.expiresIn", settings.token.session.expires_in);
    faults.require_a_second("auth.accessTokenTtl", settings.auth.access_token_ttl);
    faults.require_a_second("auth.refreshTokenTtl", settings.auth.refresh_token_ttl);
    faults.require_a_second("auth.apiKeyMaxTtl", settings.auth.api_key_max_ttl);
    faults.require_a_second("feathers.refreshTokenTtl", settings.feathers.refresh_token_ttl);
}

fn check_stores(settings: &Settings, faults: &mut Faults) {
    for (key, prefix) in [
        ("sqlite.tablePrefix", &settings.sqlite.table_prefix),
        ("postgres.tablePrefix", &settings.postgres.table_prefix),
    ] {
        let is_name = prefix.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && prefix.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        faults.require(is_name && prefix.len() <= 40, key, "must be a letter, then up to 39 letters, digits and `_`");
    }
    faults.require(
        (1..=1000).contains(&settings.postgres.connections),
        "postgres.connections",
        "must be from 1 to 1000",
    );
    faults.require_a_second("revocation.maxStaleness", settings.revocation.max_staleness);
    faults.require_positive("storeTimeout", settings.store_timeout);
}

fn check_accounts(settings: &Settings, faults: &mut Faults) {
    faults.require_a_second("throttle.window", settings.throttle.window);
    let Auth { admin, max_session_age, passwords, .. } = &settings.auth;
    for (key, age) in [("auth.maxSessionAge", max_session_age), ("auth.admin.maxAge", &admin.max_age)] {
        age.iter().for_each(|age| faults.require_a_second(key, *age));
    }
    faults.require(!admin.role.trim().is_empty(), "auth.admin.role", "cannot be empty");
    let is_padded = admin.role.trim() != admin.role && !admin.role.trim().is_empty();
    faults.require(!is_padded, "auth.admin.role", "begins or ends with a space, so no user has it");
    faults.require((1..=256).contains(&passwords.min_length), "auth.passwords.minLength", "must be from 1 to 256");
    for (name, field) in &settings.auth.fields {
        let key = format!("auth.fields.{name}");
        let is_reserved = RESERVED_FIELDS.iter().any(|reserved| reserved.eq_ignore_ascii_case(name));
        faults.require(!is_reserved, &key, "this name has a meaning of its own. Choose another");
        faults.require(field.min.zip(field.max).is_none_or(|(min, max)| min <= max), &key, "`min` is more than `max`");
    }
    if let Some(name) = &settings.auth.refresh_cookie.name {
        const KEY: &str = "auth.refreshCookie.name";
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        faults.require(is_plain && !name.is_empty(), KEY, "is no cookie name. Use letters, digits, `-`, `_` and `.`");
        let message = "browsers refuse a `__Host-` cookie that is scoped to a path. Begin it with `__Secure-`";
        faults.require(!name.starts_with("__Host-"), KEY, message);
    }
}

fn check_links(settings: &Settings, faults: &mut Faults) {
    let auth = &settings.auth;
    faults.require_a_second("auth.linkTtl.invite", auth.link_ttl.invite);
    faults.require_a_second("auth.linkTtl.reset", auth.link_ttl.reset);
    faults.require(settings.audit.max_events > 0, "audit.maxEvents", "must be 1 or more. To keep none, set `keep: 0`");
    let is_known = ["mail.url", "publicUrl", "pages.enabled"].iter().all(|key| settings.was_read(key));
    if auth.enabled && auth.verify_email && auth.registration == Registration::Open && is_known {
        let message = "needs `mail.url`, `publicUrl` and the pages, to send a link. Without them nobody could register";
        faults.require(settings.can_mail_links(), "auth.verifyEmail", message);
    }
}

fn check_pages(settings: &Settings, faults: &mut Faults) {
    faults.require(!settings.pages.name.trim().is_empty(), "pages.name", "cannot be empty");
    let PageCookie { name: Some(name), domain } = &settings.pages.cookie else { return };
    let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    if !(1..=64).contains(&name.len()) || !name.bytes().all(is_in_name) {
        faults.add("pages.cookie.name", "is no cookie name. Use up to 64 letters, digits, `-`, `_` and `.`");
    }
    if domain.is_some() && name.starts_with("__Host-") {
        let message = "browsers refuse a `__Host-` cookie with a domain. Begin it with `__Secure-`";
        faults.add("pages.cookie.name", message);
    }
}

fn check_listeners(settings: &Settings, faults: &mut Faults) {
    let tls = &settings.tls;
    let limits = &settings.limits;
    if tls.port.is_some() && tls.certificates.is_empty() && tls.acme.is_none() && settings.was_read("tls") {
        faults.add("tls.port", "HTTPS needs a certificate. Add `certificates: [{cert: …, key: …}]`, or `acme`");
    }
    if tls.port.is_none() && (tls.redirect || !tls.certificates.is_empty() || tls.acme.is_some()) {
        faults.add("tls", "HTTPS needs a port. Add `port: 443`");
    }
    let is_same = |one: Option<u16>, other: Option<u16>| one == other && one.is_some_and(|port| port != 0);
    faults.require(!is_same(tls.port, Some(settings.port)), "tls.port", "is the same as `port`. Pick another");
    let is_everywhere = |host: &String| host == "0.0.0.0" || host == "::";
    let hosts_meet =
        settings.host == settings.ops.host || [&settings.host, &settings.ops.host].into_iter().any(is_everywhere);
    if hosts_meet && (is_same(settings.ops.port, Some(settings.port)) || is_same(settings.ops.port, tls.port)) {
        faults.add("ops.port", "is a port that the gateway itself listens on. Pick another");
    }
    faults.require(
        (8 << 10..=1 << 20).contains(&limits.header_size.0),
        "limits.headerSize",
        "must be from 8KiB to 1MiB",
    );
    for (key, count) in [
        ("limits.connections", limits.connections),
        ("limits.http2Streams", limits.http2_streams as usize),
        ("limits.cachedTokens", limits.cached_tokens),
    ] {
        faults.require((1..=100_000_000).contains(&count), key, "must be from 1 to 100000000");
    }
    faults.require_positive("limits.headerTimeout", limits.header_timeout);
    faults.require_positive("limits.idleTimeout", limits.idle_timeout);
}

fn check_upstreams(settings: &Settings, faults: &mut Faults) {
    for (name, upstream) in &settings.upstreams {
        let key = |field: &str| format!("upstreams.{name}.{field}");
        let mut spans = vec![
            ("connectTimeout", upstream.connect_timeout),
            ("responseTimeout", upstream.response_timeout),
            ("idleTimeout", upstream.idle_timeout),
            ("resolveInterval", upstream.resolve_interval),
        ];
        if let Some(check) = &upstream.health_check {
            spans.extend([("healthCheck.interval", check.interval), ("healthCheck.timeout", check.timeout)]);
            let is_path = check.path.starts_with('/') && check.path.parse::<http::uri::PathAndQuery>().is_ok();
            faults.require(is_path, &key("healthCheck.path"), "expected a path, such as /healthz");
        }
        spans.into_iter().for_each(|(field, span)| faults.require_positive(&key(field), span));
        if upstream.targets.is_empty() {
            faults.add(&key("targets"), "is missing. Add `targets: [http://127.0.0.1:3000]`");
        }
        faults.require(upstream.ejection.failures > 0, &key("ejection.failures"), "must be 1 or more");
        faults.require(upstream.retries <= 10, &key("retries"), "must be 10 or less");
        if upstream.tls.cert.is_some() != upstream.tls.key.is_some() {
            faults.add(&key("tls"), "a client certificate needs both `cert` and `key`");
        }
    }
}
