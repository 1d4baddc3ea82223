//! The callback, whose code is traded for an ID token, and the user that this yields.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::party::RelyingParty;
use crate::{
    token::{TokenError, amr},
    users::external::{
        admission::AllowRules,
        claims::{ExternalClaims, is_same_issuer, text, texts, time},
        explained::{Explained, quoted},
        jwks::Metadata,
        oauth::{Attempt, Callback, FORM, Failure, OAuthError, SignIn, form, form_encoded},
    },
};

/// A longer ID token is not kept for signing out, since proxies and providers would refuse a URL with it.
const MAX_HINT_BYTES: usize = 6000;

#[derive(Deserialize)]
struct Tokens {
    id_token: Option<String>,
    access_token: Option<String>,
}

impl RelyingParty {
    /// Takes the callback's query string, and gives the user if they may enter.
    pub async fn finish(&self, attempt: &Attempt, query: &str, now: u64) -> Result<SignIn, Failure> {
        self.redeem(attempt, query, now).await.map_err(|explained| explained.error)
    }

    pub(in crate::users::external) async fn redeem(
        &self,
        attempt: &Attempt,
        query: &str,
        now: u64,
    ) -> Result<SignIn, Explained<Failure>> {
        let callback = attempt.answered_by(&self.name, query, now)?;
        let link = &self.jwks.client.link;
        let deadline = link.deadline();
        let metadata = &link.by_deadline(deadline, self.jwks.published(now)).await?.metadata;
        self.check_issuer(&callback, metadata)?;
        let tokens = link.by_deadline(deadline, self.exchange(metadata, attempt, &callback.code()?)).await?;
        let no_id_token = "its token endpoint sent no ID token. Check that the client is one of OpenID Connect";
        let id_token = tokens.id_token.ok_or_else(|| link.unavailable(no_id_token))?;
        let mut claims =
            link.by_deadline(deadline, self.verify(&id_token, now)).await.map_err(Explained::widen::<Failure>)?;
        self.check_id_token(&claims, attempt)?;

        let sid = claims.get("sid").and_then(text);
        let mut methods = texts(claims.get("amr"));
        if self.settings.second_factor && !methods.iter().any(|method| method == amr::SEVERAL) {
            methods.push(amr::SEVERAL.into());
        }
        // One that cannot be read must not pass for none, which would count as now.
        let auth_time = time(&claims, "auth_time").unwrap_or(Some(0)).map(|time| time.min(now));
        if let Some(access_token) = &tokens.access_token {
            self.add_userinfo(&mut claims, metadata, access_token, deadline).await?;
        }

        let given =
            ExternalClaims { all: &claims, names: &self.settings.claims, trusts_email: self.settings.trust_email };
        let user = given.user(&self.mapping)?;
        if let Err(reason) = AllowRules::from(&self.settings.allow).check(given) {
            return Err(Explained::new(Failure::NotAllowed { uid: user.uid }, reason));
        }
        given.report_missing_groups(&self.mapping, &user);
        let id_token = Some(id_token).filter(|token| self.settings.sign_out && token.len() <= MAX_HINT_BYTES);
        Ok(SignIn { user, sid, amr: methods, auth_time, id_token })
    }

    /// RFC 9207: with several providers, one could otherwise have us send it another's code.
    fn check_issuer(&self, callback: &Callback, metadata: &Metadata) -> Result<(), Explained<Failure>> {
        let is_promised = metadata.authorization_response_iss_parameter_supported;
        let detail = match callback.get("iss") {
            Some(named) if !is_same_issuer(&named, &self.settings.issuer) => {
                format!("its `iss` is {}, and `issuer` is {}", quoted(&named), quoted(&self.settings.issuer))
            }
            // An error has no code to send anywhere, and its reason matters more.
            None if is_promised && callback.error().is_none() => {
                "it has no `iss`, though the provider's discovery document promises one".into()
            }
            _ => return Ok(()),
        };
        Err(Explained::new(Failure::Callback("is from another issuer"), detail))
    }

    async fn exchange(&self, metadata: &Metadata, attempt: &Attempt, code: &str) -> Result<Tokens, Explained<Failure>> {
        let mut fields = attempt.token_request(code);
        let id = self.settings.client_id.as_str();
        let methods = &metadata.token_endpoint_auth_methods_supported;
        let takes_basic = methods.is_empty() || methods.iter().any(|method| method == "client_secret_basic");
        let secret = self.client_secret.as_ref().map(|secret| secret.expose());
        let mut basic = None;
        match secret {
            Some(secret) if takes_basic => {
                basic = Some(BASE64_STANDARD.encode([id, secret].map(form_encoded).join(":")))
            }
            Some(secret) => fields.extend([("client_id", id), ("client_secret", secret)]),
            None => fields.push(("client_id", id)),
        }
        let url = self.jwks.back_channel("token_endpoint", &metadata.token_endpoint)?;
        let client = &self.jwks.client;
        let authorization = basic.as_ref().map(|basic| format!("Basic {basic}"));
        let answer = client.post(&url, authorization.as_deref(), FORM, form(&fields)).await?;
        match OAuthError::in_answer(&answer, &fields, &[basic.as_deref(), secret].map(Option::unwrap_or_default)) {
            Some(error) => Err(error.into_failure(&client.link)),
            None => Ok(client.json("the answer of its token endpoint", &answer)?),
        }
    }

    fn check_id_token(&self, claims: &Map<String, Value>, attempt: &Attempt) -> Result<(), Explained<Failure>> {
        let refused = |error: TokenError, detail: &str| Explained::<Failure>::new(error, detail);
        time(claims, "exp")?.ok_or(refused(TokenError::NoExpiry, "it has no `exp`"))?;
        time(claims, "iat")?.ok_or(refused(TokenError::BadClaims, "it has no `iat`"))?;
        let has_several_audiences = texts(claims.get("aud")).len() > 1;
        if claims.get("azp").map_or(has_several_audiences, |party| *party != self.settings.client_id) {
            let detail = "its `azp` is not `clientId`, or is missing though `aud` names others too";
            return Err(refused(TokenError::WrongAudience, detail));
        }
        if !attempt.has_nonce(claims.get("nonce").and_then(Value::as_str)) {
            let detail = if claims.contains_key("nonce") { "" } else { "the provider has left `nonce` out" };
            return Err(Explained::new(Failure::Callback("brought an ID token with another attempt's nonce"), detail));
        }
        Ok(())
    }
}
