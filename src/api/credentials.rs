//! The `/auth` routes by which users look after their second factor and their API keys.

use http::StatusCode;
use serde_json::json;

use super::{
    Api,
    endpoints::CredentialEndpoint,
    errors::wrong_method,
    requests::{self, AddFactorRequest, CreateOwnKeyRequest, PasswordOnly},
};
use crate::{
    auth::AuthResult,
    web::{OwnRequest, Params, Reply, reply},
};

impl Api {
    pub(super) async fn credentials(
        &self,
        endpoint: CredentialEndpoint,
        request: &OwnRequest<'_>,
        id: Option<&str>,
    ) -> AuthResult<Reply> {
        use CredentialEndpoint::{ApiKeys, Factor, RecoveryCodes, Secret};
        let two_factor = &self.services.accounts.two_factor;
        let own_api_keys = &self.services.own_api_keys;
        let caller = &self.caller(request).await?;
        let body = Params::of_body(request)?;
        let client = &requests::client(request, &body)?;
        let codes = |status, codes| reply::json(status, &json!({ "recoveryCodes": codes }));
        Ok(match (endpoint, request.method(), id) {
            (Factor, "GET", _) => reply::json(StatusCode::OK, &two_factor.status(caller).await?),
            (Secret, "POST", _) => reply::json(StatusCode::OK, &two_factor.begin_enrolment(caller, None)?),
            (Factor, "POST", _) => {
                let AddFactorRequest { password, secret, otp } = body.parse()?;
                let confirmed = two_factor.confirm_enrolment(caller, &password, &secret, &otp, None, client);
                codes(StatusCode::CREATED, confirmed.await?)
            }
            (Factor, "DELETE", _) => {
                two_factor.remove(caller, &body.parse::<PasswordOnly>()?.password, client).await?;
                reply::no_content()
            }
            (RecoveryCodes, "POST", _) => {
                let PasswordOnly { password } = body.parse()?;
                codes(StatusCode::OK, two_factor.renew_recovery_codes(caller, &password, client).await?)
            }
            (Factor, ..) => wrong_method("GET, HEAD, POST, DELETE"),
            (Secret | RecoveryCodes, ..) => wrong_method("POST"),

            (ApiKeys, "GET", None) => reply::json(StatusCode::OK, &own_api_keys.list(caller).await?),
            (ApiKeys, "POST", None) => {
                let CreateOwnKeyRequest { password, name, roles, expires_in } = body.parse()?;
                let new = requests::new_api_key(name, roles, expires_in)?;
                reply::json(StatusCode::CREATED, &own_api_keys.create(caller, password.as_deref(), new, client).await?)
            }
            (ApiKeys, "DELETE", Some(id)) => {
                own_api_keys.revoke(caller, id).await?;
                reply::no_content()
            }
            (ApiKeys, _, None) => wrong_method("GET, HEAD, POST"),
            (ApiKeys, _, Some(_)) => wrong_method("DELETE"),
        })
    }
}
