//! The page on which someone who has forgotten their password asks for a link.

use askama::Template;
use http::StatusCode;

use super::{
    context::PageContext,
    form_error::{FormError, IfRefused},
    forms::ForgotForm,
    theme::{FormTarget, Theme},
};
use crate::{auth::AuthResult, web::Reply};

#[derive(Template)]
#[template(path = "forgot.html")]
struct ForgotPage<'a> {
    theme: &'a Theme,
    login: &'a str,
    error: Option<&'a FormError>,
    sign_in: String,
}

#[derive(Template)]
#[template(path = "mail_sent.html")]
struct MailSentPage<'a> {
    theme: &'a Theme,
    message: &'a str,
    /// How long the link works, in words.
    lifetime: String,
    sign_in: String,
}

pub(super) fn show(context: &PageContext) -> AuthResult<Reply> {
    context.services.accounts.forgotten_passwords.require_offered()?;
    Ok(forgot_page(context, "", None))
}

pub(super) async fn submit(context: &PageContext<'_>, ForgotForm { login }: ForgotForm) -> AuthResult<Reply> {
    let forgotten = &context.services.accounts.forgotten_passwords;
    forgotten.require_offered()?;
    Ok(match forgotten.request(&login, &context.request.client()).await {
        Ok(()) => mail_sent_page(context, "sent-reset"),
        Err(error) => forgot_page(context, &login, Some(&context.form_error(&error, IfRefused::OTHER))),
    })
}

/// It repeats nothing that was typed, so it is the same for every login.
pub(super) fn mail_sent_page(context: &PageContext, message: &str) -> Reply {
    let theme = context.theme();
    let lifetime = theme.language.duration(context.pages.settings.auth.link_ttl.reset.secs()).to_string();
    let page = MailSentPage { theme, message, lifetime, sign_in: context.link("signin", "") };
    theme.render(StatusCode::OK, FormTarget::SameOrigin, &page)
}

fn forgot_page(context: &PageContext, login: &str, error: Option<&FormError>) -> Reply {
    let page = ForgotPage { theme: context.theme(), login, error, sign_in: context.link("signin", "") };
    context.theme().render_form(error, FormTarget::SameOrigin, &page)
}
