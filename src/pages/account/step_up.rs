//! The part of a form with which someone who is signed in confirms who they are.

use crate::{
    auth::{AuthError, AuthResult},
    pages::{
        context::PageContext,
        form_error::{FormError, IfRefused},
        passkey::{self, PasskeyButton},
    },
    sign_in::{Reauthenticated, methods::passkey::PasskeySignIn, passkey::CeremonyAnswer},
    token::Claims,
};

/// What the user can confirm it with.
pub(super) struct StepUpInputs {
    pub has_password: bool,
    pub has_factor: bool,
    pub passkey: Option<PasskeyButton>,
    /// This page on the origin that the user's passkeys are for, where this one shares its sessions.
    pub passkey_elsewhere: Option<String>,
}

/// What they sent.
pub(super) struct StepUpAnswer<'a> {
    pub password: &'a str,
    pub otp: &'a str,
    pub passkey: Option<CeremonyAnswer<'a>>,
}

impl StepUpInputs {
    /// `own_page` is the page's path and query, as they must be on another origin.
    pub async fn of(context: &PageContext<'_>, user: &Claims, own_page: &str) -> AuthResult<Self> {
        let services = context.services;
        let has_passkeys = !services.accounts.passkeys.list(user).await?.is_empty();
        let elsewhere = passkey::offered_elsewhere(context).filter(|_| has_passkeys);
        Ok(Self {
            has_password: !services.directory.lacks_password(&user.uid()).await?,
            has_factor: services.accounts.two_factor.status(user).await?.enrolled,
            passkey: PasskeyButton::to_prove(context).filter(|_| has_passkeys),
            passkey_elsewhere: elsewhere.map(|origin| format!("{origin}{own_page}")),
        })
    }

    /// The passkey's button is the main one where there is no password.
    pub fn passkey_class(&self) -> &'static str {
        if self.has_password { "second" } else { "primary" }
    }

    pub fn script(&self) -> Option<&'static str> {
        self.passkey.as_ref().map(PasskeyButton::script)
    }
}

impl StepUpAnswer<'_> {
    pub async fn check(&self, context: &PageContext<'_>, user: &Claims) -> Result<Reauthenticated, FormError> {
        let (services, client) = (context.services, &context.request.client());
        if let Some(answer) = self.passkey {
            let method = &PasskeySignIn::new(&services.passkeys, answer);
            let proof = Box::pin(services.reauthenticator.step_up_by_passkey(user, method, client)).await;
            return proof.map_err(|error| context.form_error(&error, IfRefused::BAD_PASSKEY));
        }
        let otp = Some(self.otp).filter(|code| !code.is_empty());
        let proof = Box::pin(services.reauthenticator.step_up(user, self.password, otp, client)).await;
        proof.map_err(|error| {
            let error = if error == AuthError::CodeRequired { AuthError::WrongCode } else { error };
            context.form_error(&error, IfRefused::WRONG_PASSWORD)
        })
    }
}
