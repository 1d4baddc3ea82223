//! The errors with which a provider answers, made fit for a log.

use std::fmt::{self, Display};

use http::StatusCode;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::{failure::Failure, form::form_encoded};
use crate::users::external::{
    client::ExternalResponse,
    explained::{Explained, quoted},
    link::ExternalLink,
};

/// The token endpoint's errors that are about this one sign-in. Any other is a fault in the settings or an outage.
const ABOUT_THE_USER: [&str; 3] = ["invalid_grant", "bad_verification_code", "unverified_user_email"];
const SECRET_FIELDS: [&str; 3] = ["code", "code_verifier", "client_secret"];

pub struct OAuthError {
    pub code: String,
    description: String,
}

impl OAuthError {
    /// Anyone can write a callback, so only what an error code is made of is kept of `code`.
    pub fn new(code: &str, description: &str) -> Self {
        let is_in_code = |letter: &char| letter.is_ascii_alphanumeric() || *letter == '_';
        let kept: String = code.chars().take_while(is_in_code).take(64).collect();
        // Some providers write a sentence in place of a code.
        let description = if kept == code { description.into() } else { [code, description].join(" ").trim().into() };
        Self { code: kept, description }
    }

    /// The error in a token endpoint's answer, whatever its status: GitHub sends errors with 200. It may repeat the
    /// request, so the secrets among its `fields`, and its `credentials`, are taken out of it.
    pub fn in_answer(answer: &ExternalResponse, fields: &[(&str, &str)], credentials: &[&str]) -> Option<Self> {
        let body: Value = answer.json().unwrap_or_default();
        let secret_fields = fields.iter().filter(|(name, _)| SECRET_FIELDS.contains(name)).map(|(_, value)| value);
        // A very short text is no secret, and would be found inside ordinary words.
        let secrets = secret_fields.chain(credentials).filter(|secret| secret.len() >= 6);
        let text = |names: [&str; 2]| {
            let text = names.iter().find_map(|name| body[name].as_str()).unwrap_or_default().to_owned();
            let mask = |text: String, secret: &&str| text.replace(secret, "…").replace(&form_encoded(secret), "…");
            let text = secrets.clone().fold(text, mask);
            // The provider may have encoded them in its own way.
            secrets.clone().fold(percent_decode_str(&text).decode_utf8_lossy().into_owned(), mask)
        };
        // The second names are Okta's.
        let (code, description) = (text(["error", "errorCode"]), text(["error_description", "errorSummary"]));
        match code.as_str() {
            "" if answer.status == StatusCode::UNAUTHORIZED => Some(Self::new("invalid_client", "status 401")),
            "" => None,
            code => Some(Self::new(code, &description)),
        }
    }

    /// The failure for an error in a callback.
    pub fn declined(self) -> Explained<Failure> {
        Explained::new(Failure::Declined(self.code.clone()), self.detail())
    }

    /// The failure for an error from the token endpoint.
    pub fn into_failure(self, link: &ExternalLink) -> Explained<Failure> {
        match ABOUT_THE_USER.contains(&self.code.as_str()) {
            true => self.declined(),
            false => link.unavailable(format!("its token endpoint answered {self}")).into(),
        }
    }

    fn detail(&self) -> String {
        let hint = match self.code.as_str() {
            "invalid_scope" => "Take what the provider does not offer out of `scopes`",
            "invalid_client" | "incorrect_client_credentials" => "Check `clientId` and `clientSecret`",
            "unauthorized_client" => "Check `clientSecret`, and that the client may use the authorization code flow",
            "redirect_uri_mismatch" => "Register the redirect URI with the provider, or check `publicUrl`",
            "invalid_request" | "invalid_target" | "login_required" | "interaction_required" => {
                "Check `scopes` and `authParams`"
            }
            _ => "",
        };
        let description = if self.description.is_empty() { String::new() } else { quoted(&self.description) };
        [description.as_str(), hint].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(". ")
    }
}

impl Display for OAuthError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        Explained::<&str>::new(self.code.as_str(), self.detail()).fmt(formatter)
    }
}
