//! The pages for signing in with a password and a code or with a passkey, and for a user who has no access.

use askama::Template;
use http::StatusCode;

use super::{
    browser_session::BrowserSession,
    context::PageContext,
    errors::SECOND_FACTOR,
    form_error::{FormError, IfRefused},
    forms::{DeniedQuery, OidcStartQuery, SignInForm, SignInQuery},
    link,
    next::or_home,
    oidc::{self, SELECT_ACCOUNT},
    passkey::{self, PasskeyButton},
    sign_out,
    theme::{FormTarget, Theme, with_scripts},
    way_back::{FRAGMENT_SCRIPT, LinkButton},
};
use crate::{
    auth::{AuthError, AuthResult},
    session::Grant,
    sign_in::{
        SignInStep,
        methods::{passkey::PasskeySignIn, password::PasswordSignIn},
    },
    store::Dialect,
    users::Provider,
    web::Reply,
};

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage<'a> {
    theme: &'a Theme,
    next: &'a str,
    login: &'a str,
    error: Option<&'a FormError>,
    /// The message about what has just succeeded.
    done: Option<&'static str>,
    has_form: bool,
    forgot: Option<String>,
    passkey: Option<PasskeyButton>,
    /// The sign-in page of the origin that passkeys are for, where this one shares its sessions.
    passkey_elsewhere: Option<String>,
    /// The label and the address of each provider of single sign-on.
    providers: Vec<(&'a str, String)>,
    script: Option<&'static str>,
    sign_up: Option<LinkButton>,
}

#[derive(Template)]
#[template(path = "code.html")]
struct CodePage<'a> {
    theme: &'a Theme,
    next: &'a str,
    /// Stands for the password, which was right.
    ticket: &'a str,
    error: Option<&'a FormError>,
    start_over: LinkButton,
}

pub(super) async fn show(context: &PageContext<'_>, query: SignInQuery) -> AuthResult<Reply> {
    let next = context.next(&query.next);
    // Another tab may have signed in since this one was sent here. The browser is sent on only within this host:
    // another host may hold other cookies, and would send it straight back.
    if next.starts_with('/')
        && let Some(session) = BrowserSession::find(context).await?
    {
        return Ok(session.keep(context.redirect(&next)));
    }
    // The provider may still know the user, and would sign someone in again who has just signed out. And if a browser
    // that is signed in here was sent by another host, it would go round in a circle.
    if let Some(provider) = context.pages.only_provider().filter(|_| sign_out::message_after(&query.done).is_none())
        && BrowserSession::find(context).await?.is_none()
    {
        return Ok(oidc::start(context, provider, OidcStartQuery { next, ..Default::default() }).await);
    }
    Ok(sign_in_page(context, &next, "", &query.done, None))
}

pub(super) async fn submit(context: &PageContext<'_>, form: SignInForm) -> AuthResult<Reply> {
    let SignInForm { login, password, otp, next, ticket, ceremony, credential } = &form;
    let next = &context.next(next);
    let client = &context.client_signing_in();
    let sign_in = &context.services.sign_in;
    if let Some(answer) = passkey::answer(ceremony, credential) {
        let method = &PasskeySignIn::new(&context.services.passkeys, answer);
        return Ok(match Box::pin(sign_in.sign_in(Dialect::Page, method, None, client)).await {
            Ok(grant) => BrowserSession::start(context, client, &grant, next).await,
            Err(error) => {
                sign_in_page(context, next, login, "", Some(&context.form_error(&error, IfRefused::BAD_PASSKEY)))
            }
        });
    }
    let method = &PasswordSignIn { login, password };
    let done = |grant: Grant| SignInStep::Done(grant.into());
    let step = match (ticket.as_str(), otp.as_str()) {
        ("", "") => sign_in.begin(method, client).await,
        ("", code) => sign_in.sign_in(Dialect::Page, method, Some(code), client).await.map(done),
        (ticket, code) => sign_in.finish(ticket, code, client).await.map(done),
    };
    Ok(match step {
        Ok(SignInStep::Done(grant)) => BrowserSession::start(context, client, &grant, next).await,
        Ok(SignInStep::NeedsCode(ticket)) => code_page(context, next, &ticket, None),
        Err(error) if ticket.is_empty() => {
            sign_in_page(context, next, login, "", Some(&context.form_error(&error, IfRefused::WRONG_LOGIN)))
        }
        Err(error) => {
            let shown = context.form_error(&error, IfRefused::EXPIRED_SIGN_IN);
            match error {
                AuthError::Refused(_) => sign_in_page(context, next, login, "", Some(&shown)),
                _ => code_page(context, next, ticket, Some(&shown)),
            }
        }
    })
}

/// nginx cannot pass our error page on, so it redirects the browser to this one.
pub(super) async fn show_denied(context: &PageContext<'_>, query: DeniedQuery) -> AuthResult<Reply> {
    let next = context.next(&query.next);
    let Some(session) = BrowserSession::find(context).await? else { return Ok(context.redirect_to_sign_in(&next)) };
    context.request.report_reason(StatusCode::FORBIDDEN, "another proxy sent the browser to the page for a refusal");
    Ok(session.keep(match query.lacks == SECOND_FACTOR {
        true => context.pages.factor_needed(context.request, &session.claims, "", or_home(&next)),
        false => context.pages.denied(context.request, &session.claims, &query.lacks, "", or_home(&next)),
    }))
}

fn sign_in_page(context: &PageContext, next: &str, login: &str, done: &str, error: Option<&FormError>) -> Reply {
    let signed_out = sign_out::message_after(done);
    let parties = context.pages.parties.iter();
    let has_script = !context.pages.parties.is_empty() && !next.is_empty() && !next.contains('#');
    let has_form = context.pages.shows_password_form() || error.is_some();
    let prompt = [("prompt", if signed_out.is_some() { SELECT_ACCOUNT } else { "" })];
    let may_register = has_form && context.services.accounts.registrations.require_open().is_ok();
    let page = SignInPage {
        theme: context.theme(),
        next,
        login,
        error,
        done: signed_out.or(link::message_after(done)),
        has_form,
        forgot: context.pages.settings.can_mail_links().then(|| context.link("signin/forgot", "")),
        // After a refusal, an authenticator that answers autofill by itself would be refused again and again.
        passkey: PasskeyButton::to_prove(context)
            .filter(|_| has_form)
            .map(|button| button.with_autofill(error.is_none())),
        passkey_elsewhere: passkey::offered_elsewhere(context)
            .map(|origin| origin.to_owned() + &context.link("signin", &context.next_from_callback(or_home(next)))),
        providers: parties
            .map(|party| (party.label(), context.pages.link_with(&format!("oidc/{}", party.name()), &prompt, next)))
            .collect(),
        script: has_script.then_some(FRAGMENT_SCRIPT),
        sign_up: may_register.then(|| LinkButton::new(context.link("signup", next))),
    };
    let scripts = page.script.into_iter().chain(page.passkey.as_ref().map(PasskeyButton::script));
    with_scripts(context.theme().render_form(error, FormTarget::AnyOrigin, &page), scripts)
}

fn code_page(context: &PageContext, next: &str, ticket: &str, error: Option<&FormError>) -> Reply {
    let page = CodePage {
        theme: context.theme(),
        next,
        ticket,
        error,
        start_over: LinkButton::new(context.link("signin", next)),
    };
    context.theme().render_form(error, FormTarget::AnyOrigin, &page)
}
