//! The page for creating an account, where registration is open.

use askama::Template;

use super::{
    browser_session::BrowserSession,
    context::PageContext,
    forgot::mail_sent_page,
    form_error::{FormError, IfRefused},
    forms::{NextField, SignUpForm},
    theme::{FormTarget, Theme},
    way_back::LinkButton,
};
use crate::{
    accounts::{NewRegistration, Registered},
    auth::AuthResult,
    store::Dialect,
    web::{Params, Reply},
};

#[derive(Template)]
#[template(path = "sign_up.html")]
struct SignUpPage<'a> {
    theme: &'a Theme,
    next: &'a str,
    email: &'a str,
    /// Otherwise the page of the link asks for it.
    asks_for_password: bool,
    extras: ExtraFields<'a>,
    error: Option<&'a FormError>,
    sign_in: LinkButton,
}

/// The inputs for `auth.fields`.
#[derive(Default)]
pub(super) struct ExtraFields<'a>(pub Vec<ExtraField<'a>>);

pub(super) struct ExtraField<'a> {
    pub name: &'a str,
    pub value: String,
    pub is_required: bool,
}

impl<'a> ExtraFields<'a> {
    pub fn new(context: &PageContext<'a>, value: impl Fn(&str) -> String) -> Self {
        let fields = context.pages.settings.auth.fields.iter();
        Self(fields.map(|(name, rule)| ExtraField { name, value: value(name), is_required: rule.required }).collect())
    }

    /// Whether `error` stands beside one of them.
    pub fn show(&self, error: &Option<&FormError>) -> bool {
        error.is_some_and(|error| self.0.iter().any(|field| field.name == error.field))
    }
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
    let registration = NewRegistration { email, password, fields: &fields };
    Ok(match registrations.register(Dialect::Page, registration, &client).await {
        Ok(Registered::SignedIn(grant)) => BrowserSession::start(context, &client, &grant, &next).await,
        Ok(Registered::LinkSent) => mail_sent_page(context, "sent-verification"),
        Err(error) => sign_up_page(context, &next, sent, Some(&context.form_error(&error, IfRefused::OTHER))),
    })
}

fn sign_up_page(context: &PageContext, next: &str, sent: &Params, error: Option<&FormError>) -> Reply {
    let page = SignUpPage {
        theme: context.theme(),
        next,
        email: sent.get("email"),
        asks_for_password: !context.pages.settings.auth.verify_email,
        extras: ExtraFields::new(context, |name| sent.get(name).into()),
        error,
        sign_in: LinkButton::new(context.link("signin", next)),
    };
    context.theme().render_form(error, FormTarget::AnyOrigin, &page)
}
