//! The page on which someone who is signed in confirms who they are.

use askama::Template;
use http::StatusCode;
use serde::Deserialize;

use super::step_up::{StepUpAnswer, StepUpInputs};
use crate::{
    access::check_max_age,
    auth::{AuthError, AuthResult},
    config::Span,
    pages::{
        CookieKind,
        browser_session::BrowserSession,
        context::PageContext,
        cookies::add_cookies,
        errors::ErrorText,
        form_error::FormError,
        forms::ReauthenticationForm,
        next::or_home,
        passkey,
        theme::{FormTarget, Theme, with_scripts},
        way_back::LinkButton,
    },
    sign_in::Reauthenticated,
    telemetry::clock,
    token::Claims,
    web::{Reply, reply},
};

/// Anyone can write these, so they decide only what is shown. The route checks the age itself.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(in crate::pages) struct ReauthenticationQuery {
    next: String,
    /// The `maxAge` of the route that sent the browser here, if one did.
    max_age: String,
    /// `true` when the browser is back from its provider.
    returned: String,
}

#[derive(Template)]
#[template(path = "reauthenticate.html")]
struct ReauthenticatePage<'a> {
    theme: &'a Theme,
    sign_out: LinkButton,
    user: &'a Claims,
    is_for_route: bool,
    step_up: StepUpInputs,
    error: Option<&'a FormError>,
}

/// Shows the page, or takes its `form`. The user of an OpenID provider is sent to that provider.
pub(in crate::pages) async fn reauthenticate(
    context: &PageContext<'_>,
    query: ReauthenticationQuery,
    form: Option<ReauthenticationForm>,
) -> AuthResult<Reply> {
    let PageContext { pages, services, .. } = context;
    let next = context.next(&query.next);
    // A new sign-in proves as much as a re-authentication does.
    let Some(mut session) = BrowserSession::find(context).await? else { return Ok(context.redirect_to_sign_in(&next)) };
    let max_age = query.max_age.parse::<Span>().ok();
    if let Some(max_age) = max_age.filter(|_| query.returned == "true") {
        return Ok(session.keep(after_provider(context, &session.claims, max_age, &next)));
    }
    let uid = session.claims.uid();
    if let Some(provider) = pages.settings.owner_of_uid(&uid).filter(|_| !services.directory.has_password(&uid)) {
        let way_back = match max_age {
            Some(max_age) => format!("{}&returned=true", pages.reauthentication_link(&next, max_age)),
            None => or_home(&next).to_owned(),
        };
        let link = context.link(&format!("oidc/{provider}"), &way_back);
        return Ok(session.keep(context.redirect(&format!("{link}&reauthenticate=true"))));
    }
    let mut error = None;
    if let Some(ReauthenticationForm { password, otp, ceremony, credential }) = &form {
        let answer = StepUpAnswer { password, otp, passkey: passkey::answer(ceremony, credential) };
        match answer.check(context, &session.claims).await {
            Ok(proof) => return after_step_up(context, &mut session, proof, &next).await,
            Err(refused) => error = Some(refused),
        }
    }
    let own_page = context.link("account/reauthenticate", &context.next_from_callback(or_home(&next)));
    let page = ReauthenticatePage {
        theme: context.theme(),
        sign_out: LinkButton::new(context.link("signout", &next)),
        user: &session.claims,
        is_for_route: max_age.is_some(),
        step_up: StepUpInputs::of(context, &session.claims, &own_page).await?,
        error: error.as_ref(),
    };
    let reply = context.theme().render_form(page.error, FormTarget::AnyOrigin, &page);
    Ok(session.keep(with_scripts(reply, page.step_up.script())))
}

/// Gives the browser's session its new `auth_time`, and redirects it to `next`.
pub(in crate::pages) async fn after_step_up(
    context: &PageContext<'_>,
    session: &mut BrowserSession,
    proof: Reauthenticated,
    next: &str,
) -> AuthResult<Reply> {
    match context.services.reauthenticator.apply_to_browser(&mut session.login, proof).await {
        Ok(()) => Ok(session.keep_after_change(context, reply::redirect(StatusCode::SEE_OTHER, or_home(next))).await),
        Err(error @ AuthError::Refused(_)) => {
            context.request.report(&error);
            let mut reply = context.redirect_to_sign_in(next);
            add_cookies(&mut reply, context.pages.cookies.clear(context.request, CookieKind::Session));
            Ok(reply)
        }
        Err(error) => Err(error),
    }
}

/// Leads on to a route with `max_age`, unless that would refuse the browser again. A provider that answers at once with
/// an old `auth_time` would otherwise keep the browser going round in a circle.
fn after_provider(context: &PageContext, user: &Claims, max_age: Span, next: &str) -> Reply {
    let PageContext { pages, request, .. } = context;
    let Err(cause) = check_max_age(user, max_age, clock::now()) else { return context.redirect(or_home(next)) };
    let reason = format!(
        "{:?} is back from the provider, but {cause}, and the route's `maxAge` is {max_age}. \
         Have the provider honour `max_age`, check its clock, or raise `maxAge`",
        user.uid
    );
    request.report_reason(StatusCode::FORBIDDEN, &reason);
    let again = pages.reauthentication_link(next, max_age);
    pages.error_page(request, StatusCode::FORBIDDEN, ErrorText::NOT_CONFIRMED_BY_PROVIDER, Some(("try-again", &again)))
}
