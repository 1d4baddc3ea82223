//! The authorization code flow: the redirect to the provider, and the callback that yields a user.

use aws_lc_rs::{
    constant_time::verify_slices_are_equal,
    digest::{SHA256, digest},
};
use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD},
};
use http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use url::Url;

use super::{Failure, RelyingParty, admission::admits};
use crate::{
    token::{TokenError, random},
    users::{
        Unavailable, User,
        external::{
            jwks::{Metadata, time},
            mapping::{ExternalIdentity, text, texts},
        },
    },
};

/// A sign-in that is under way. It holds secrets, and must be kept where only the browser that began it can bring it
/// back, such as in an HttpOnly cookie.
#[derive(Clone, Serialize, Deserialize)]
pub struct Attempt {
    provider: String,
    state: String,
    nonce: String,
    verifier: String,
    redirect_uri: String,
    began: u64,
}

impl Attempt {
    /// The seconds that a user has at the provider.
    pub const LIFETIME: u64 = 900;

    /// The callback carries it too, so it tells the attempts of several tabs apart.
    pub fn state(&self) -> &str {
        &self.state
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct SignIn {
    pub user: User,
    /// The provider's id for its own session. A back-channel logout names it.
    pub sid: Option<String>,
    /// How the provider says that the user signed in.
    pub amr: Vec<String>,
    /// When the provider says that they did. It is never later than their return.
    pub auth_time: Option<u64>,
}

#[derive(Deserialize)]
struct Tokens {
    id_token: String,
    access_token: Option<String>,
}

impl RelyingParty {
    /// Where to send the browser, and what to keep until it comes back to `redirect_uri`.
    pub async fn begin(&self, redirect_uri: &str, now: u64) -> Result<(Url, Attempt), Unavailable> {
        let published = self.jwks.published(now).await?;
        let mut url = self.jwks.endpoint("authorization_endpoint", &published.metadata.authorization_endpoint)?;
        let attempt = Attempt {
            provider: self.mapping.name.clone(),
            state: random::text::<16>(),
            nonce: random::text::<16>(),
            verifier: random::text::<32>(),
            redirect_uri: redirect_uri.into(),
            began: now,
        };
        let scopes = self.settings.scopes.iter().flat_map(|scopes| scopes.split_whitespace());
        let scopes: Vec<_> = ["openid"].into_iter().chain(scopes.filter(|scope| *scope != "openid")).collect();
        url.query_pairs_mut().extend_pairs([
            ("response_type", "code"),
            ("client_id", &self.settings.client_id),
            ("redirect_uri", redirect_uri),
            ("scope", &scopes.join(" ")),
            ("state", &attempt.state),
            ("nonce", &attempt.nonce),
            ("code_challenge", &BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, attempt.verifier.as_bytes()))),
            ("code_challenge_method", "S256"),
        ]);
        Ok((url, attempt))
    }

    /// Like [`Self::begin`], for a re-authentication: the provider is asked not to rely on a session that it has.
    pub async fn begin_again(&self, redirect_uri: &str, now: u64) -> Result<(Url, Attempt), Unavailable> {
        let (mut url, attempt) = self.begin(redirect_uri, now).await?;
        url.query_pairs_mut().append_pair("max_age", "0");
        Ok((url, attempt))
    }

    /// Takes the callback's query string, and gives the user if they may enter.
    pub async fn finish(&self, attempt: &Attempt, query: &str, now: u64) -> Result<SignIn, Failure> {
        self.jwks.client.link.within_timeout(self.redeem(attempt, query, now)).await
    }

    async fn redeem(&self, attempt: &Attempt, query: &str, now: u64) -> Result<SignIn, Failure> {
        let parameter = |name: &str| {
            form_urlencoded::parse(query.as_bytes()).find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
        };
        if attempt.provider != self.mapping.name || !is_same(parameter("state").as_deref(), &attempt.state) {
            return Err(Failure::Callback("does not answer this browser's attempt"));
        }
        if now.saturating_sub(attempt.began) >= Attempt::LIFETIME {
            return Err(Failure::Callback("came too late"));
        }
        let metadata = &self.jwks.published(now).await?.metadata;
        // RFC 9207: with several providers, one could otherwise have us send it another's code.
        let must_name_issuer = metadata.authorization_response_iss_parameter_supported;
        if parameter("iss").map_or(must_name_issuer, |issuer| issuer != self.settings.issuer) {
            return Err(Failure::Callback("is from another issuer"));
        }
        if let Some(error) = parameter("error") {
            return Err(Failure::Declined(error_code(&error)));
        }
        let code = parameter("code").ok_or(Failure::Callback("has no code"))?;

        let tokens = self.exchange(metadata, attempt, &code).await?;
        let mut claims = self.verify(&tokens.id_token, now).await?;
        self.check_id_token(&claims, attempt)?;
        let sid = claims.get("sid").and_then(text);
        let amr = texts(claims.get("amr"));
        // One that cannot be read must not pass for none, which would count as now.
        let auth_time = time(&claims, "auth_time").unwrap_or(Some(0)).map(|time| time.min(now));
        if let (true, Some(endpoint), Some(token)) =
            (self.settings.userinfo, &metadata.userinfo_endpoint, &tokens.access_token)
        {
            let client = &self.jwks.client;
            let url = self.jwks.endpoint("userinfo_endpoint", endpoint)?;
            let answer = client.get(&url, Some(&format!("Bearer {token}"))).await?;
            add_userinfo(&mut claims, client.json("its UserInfo", &answer)?)?;
        }

        let identity = ExternalIdentity::from_claims(&claims, &self.settings.claims).ok_or(TokenError::BadClaims)?;
        let is_admitted = admits(&self.settings.allow, &identity);
        let user = self.mapping.user(identity).ok_or(TokenError::BadClaims)?;
        if is_admitted { Ok(SignIn { user, sid, amr, auth_time }) } else { Err(Failure::NotAllowed { uid: user.uid }) }
    }

