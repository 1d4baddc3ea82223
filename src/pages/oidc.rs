//! Single sign-on with an OpenID provider or GitHub: the redirect to it, its callback, and its back-channel logout.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use http::StatusCode;
use serde::{Deserialize, Serialize};

use super::{
    CookieKind, account,
    browser_session::BrowserSession,
    context::PageContext,
    cookies::add_cookies,
    errors::ErrorText,
    forms::{BackChannelLogoutForm, OidcCallbackQuery, OidcStartQuery},
    next::or_home,
    way_back::ReturnUrl,
};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    session::HANDOFF_LIFETIME,
    sign_in::methods::oidc::{self, ProviderSignIn},
    store::Dialect,
    telemetry::clock,
    users::{
        Provider,
        external::{
            Explained, Rejection, SsoPrompt, SsoProvider,
            oidc::{Attempt, Failure, RelyingParty},
        },
    },
    web::{Reply, reply},
};

/// The values of `prompt` in a link to a provider.
pub(super) const SELECT_ACCOUNT: &str = "select_account";
const LOGIN: &str = "login";
const REFUSALS_TO_CHOOSE: [&str; 3] = ["invalid_request", "account_selection_required", "interaction_required"];

/// Every request carries the cookies of all open attempts, so a longer fragment is kept only in memory.
const MAX_FRAGMENT_IN_COOKIE: usize = 256;

const START_AGAIN: ErrorText = ErrorText("sso-unfinished");
const BAD_ANSWER: ErrorText = ErrorText("sso-bad-answer");
const DECLINED: ErrorText = ErrorText("sso-declined");
const NOT_ALLOWED: ErrorText = ErrorText("sso-not-allowed");
const OTHER_ACCOUNT: ErrorText = ErrorText("sso-other-account");
const PROVIDER_UNREACHABLE: ErrorText = ErrorText("sso-unavailable");

/// What the browser keeps in a cookie while it is at the provider.
#[derive(Serialize, Deserialize)]
struct OidcState {
    attempt: Attempt,
    next: String,
    /// A client wants tokens of its own, and no session in cookies.
    is_for_tokens: bool,
    /// The browser's session is to get a new `auth_time`.
    #[serde(default)]
    is_reauthentication: bool,
    /// The provider was asked for its account chooser.
    #[serde(default)]
    is_choice: bool,
}

impl OidcState {
    /// The value of `for` with which it began.
    fn purpose(&self) -> &'static str {
        if self.is_for_tokens { "tokens" } else { "" }
    }
}

pub(super) async fn start(context: &PageContext<'_>, party: &SsoProvider, query: OidcStartQuery) -> Reply {
    let PageContext { pages, request, .. } = context;
    let next = context.next_from_callback(or_home(&context.next(&query.next)));
    let callback = format!("{}{}/oidc/{}/callback", pages.site.callback_origin(request), pages.prefix, party.name());
    let is_for_tokens = query.purpose == "tokens";
    let is_reauthentication = query.reauthenticate == "true";
    let prompt = match query.prompt.as_str() {
        _ if is_reauthentication => SsoPrompt::Reauthenticate,
        SELECT_ACCOUNT => SsoPrompt::SelectAccount,
        LOGIN => SsoPrompt::Login,
        _ => SsoPrompt::Usual,
    };
    let is_choice = prompt == SsoPrompt::SelectAccount;
    let (url, attempt) = match oidc::begin(party, &callback, prompt, request.address()).await {
        Ok(begun) => begun,
        Err(failure) => return failure_page(context, &failure, &next),
    };
    let return_url = ReturnUrl { next: next.clone(), may_start_again: !is_for_tokens && !is_reauthentication };
    pages.return_urls.remember(attempt.state(), request.address(), return_url);
    // A `next` that is too long for a cookie loses its fragment, then its query, and at last it becomes `/`.
    let before = |ends: &[char]| next.split(ends).next().unwrap_or("/");
    let whole = if next.len() - before(&['#']).len() <= MAX_FRAGMENT_IN_COOKIE { &next } else { before(&['#']) };
    let cookie = [whole, before(&['#']), before(&['?', '#']), "/"].into_iter().find_map(|next| {
        let state =
            OidcState { attempt: attempt.clone(), next: next.into(), is_for_tokens, is_reauthentication, is_choice };
        let value = BASE64.encode(serde_json::to_vec(&state).ok()?);
        pages.cookies.set(request, CookieKind::Attempt(attempt.state()), &value, Attempt::LIFETIME)
    });
    let mut reply = context.redirect(url.as_str());
    add_cookies(&mut reply, pages.cookies.make_room_for_attempt(request).into_iter().chain(cookie));
    reply
}

