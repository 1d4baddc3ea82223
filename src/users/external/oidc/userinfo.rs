//! Fills in the claims that an ID token leaves out, from the provider's UserInfo endpoint.

use serde_json::{Map, Value};
use tokio::time::Instant;

use super::party::RelyingParty;
use crate::{
    token::TokenError,
    users::{
        Unavailable,
        external::{
            claims::{is_yes, text},
            client::JSON,
            explained::Explained,
            jwks::Metadata,
            oauth::Failure,
        },
    },
};

const HINT: &str = "If the ID token has all that is needed, set `userinfo: false`";
/// These speak only of the address that they came with.
const ABOUT_THE_EMAIL: [&str; 2] = ["email_verified", "xms_edov"];

impl RelyingParty {
    pub(super) async fn add_userinfo(
        &self,
        claims: &mut Map<String, Value>,
        metadata: &Metadata,
        access_token: &str,
        deadline: Instant,
    ) -> Result<(), Explained<Failure>> {
        let Some(endpoint) = metadata.userinfo_endpoint.as_ref().filter(|_| self.settings.userinfo) else {
            return Ok(());
        };
        let client = &self.jwks.client;
        let fetch = async {
            let url = self.jwks.back_channel("userinfo_endpoint", endpoint)?;
            client.json("the answer", &client.get(&url, Some(&format!("Bearer {access_token}")), JSON).await?)
        };
        let userinfo = client.link.by_deadline(deadline, fetch).await.map_err(|Unavailable { provider, reason }| {
            Unavailable { provider, reason: format!("its UserInfo cannot be read: {reason}. {HINT}") }
        })?;
        let other_user = format!("UserInfo has another `sub` than the ID token, or none. {HINT}");
        merge(claims, userinfo).map_err(|error| Explained::new(error, other_user))
    }
}

fn merge(claims: &mut Map<String, Value>, mut userinfo: Map<String, Value>) -> Result<(), TokenError> {
    if userinfo.get("sub").and_then(text) != claims.get("sub").and_then(text) {
        return Err(TokenError::BadClaims);
    }
    claims.retain(|_, value| !value.is_null());
    let email =
        |claims: &Map<String, Value>| claims.get("email").and_then(text).map(|email| email.to_ascii_lowercase());
    if email(claims) != email(&userinfo) {
        let about_another = if claims.contains_key("email") { &mut userinfo } else { &mut *claims };
        // A no from Entra ID stands, since it is all that keeps `trustEmail` from believing the address.
        about_another
            .retain(|name, value| !ABOUT_THE_EMAIL.contains(&name.as_str()) || name == "xms_edov" && !is_yes(value));
    }
    for (name, value) in userinfo {
        claims.entry(name).or_insert(value);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::users::external::{claims::ExternalClaims, mapping::Mapping};

    #[test]
    fn userinfo_cannot_change_the_subject_or_verify_another_address() {
        let verified_email = |token: Value, userinfo: Value| {
            let mut claims = token.as_object().unwrap().clone();
            merge(&mut claims, userinfo.as_object().unwrap().clone())?;
            let given = ExternalClaims { all: &claims, names: &Default::default(), trusts_email: false };
            Ok(given.user(&Mapping::default()).unwrap().email)
        };
        let verified = json!({"sub": "1", "email": "b@x.test", "email_verified": true});
        assert_eq!(verified_email(json!({"sub": "1"}), verified.clone()), Ok(Some("b@x.test".into())));
        assert_eq!(verified_email(json!({"sub": "2"}), verified.clone()), Err(TokenError::BadClaims));
        assert_eq!(verified_email(json!({"sub": "1", "email": "a@x.test"}), verified), Ok(None));
        let token = json!({"sub": "1", "email": "B@x.test", "email_verified": null});
        let userinfo = json!({"sub": "1", "email": "b@x.test", "email_verified": true});
        assert_eq!(verified_email(token, userinfo), Ok(Some("B@x.test".into())));
        let unverified = json!({"sub": "1", "email": "b@x.test"});
        for claim in ABOUT_THE_EMAIL {
            assert_eq!(verified_email(json!({"sub": "1", claim: true}), unverified.clone()), Ok(None));
        }
    }
}
