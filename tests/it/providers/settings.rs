//! Mistakes in `providers` and `issuers`. Nothing here opens a connection.

use doorkeeper::users::outside::{self, Issuer};

use super::load;

#[test]
fn a_mistake_in_the_settings_is_named_with_its_line_and_fix() {
    let hook = "hook: {url: 'https://hook.test'}";
    let ldap = "url: 'ldap://ldap.test', baseDn: dc=x";
    let oidc = "issuer: 'https://id.test', clientId: a";
    let provider = |rest: &str| format!("providers: [{{name: a, {rest}}}]");
    for (yaml, cause) in [
        (format!("providers: [{{{hook}}}]"), "needs a name"),
        (format!("providers: [{{name: 'a:b', {hook}}}]"), "needs a name"),
        (format!("providers: [{{name: file, {hook}}}]"), "keeps for its own"),
        (format!("providers: [{{name: a, {hook}}}, {{name: a, {hook}}}]"), "earlier provider"),
        (provider(""), "exactly one"),
        (provider(&format!("{hook}, ldap: {{{ldap}}}")), "exactly one"),
        (provider("hook: {url: 'http://hook.test'}"), "allowPlaintext"),
        (provider("hook: {url: 'https://me:pw@hook.test'}"), "user or a password"),
        (provider("hook: {url: 'https://hook.test', secret: a, secretFile: b}"), "Remove one"),
        (provider(&format!("ldap: {{{ldap}, startTls: false}}")), "allowPlaintext"),
        (provider(&format!("ldap: {{{ldap}, bindDn: cn=a}}")), "both `bindDn` and `bindPassword`"),
        (provider(&format!("ldap: {{{ldap}, bindDn: cn=a, bindPassword: ''}}")), "is empty"),
        (provider(&format!("ldap: {{{ldap}, filter: (uid=%s)}}")), "{login}"),
        (provider(&format!("ldap: {{{ldap}}}, groupRoles: {{admins: admin}}")), "whole DN"),
        (provider("ldap: {url: 'ldap:///', baseDn: dc=x}"), "expected a server"),
        (provider(&format!("oidc: {{{oidc}}}")), "who may enter"),
        (provider(&format!("oidc: {{{oidc}, allow: {{everyone: true, groups: a}}}}")), "who may enter"),
        (provider(&format!("oidc: {{{oidc}, allow: {{claims: {{hd: }}}}}}")), "has no value"),
        (provider(&format!("oidc: {{{oidc}, allow: {{groups: a}}, authParams: {{state: a}}}}")), "decides `state`"),
        (provider(&format!("oidc: {{{oidc}, allow: {{groups: a}}, discoveryUrl: 'http://a.test'}}")), "allowPlaintext"),
        (provider(&format!("{hook}, userRoles: {{ann: admin}}")), "neither an email nor a uid"),
        (provider(&format!("{hook}, userRoles: {{'b:42': admin}}")), "neither an email nor a uid"),
        (provider("github: {clientId: a, clientSecret: b}"), "who may enter"),
        (provider("github: {clientId: a, allow: {orgs: a}}"), "clientSecret: is missing"),
        (provider("github: {clientId: a, clientSecret: b, allow: {users: octocat}}"), "numeric id"),
        (provider("github: {clientId: a, clientSecret: b, allow: {teams: ops}}"), "`org/slug`"),
        (provider("github: {clientId: a, clientSecret: b, allow: {orgs: a}}, userRoles: {'a:ann': b}"), "numeric id"),
        ("outboundProxy: 'socks5://proxy.test'".into(), "plain HTTP proxy"),
        ("issuers: {a: {issuer: b, audience: c, allow: {}}}".into(), "who may enter"),
        ("issuers: {a: {issuer: b, audience: c, allow: {everyone: true, subjects: d}}}".into(), "who may enter"),
        ("issuers: {a: {issuer: b, audience: c, jwksUrl: d, jwksFile: e}}".into(), "Remove one"),
        ("issuers: {a: {issuer: 'https://id.test'}}".into(), "any other service"),
        ("issuers: {a: {issuer: doorkeeper, audience: b}}".into(), "our own"),
        ("issuers: {a: {issuer: 'http://id.test', audience: b}}".into(), "allowPlaintext"),
        (format!("issuers: {{a: {{issuer: b, audience: c}}}}\n{}", provider(hook)), "uids would meet"),
    ] {
        let built = load(&format!("port: 0\n{yaml}")).and_then(|s| outside::providers(&s).and(Issuer::all(&s)));
        let message = built.err().map(|problem| problem.to_string()).unwrap_or_default();
        assert!(message.contains(".yml:2") && message.contains(cause), "{yaml} gave {message:?}");
    }
}
