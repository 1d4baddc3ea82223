//! A setting that is written has its effect, or `check` warns of it.

use std::collections::BTreeSet;

use super::{check::without_users, report};

/// Settings with a `@@`, what makes keys in them idle in its place, what does not, and those keys.
#[rustfmt::skip]
const CASES: &[(&str, &str, &str, &str)] = &[
    ("staticUsersFile: config/default.yml, @@", "users: {staticUsersFile: config/default.yml}", "", "staticUsersFile"),
    ("ops: {host: 127.0.0.2, @@}", "", "port: 0", "ops.host"),
    ("log: {httpRequests: true, level: @@}", "warn", "info", "log.httpRequests"),
    ("cors: {credentials: true, methods: GET, headers: A, exposeHeaders: B, maxAge: 1, origins: @@}", "[]", "'https://a.test'",
        "cors.credentials cors.methods cors.headers cors.exposeHeaders cors.maxAge"),
    ("cors: {preflight: @@}", "forward", "answer", "cors.preflight"),
    ("keyFile: {public: a, private: b, passphrase: c}, @@", "jwt: {secret: x}", "", "keyFile.public keyFile.private keyFile.passphrase"),
    ("auth: {admin: {console: true}}, pages: {enabled: @@}, routes: [{upstream: whoami, app: {name: a, description: a, icon: a}}]", "false", "true",
        "auth.admin.console R.app.name R.app.description R.app.icon"),
    ("auth: {passkeys: true, passwords: {refuseCommon: true}, admin: {maxAge: 1}}, publicUrl: '@@'", "http://a.test", "https://a.test", "auth.passkeys"),
    ("auth: {passkeys: true, passwords: {refuseCommon: true}, admin: {maxAge: 1}}, publicUrl: '@@'", "https://10.0.0.1", "http://localhost:1", "auth.passkeys"),
    ("auth: {verifyEmail: true, registration: @@}, routes: [{roles: a}]", "closed", "open", "auth.verifyEmail"),
    ("auth: {linkTtl: {invite: 1, reset: 1}, passwords: {refuseCommon: true}, admin: {maxAge: 1}}, mail: {url: a}, throttle: {resetsPerAddress: 1, linksPerMailbox: 1}, @@", "", "publicUrl: 'https://a.test'",
        "auth.linkTtl.invite auth.linkTtl.reset throttle.resetsPerAddress throttle.linksPerMailbox"),
    ("mail: {passwordFile: a, from: a, ca: a, @@}", "", "url: a", "mail.passwordFile mail.from mail.ca"),
    ("audit: {keep: @@}", "90", "90d", "audit.keep"),
    ("audit: {maxEvents: 1, keep: @@}", "0", "1d", "audit.maxEvents"),
    ("pages: {language: de, messages: a, enabled: @@}", "false", "true", "pages.language pages.messages"),
    ("users: {staticUsersFile: @@}", "typo.json", "config/default.yml", "users.staticUsersFile"),
    ("sqlite: {path: a, tablePrefix: b}, tokenStore: @@", "in-memory", "sqlite", "sqlite.path sqlite.tablePrefix"),
    ("postgres: {url: 'postgres://127.0.0.1/a', tablePrefix: b, connections: 2}, @@", "", "tokenStore: postgres",
        "postgres.url postgres.tablePrefix postgres.connections"),
    ("redis: {namespace: a, minReplicas: 1, sentinel: {master: a, nodes: b}, client: {username: a, password: b, database: 1}}, @@", "", "tokenStore: redis",
        "redis.namespace redis.minReplicas redis.sentinel.master redis.sentinel.nodes redis.client.username redis.client.password redis.client.database"),
    ("redis: {cluster: {nodes: a}}, @@", "", "tokenStore: redis", "redis.cluster.nodes"),
    ("tokenStore: redis, redis: {client: {url: 'redis://a'}, token: {namespace: a}, user: {namespace: b}, @@}", "cluster: {nodes: a}", "",
        "redis.client.url redis.token.namespace redis.user.namespace"),
    ("tokenStore: redis, redis: {client: {socket: {host: a, port: 1}}, @@}", "sentinel: {master: a, nodes: b}", "", "redis.client.socket.host redis.client.socket.port"),
    ("tokenStore: redis, redis: {sentinel: {master: a, nodes: b}, client: {url: 'redis://@@'}}", "a:1", ":p@a", "redis.client.url"),
    ("tokenStore: redis, redis: {client: {socket: {port: 1}, @@}}", "url: 'redis://a'", "", "redis.client.socket.port"),
    ("tokenStore: redis, redis: {client: {socket: {tls: false}, username: a, password: b, database: 0, url: '@@'}}", "rediss://u:p@a/2", "redis://a",
        "redis.client.socket.tls redis.client.username redis.client.password redis.client.database"),
    ("users: {writableFile: true}, pages: {enabled: true, name: a}, throttle: {refreshesPerMinute: 1}, auth: {enabled: @@, prefix: /a, registration: open, \
      accessTokenTtl: 1, refreshTokenTtl: 1, rotationGrace: 1, refreshCookie: {name: a}, admin: {hosts: a.test}, paths: {register: /b, login: /c, logout: /d, refresh: /e}}", "false", "true",
        "users.writableFile pages.enabled pages.name throttle.refreshesPerMinute auth.prefix auth.registration auth.accessTokenTtl auth.refreshTokenTtl auth.rotationGrace \
         auth.refreshCookie.name auth.admin.hosts auth.paths.register auth.paths.login auth.paths.logout auth.paths.refresh"),
    ("pages: {enabled: @@}, auth: {enabled: false, registration: closed}", "true", "false", "pages.enabled"),
    ("throttle: {registrationsPerAddress: 1}, auth: {fields: {a: {min: 1}}, registration: @@}", "closed", "open", "auth.fields throttle.registrationsPerAddress"),
    ("auth: {admin: {role: a, secondFactor: true, maxAge: 1, enabled: @@}}", "false", "true", "auth.admin.role auth.admin.secondFactor auth.admin.maxAge"),
    ("pages: {logo: a, help: a, cookie: {name: a, domain: a.test}, enabled: @@}", "false", "true", "pages.logo pages.help pages.cookie.name pages.cookie.domain"),
    ("feathers: {refreshTokenTtl: 1d, @@}", "", "enabled: true", "feathers.refreshTokenTtl"),
    ("throttle: {window: 1, exempt: 10.0.0.1, failuresPerAccount: 0, wrongCodes: 0, failuresPerAddress: @@}", "0", "1", "throttle.window throttle.exempt"),
    ("pages: {enabled: @@}, providers: [{name: a, groupRoles: {a: b}, defaultRoles: a, maxSessionAge: 1d, timeout: 1, ca: a, allowPlaintext: true, oidc: {issuer: a, clientId: a, \
      clientSecret: a, clientSecretFile: a, label: a, scopes: a, userinfo: true, claims: {login: a, displayName: a, groups: a}, allow: {everyone: true, domains: a, emails: a@b, groups: a}}}]", "false", "true",
        "P.groupRoles P.defaultRoles P.maxSessionAge P.timeout P.ca P.allowPlaintext P.oidc.issuer P.oidc.clientId P.oidc.clientSecret P.oidc.clientSecretFile P.oidc.label P.oidc.scopes \
         P.oidc.userinfo P.oidc.claims.login P.oidc.claims.displayName P.oidc.claims.groups P.oidc.allow.everyone P.oidc.allow.domains P.oidc.allow.emails P.oidc.allow.groups"),
    ("pages: {enabled: @@}, providers: [{name: a, userRoles: {a@b.c: d}, apiKeys: {maxIdle: 1d}, oidc: {discoveryUrl: a, trustEmail: true, authParams: {a: b}, secondFactor: true, signOut: true, allow: {claims: {a: b}}}}]", "false", "true",
        "P.userRoles P.apiKeys.maxIdle P.oidc.discoveryUrl P.oidc.trustEmail P.oidc.authParams P.oidc.secondFactor P.oidc.signOut P.oidc.allow.claims"),
    ("pages: {enabled: @@}, providers: [{name: a, github: {clientId: a, clientSecret: a, clientSecretFile: a, label: a, url: a, apiUrl: a, allow: {orgs: a, teams: a/b, users: 1}}}]", "false", "true",
        "P.github.clientId P.github.clientSecret P.github.clientSecretFile P.github.label P.github.url P.github.apiUrl P.github.allow.orgs P.github.allow.teams P.github.allow.users"),
    ("providers: [{name: a, apiKeys: {maxIdle: 1d}, @@: {url: a}}]", "ldap", "hook", "P.apiKeys.maxIdle"),
    ("pages: {passwordForm: false}, providers: [{name: a, @@}]", "hook: {url: a}", "oidc: {issuer: a}", "pages.passwordForm"),
    ("outboundProxy: 'http://a', providers: [{name: a, @@: {url: a}}]", "ldap", "hook", "outboundProxy"),
    ("outboundProxy: '@@', providers: [{name: a, hook: {url: a}}]", "env", "http://a", "outboundProxy"),
    ("providers: [{name: a, oidc: {trustEmail: true, allow: {@@: a}}}]", "domains", "groups", "P.oidc.trustEmail"),
    ("providers: [{name: a, oidc: {allow: {claims: {a: '@@'}}}}]", "b*", "b", "P.oidc.allow.claims"),
    ("providers: [{name: a, oidc: {claims: {groups: a}, allow: {@@: a}}}]", "domains", "groups", "P.oidc.claims.groups"),
    ("providers: [{name: a, ldap: {attributes: {groups: a}, groupSearch: {baseDn: a, filter: a}}, @@}]", "", "groupRoles: {a: b}",
        "P.ldap.attributes.groups P.ldap.groupSearch.baseDn P.ldap.groupSearch.filter"),
    ("providers: [{name: a, groupRoles: {a: b}, ldap: {attributes: {groups: '@@'}}}]", "", "a", "P.groupRoles"),
    ("providers: [{name: a, ldap: {startTls: true, url: '@@://a'}}]", "ldaps", "ldap", "P.ldap.startTls"),
    ("providers: [{name: a, ca: a, ldap: {url: 'ldap://a', startTls: @@}}]", "false", "true", "P.ca"),
    ("providers: [{name: a, ldap: {startTls: true, url: ['ldaps://a', '@@://b']}}]", "ldaps", "ldap", "P.ldap.startTls"),
    ("providers: [{name: a, ca: a, ldap: {url: ['ldap://a', '@@://b'], startTls: false}}]", "ldap", "ldaps", "P.ca"),
    ("providers: [{name: a, allowPlaintext: true, ldap: {url: ['ldaps://a', '@@://b'], startTls: false}}]", "ldaps", "ldap", "P.allowPlaintext"),
    ("providers: [{name: a, allowPlaintext: true, hook: {url: '@@://a'}}]", "https", "http", "P.allowPlaintext"),
    ("issuers: {a: {issuer: a, audience: a, jwksUrl: a, leeway: 1, timeout: 1, groupRoles: {a: b}, defaultRoles: a, claims: {login: a, displayName: a}, \
      audienceClaim: a, jwksFile: a, allow: {everyone: true, subjects: a, groups: a, claims: {a: b}}}}, routes: [{@@}]", "", "issuers: a",
        "I.issuer I.audience I.jwksUrl I.leeway I.timeout I.groupRoles I.defaultRoles I.claims.login I.claims.displayName \
         I.audienceClaim I.jwksFile I.allow.everyone I.allow.subjects I.allow.groups I.allow.claims"),
    ("routes: [{issuers: a}], issuers: {a: {allow: {subjects: '@@'}}}", "repo:acme*", "repo:acme/*", "I.allow.subjects"),
    ("routes: [{issuers: a}], issuers: {a: {issuer: 'https://gitlab.com', allow: {subjects: '*:ref:main', claims: {@@: a}}}}", "ref", "project_id", "I.allow.subjects"),
    ("routes: [{issuers: a}], issuers: {a: {issuer: 'https://token.actions.githubusercontent.com', allow: {claims: {@@: a}}}}", "ref", "repository_id", "I.allow.claims"),
    ("routes: [{issuers: a}], issuers: {a: {issuer: 'https://gitlab.com', allow: {subjects: 'project_id:12@@'}}}", "*", ":*", "I.allow.subjects"),
    ("routes: [{issuers: a}], issuers: {a: {allow: {everyone: true, claims: @@}}}", "", "{a: b}", "I.allow.claims"),
    ("providers: [{name: a, oidc: {allow: {claims: {a: b}, domains: @@}}}]", "", "[]", "P.oidc.allow.domains"),
    ("providers: [{name: a, oidc: {allow: {domains: '@@a.test', emails: '@@a@a.test'}}}]", "*.", "", "P.oidc.allow.domains P.oidc.allow.emails"),
    ("routes: [{issuers: a}], issuers: {a: {allow: {subjects: a}, ca: a, @@}}", "jwksFile: a", "", "I.ca"),
    ("routes: [{issuers: a}], issuers: {a: {allow: {subjects: a}, ca: a, claims: {groups: a}, @@}}", "jwksUrl: 'http://a'", "jwksUrl: 'https://a', groupRoles: {a: b}", "I.ca I.claims.groups"),
    ("routes: [{issuers: a}], issuers: {a: {allow: {subjects: a}, allowPlaintext: true, jwksUrl: '@@://a'}}", "https", "http", "I.allowPlaintext"),
    ("routes: [{upstream: @@}], upstreams: {a: {targets: 'http://a', connectTimeout: 1, responseTimeout: 1, idleTimeout: 1, keepAlive: 1, retries: 1, \
      ejection: {failures: 1, duration: 1}, healthCheck: {path: /, interval: 1, timeout: 1}}}", "whoami", "a",
        "U.targets U.connectTimeout U.responseTimeout U.idleTimeout U.keepAlive U.retries U.ejection.failures U.ejection.duration U.healthCheck.path U.healthCheck.interval U.healthCheck.timeout"),
    ("routes: [{upstream: a}], upstreams: {a: {headerCase: title, targets: ['h2c://a', '@@://b']}}", "h2c", "http", "U.headerCase"),
    ("routes: [{upstream: a}], upstreams: {a: {resolveInterval: 1, tls: {ca: a, cert: a, key: a, serverName: a}, targets: '@@'}}", "http://[::1]", "https://a",
        "U.resolveInterval U.tls.ca U.tls.cert U.tls.key U.tls.serverName"),
    ("routes: [{path: /a, stripPrefix: true, preserveHost: true, forwardToken: false, requestHeaders: {A: }, responseHeaders: {A: b}, bodyLimit: 1, @@}]", "", "upstream: whoami",
        "R.stripPrefix R.preserveHost R.forwardToken R.requestHeaders R.responseHeaders R.bodyLimit"),
    ("routes: [{upstream: whoami, stripPrefix: true, preserveHost: false, @@}]", "requestHeaders: {Host: a}", "path: /a", "R.stripPrefix R.preserveHost"),
    ("routes: [{tokenFrom: {header: a, cookie: a, query: a}, basicChallenge: true, rateLimit: {requests: 1, by: user}, access: @@}]", "public", "optional", "R.tokenFrom.header R.basicChallenge R.tokenFrom.cookie R.tokenFrom.query R.rateLimit.by"),
    ("routes: [{upstream: whoami, cors: {credentials: true, exposeHeaders: A, @@}}]", "", "origins: 'https://a.test'", "R.cors.credentials R.cors.exposeHeaders"),
    ("routes: [{upstream: whoami, cors: {origins: '*', methods: GET, headers: A, maxAge: 1, preflight: @@}}]", "forward", "answer", "R.cors.methods R.cors.headers R.cors.maxAge"),
    ("routes: [{upstream: whoami, stripPrefix: true, pattern: '@@'}]", "/", "/a/*", "R.stripPrefix"),
    ("routes: [{basicChallenge: true, @@}]", "maxAge: 1h", "", "R.basicChallenge"),
    ("providers: [{name: a, oidc: {trustEmail: true}}], routes: [{allow: {@@: a@b.test}}]", "emails", "uids", "P.oidc.trustEmail"),
    ("proxyProtocol: true, auth: {passwords: {refuseCommon: true}, admin: {maxAge: 1}}, @@", "", "trustedProxies: 10.0.0.1", "proxyProtocol"),
    ("auth: {admin: {networks: 10.0.0.0/8, enabled: @@}}", "false", "true", "auth.admin.networks"),
    ("routes: [{host: a.test, networks: {bypass: 10.0.0.0/8}, access: @@}]", "optional", "session", "R.networks.bypass"),
    ("routes: [{upstream: a}], upstreams: {a: {resolveInterval: 1, targets: '@@'}}", "unix:/a", "http://a", "U.resolveInterval"),
    ("routes: [{upstream: a}], upstreams: {a: {targets: '@@://a', tls: {fingerprint: abababababababababababababababababababababababababababababababab}}}", "http", "https",
        "U.tls.fingerprint"),
    ("routes: [{upstream: a}], upstreams: {a: {targets: 'https://a', tls: {ca: a, @@}}}", "fingerprint: abababababababababababababababababababababababababababababababab", "", "U.tls.ca"),
    // Limits that another keeps out of reach.
    ("limits: {connections: 10, connectionsPerAddress: @@}", "10", "9", "limits.connectionsPerAddress"),
    ("routes: [], auth: {fields: {a: {min: @@}}, registration: open}", "1001", "1000", "auth.fields.a.min"),
    ("routes: [], auth: {fields: {displayName: {max: @@}}, registration: open}", "1001", "1000", "auth.fields.displayName.max"),
    ("throttle: {wrongCodes: @@}", "31", "30", "throttle.wrongCodes"),
    // Lifetimes that cut each other short.
    ("token: {prefix: /a, enabled: @@}", "false", "true", "token.prefix"),
    ("token: {login: {lastLoginExpire: @@}}", "90m", "2h", "token.login.lastLoginExpire"),
    ("token: {login: {ttl: @@}}", "59m", "1h", "token.login.ttl"),
    ("pages: {enabled: false}, token: {session: {expiresIn: @@}}", "8d", "7d", "token.session.expiresIn"),
    ("token: {login: {ttl: 1d, lastLoginExpire: @@}}", "2d", "1d", "token.login.lastLoginExpire"),
    ("auth: {refreshTokenTtl: @@}", "10m", "15m", "auth.refreshTokenTtl"),
    ("feathers: {enabled: true, refreshTokenTtl: @@}", "10m", "15m", "feathers.refreshTokenTtl"),
    ("auth: {maxSessionAge: @@}", "30m", "12h", "auth.maxSessionAge"),
    ("providers: [{name: a, ldap: {url: a}, maxSessionAge: @@}]", "30m", "1h", "P.maxSessionAge"),
    ("providers: [{name: a, hook: {url: a}, maxSessionAge: 2d}], token: {login: {ttl: 2d}}, auth: {refreshTokenTtl: 2d, admin: {maxAge: 2d}, maxSessionAge: @@}", "1d", "2d",
        "P.maxSessionAge token.login.ttl auth.refreshTokenTtl auth.admin.maxAge"),
];

