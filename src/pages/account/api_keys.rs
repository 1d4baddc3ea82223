//! API keys, as the account page lists and makes them.

use askama::Template;
use http::StatusCode;

use crate::{
    config::Span,
    pages::{
        Pages, Reply,
        look::{Forms, Look},
        visit::Form,
        words::{ago, roughly},
    },
    session::{ApiKeyRecord, Client, CreatedApiKey, NewApiKey, SessionError, SessionResult, Sessions},
    telemetry::clock::seconds,
    token::Claims,
};

const DAY: u64 = 86_400;
const OFFERED_DAYS: [u64; 4] = [7, 30, 90, 365];

pub(super) struct ApiKeys {
    pub rows: Vec<KeyRow>,
    /// What a new key may be given: the seconds, and the same in words.
    pub lifetimes: Vec<(String, String)>,
    /// The seconds of the one that is chosen at first.
    pub usual: String,
}

pub(super) struct KeyRow {
    pub key: ApiKeyRecord,
    pub made: String,
    pub ends_in: String,
}

#[derive(Template)]
#[template(path = "new_key.html")]
struct NewKeyPage<'a> {
    look: &'a Look,
    created: CreatedApiKey,
    /// The header that carries it.
    header: &'a str,
    account: String,
}

impl Pages {
    pub(super) async fn api_keys_of(
        &self,
        sessions: &Sessions,
        caller: &Claims,
        now: u64,
    ) -> SessionResult<Option<ApiKeys>> {
        if !sessions.may_have_api_keys(caller) {
            return Ok(None);
        }
        let row = |key: ApiKeyRecord| KeyRow {
            made: ago(now.saturating_sub(seconds(&key.created_at))),
            ends_in: roughly(seconds(&key.expires_at).saturating_sub(now)),
            key,
        };
        let longest = self.settings.auth.api_key_max_ttl.secs();
        let lifetimes = OFFERED_DAYS.into_iter().map(|days| days * DAY).filter(|life| *life < longest).chain([longest]);
        Ok(Some(ApiKeys {
            rows: sessions.own_api_keys(caller).await?.into_iter().map(row).collect(),
            lifetimes: lifetimes.map(|life| (life.to_string(), roughly(life))).collect(),
            usual: NewApiKey::USUAL_LIFETIME.secs().min(longest).to_string(),
        }))
    }

    pub(super) async fn create_api_key(
        &self,
        sessions: &Sessions,
        caller: &Claims,
        form: &Form,
        client: &Client<'_>,
    ) -> SessionResult<Reply> {
        let lifetime = form.all("expiresIn").next().map(str::parse::<Span>).transpose();
        let new = NewApiKey {
            name: form.get("name").into(),
            roles: form.all("roles").map(str::to_owned).collect(),
            lifetime: lifetime.map_err(|_| SessionError::invalid("expiresIn", "must be a duration"))?,
        };
        let created = sessions.create_api_key(caller, form.get("password"), new, client).await?;
        let header = self.settings.auth_key.as_written();
        let page = NewKeyPage { look: &self.look, created, header, account: self.link("account", "") };
        Ok(self.look.render(StatusCode::OK, Forms::StayHere, &page))
    }
}
