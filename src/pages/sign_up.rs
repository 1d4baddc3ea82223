//! The page for creating an account, where registration is open.

use askama::Template;

use super::{
    browser_session::BrowserSession,
    context::PageContext,
    form_error::FormError,
    forms::{NextField, SignUpForm},
    theme::{FormTarget, Theme},
    way_back::LinkButton,
    words::label,
};
use crate::{
    accounts::NewRegistration,
    auth::AuthResult,
    config,
    store::Dialect,
    web::{Params, Reply},
};

#[derive(Template)]
#[template(path = "sign_up.html")]
struct SignUpPage<'a> {
    theme: &'a Theme,
    next: &'a str,
    sent: &'a Params,
    extras: Vec<ExtraField<'a>>,
    error: Option<&'a FormError>,
    /// The input that `error` is about.
    invalid_field: &'a str,
    sign_in: LinkButton,
}

/// One of `auth.fields`.
struct ExtraField<'a> {
    name: &'a str,
    label: String,
    rule: &'a config::Field,
}

pub(super) fn show(context: &PageContext, query: NextField) -> AuthResult<Reply> {
    context.services.accounts.registrations.require_open()?;
    Ok(sign_up_page(context, &context.next(&query.next), &Params::default(), None))
}

/// `sent` also holds the fields that `auth.fields` names.
pub(super) async fn submit(context: &PageContext<'_>, sent: &Params) -> AuthResult<Reply> {
    let registrations = &context.services.accounts.registrations;
    registrations.require_open()?;
    let SignUpForm { email, password, next } = &sent.parse_form()?;
    let next = context.next(next);
    let fields = context.pages.settings.auth.fields.keys().map(|name| (name.clone(), sent.get(name).into())).collect();
    let client = context.client_signing_in();
    Ok(
        match registrations.register(Dialect::Page, NewRegistration { email, password, fields: &fields }, &client).await
        {
            Ok(grant) => BrowserSession::start(context, &client, &grant, &next).await,
            Err(error) => sign_up_page(context, &next, sent, Some(&context.form_error(&error, "That did not work."))),
        },
    )
}

fn sign_up_page(context: &PageContext, next: &str, sent: &Params, error: Option<&FormError>) -> Reply {
    let fields = context.pages.settings.auth.fields.iter();
    let page = SignUpPage {
        theme: context.theme(),
        next,
        sent,
        extras: fields.map(|(name, rule)| ExtraField { name, label: label(name), rule }).collect(),
        error,
        invalid_field: error.map_or("", |error| &error.field),
        sign_in: LinkButton::new(context.link("signin", next)),
    };
    context.theme().render_form(error, FormTarget::AnyOrigin, &page)
}
