//! Checks the settings of providers, issuers and the outbound proxy.

use std::collections::BTreeMap;

use super::faults::Faults;
use crate::config::{ExternalProvider, GitHub, Issuer, Oidc, OutboundProxy, Settings};

/// The parameters of an authorization request on which the safety of the sign-in rests.
const OWN_PARAMETERS: [&str; 11] = [
    "response_type",
    "response_mode",
    "client_id",
    "redirect_uri",
    "scope",
    "state",
    "nonce",
    "code_challenge",
    "code_challenge_method",
    "request",
    "request_uri",
];

pub(super) fn check(settings: &Settings, faults: &mut Faults) {
    for (index, provider) in settings.providers.iter().enumerate() {
        let key = format!("providers[{index}]");
        if settings.providers[..index].iter().any(|earlier| earlier.name == provider.name) {
            faults.add(&format!("{key}.name"), "is the name of an earlier provider too. Choose another");
        }
        check_provider(faults, &key, provider);
    }
    for (name, issuer) in &settings.issuers {
        check_issuer(faults, name, issuer);
    }
    if let Err(message) = OutboundProxy::of(settings) {
        faults.add("outboundProxy", message);
    }
}

fn check_provider(faults: &mut Faults, section: &str, provider: &ExternalProvider) {
    let key = |field: &str| format!("{section}.{field}");
    check_name(faults, &key("name"), &provider.name);
    faults.require_positive(&key("timeout"), provider.timeout);
    faults.require_positive(&key("maxSessionAge"), provider.max_session_age);
    if let Some(max_idle) = provider.api_keys.max_idle {
        faults.require_a_second(&key("apiKeys.maxIdle"), max_idle);
    }
    for user in provider.user_roles.keys().filter(|user| !provider.has_uid(user) && !is_email(user)) {
        let message = format!("{user:?} is neither an email nor a uid of this provider, such as {}:42", provider.name);
        faults.add(&key("userRoles"), message);
    }
    match (&provider.hook, &provider.ldap, &provider.oidc, &provider.github) {
        (Some(hook), None, None, None) => require_text(faults, &key("hook.url"), &hook.url),
        (None, Some(ldap), None, None) => {
            require_text(faults, &key("ldap.url"), &ldap.url);
            require_text(faults, &key("ldap.baseDn"), &ldap.base_dn);
            require_text(faults, &key("ldap.attributes.uid"), &ldap.attributes.uid);
            if let Some(search) = &ldap.group_search {
                require_text(faults, &key("ldap.groupSearch.baseDn"), &search.base_dn);
            }
        }
        (None, None, Some(oidc), None) => check_oidc(faults, &key("oidc"), oidc),
        (None, None, None, Some(github)) => {
            check_github(faults, &key("github"), github);
            check_github_roles(faults, section, provider);
        }
        _ => faults.add(section, "needs exactly one of `hook`, `ldap`, `oidc` and `github`"),
    }
}

fn check_oidc(faults: &mut Faults, section: &str, oidc: &Oidc) {
    let key = |field: &str| format!("{section}.{field}");
    require_text(faults, &key("issuer"), &oidc.issuer);
    require_text(faults, &key("clientId"), &oidc.client_id);
    for name in oidc.auth_params.keys().filter(|name| OWN_PARAMETERS.contains(&name.trim())) {
        let hint = if name == "scope" { "Use `scopes`" } else { "Remove it" };
        faults.add(&key("authParams"), format!("the gateway decides `{name}` itself. {hint}"));
    }
    let allow = &oidc.allow;
    let has_list = [&allow.domains, &allow.emails, &allow.groups].iter().any(|rule| !rule.is_empty());
    faults.require(
        is_one_kind_of_rule(allow.everyone, has_list, &allow.claims),
        &key("allow"),
        "must say who may enter: either `everyone: true`, or `domains`, `emails`, `groups` or `claims`",
    );
    check_claims(faults, &key("allow.claims"), &allow.claims);
}

