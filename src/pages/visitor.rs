//! Puts a session into a browser's cookies, finds it there again, and takes it out.

use std::sync::Arc;

use http::{HeaderValue, StatusCode};

use super::{CookieKind, Pages, Reply, Visit, cookies::add_cookies, next::or_home, redirect};
use crate::{
    session::{Grant, SessionError, SessionResult, Sessions},
    telemetry::clock,
    token::Claims,
};

/// Someone whose cookies hold a live session.
pub(super) struct Visitor {
    pub claims: Claims,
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
    /// An error means that nothing is known of the session, so its cookies must stay.
    pub(super) async fn visitor(&self, sessions: &Arc<Sessions>, visit: &Visit<'_>) -> SessionResult<Option<Visitor>> {
        let (headers, now) = (&visit.head.headers, clock::now());
        let token = self.cookies.get(headers, CookieKind::Session).and_then(|token| str::from_utf8(token).ok());
        let visitor = match (
            token.map(|token| sessions.authenticate(token, now)),
            self.cookies.get(headers, CookieKind::Login),
        ) {
            (Some(Err(SessionError::Refused(_))) | None, Some(login_token)) => {
                sessions.renew_for_browser(login_token, visit.address, headers).await.map(|renewal| {
                    let life = renewal.claims.exp.saturating_sub(now);
                    let renewed = self.cookies.set(visit, CookieKind::Session, &renewal.token, life);
                    Visitor { claims: renewal.claims.clone(), renewed }
                })
            }
            (Some(checked), _) => checked.map(|claims| Visitor { claims, renewed: None }),
            (None, None) => return Ok(None),
        };
        match visitor {
            Err(SessionError::Refused(_)) => Ok(None),
            visitor => visitor.map(Some),
        }
    }

    /// Puts a new session into the browser, in place of the one that it had, and sends it on.
    pub(super) async fn welcome(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        grant: &Grant,
        next: &str,
    ) -> Reply {
        // If this fails, the old session runs out by itself: nobody holds its cookies any more.
        if let Ok(Some(earlier)) = self.visitor(sessions, visit).await {
            let _ = sessions.sign_out(&earlier.claims).await;
        }
        let (cookies, lifetimes) = (&self.cookies, &self.settings.token);
        let session =
            cookies.set(visit, CookieKind::Session, &grant.session_token, lifetimes.session.expires_in.secs());
        // It is never set again, so a slow response cannot bring back a session that was replaced meanwhile.
        let login = cookies.set(visit, CookieKind::Login, &grant.login_token, lifetimes.login.ttl.secs());
        let mut reply = redirect(StatusCode::SEE_OTHER, or_home(next));
        add_cookies(&mut reply, cookies.sweep(visit).into_iter().chain(session).chain(login));
        reply
    }

    /// Takes an ended session out of the browser.
    pub(super) fn farewell(&self, visit: &Visit, next: &str) -> Reply {
        let joint = if next.is_empty() { '?' } else { '&' };
        let mut reply = redirect(StatusCode::SEE_OTHER, &format!("{}{joint}done=signout", self.link("signin", next)));
        add_cookies(&mut reply, self.cookies.sweep(visit));
        reply
    }
}
