//! Rules for who may pass that admit others than they seem to.

use std::collections::BTreeMap;

use crate::config::{Admission, Issuer, Oidc, Problem, Route, Settings};

const NO_ALLOW: &str = "has no `allow`, so every token that the issuer signs for this audience passes. Where callers \
                        pick the audience themselves, as at GitHub Actions or Google, that is any stranger's. Add \
                        `allow: {subjects: […]}`, or `allow: {everyone: true}` if that is meant";

pub fn looser_than_it_looks(settings: &Settings) -> Vec<Problem> {
    let mut warnings = Vec::new();
    for (index, provider) in settings.providers.iter().enumerate() {
        let Some(oidc) = &provider.oidc else { continue };
        let key = format!("providers[{index}].oidc");
        warnings.extend(trusted_emails(settings, &key, oidc));
        warnings.extend(wildcards_in_claims(settings, &key, &oidc.allow.claims));
    }
    let is_used = |name: &String| settings.routes.iter().any(|route| route.issuers.contains(name));
    for (name, issuer) in settings.issuers.iter().filter(|(name, _)| is_used(name)) {
        warnings.extend(of_issuer(settings, &format!("issuers.{name}"), issuer));
    }
    warnings
}

fn of_issuer(settings: &Settings, key: &str, issuer: &Issuer) -> Vec<Problem> {
    let Some(allow) = &issuer.allow else { return vec![settings.problem(key, NO_ALLOW)] };
    let mut warnings = wildcards_in_claims(settings, key, &allow.claims);
    // The subjects of GitHub Actions and of GitLab's jobs begin with the owner, and anyone can register a similar one.
    let has_open_owner = |subject: &&String| {
        let path = subject.strip_prefix("repo:").or(subject.strip_prefix("project_path:"));
        path.and_then(|path| path.split(['/', '@']).next()).is_some_and(|owner| owner.contains('*'))
    };
    for subject in allow.subjects.iter().filter(has_open_owner).filter(|_| allow.claims.is_empty()) {
        let message = format!("{subject:?} also admits other owners' repositories. Put the `*` after the owner's `/`");
        warnings.push(settings.problem(&format!("{key}.allow.subjects"), message));
    }
    warnings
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