/// The short form of a key's beginning in [`CASES`], the one in a warning, and the one in the table.
const ITEMS: [[&str; 3]; 4] = [
    ["P.", "providers[0].", "providers[]."],
    ["I.", "issuers.a.", "issuers.*."],
    ["U.", "upstreams.a.", "upstreams.*."],
    ["R.", "routes[0].", "routes[]."],
];

fn spelt_out(keys: &str, column: usize) -> impl Iterator<Item = String> {
    keys.split_whitespace()
        .map(move |key| ITEMS.iter().fold(key.to_owned(), |key, item| key.replace(item[0], item[column])))
}

async fn warned_of(settings: &str) -> BTreeSet<String> {
    let report = report(&without_users(&format!("{{ {settings} }}")).env("DOORKEEPER__OPS__PORT", ""), &[]).await;
    // Values such as `a` draw errors, but a misspelt key would make the case say nothing.
    assert!(!report["errors"].to_string().contains("unknown key"), "{report:#}");
    let mut keys = BTreeSet::new();
    for warning in report["warnings"].as_array().unwrap() {
        let others = warning["message"].as_str().unwrap().split(". The same goes for ").skip(1);
        keys.extend(others.flat_map(|others| others.split(", ")).chain(warning["key"].as_str()).map(str::to_owned));
    }
    keys
}

