//! The page on which someone who is signed in confirms who they are.

use askama::Template;
use http::StatusCode;

use crate::{
    auth::{AuthError, AuthResult},
    pages::{
        CookieKind,
        browser_session::BrowserSession,
        context::PageContext,
        cookies::add_cookies,
        form_error::{FormError, WRONG_PASSWORD},
        forms::{NextField, ReauthenticationForm},
        next::or_home,
        theme::{FormTarget, Theme},
        way_back::LinkButton,
    },
    sign_in::Reauthenticated,
    token::Claims,
    web::{Reply, reply},
};

#[derive(Template)]
#[template(path = "reauthenticate.html")]
struct ReauthenticatePage<'a> {
    theme: &'a Theme,
    sign_out: LinkButton,
    user: &'a Claims,
    has_factor: bool,
    error: Option<&'a FormError>,
}

/// Shows the page, or takes its `form`. The user of an OpenID provider is sent to that provider.
pub(in crate::pages) async fn reauthenticate(
    context: &PageContext<'_>,
    query: NextField,
    form: Option<ReauthenticationForm>,
) -> AuthResult<Reply> {
    let PageContext { pages, services, request } = context;
    let next = context.next(&query.next);
    // A new sign-in proves as much as a re-authentication does.
    let Some(mut session) = BrowserSession::find(context).await? else { return Ok(context.redirect_to_sign_in(&next)) };
    let uid = session.claims.uid();
    if let Some(provider) = pages.settings.owner_of_uid(&uid).filter(|_| !services.directory.has_password(&uid)) {
        let link = context.link(&format!("oidc/{provider}"), or_home(&next));
        return Ok(session.keep(context.redirect(&format!("{link}&reauthenticate=true"))));
    }
    let mut error = None;
    if let Some(ReauthenticationForm { password, otp }) = form {
        let otp = Some(otp.as_str()).filter(|code| !code.is_empty());
        match services.reauthenticator.step_up(&session.claims, &password, otp, &request.client()).await {
            Ok(proof) => return after_step_up(context, &mut session, proof, &next).await,
            Err(AuthError::CodeRequired) => error = Some(context.form_error(&AuthError::WrongCode, "")),
            Err(other) => error = Some(context.form_error(&other, WRONG_PASSWORD)),
        }
    }
    let page = ReauthenticatePage {
        theme: context.theme(),
        sign_out: LinkButton::new(context.link("signout", &next)),
        user: &session.claims,
        has_factor: services.accounts.two_factor.status(&session.claims).await?.enrolled,
        error: error.as_ref(),
    };
    Ok(session.keep(context.theme().render_form(page.error, FormTarget::AnyOrigin, &page)))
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
