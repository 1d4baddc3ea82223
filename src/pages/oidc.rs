//! Signing in at an OpenID provider: off, back, and its word that someone has signed out there.

use std::sync::Arc;

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use http::{HeaderValue, StatusCode, header};
use serde::{Deserialize, Serialize};

use super::{
    CookieKind, Pages, Reply, Visit, bare, cookies::add_cookies, next::or_home, notice::Notice, redirect, visit::Form,
};
use crate::{
    access::check_csrf,
    session::{Client, HANDOFF_LIFETIME, SessionError, SessionResult, Sessions},
    store::Dialect,
    telemetry::{
        clock,
        sign_ins::{self, Cause, Who},
    },
    users::{
        Provider,
        external::{
            Rejection,
            oidc::{Attempt, Failure, RelyingParty, SignIn},
        },
    },
};

const START_AGAIN: Notice = Notice {
    title: "That sign-in did not finish",
    text: "It took too long, was already used, or began in another browser.",
};
const DECLINED: Notice =
    Notice { title: "You were not signed in", text: "The sign-in was cancelled, or the provider turned it down." };
const NOT_ALLOWED: Notice = Notice {
    title: "This account has no access",
    text: "The provider knows you, but this site does not admit that account. Ask whoever runs it, or use another.",
};
const OTHER_ACCOUNT: Notice = Notice {
    title: "That was another account",
    text: "To confirm who you are, sign in at the provider with the account that you are using here.",
};
const PROVIDER_AWAY: Notice =
    Notice { title: "That sign-in is unavailable", text: "It is not answering just now. Try again in a moment." };

/// What the browser keeps in a cookie while it is at the provider.
#[derive(Serialize, Deserialize)]
struct Errand {
    attempt: Attempt,
    next: String,
    /// A client wants tokens of its own, and no session in cookies.
    is_for_tokens: bool,
    /// The browser's session is to get a new `auth_time`.
    #[serde(default)]
    is_reauthentication: bool,
}

impl Pages {
    /// The proof of a sign-in that a client may trade for tokens, if the request has one and comes from a page that
    /// may use it.
    pub fn handoff(&self, visit: &Visit) -> Option<String> {
        let (method, headers) = (&visit.head.method, &visit.head.headers);
        let token = self.cookies.text(headers, CookieKind::Handoff)?;
        let is_allowed = |origin: &[u8]| self.site.is_public(origin) || self.cors.trusts(origin);
        check_csrf(method, headers, visit.authority.as_bytes(), is_allowed).ok().map(|()| token.into())
    }

    pub(super) async fn leave_for(
        &self,
        party: &RelyingParty,
        visit: &Visit<'_>,
        query: &Form,
    ) -> SessionResult<Reply> {
        let mut next = or_home(&self.next(visit, query.get("next"))).to_owned();
        if next.starts_with('/') && self.site.signs_in_elsewhere(visit).is_some() {
            next.insert_str(0, &visit.origin());
        }
        let callback = format!("{}{}/oidc/{}/callback", self.site.callback_origin(visit), self.prefix, party.name());
        let (is_for_tokens, is_reauthentication) =
            (query.get("for") == "tokens", query.get("reauthenticate") == "true");
        let begun = match is_reauthentication {
            true => party.begin_again(&callback, clock::now()).await,
            false => party.begin(&callback, clock::now()).await,
        };
        let (url, attempt) = match begun {
            Ok(begun) => begun,
            Err(away) => return Ok(self.failed_at_provider(visit, &away.into(), &next)),
        };
        // A place that is too long for a cookie loses its query, and then itself.
        let cookie = [&next, next.split('?').next().unwrap_or("/"), "/"].into_iter().find_map(|next| {
            let errand = Errand { attempt: attempt.clone(), next: next.into(), is_for_tokens, is_reauthentication };
            let value = BASE64.encode(serde_json::to_vec(&errand).ok()?);
            self.cookies.set(visit, CookieKind::Attempt(attempt.state()), &value, Attempt::LIFETIME)
        });
        let mut reply = redirect(StatusCode::FOUND, url.as_str());
        add_cookies(&mut reply, self.cookies.make_room_for_attempt(visit).into_iter().chain(cookie));
        Ok(reply)
    }

