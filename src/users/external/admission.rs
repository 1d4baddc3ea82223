//! Decides by the rules under `allow` whose claims are admitted, and says why someone's are not.

use std::collections::BTreeMap;

use super::{
    claims::{EmailStatus, ExternalClaims, domain_of},
    explained::{quoted, quoted_list},
};
use crate::config::{Admission, IssuerAdmission};

/// The `allow` of an OpenID provider or of an issuer.
pub struct AllowRules<'a> {
    subjects: &'a [String],
    domains: &'a [String],
    emails: &'a [String],
    groups: &'a [String],
    claims: &'a BTreeMap<String, Vec<String>>,
    everyone: bool,
}

impl<'a> From<&'a Admission> for AllowRules<'a> {
    fn from(Admission { everyone, domains, emails, groups, claims }: &'a Admission) -> Self {
        Self { subjects: &[], domains, emails, groups, claims, everyone: *everyone }
    }
}

impl<'a> From<&'a IssuerAdmission> for AllowRules<'a> {
    fn from(IssuerAdmission { everyone, subjects, groups, claims }: &'a IssuerAdmission) -> Self {
        Self { subjects, domains: &[], emails: &[], groups, claims, everyone: *everyone }
    }
}

impl AllowRules<'_> {
    /// The error is for the log.
    pub fn check(&self, given: ExternalClaims) -> Result<(), String> {
        let outcome = self.check_lists(given).and_then(|()| self.check_claims(given));
        outcome.map_err(|reason| given.whom() + &reason)
    }

    /// Any one list is enough.
    fn check_lists(&self, given: ExternalClaims) -> Result<(), String> {
        let outcomes = [
            (!self.subjects.is_empty()).then(|| self.check_subject(given)),
            (!self.domains.is_empty() || !self.emails.is_empty()).then(|| self.check_email(given)),
            (!self.groups.is_empty()).then(|| self.check_groups(given)),
        ];
        let mut reasons = Vec::new();
        for outcome in outcomes.into_iter().flatten() {
            let Err(reason) = outcome else { return Ok(()) };
            reasons.push(reason);
        }
        match reasons.is_empty() {
            true if self.everyone || !self.claims.is_empty() => Ok(()),
            true => Err("`allow` has no rule".into()),
            false => Err(reasons.join("; and ")),
        }
    }

    fn check_subject(&self, given: ExternalClaims) -> Result<(), String> {
        let subject = given.subject().unwrap_or_default();
        match self.subjects.iter().any(|pattern| matches_wildcard(pattern, &subject)) {
            true => Ok(()),
            false => Err(format!("the claim `sub` is {}, which matches nothing in `allow.subjects`", quoted(&subject))),
        }
    }

    fn check_email(&self, given: ExternalClaims) -> Result<(), String> {
        let email = verified_email(given)?;
        // Case is ignored in ASCII only: in Unicode, the Kelvin sign is a capital `k`.
        if self.emails.iter().any(|listed| listed.eq_ignore_ascii_case(&email)) {
            return Ok(());
        }
        let is_listed = |domain: &&str| {
            self.domains.iter().any(|listed| listed.trim_start_matches('@').eq_ignore_ascii_case(domain))
        };
        let Some(domain) = domain_of(&email).filter(is_listed) else {
            return Err("the claim `email` is not in `allow.emails`, nor its domain in `allow.domains`".into());
        };
        match given.google_workspace(domain) {
            None => Ok(()),
            Some(Some(workspace)) if is_listed(&workspace.as_str()) => Ok(()),
            Some(Some(workspace)) => {
                Err(format!("the claim `hd` is {}, which is not in `allow.domains`", quoted(&workspace)))
            }
            Some(None) => Err("the claim `hd` is missing, so this is a private Google account, which the domain's \
                               owner does not control. To admit it, list it in `allow.emails`"
                .into()),
        }
    }

    fn check_groups(&self, given: ExternalClaims) -> Result<(), String> {
        let groups = given.groups();
        if groups.iter().any(|group| self.groups.contains(group)) {
            return Ok(());
        }
        Err(match given.why_no_groups() {
            Some(reason) => format!("`allow.groups` cannot match: {reason}"),
            None => {
                format!(
                    "the claim `{}` holds {}, and none is in `allow.groups`",
                    given.names.groups,
                    quoted_list(groups)
                )
            }
        })
    }

    /// Every claim must match.
    fn check_claims(&self, given: ExternalClaims) -> Result<(), String> {
        for (name, admitted) in self.claims {
            let values = given.values(name);
            if given.get(name).is_none() {
                return Err(format!("the claim `{name}` is missing, and `allow.claims` requires it"));
            }
            if !values.iter().any(|value| admitted.contains(value)) {
                return Err(format!(
                    "the claim `{name}` holds {}, which `allow.claims` does not list",
                    quoted_list(values)
                ));
            }
            if name == "email" {
                verified_email(given)?;
            }
        }
        Ok(())
    }
}

