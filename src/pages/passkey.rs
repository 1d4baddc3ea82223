//! The button that starts a passkey's ceremony, and the route from which its script gets the options.

use askama::Template;
use http::StatusCode;

use super::{context::PageContext, forms::PasskeyOptionsForm, html_text::HtmlText, theme::Theme};
use crate::{
    auth::AuthResult,
    sign_in::passkey::{CeremonyAnswer, CeremonyOptions},
    telemetry::clock,
    web::{Reply, reply},
};

const SCRIPT: &str = include_str!("templates/passkey.js");

/// It stands inside a form, which the script sends with the authenticator's answer. Without a script it stays hidden.
pub(super) struct PasskeyButton {
    /// Where the script gets the options, unless it is given them.
    options_url: String,
    /// The token of the invitation that the passkey is for.
    token: String,
    /// As JSON. The ceremony then starts at once.
    options: String,
    /// Offers the passkeys in the login field too.
    has_autofill: bool,
}

#[derive(Template)]
#[template(path = "passkey_button.html")]
pub(super) struct LabelledPasskeyButton<'a> {
    theme: &'a Theme,
    button: &'a PasskeyButton,
    label: HtmlText<'a>,
    class: &'a str,
}

impl PasskeyButton {
    /// For proving that one has a passkey. `None` where the page's origin is not the one that passkeys are for.
    pub fn to_prove(context: &PageContext) -> Option<Self> {
        let options_url = context.link("signin/passkey", "");
        let button = Self { options_url, token: String::new(), options: String::new(), has_autofill: false };
        are_offered_here(context).then_some(button)
    }

    pub fn to_accept_invitation(context: &PageContext, token: &str) -> Option<Self> {
        Some(Self { token: token.into(), ..Self::to_prove(context)? })
    }

    pub fn to_create(options: &CeremonyOptions) -> Self {
        let options = serde_json::json!(options).to_string();
        Self { options_url: String::new(), token: String::new(), options, has_autofill: false }
    }

    pub fn with_autofill(self, has_autofill: bool) -> Self {
        Self { has_autofill, ..self }
    }

    /// The script that a page with this button must be allowed to run.
    pub fn script(&self) -> &'static str {
        SCRIPT
    }

    pub fn labelled<'a>(&'a self, theme: &'a Theme, label: HtmlText<'a>, class: &'a str) -> LabelledPasskeyButton<'a> {
        LabelledPasskeyButton { theme, button: self, label, class }
    }
}

pub(super) fn are_offered_here(context: &PageContext) -> bool {
    context.services.passkeys.origins.are_offered_at(&context.request.base_url())
}

/// The origin on which this browser can use its passkeys, if that is another one which shares its session.
pub(super) fn offered_elsewhere<'a>(context: &PageContext<'a>) -> Option<&'a str> {
    let origin = context.pages.site.signs_in_elsewhere(context.request);
    origin.filter(|_| context.pages.settings.has_passkeys() && !are_offered_here(context))
}

/// `None` if the form was sent by another button.
pub(super) fn answer<'a>(ceremony: &'a str, credential: &'a str) -> Option<CeremonyAnswer<'a>> {
    (!credential.is_empty()).then_some(CeremonyAnswer { ceremony, credential })
}

pub(super) async fn options(context: &PageContext<'_>, form: PasskeyOptionsForm) -> AuthResult<Reply> {
    let links = &context.services.accounts.links;
    let options = match form.token.as_str() {
        "" => context.services.passkeys.begin_authentication(clock::now()).await?,
        token => links.begin_passkey(&links.check(token, context.request.address()).await?).await?,
    };
    Ok(reply::json(StatusCode::OK, &options))
}
