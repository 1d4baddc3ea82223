//! The authorization request, with which a browser is sent to the provider.

use url::Url;

use super::party::RelyingParty;
use crate::users::{
    Unavailable,
    external::{
        jwks::Metadata,
        oauth::{Attempt, SsoPrompt},
    },
};

impl RelyingParty {
    /// Where to send the browser, and what to keep until it comes back to `redirect_uri`.
    pub async fn begin(&self, redirect_uri: &str, now: u64) -> Result<(Url, Attempt), Unavailable> {
        self.authorize(redirect_uri, SsoPrompt::Usual, now).await
    }

    /// Like [`Self::begin`], for a re-authentication: the provider is asked not to rely on a session that it has.
    pub async fn begin_again(&self, redirect_uri: &str, now: u64) -> Result<(Url, Attempt), Unavailable> {
        self.authorize(redirect_uri, SsoPrompt::Reauthenticate, now).await
    }

    pub(in crate::users::external) async fn authorize(
        &self,
        redirect_uri: &str,
        prompt: SsoPrompt,
        now: u64,
    ) -> Result<(Url, Attempt), Unavailable> {
        let metadata = &self.jwks.published(now).await?.metadata;
        let mut url = self.jwks.endpoint("authorization_endpoint", &metadata.authorization_endpoint)?;
        let attempt = Attempt::begin(&self.name, &mut url, redirect_uri, now);
        url.query_pairs_mut()
            .append_pair("client_id", &self.settings.client_id)
            .append_pair("scope", &self.scopes().join(" "))
            .append_pair("nonce", attempt.nonce())
            .extend_pairs(self.further_parameters(prompt, metadata));
        Ok((url, attempt))
    }

    /// `authParams`, with what `prompt` asks for in place of any that would contradict it.
    fn further_parameters(&self, prompt: SsoPrompt, metadata: &Metadata) -> Vec<(String, String)> {
        let mut parameters = self.settings.auth_params.clone();
        let prompts_for = |word: &str| {
            self.settings.auth_params.get("prompt").is_some_and(|words| words.split(' ').any(|own| own == word))
        };
        let offered = metadata.prompt_values_supported.as_ref();
        let has_chooser = offered.is_none_or(|offered| offered.iter().any(|word| word == "select_account"));
        match prompt {
            SsoPrompt::Usual => {}
            SsoPrompt::Reauthenticate => {
                parameters.insert("max_age".into(), "0".into());
                parameters.retain(|name, _| name != "prompt" || !prompts_for("none"));
            }
            SsoPrompt::SelectAccount | SsoPrompt::Login => {
                // Anyone can ask for the chooser, so it must not lift the operator's demand for a fresh sign-in.
                let chooses = prompt == SsoPrompt::SelectAccount && has_chooser && !prompts_for("login");
                parameters.insert("prompt".into(), if chooses { "select_account" } else { "login" }.into());
                parameters.remove("login_hint");
            }
        }
        parameters.into_iter().collect()
    }
}