    pub(super) async fn return_from(
        &self,
        party: &RelyingParty,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        query: &Form,
    ) -> SessionResult<Reply> {
        let kind = CookieKind::Attempt(query.get("state"));
        let kept = self.cookies.get(&visit.head.headers, kind).and_then(|value| BASE64.decode(value).ok());
        let Some(errand) = kept.and_then(|json| serde_json::from_slice::<Errand>(&json).ok()) else {
            return Ok(self.failed_at_provider(visit, &Failure::Callback("answers no attempt of this browser"), ""));
        };
        // The browser could have changed it.
        let next = self.next(visit, &errand.next);
        let mut reply =
            match party.finish(&errand.attempt, visit.head.uri.query().unwrap_or_default(), clock::now()).await {
                Err(failure) => self.failed_at_provider(visit, &failure, &next),
                Ok(signed_in) => self.back_with(&signed_in, party, sessions, visit, &errand, &next).await?,
            };
        add_cookies(&mut reply, self.cookies.clear(visit, kind));
        Ok(reply)
    }

    async fn back_with(
        &self,
        signed_in: &SignIn,
        party: &RelyingParty,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        errand: &Errand,
        next: &str,
    ) -> SessionResult<Reply> {
        let client = Client::new(visit.address, &visit.head.headers);
        if errand.is_for_tokens {
            let grant = sessions.sign_in_vouched(Dialect::Handoff, party.name(), signed_in, &client).await?;
            let mut reply = redirect(StatusCode::SEE_OTHER, or_home(next));
            add_cookies(&mut reply, self.cookies.set(visit, CookieKind::Handoff, &grant.login_token, HANDOFF_LIFETIME));
            return Ok(reply);
        }
        if errand.is_reauthentication
            && let Some(mut visitor) = self.visitor(sessions, visit).await?
        {
            return match sessions.reauthenticate_by_provider(&visitor.claims, signed_in, &client) {
                Ok(proof) => self.go_on_after(sessions, visit, &mut visitor, proof, next).await,
                Err(error) => {
                    sign_ins::failed(
                        Cause::ProviderRefused,
                        Who { login: None, uid: Some(&visitor.claims.uid) },
                        visit.address,
                        &error,
                    );
                    let again = self.link("account/reauthenticate", next);
                    Ok(self.notice(StatusCode::FORBIDDEN, OTHER_ACCOUNT, Some(("Try again", &again))))
                }
            };
        }
        let grant = sessions.sign_in_vouched(Dialect::Page, party.name(), signed_in, &client).await?;
        Ok(self.welcome(sessions, visit, &client, &grant, next).await)
    }

    fn failed_at_provider(&self, visit: &Visit, failure: &Failure, next: &str) -> Reply {
        let (status, notice) = match failure {
            Failure::Callback(_) | Failure::Token(_) => (StatusCode::BAD_REQUEST, START_AGAIN),
            Failure::Declined(_) => (StatusCode::FORBIDDEN, DECLINED),
            Failure::NotAllowed { .. } => (StatusCode::FORBIDDEN, NOT_ALLOWED),
            Failure::Unavailable(_) => (StatusCode::SERVICE_UNAVAILABLE, PROVIDER_AWAY),
        };
        let (cause, uid) = match failure {
            Failure::Unavailable(_) => (Cause::Unavailable, None),
            Failure::NotAllowed { uid } => (Cause::ProviderRefused, Some(uid.as_str())),
            _ => (Cause::ProviderRefused, None),
        };
        sign_ins::failed(cause, Who { login: None, uid }, visit.address, failure);
        visit.report(&match failure {
            Failure::Unavailable(away) => SessionError::unavailable(away),
            failure => SessionError::refused(failure),
        });
        self.notice(status, notice, Some(("Back to sign-in", &self.link("signin", next))))
    }
}

/// Back-channel logout. The provider's server calls it, not a browser.
pub(super) async fn log_out(party: &RelyingParty, sessions: &Sessions, visit: &Visit<'_>, form: &Form) -> Reply {
    let ended = match party.logout(form.get("logout_token"), clock::now()).await {
        Ok(logout) => sessions.end_at_providers_word(party.name(), &logout).await,
        Err(Rejection::Token(error)) => Err(SessionError::invalid("logout_token", format!("was refused: {error}"))),
        Err(Rejection::Unavailable(away)) => Err(away.into()),
    };
    let status = ended.map_or_else(|error| visit.report(&error), |()| StatusCode::OK);
    bare(status, header::CONTENT_TYPE, HeaderValue::from_static("text/plain"))
}
