//! Decides who may sign in, by the rules under `allow`.

use crate::{config::Admission, users::external::mapping::ExternalIdentity};

pub fn admits(allow: &Admission, identity: &ExternalIdentity) -> bool {
    // Case is ignored in ASCII only: in Unicode, the Kelvin sign is a capital `k`.
    let is_listed = |email: &str| {
        let domain = email.rsplit_once('@').map(|(_, domain)| domain);
        let is_domain =
            |listed: &String| domain.is_some_and(|d| d.eq_ignore_ascii_case(listed.trim_start_matches('@')));
        allow.emails.iter().any(|listed| listed.eq_ignore_ascii_case(email)) || allow.domains.iter().any(is_domain)
    };
    allow.everyone
        || identity.verified_email.as_deref().is_some_and(is_listed)
        || identity.groups.iter().any(|group| allow.groups.contains(group))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_a_verified_email_at_exactly_the_domain_or_a_listed_group_enters() {
        let (domains, emails) = (vec!["work.test".into()], vec!["guest@home.test".into()]);
        let allow = Admission { everyone: false, domains, emails, groups: vec!["ops".into()] };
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
            let identity = ExternalIdentity::from_claims(claims.as_object().unwrap(), &Default::default()).unwrap();
            assert_eq!(admits(&allow, &identity), enters, "{claims}");
        }
    }
}
