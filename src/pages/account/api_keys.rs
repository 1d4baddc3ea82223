//! API keys, as the account page lists and creates them.

use askama::Template;
use http::StatusCode;

use crate::{
    api_keys::{ApiKeyRecord, CreatedApiKey, NewApiKey},
    auth::{AuthError, AuthResult},
    config::Span,
    pages::{
        context::PageContext,
        forms::AccountForm,
        theme::{FormTarget, Theme},
    },
    token::Claims,
    web::Reply,
};

const DAY: u64 = 86_400;
const OFFERED_DAYS: [u64; 4] = [7, 30, 90, 365];

pub(super) struct ApiKeyList {
    pub rows: Vec<ApiKeyRecord>,
    /// The lifetimes on offer for a new key, in seconds and in words.
    pub lifetimes: Vec<(String, String)>,
    /// The lifetime that is selected at first, in seconds.
    pub default: String,
    /// In words, how long the keys work after a sign-in, if that is limited.
    pub max_idle: Option<String>,
    pub asks_for_password: bool,
    /// Where the user must first confirm who they are, if they must.
    pub confirm: Option<String>,
}

#[derive(Template)]
#[template(path = "new_key.html")]
struct NewKeyPage<'a> {
    theme: &'a Theme,
    created: CreatedApiKey,
    /// The header that carries it.
    header: &'a str,
    account: String,
}

/// `None` if the caller cannot have API keys.
pub(super) async fn list(context: &PageContext<'_>, caller: &Claims) -> AuthResult<Option<ApiKeyList>> {
    let keys = &context.services.own_api_keys;
    if !keys.are_available_to(caller) {
        return Ok(None);
    }
    let roughly = |seconds| context.theme().language.duration(seconds).to_string();
    let longest = context.pages.settings.auth.api_key_max_ttl.secs();
    let lifetimes = OFFERED_DAYS.into_iter().map(|days| days * DAY).filter(|life| *life < longest).chain([longest]);
    Ok(Some(ApiKeyList {
        rows: keys.list(caller).await?,
        lifetimes: lifetimes.map(|life| (life.to_string(), roughly(life))).collect(),
        default: NewApiKey::DEFAULT_LIFETIME.secs().min(longest).to_string(),
        max_idle: keys.max_idle(caller).map(|span| roughly(span.secs())),
        asks_for_password: context.services.directory.has_password(&caller.uid()),
        confirm: keys.require_recent_without_password(caller).is_err().then(|| confirmation_link(context)),
    }))
}

pub(super) async fn create(context: &PageContext<'_>, caller: &Claims, form: AccountForm) -> AuthResult<Reply> {
    let lifetime = form.expires_in.as_deref().map(str::parse::<Span>).transpose();
    let lifetime = lifetime.map_err(|_| AuthError::invalid("expiresIn", "must be a duration"))?;
    let new = NewApiKey { name: form.name, roles: form.roles, lifetime };
    let client = &context.request.client();
    let created = match context.services.own_api_keys.create(caller, Some(&form.password), new, client).await {
        Err(error @ AuthError::ReauthenticationRequired { .. }) => {
            context.request.report(&error);
            return Ok(context.redirect(&confirmation_link(context)));
        }
        outcome => outcome?,
    };
    let page = NewKeyPage {
        theme: context.theme(),
        created,
        header: context.pages.settings.auth_key.as_written(),
        account: context.link("account", ""),
    };
    Ok(context.theme().render(StatusCode::OK, FormTarget::SameOrigin, &page))
}

fn confirmation_link(context: &PageContext) -> String {
    context.link("account/reauthenticate", &context.link("account", ""))
}