    async fn exchange(&self, metadata: &Metadata, attempt: &Attempt, code: &str) -> Result<Tokens, Failure> {
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &attempt.redirect_uri),
            ("code_verifier", &attempt.verifier),
        ];
        let id = self.settings.client_id.as_str();
        let methods = &metadata.token_endpoint_auth_methods_supported;
        let takes_basic = methods.is_empty() || methods.iter().any(|method| method == "client_secret_basic");
        let mut authorization = None;
        match self.client_secret.as_ref().map(|secret| secret.expose()) {
            Some(secret) if takes_basic => {
                let encoded =
                    [id, secret].map(|part| form_urlencoded::byte_serialize(part.as_bytes()).collect::<String>());
                authorization = Some(format!("Basic {}", BASE64_STANDARD.encode(encoded.join(":"))));
            }
            Some(secret) => form.extend([("client_id", id), ("client_secret", secret)]),
            None => form.push(("client_id", id)),
        }
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish();
        let url = self.jwks.endpoint("token_endpoint", &metadata.token_endpoint)?;
        let client = &self.jwks.client;
        let answer = client.post(&url, authorization.as_deref(), "application/x-www-form-urlencoded", body).await?;
        let error = answer.json::<Value>().filter(|_| answer.status != StatusCode::OK);
        match error.and_then(|body| body["error"].as_str().map(error_code)) {
            Some(error) if error == "invalid_grant" => Err(Failure::Declined(error)),
            // Any other error, such as `invalid_client`, is not the user's doing.
            Some(error) => Err(client.link.unavailable(format!("its token endpoint answered {error}")).into()),
            None => Ok(client.json("the answer of its token endpoint", &answer)?),
        }
    }

    fn check_id_token(&self, claims: &Map<String, Value>, attempt: &Attempt) -> Result<(), Failure> {
        time(claims, "exp")?.ok_or(TokenError::NoExpiry)?;
        time(claims, "iat")?.ok_or(TokenError::BadClaims)?;
        let has_several_audiences = texts(claims.get("aud")).len() > 1;
        if claims.get("azp").map_or(has_several_audiences, |party| *party != self.settings.client_id) {
            return Err(TokenError::WrongAudience.into());
        }
        if !is_same(claims.get("nonce").and_then(Value::as_str), &attempt.nonce) {
            return Err(Failure::Callback("brought an ID token with another attempt's nonce"));
        }
        Ok(())
    }
}

/// Fills in what the ID token left out.
fn add_userinfo(claims: &mut Map<String, Value>, mut userinfo: Map<String, Value>) -> Result<(), TokenError> {
    if userinfo.get("sub").and_then(text) != claims.get("sub").and_then(text) {
        return Err(TokenError::BadClaims);
    }
    // `email_verified` speaks only of the address that it came with.
    if claims.get("email") != userinfo.get("email") {
        if claims.contains_key("email") { &mut userinfo } else { &mut *claims }.remove("email_verified");
    }
    for (name, value) in userinfo {
        claims.entry(name).or_insert(value);
    }
    Ok(())
}

fn is_same(given: Option<&str>, secret: &str) -> bool {
    given.is_some_and(|given| verify_slices_are_equal(given.as_bytes(), secret.as_bytes()).is_ok())
}

/// Anyone can write a callback, so only what an error code is made of reaches a log or a page.
fn error_code(text: &str) -> String {
    text.chars().take_while(|character| character.is_ascii_alphanumeric() || *character == '_').take(64).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn userinfo_cannot_change_the_subject_or_verify_another_address() {
        let verified_email = |token: Value, userinfo: Value| {
            let mut claims = token.as_object().unwrap().clone();
            add_userinfo(&mut claims, userinfo.as_object().unwrap().clone())?;
            Ok(ExternalIdentity::from_claims(&claims, &Default::default()).unwrap().verified_email)
        };
        let verified = json!({"sub": "1", "email": "b@x.test", "email_verified": true});
        assert_eq!(verified_email(json!({"sub": "1"}), verified.clone()), Ok(Some("b@x.test".into())));
        assert_eq!(verified_email(json!({"sub": "2"}), verified.clone()), Err(TokenError::BadClaims));
        assert_eq!(verified_email(json!({"sub": "1", "email": "a@x.test"}), verified), Ok(None));
        let unverified = json!({"sub": "1", "email": "b@x.test"});
        assert_eq!(verified_email(json!({"sub": "1", "email_verified": true}), unverified), Ok(None));
    }
}