fn verified_email(given: ExternalClaims) -> Result<String, String> {
    Err(match given.email() {
        Some((email, EmailStatus::Verified | EmailStatus::Assumed)) => return Ok(email),
        None => "the claim `email` is missing. Check that `scopes` has `email`, and that the account has an address",
        Some((_, EmailStatus::Denied("xms_edov"))) => {
            "the claim `email` is unverified, since `xms_edov` is false. Admit the user by `allow.groups` or `allow.claims`"
        }
        Some((_, EmailStatus::Denied(_))) => {
            "the claim `email` is unverified, since `email_verified` is false. Have the provider verify the address, or \
             set a provider's `trustEmail` if users cannot choose their own"
        }
        Some((_, EmailStatus::Unconfirmed)) => {
            "the claim `email` is unverified, since `email_verified` and `xms_edov` are missing. Have the provider send \
             one of them, or set a provider's `trustEmail` if users cannot choose their own address"
        }
    }
    .into())
}

/// Each `*` stands for any text. Taking the earliest place for each piece never has to be undone.
fn matches_wildcard(pattern: &str, text: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return pattern == text };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = text.strip_prefix(first).and_then(|text| text.strip_suffix(last));
    between
        .is_some_and(|text| middle.split('*').try_fold(text, |text, piece| Some(text.split_once(piece)?.1)).is_some())
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde_json::json;

    use super::*;

    #[test]
    fn only_a_verified_email_at_exactly_the_domain_or_a_listed_group_enters() {
        let (domains, emails) = (vec!["work.test".into()], vec!["guest@home.test".into()]);
        let allow = Admission { domains, emails, groups: vec!["ops".into()], ..Admission::default() };
        for (email, verified, group, enters) in [
            ("ann@WORK.test", json!(true), "", true),
            ("guest@home.test", json!("true"), "", true),
            ("bob@home.test", json!(false), "ops", true),
            ("ann@work.test", json!(false), "", false),
            ("ann@work.test", json!("false"), "", false),
            ("ann@work.test", json!(null), "Ops", false),
            ("ann@homework.test", json!(true), "", false),
            ("ann@sub.work.test", json!(true), "", false),
            ("ann@work.test@home.test", json!(true), "", false),
            ("ann@wor\u{212A}.test", json!(true), "", false),
            ("work.test", json!(true), "", false),
        ] {
            let claims = json!({"sub": "1", "email": email, "email_verified": verified, "groups": [group]});
            let names = &Default::default();
            let given = ExternalClaims { all: claims.as_object().unwrap(), names, trusts_email: false };
            assert_eq!(AllowRules::from(&allow).check(given).is_ok(), enters, "{claims}");
        }
    }

    fn by_definition(pattern: &[u8], text: &[u8]) -> bool {
        match pattern.split_first() {
            None => text.is_empty(),
            Some((b'*', rest)) => (0..=text.len()).any(|skipped| by_definition(rest, &text[skipped..])),
            Some((letter, rest)) => text.first() == Some(letter) && by_definition(rest, &text[1..]),
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(13), cases: 4000, failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn a_wildcard_stands_for_any_text_and_the_rest_for_itself(pattern in "[ab*]{0,6}", text in "[ab*]{0,7}") {
            prop_assert_eq!(matches_wildcard(&pattern, &text), by_definition(pattern.as_bytes(), text.as_bytes()));
        }
    }
}
