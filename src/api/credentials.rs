//! The `/auth` routes by which users look after their second factor and their API keys.

use http::StatusCode;
use serde_json::{Value, json};

use super::{
    Api,
    call::{Call, Fields},
    reply::{self, Reply},
};
use crate::session::{NewApiKey, SessionError, SessionResult};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    Factor,
    Secret,
    RecoveryCodes,
    ApiKeys,
}

impl Api {
    pub(super) async fn credentials(&self, endpoint: Endpoint, call: &Call<'_>) -> SessionResult<Reply> {
        let (sessions, caller, body) = (&self.sessions, self.caller(call).await?, call.body()?);
        let (client, password) = (call.client(&body)?, || body.required("password"));
        let done = |()| reply::empty(StatusCode::NO_CONTENT);
        let codes = |status, codes| reply::json(status, &json!({ "recoveryCodes": codes }));
        Ok(match (endpoint, call.method(), &call.id) {
            (Endpoint::Factor, "GET", _) => reply::json(StatusCode::OK, &sessions.factor_status(&caller).await?),
            (Endpoint::Secret, "POST", _) => reply::json(StatusCode::OK, &sessions.begin_enrolment(&caller, None)?),
            (Endpoint::Factor, "POST", _) => {
                let (password, secret) = (password()?, body.required("secret")?);
                let otp = body.otp()?.ok_or_else(|| SessionError::invalid("otp", "is required"))?;
                codes(
                    StatusCode::CREATED,
                    sessions.confirm_enrolment(&caller, &password, &secret, &otp, None, &client).await?,
                )
            }
            (Endpoint::Factor, "DELETE", _) => {
                sessions.remove_factor(&caller, &password()?, &client).await.map(done)?
            }
            (Endpoint::RecoveryCodes, "POST", _) => {
                codes(StatusCode::OK, sessions.renew_recovery_codes(&caller, &password()?, &client).await?)
            }
            (Endpoint::Factor, ..) => reply::wrong_method("GET, HEAD, POST, DELETE"),
            (Endpoint::Secret | Endpoint::RecoveryCodes, ..) => reply::wrong_method("POST"),

            (Endpoint::ApiKeys, "GET", None) => reply::json(StatusCode::OK, &sessions.own_api_keys(&caller).await?),
            (Endpoint::ApiKeys, "POST", None) => {
                body.allow_only(&["password", "name", "roles", "expiresIn"])?;
                let created = sessions.create_api_key(&caller, &password()?, new_key(&body)?, &client).await?;
                reply::json(StatusCode::CREATED, &created)
            }
            (Endpoint::ApiKeys, "DELETE", Some(id)) => sessions.revoke_own_api_key(&caller, id).await.map(done)?,
            (Endpoint::ApiKeys, _, None) => reply::wrong_method("GET, HEAD, POST"),
            (Endpoint::ApiKeys, _, Some(_)) => reply::wrong_method("DELETE"),
        })
    }
}

/// The caller refuses other fields, since a misspelt expiry would give a key that lives longer than was meant.
pub(super) fn new_key(body: &Fields) -> SessionResult<NewApiKey> {
    let lifetime = match body.0.get("expiresIn") {
        Some(Value::Number(seconds)) => Some(seconds.to_string()),
        _ => body.optional("expiresIn")?,
    };
    let unreadable = |_| SessionError::invalid("expiresIn", "must be seconds, or text such as 12h or 30d");
    let lifetime = lifetime.map(|text| text.parse()).transpose().map_err(unreadable)?;
    Ok(NewApiKey { name: body.required("name")?, roles: body.list("roles")?.unwrap_or_default(), lifetime })
}