pub(super) async fn callback(
    context: &PageContext<'_>,
    party: &SsoProvider,
    query: OidcCallbackQuery,
) -> AuthResult<Reply> {
    let PageContext { pages, request, .. } = context;
    let cookie = CookieKind::Attempt(&query.state);
    let return_url = pages.return_urls.arrive(&query.state, request.address());
    let json = pages.cookies.get(request.headers(), cookie).and_then(|value| BASE64.decode(value).ok());
    let Some(state) = json.and_then(|json| serde_json::from_slice::<OidcState>(&json).ok()) else {
        return without_attempt(context, party, &query, return_url).await;
    };
    // The cookie may hold a shortened `next`. It is checked again, since the browser could have changed it.
    let next = context.next(&return_url.map_or_else(|| state.next.clone(), |return_url| return_url.next));
    // Some providers refuse to show an account chooser. Their sign-in form serves the same purpose.
    let mut reply = if state.is_choice && REFUSALS_TO_CHOOSE.contains(&query.error.as_str()) {
        let again =
            OidcStartQuery { next, purpose: state.purpose().into(), prompt: LOGIN.into(), ..Default::default() };
        start(context, party, again).await
    } else {
        let answer = request.head.uri.query().unwrap_or_default();
        match context.services.sign_in.verify_callback(party, &state.attempt, answer, request.address()).await? {
            Ok(signed_in) => after_sign_in(context, &signed_in, &state, &next).await?,
            Err(failure) => after_failure(context, party, &failure, &state, &next),
        }
    };
    add_cookies(&mut reply, pages.cookies.clear(request, cookie));
    Ok(reply)
}

/// The provider's server calls this, and not a browser.
pub(super) async fn back_channel_logout(
    context: &PageContext<'_>,
    party: &RelyingParty,
    form: BackChannelLogoutForm,
) -> Reply {
    let ended = match party.logout_and_explain(&form.logout_token, clock::now()).await {
        Ok(logout) => context.services.sessions.sign_out.back_channel_logout(party.name(), &logout).await,
        Err(Explained { error: Rejection::Unavailable(error), .. }) => Err(error.into()),
        Err(refusal) => Err(AuthError::invalid("logout_token", format!("was refused: {refusal}"))),
    };
    let status = ended.map_or_else(|error| context.request.report(&error), |()| StatusCode::OK);
    reply::text(status, "text/plain", String::new())
}

/// Answers a callback that belongs to no attempt of this browser. Its code is never redeemed.
async fn without_attempt(
    context: &PageContext<'_>,
    party: &SsoProvider,
    query: &OidcCallbackQuery,
    return_url: Option<ReturnUrl>,
) -> AuthResult<Reply> {
    let PageContext { pages, request, .. } = context;
    let next = return_url.as_ref().map(|return_url| context.next(&return_url.next)).unwrap_or_default();
    if let Some(session) = BrowserSession::find(context).await? {
        request
            .report_reason(StatusCode::SEE_OTHER, "the callback answers no attempt, so the browser keeps its session");
        return Ok(session.keep(reply::redirect(StatusCode::SEE_OTHER, or_home(&next))));
    }
    // Later tabs have pushed this one's cookie out. The provider now knows the user, so a new attempt comes straight
    // back. A browser that keeps no cookies has no other attempts, and so is not sent round in a circle.
    if return_url.is_some_and(|return_url| return_url.may_start_again)
        && !query.code.is_empty()
        && pages.cookies.has_attempts(request.headers())
    {
        return Ok(start(context, party, OidcStartQuery { next, ..Default::default() }).await);
    }
    Ok(failure_page(context, &oidc::unknown_attempt(request.address()), &next))
}

