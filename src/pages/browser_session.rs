//! Puts a session into a browser's cookies, finds it there again, and takes it out.

use http::{HeaderValue, StatusCode};

use super::{CookieKind, context::PageContext, cookies::add_cookies, next::or_home};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    session::{Grant, LoginCookie},
    telemetry::clock,
    throttle::KNOWN_FOR,
    token::Claims,
    uid::Uid,
    web::{Reply, reply},
};

/// The valid session that a browser's cookies hold.
pub(super) struct BrowserSession {
    pub claims: Claims,
    pub login: LoginCookie,
    /// The new session cookie, if the session was renewed for this request.
    renewed: Option<HeaderValue>,
}

/// What it takes to end the user's session at their provider too.
pub(super) struct EndedSession {
    pub uid: Uid,
    pub id_token: Option<String>,
}

impl BrowserSession {
    /// `None` if the browser is not signed in. After an error nothing is known about the session, so its cookies must
    /// stay.
    pub async fn find(context: &PageContext<'_>) -> AuthResult<Option<Self>> {
        let PageContext { pages, services, request, .. } = context;
        let headers = request.headers();
        let now = clock::now();
        let login = pages.cookies.text(headers, CookieKind::Login);
        let by_token = match session_token(context) {
            Some(token) => unless_refused(services.sessions.callers.authenticate(token, now).await)?,
            None => None,
        };
        let by_token = by_token.filter(|claims| !pages.cookies.has_other_login(headers, claims.sid));
        let (claims, renewed) = match (by_token, login) {
            (Some(claims), _) => (claims, None),
            (None, Some(login)) => {
                let renewal = services.sessions.browser_renewals.renew(login.as_bytes(), request.address(), headers);
                let Some(renewal) = unless_refused(renewal.await)? else { return Ok(None) };
                let life = renewal.claims.exp.saturating_sub(now);
                (renewal.claims.clone(), pages.cookies.set(request, CookieKind::Session, &renewal.token, life))
            }
            (None, None) => return Ok(None),
        };
        let login = LoginCookie { token: login.map(Into::into), is_replaced: false };
        Ok(Some(Self { claims, login, renewed }))
    }

    /// Puts a new session into the browser in place of the one that it had, and redirects it to `next`.
    pub async fn start(context: &PageContext<'_>, client: &ClientInfo<'_>, grant: &Grant, next: &str) -> Reply {
        let PageContext { pages, services, request, .. } = context;
        // If this fails, the old session expires by itself, since nobody holds its cookies any more.
        let _ = Self::end(context).await;
        let claims = services.sessions.callers.identify(&grant.session_token).ok();
        let session = claims.map(|claims| (grant.session_token.as_str(), claims.exp - claims.iat));
        let device =
            client.device_cookie.as_ref().and_then(|id| pages.cookies.set(request, CookieKind::Device, id, KNOWN_FOR));
        let mut reply = reply::redirect(StatusCode::SEE_OTHER, or_home(next));
        add_cookies(&mut reply, session_cookies(context, session, &grant.login_token).chain(device));
        reply
    }

    /// Ends the session in the browser's cookies. It does not look up the user, whose provider may be unreachable.
    pub async fn end(context: &PageContext<'_>) -> AuthResult<Option<EndedSession>> {
        let sessions = &context.services.sessions;
        let logins: Vec<_> = context.pages.cookies.logins(context.request.headers()).collect();
        let mut ended = None;
        for login in logins {
            let session = sessions.sign_out.by_login_cookie(login).await?;
            ended = ended.or(session.map(|session| EndedSession { uid: session.uid(), id_token: session.id_token }));
        }
        if let Some(claims) = session_token(context).and_then(|token| sessions.callers.identify(token).ok()) {
            let outcome = unless_refused(sessions.sign_out.by_session_token(&claims).await)?;
            ended = ended.or(outcome.map(|()| EndedSession { uid: claims.uid(), id_token: None }));
        }
        Ok(ended)
    }

    /// Adds the new session cookie to `reply`, if the session was renewed.
    pub fn keep(&self, mut reply: Reply) -> Reply {
        add_cookies(&mut reply, self.renewed.clone());
        reply
    }

    /// Like [`BrowserSession::keep`] after a change that may have replaced the login token, which then needs both cookies.
    pub async fn keep_after_change(&self, context: &PageContext<'_>, mut reply: Reply) -> Reply {
        let LoginCookie { token: Some(login), is_replaced: true } = &self.login else { return self.keep(reply) };
        let PageContext { services, request, .. } = context;
        // If this fails, the browser gets no session cookie, and its next request renews.
        let renewal = services.sessions.browser_renewals.renew(login.as_bytes(), request.address(), request.headers());
        let renewal = renewal.await.ok();
        let session = renewal.as_ref().map(|renewal| (renewal.token.as_str(), renewal.claims.exp - renewal.claims.iat));
        add_cookies(&mut reply, session_cookies(context, session, login));
        reply
    }
}

/// A backend may have been forwarded this token, so it counts here only while `auth.admin.forwardedTokens` allows that.
fn session_token<'a>(PageContext { pages, request, .. }: &PageContext<'a>) -> Option<&'a str> {
    pages.cookies.text(request.headers(), CookieKind::Session).filter(|_| pages.settings.auth.admin.forwarded_tokens)
}

/// The cookies that replace those which the browser has. `session` is the session token and its lifetime.
fn session_cookies(
    PageContext { pages, request, .. }: &PageContext,
    session: Option<(&str, u64)>,
    login: &str,
) -> impl Iterator<Item = HeaderValue> + use<> {
    let cookies = &pages.cookies;
    let session = session.and_then(|(token, life)| cookies.set(request, CookieKind::Session, token, life));
    // A renewal never sets the login cookie, so a slow response cannot bring back a session that was replaced meanwhile.
    let login = cookies.set(request, CookieKind::Login, login, pages.settings.token.login.ttl.secs());
    cookies.clear_session(request).into_iter().chain(session).chain(login)
}

fn unless_refused<T>(outcome: AuthResult<T>) -> AuthResult<Option<T>> {
    match outcome {
        Err(AuthError::Refused(_)) => Ok(None),
        outcome => outcome.map(Some),
    }
}