fn check_github(faults: &mut Faults, section: &str, github: &GitHub) {
    let key = |field: &str| format!("{section}.{field}");
    require_text(faults, &key("clientId"), &github.client_id);
    let has_secret = github.client_secret.is_some() || github.client_secret_file.is_some();
    faults.require(has_secret, &key("clientSecret"), "is missing. Add it, or `clientSecretFile`");
    let allow = &github.allow;
    let has_rule = [&allow.orgs, &allow.teams, &allow.users].iter().any(|rule| !rule.is_empty());
    let message = "must say who may enter, since anyone can get a GitHub account: `orgs`, `teams` or `users`";
    faults.require(has_rule, &key("allow"), message);
    let is_name = |name: &str| !name.is_empty() && !name.contains(['/', '@', '*', ' ']);
    for org in allow.orgs.iter().filter(|org| !is_name(org)) {
        faults.add(&key("allow.orgs"), format!("{org:?} is not an organization's name as it stands in its URL"));
    }
    let is_team = |team: &str| team.split_once('/').is_some_and(|(org, slug)| is_name(org) && is_name(slug));
    for team in allow.teams.iter().filter(|team| !is_team(team)) {
        faults.add(&key("allow.teams"), format!("{team:?} is not `org/slug`. The slug ends the team's URL"));
    }
    for user in allow.users.iter().filter(|user| user.parse::<u64>().is_err()) {
        let reason = "A name can pass to someone else. The API's /users/NAME shows the `id`";
        faults.add(&key("allow.users"), format!("{user:?} is not a numeric id. {reason}"));
    }
}

fn check_github_roles(faults: &mut Faults, section: &str, provider: &ExternalProvider) {
    let is_by_name = |uid: &&String| uid.split_once(':').is_some_and(|(_, id)| id.parse::<u64>().is_err());
    for uid in provider.user_roles.keys().filter(is_by_name) {
        let message = format!("{uid:?} is no GitHub user's uid, which ends in their numeric id");
        faults.add(&format!("{section}.userRoles"), message);
    }
    for group in provider.group_roles.keys().filter(|group| group.contains(['@', '*', ' '])) {
        faults.add(&format!("{section}.groupRoles"), format!("{group:?} is neither `org` nor `org/slug`"));
    }
}

fn check_issuer(faults: &mut Faults, name: &str, issuer: &Issuer) {
    let section = format!("issuers.{name}");
    let key = |field: &str| format!("{section}.{field}");
    let settings = faults.settings;
    check_name(faults, &section, name);
    faults.require_positive(&key("timeout"), issuer.timeout);
    if settings.providers.iter().any(|provider| provider.name == name) {
        faults.add(&section, "is the name of a provider too, so their uids would meet. Choose another");
    }
    if issuer.issuer.is_empty() {
        faults.add(&key("issuer"), "is missing. Add the `iss` of its tokens");
    } else if issuer.issuer == settings.jwt.iss {
        faults.add(&key("issuer"), "is our own `jwt.iss`. Change one of the two");
    }
    if issuer.audience.is_empty() || issuer.audience.iter().any(String::is_empty) {
        faults.add(&key("audience"), "is missing. Without it, a token meant for any other service would pass");
    }
    require_text(faults, &key("audienceClaim"), &issuer.audience_claim);
    faults.require(issuer.leeway.secs() <= 300, &key("leeway"), "must be 5 minutes or less");
    let has_one_source = issuer.jwks_url.is_none() || issuer.jwks_file.is_none();
    faults.require(has_one_source, &key("jwksFile"), "is given beside `jwksUrl`. Remove one of the two");
    if let Some(allow) = &issuer.allow {
        faults.require(
            is_one_kind_of_rule(allow.everyone, !allow.subjects.is_empty() || !allow.groups.is_empty(), &allow.claims),
            &key("allow"),
            "must say who may enter: either `everyone: true`, or `subjects`, `groups` or `claims`",
        );
        check_claims(faults, &key("allow.claims"), &allow.claims);
    }
}

/// Beside `everyone`, a list would seem to keep others out and would not. `claims` narrows either.
fn is_one_kind_of_rule(everyone: bool, has_list: bool, claims: &BTreeMap<String, Vec<String>>) -> bool {
    if everyone { !has_list } else { has_list || !claims.is_empty() }
}

fn check_claims(faults: &mut Faults, key: &str, claims: &BTreeMap<String, Vec<String>>) {
    for name in claims.iter().filter(|(_, values)| values.is_empty()).map(|(name, _)| name) {
        faults.add(key, format!("{name:?} has no value. List the values that admit"));
    }
}

/// Checks the name of a provider or an issuer. It has no colon, so its uids cannot be taken for another's.
fn check_name(faults: &mut Faults, key: &str, name: &str) {
    let is_plain = name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_'));
    if !is_plain || !(1..=32).contains(&name.len()) {
        faults.add(key, "needs a name of 1 to 32 small letters, digits, `-` or `_`");
    } else if ["file", "store", "accounts"].contains(&name) {
        faults.add(key, "is a name that the gateway keeps for its own users. Choose another");
    }
}

fn require_text(faults: &mut Faults, key: &str, text: &str) {
    faults.require(!text.trim().is_empty(), key, "is missing. Add it");
}

fn is_email(text: &str) -> bool {
    let has_both_parts = text.split_once('@').is_some_and(|(name, domain)| !name.is_empty() && !domain.is_empty());
    has_both_parts && !text.contains([':', '*', ' ', ','])
}