async fn after_sign_in(
    context: &PageContext<'_>,
    signed_in: &ProviderSignIn,
    state: &OidcState,
    next: &str,
) -> AuthResult<Reply> {
    let PageContext { pages, services, request, .. } = context;
    let client = ClientInfo::new(request.address(), request.headers());
    if state.is_for_tokens {
        let grant = services.sign_in.after_provider(Dialect::Handoff, signed_in, &client).await?;
        let mut reply = reply::redirect(StatusCode::SEE_OTHER, or_home(next));
        add_cookies(&mut reply, pages.cookies.set(request, CookieKind::Handoff, &grant.login_token, HANDOFF_LIFETIME));
        return Ok(reply);
    }
    if state.is_reauthentication
        && let Some(mut session) = BrowserSession::find(context).await?
    {
        let Ok(proof) = services.reauthenticator.step_up_by_provider(&session.claims, signed_in, &client) else {
            let again = context.link("account/reauthenticate", next);
            request.report(&AuthError::refused("the provider did not confirm the session's user"));
            return Ok(pages.error_page(request, StatusCode::FORBIDDEN, OTHER_ACCOUNT, Some(("try-again", &again))));
        };
        return account::after_step_up(context, &mut session, proof, next).await;
    }
    let grant = services.sign_in.after_provider(Dialect::Page, signed_in, &client).await?;
    Ok(BrowserSession::start(context, &client, &grant, next).await)
}

fn after_failure(
    context: &PageContext<'_>,
    party: &SsoProvider,
    failure: &Explained<Failure>,
    state: &OidcState,
    next: &str,
) -> Reply {
    // With only one provider, the sign-in page would lead straight back to the account that it has turned down.
    let is_about_the_account = match failure.error {
        Failure::NotAllowed { .. } => true,
        Failure::Declined(ref code) if code == "access_denied" => {
            context.pages.only_provider().is_some() && !state.is_reauthentication
        }
        _ => false,
    };
    if !is_about_the_account {
        return failure_page(context, failure, next);
    }
    let parameters = [("for", state.purpose()), ("prompt", SELECT_ACCOUNT)];
    let link = context.pages.link_with(&format!("oidc/{}", party.name()), &parameters, next);
    page_with_link(context, failure, ("use-another-account", &link))
}

fn failure_page(context: &PageContext, failure: &Explained<Failure>, next: &str) -> Reply {
    page_with_link(context, failure, ("back-to-sign-in", &context.link("signin", next)))
}

fn page_with_link(context: &PageContext, failure: &Explained<Failure>, link: (&str, &str)) -> Reply {
    let (status, text) = match &failure.error {
        Failure::Callback(_) => (StatusCode::BAD_REQUEST, START_AGAIN),
        Failure::Token(_) => (StatusCode::BAD_REQUEST, BAD_ANSWER),
        Failure::Declined(_) => (StatusCode::FORBIDDEN, DECLINED),
        Failure::NotAllowed { .. } => (StatusCode::FORBIDDEN, NOT_ALLOWED),
        Failure::Unavailable(_) => (StatusCode::SERVICE_UNAVAILABLE, PROVIDER_UNREACHABLE),
    };
    context.request.report_reason(status, &failure.to_string());
    context.pages.error_page(context.request, status, text, Some(link))
}
