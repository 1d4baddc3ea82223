//! The page for signing out, here and with `oidc.signOut` at the user's provider too.

use askama::Template;
use http::StatusCode;
use url::Url;

use super::{
    browser_session::{BrowserSession, EndedSession},
    context::PageContext,
    cookies::add_cookies,
    forms::{NextField, SignedOutQuery},
    theme::{FormTarget, Theme},
    way_back::ReturnUrl,
};
use crate::{
    auth::AuthResult,
    telemetry::{clock, logs::REQUEST},
    token::random,
    users::{
        Provider, Unavailable,
        external::{SsoProvider, oidc::RelyingParty},
    },
    web::Reply,
};

/// The values of `done` with which the sign-in page is shown afterwards.
const DONE: &str = "signout";
const DONE_ONLY_HERE: &str = "signout-here";

#[derive(Template)]
#[template(path = "sign_out.html")]
struct SignOutPage<'a> {
    theme: &'a Theme,
    next: &'a str,
    account: String,
}

/// A link must not be able to sign anyone out, so this page only asks.
pub(super) fn show(context: &PageContext, query: NextField) -> Reply {
    let page =
        SignOutPage { theme: context.theme(), next: &context.next(&query.next), account: context.link("account", "") };
    let target = if signing_out(context).next().is_some() { FormTarget::AnyOrigin } else { FormTarget::SameOrigin };
    context.theme().render(StatusCode::OK, target, &page)
}

pub(super) async fn submit(context: &PageContext<'_>, form: NextField) -> AuthResult<Reply> {
    let ended = BrowserSession::end(context).await?;
    let next = context.next(&form.next);
    let location = match at_provider(context, ended, &next).await {
        Ok(Some(url)) => url.into(),
        Ok(None) => sign_in_link(context, &next, DONE),
        Err(error) => {
            tracing::warn!(target: REQUEST, %error, id = context.request.id, "cannot sign out at the provider");
            sign_in_link(context, &next, DONE_ONLY_HERE)
        }
    };
    let mut reply = context.redirect(&location);
    add_cookies(&mut reply, context.pages.cookies.clear_session(context.request));
    Ok(reply)
}

/// Providers send a browser back only to an address that is registered with them, so `next` waits here meanwhile.
pub(super) fn back_from_provider(context: &PageContext, query: SignedOutQuery) -> Reply {
    let return_url = context.pages.return_urls.arrive(&query.state, context.request.address());
    let next = return_url.map(|return_url| context.next(&return_url.next)).unwrap_or_default();
    context.redirect(&sign_in_link(context, &next, DONE))
}

/// The message that the sign-in page shows for this value of `done`.
pub(super) fn message_after(done: &str) -> Option<&'static str> {
    match done {
        DONE => Some("done-sign-out"),
        DONE_ONLY_HERE => Some("done-sign-out-here"),
        _ => None,
    }
}

/// Where the user signs out at their provider, if they are to.
async fn at_provider(
    context: &PageContext<'_>,
    ended: Option<EndedSession>,
    next: &str,
) -> Result<Option<Url>, Unavailable> {
    let PageContext { pages, request, .. } = context;
    let Some(EndedSession { uid, id_token }) = ended else { return Ok(None) };
    let provider = pages.settings.owner_of_uid(&uid);
    let Some(party) = signing_out(context).find(|party| Some(party.name()) == provider) else { return Ok(None) };
    let state = random::text::<16>();
    let return_uri = pages.site.callback_origin(request) + &context.link("signin/signed-out", "");
    let url = party.end_session_url(id_token.as_deref(), &return_uri, &state, clock::now()).await?;
    let return_url = ReturnUrl { next: context.next_from_callback(next), may_start_again: false };
    pages.return_urls.remember(&state, request.address(), return_url);
    Ok(Some(url))
}

fn signing_out<'a>(context: &PageContext<'a>) -> impl Iterator<Item = &'a RelyingParty> + use<'a> {
    context.pages.parties.iter().filter_map(SsoProvider::as_oidc).filter(|party| party.signs_out())
}

fn sign_in_link(context: &PageContext, next: &str, done: &str) -> String {
    format!("{}{}done={done}", context.link("signin", next), if next.is_empty() { '?' } else { '&' })
}
