//! Rules for who may pass that admit others than they seem to.

use std::collections::BTreeMap;

use crate::config::{Admission, IssuerAdmission, Oidc, Problem, Route, Settings};

const NO_ALLOW: &str = "has no `allow`, so every token that the issuer signs for this audience passes. Where callers \
                        pick the audience themselves, as at GitHub Actions or Google, that is any stranger's. Add \
                        `allow: {subjects: […]}`, or `allow: {everyone: true}` if that is meant";
/// Issuers that sign a token for anyone who has an account there.
const PUBLIC_ISSUERS: [&str; 3] =
    ["https://token.actions.githubusercontent.com", "https://gitlab.com", "https://accounts.google.com"];
/// What the names of their claims hold, where those tell one owner from another.
const OWNER_CLAIMS: [&str; 11] =
    ["actor", "user_", "azp", "repository", "enterprise", "workflow_ref", "namespace", "project", "sub", "email", "hd"];
const SHARED_CLAIMS: [&str; 3] = ["repository_visibility", "project_visibility", "email_verified"];

pub fn looser_than_it_looks(settings: &Settings) -> Vec<Problem> {
    let mut warnings = Vec::new();
    for (index, provider) in settings.providers.iter().enumerate() {
        let Some(oidc) = &provider.oidc else { continue };
        let key = format!("providers[{index}].oidc");
        let Admission { everyone, domains, emails, groups, claims } = &oidc.allow;
        let lists = [("domains", domains), ("emails", emails), ("groups", groups)];
        warnings.extend(empty_rule(settings, &key, *everyone, &lists, claims));
        warnings.extend(addresses_that_match_nobody(settings, &key, &oidc.allow));
        warnings.extend(trusted_emails(settings, &key, oidc));
        warnings.extend(wildcards_in_claims(settings, &key, claims));
    }
    let is_used = |name: &String| settings.routes.iter().any(|route| route.issuers.contains(name));
    for (name, issuer) in settings.issuers.iter().filter(|(name, _)| is_used(name)) {
        let key = format!("issuers.{name}");
        let Some(allow) = &issuer.allow else {
            warnings.push(settings.problem(&key, NO_ALLOW));
            continue;
        };
        let lists = [("subjects", &allow.subjects), ("groups", &allow.groups)];
        warnings.extend(empty_rule(settings, &key, allow.everyone, &lists, &allow.claims));
        warnings.extend(any_owner(settings, &key, &issuer.issuer, allow));
        warnings.extend(wildcards_in_claims(settings, &key, &allow.claims));
    }
    warnings
}

/// A rule whose values were left out or commented out, where that admits more people and not fewer.
fn empty_rule(
    settings: &Settings,
    key: &str,
    everyone: bool,
    lists: &[(&str, &Vec<String>)],
    claims: &BTreeMap<String, Vec<String>>,
) -> Option<Problem> {
    let key_of = |rule: &str| Some(format!("{key}.allow.{rule}")).filter(|key| settings.origins.is_blank(key));
    let key = match claims.is_empty() {
        true => key_of("claims").filter(|_| everyone),
        false if everyone || lists.iter().any(|(_, list)| !list.is_empty()) => None,
        false => lists.iter().find_map(|(rule, _)| key_of(rule)),
    };
    Some(settings.problem(&key?, "has no value, so it keeps nobody out. Fill it in, or remove it"))
}

/// The subjects of GitHub Actions and of GitLab's jobs begin with the owner, and anyone can register a similar one.
fn any_owner(settings: &Settings, key: &str, issuer: &str, allow: &IssuerAdmission) -> Option<Problem> {
    let names_owner =
        |claim: &str| OWNER_CLAIMS.iter().any(|word| claim.contains(word)) && !SHARED_CLAIMS.contains(&claim);
    // A subject can also be made of claims, as in `repository_owner_id:123:*`.
    let has_whole_owner = |start: &str| {
        let begins_with_id =
            matches!(start.split(':').collect::<Vec<_>>()[..], [claim, _, _, ..] if names_owner(claim));
        begins_with_id || start.contains(['/', '@'])
    };
    let is_public = PUBLIC_ISSUERS.contains(&issuer);
    let has_open_owner = |subject: &&String| {
        let is_of_a_job = is_public || subject.starts_with("repo:") || subject.starts_with("project_path:");
        is_of_a_job && subject.split_once('*').is_some_and(|(start, _)| !has_whole_owner(start))
    };
    if allow.claims.keys().any(|claim| names_owner(claim)) {
        return None;
    }
    if let Some(subject) = allow.subjects.iter().find(has_open_owner) {
        let message = format!("{subject:?} also admits other owners' tokens. Name the whole owner before the `*`");
        return Some(settings.problem(&format!("{key}.allow.subjects"), message));
    }
    let message = "names no owner, and any stranger's token can have these claims. Add `subjects`, or a claim such as \
                   `repository_owner_id`";
    let has_only_claims = !allow.claims.is_empty() && allow.subjects.is_empty() && allow.groups.is_empty();
    (is_public && has_only_claims).then(|| settings.problem(&format!("{key}.allow.claims"), message))
}

fn addresses_that_match_nobody(settings: &Settings, key: &str, allow: &Admission) -> Vec<Problem> {
    let is_odd_domain =
        |domain: &&String| domain.starts_with('.') || domain.trim_start_matches('@').contains(['*', '@']);
    let domains =
        allow.domains.iter().filter(is_odd_domain).map(|domain| ("domains", domain, "a domain such as example.com"));
    let is_odd_email = |email: &&String| email.contains('*') || email.starts_with('@') || !email.contains('@');
    let emails =
        allow.emails.iter().filter(is_odd_email).map(|email| ("emails", email, "an address such as ann@example.com"));
    let problem = |(rule, value, example)| {
        let message = format!("{value:?} matches nobody. There are no wildcards here, so write {example}");
        settings.problem(&format!("{key}.allow.{rule}"), message)
    };
    domains.chain(emails).map(problem).collect()
}

fn wildcards_in_claims(settings: &Settings, key: &str, claims: &BTreeMap<String, Vec<String>>) -> Vec<Problem> {
    let values = claims.values().flatten().filter(|value| value.contains('*'));
    let message = |value| format!("{value:?} is compared letter by letter, since `*` is a wildcard only in `subjects`");
    values.map(|value| settings.problem(&format!("{key}.allow.claims"), message(value))).collect()
}

fn trusted_emails(settings: &Settings, key: &str, oidc: &Oidc) -> Option<Problem> {
    let Admission { domains, emails, claims, .. } = &oidc.allow;
    let reads_emails =
        |route: &Route| route.allow.as_ref().is_some_and(|allow| allow.domains.len() + allow.emails.len() > 0);
    let rule = match settings.routes.iter().position(reads_emails) {
        _ if !oidc.trust_email => return None,
        _ if domains.len() + emails.len() > 0 || claims.contains_key("email") => "its `allow`".into(),
        route => format!("`routes[{}].allow`", route?),
    };
    let message = format!(
        "lets {rule} rest on addresses that the provider has not verified. Whoever can set their own address there can \
         pass. Admit users by group or by id, or have the provider verify addresses"
    );
    Some(settings.problem(&format!("{key}.trustEmail"), message))
}