#[tokio::test]
async fn an_idle_setting_draws_a_warning_and_the_same_one_in_force_draws_none() {
    for (settings, idle, in_force, keys) in CASES {
        let (idle, in_force) = (settings.replace("@@", idle), settings.replace("@@", in_force));
        assert_eq!(warned_of(&idle).await, spelt_out(keys, 1).collect(), "{idle}");
        assert_eq!(warned_of(&in_force).await, BTreeSet::new(), "{in_force}");
    }
}

/// A unit test beside the table sees to it that the table has every key of the schema.
#[test]
fn every_key_that_can_be_idle_has_a_case() {
    let tried: BTreeSet<_> = CASES.iter().flat_map(|case| spelt_out(case.3, 2)).collect();
    let pieces: Vec<_> = include_str!("../../../src/config/effects/table.rs").split('"').skip(1).collect();
    let rows: Vec<_> = pieces.chunks(4).filter(|row| !row[3].contains("ALWAYS")).collect();
    assert!(rows.len() > 40, "the table was not understood");
    for (section, names) in rows.into_iter().map(|row| (row[0], row[2])) {
        for key in names.split(' ').map(|name| format!("{section}.{name}")) {
            assert!(tried.contains(key.trim_start_matches('.')), "add a case for {key}");
        }
    }
}
