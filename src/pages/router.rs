//! Hands a request to its page.

use http::{HeaderName, HeaderValue, StatusCode};

use super::{
    BrowserPages, account, console, context::PageContext, forgot, keep_out_of_caches, link, next::or_home, oidc,
    passkey, sign_in, sign_out, sign_up, state::PageRoute, way_back::LinkButton,
};
use crate::{
    auth::{AuthError, AuthResult},
    services::Services,
    web::{CsrfCheck, OwnRequest, Params, Reply, reply},
};

pub async fn handle(pages: &BrowserPages, services: &Services, request: &OwnRequest<'_>) -> Reply {
    let theme = &pages.branding.theme(request.headers());
    let page = pages.find(request.head.uri.path());
    let answer = route(&PageContext { pages, services, request, theme }, page).await;
    let mut reply = answer.unwrap_or_else(|error| pages.page_for_error(request, &error));
    // Their errors and redirects need these too.
    let guard = match page {
        Some(PageRoute::Link) => Some(link::REFERRER_POLICY),
        Some(PageRoute::Console(_)) => Some(console::OPENER_POLICY),
        _ => None,
    };
    if let Some((name, value)) = guard {
        reply.headers_mut().insert(HeaderName::from_static(name), HeaderValue::from_static(value));
    }
    keep_out_of_caches(reply.headers_mut());
    reply
}

/// The larger futures are boxed, so that every page need not have room for them.
async fn route(context: &PageContext<'_>, page: Option<PageRoute<'_>>) -> AuthResult<Reply> {
    use PageRoute::*;
    let request = context.request;
    let page = page.ok_or(AuthError::NotFound("page"))?;
    // This covers signing in too. Otherwise another site could sign a user in to an account that it controls.
    if request.csrf() != CsrfCheck::SameOrigin {
        return Err(AuthError::Forbidden);
    }
    if let Some(address) = LinkButton::pressed(request) {
        return Ok(context.redirect(or_home(&context.next(&address))));
    }
    let query = &Params::of_query(request)?;
    let form = Params::of_form(request.body)?;
    match (page, request.method()) {
        (SignIn, "GET") => sign_in::show(context, query.parse_form()?).await,
        (SignIn, "POST") => Box::pin(sign_in::submit(context, form.or(query, "next").parse_form()?)).await,
        (PasskeyOptions, "POST") => Box::pin(passkey::options(context, form.parse_form()?)).await,
        (Forgot, "GET") => forgot::show(context),
        (Forgot, "POST") => forgot::submit(context, form.parse_form()?).await,
        (Link, "GET") => Box::pin(link::show(context, query.parse_form()?)).await,
        (Link, "POST") => Box::pin(link::submit(context, &form.or(query, "token"))).await,
        (Apps, "GET") => Box::pin(account::apps(context)).await,
        (Passkeys, "GET") => Box::pin(account::change_passkeys(context, query.parse_form()?, None)).await,
        (Passkeys, "POST") => {
            Box::pin(account::change_passkeys(context, query.parse_form()?, Some(form.parse_form()?))).await
        }
        (Console(page), "GET") => Box::pin(console::handle(context, page, query.parse_form()?, None)).await,
        (Console(page), "POST") => {
            Box::pin(console::handle(context, page, query.parse_form()?, Some(form.parse_form()?))).await
        }
        (SignUp, "GET") => sign_up::show(context, query.parse_form()?),
        (SignUp, "POST") => sign_up::submit(context, &form.or(query, "next")).await,
        (SignOut, "GET") => Ok(sign_out::show(context, query.parse_form()?)),
        (SignOut, "POST") => sign_out::submit(context, form.or(query, "next").parse_form()?).await,
        (SignedOut, "GET") => Ok(sign_out::back_from_provider(context, query.parse_form()?)),
        (Account, "GET") => account::overview(context, query.parse_form()?, None).await,
        (Account, "POST") => account::overview(context, query.parse_form()?, Some(&form)).await,
        (Enrol, "GET") => account::enrol(context, query.parse_form()?, None).await,
        (Enrol, "POST") => account::enrol(context, query.parse_form()?, Some(form.parse_form()?)).await,
        (Reauthenticate, "GET") => Box::pin(account::reauthenticate(context, query.parse_form()?, None)).await,
        (Reauthenticate, "POST") => {
            Box::pin(account::reauthenticate(context, query.parse_form()?, Some(form.parse_form()?))).await
        }
        (Denied, "GET") => sign_in::show_denied(context, query.parse_form()?).await,
        (OidcStart(party), "GET") => Ok(oidc::start(context, party, query.parse_form()?).await),
        (OidcCallback(party), "GET") => oidc::callback(context, party, query.parse_form()?).await,
        (OidcLogout(party), "POST") => Ok(oidc::back_channel_logout(context, party, form.parse_form()?).await),
        (OidcLogout(_) | PasskeyOptions, _) => Ok(wrong_method("POST")),
        (Apps | Denied | SignedOut | OidcStart(_) | OidcCallback(_), _) => Ok(wrong_method("GET, HEAD")),
        _ => Ok(wrong_method("GET, HEAD, POST")),
    }
}

fn wrong_method(allowed: &'static str) -> Reply {
    reply::allowing(allowed, reply::empty(StatusCode::METHOD_NOT_ALLOWED))
}
