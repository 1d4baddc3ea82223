//! Puts a session into a browser's cookies, finds it there again, and takes it out.

use std::sync::Arc;

use http::{HeaderValue, StatusCode};

use super::{CookieKind, Pages, Reply, Visit, cookies::add_cookies, next::or_home, redirect};
use crate::{
    session::{Client, Grant, KNOWN_FOR, LoginCookie, SessionError, SessionResult, Sessions},
    telemetry::clock,
    token::{Claims, random},
};

/// Someone whose cookies hold a live session.
pub(super) struct Visitor {
    pub claims: Claims,
    pub login: LoginCookie,
    renewed: Option<HeaderValue>,
}

impl Visitor {
    /// `reply`, with the new cookie if the session was renewed.
    pub fn keep(&self, mut reply: Reply) -> Reply {
        add_cookies(&mut reply, self.renewed.clone());
        reply
    }
}

impl Pages {
    pub(super) fn client<'a>(&self, visit: &'a Visit) -> Client<'a> {
        let headers = &visit.head.headers;
        Client { device_cookie: self.cookies.device(headers), ..Client::new(visit.address, headers) }
    }

    /// The client of a sign-in, with the device cookie that it gets if that succeeds.
    pub(super) fn client_signing_in<'a>(&self, visit: &'a Visit) -> Client<'a> {
        let mut client = self.client(visit);
        client.device_cookie.get_or_insert_with(|| hex::encode(random::bytes::<16>()));
        client
    }

    /// An error means that nothing is known of the session, so its cookies must stay.
    pub(super) async fn visitor(&self, sessions: &Arc<Sessions>, visit: &Visit<'_>) -> SessionResult<Option<Visitor>> {
        let (headers, now) = (&visit.head.headers, clock::now());
        let login = self.cookies.text(headers, CookieKind::Login);
        let token = self.session_token(visit);
        let by_token = match token {
            Some(token) => unless_refused(sessions.authenticate(token, now).await)?,
            None => None,
        };
        let (claims, renewed) =
            match (by_token.filter(|claims| !self.cookies.has_other_login(headers, claims.sid)), login) {
                (Some(claims), _) => (claims, None),
                (None, Some(login)) => {
                    let renewal = sessions.renew_for_browser(login.as_bytes(), visit.address, headers).await;
                    let Some(renewal) = unless_refused(renewal)? else { return Ok(None) };
                    let life = renewal.claims.exp.saturating_sub(now);
                    (renewal.claims.clone(), self.cookies.set(visit, CookieKind::Session, &renewal.token, life))
                }
                (None, None) => return Ok(None),
            };
        let login = LoginCookie { token: login.map(Into::into), is_replaced: false };
        Ok(Some(Visitor { claims, login, renewed }))
    }

    /// `reply`, with the cookies of a login token that was replaced, or else as [`Visitor::keep`] gives it.
    pub(super) async fn keep_after_change(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        visitor: &Visitor,
        mut reply: Reply,
    ) -> Reply {
        let LoginCookie { token: Some(login), is_replaced: true } = &visitor.login else { return visitor.keep(reply) };
        // Without it, the next request renews.
        let renewal = sessions.renew_for_browser(login.as_bytes(), visit.address, &visit.head.headers).await.ok();
        let session = renewal.as_ref().map(|renewal| (renewal.token.as_str(), renewal.claims.exp - renewal.claims.iat));
        add_cookies(&mut reply, self.session_cookies(visit, session, login));
        reply
    }

    /// Puts a new session into the browser, in place of the one that it had, and sends it on.
    pub(super) async fn welcome(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        client: &Client<'_>,
        grant: &Grant,
        next: &str,
    ) -> Reply {
        // If this fails, the old session runs out by itself: nobody holds its cookies any more.
        let _ = self.end_session(sessions, visit).await;
        let session = sessions
            .identify(&grant.session_token)
            .ok()
            .map(|claims| (grant.session_token.as_str(), claims.exp - claims.iat));
        let device =
            client.device_cookie.as_ref().and_then(|id| self.cookies.set(visit, CookieKind::Device, id, KNOWN_FOR));
        let mut reply = redirect(StatusCode::SEE_OTHER, or_home(next));
        add_cookies(&mut reply, self.session_cookies(visit, session, &grant.login_token).chain(device));
        reply
    }

    /// Ends the session in the browser's cookies, without asking after its user: their provider may be unreachable.
    pub(super) async fn end_session(&self, sessions: &Sessions, visit: &Visit<'_>) -> SessionResult<()> {
        let headers = &visit.head.headers;
        let logins: Vec<_> = self.cookies.logins(headers).collect();
        for login in logins {
            sessions.sign_out_browser(login).await?;
        }
        let token = self.session_token(visit);
        match token.and_then(|token| sessions.identify(token).ok()) {
            Some(claims) => unless_refused(sessions.log_out(&claims).await).map(drop),
            None => Ok(()),
        }
    }

    /// Takes an ended session out of the browser.
    pub(super) fn farewell(&self, visit: &Visit, next: &str) -> Reply {
        let joint = if next.is_empty() { '?' } else { '&' };
        let mut reply = redirect(StatusCode::SEE_OTHER, &format!("{}{joint}done=signout", self.link("signin", next)));
        add_cookies(&mut reply, self.cookies.sweep(visit));
        reply
    }

    /// A backend may have been forwarded it, so it counts here only while `auth.admin.forwardedTokens` allows that.
    fn session_token<'a>(&self, visit: &'a Visit) -> Option<&'a str> {
        self.cookies
            .text(&visit.head.headers, CookieKind::Session)
            .filter(|_| self.settings.auth.admin.forwarded_tokens)
    }

    /// In place of those that the browser has. `session` is the session token and its life.
    fn session_cookies(
        &self,
        visit: &Visit,
        session: Option<(&str, u64)>,
        login: &str,
    ) -> impl Iterator<Item = HeaderValue> + use<> {
        let cookies = &self.cookies;
        let session = session.and_then(|(token, life)| cookies.set(visit, CookieKind::Session, token, life));
        // A renewal never sets it, so a slow response cannot bring back a session that was replaced meanwhile.
        let login = cookies.set(visit, CookieKind::Login, login, self.settings.token.login.ttl.secs());
        cookies.sweep(visit).into_iter().chain(session).chain(login)
    }
}

fn unless_refused<T>(outcome: SessionResult<T>) -> SessionResult<Option<T>> {
    match outcome {
        Err(SessionError::Refused(_)) => Ok(None),
        outcome => outcome.map(Some),
    }
}
