//! Builds and signs the tokens of a session.

use std::sync::Arc;

use super::lifetimes::Lifetimes;
use crate::{
    auth::{AuthError, AuthResult, CurrentKeys},
    config::Settings,
    store::{Dialect, Session},
    throttle::Throttler,
    token::{Claims, MAX_TOKEN_BYTES, TokenType},
    users::User,
};

pub struct TokenSigner {
    pub(super) settings: Arc<Settings>,
    pub(super) keys: CurrentKeys,
    pub(super) throttle: Arc<Throttler>,
    pub(super) lifetimes: Lifetimes,
}

impl TokenSigner {
    /// A token that proves to the backend named `audience` that this request came through the gateway.
    pub async fn sign_assertion(&self, claims: &Claims, audience: &str, now: u64) -> AuthResult<String> {
        const LIFETIME: u64 = 60;
        let keys = self.keys.get();
        let Claims { iss, toktyp, iat, exp, jti, .. } = keys.claims(TokenType::Assertion, now, LIFETIME);
        let assertion = Claims { iss, toktyp, iat, exp, jti, aud: [audience.into()].into(), rev: 0, ..claims.clone() };
        Ok(keys.sign(&assertion).await?)
    }

    /// Signs a token, unless it is too long for its client to send back. A browser's token need not fit in a cookie.
    pub(super) async fn sign(&self, dialect: Dialect, claims: &Claims) -> AuthResult<String> {
        const REST_OF_REQUEST: usize = 128;
        let is_refresh_token = dialect == Dialect::Feathers && claims.toktyp == TokenType::Login;
        let _slot = self.throttle.admit_signature(&claims.uid()).await?;
        let token = self.keys.get().sign_as(if is_refresh_token { "refresh" } else { "JWT" }, claims).await?;
        let room = (self.settings.limits.header_size.0 as usize).min(MAX_TOKEN_BYTES);
        if dialect != Dialect::Page && token.len() + REST_OF_REQUEST > room {
            return Err(AuthError::Conflict(
                "this user's display name, roles and fields make a token longer than 64 KiB or `limits.headerSize`",
            ));
        }
        Ok(token)
    }

    pub(super) fn login_claims(&self, session: &Session, user: &User, now: u64) -> Claims {
        let life = session.ends_by.unwrap_or(session.expires_at) - now;
        let claims = user.claims(self.keys.get().claims(TokenType::Login, now, life));
        Claims { sid: session.id.parse().ok(), amr: methods(session), ..claims }
    }

    /// `counter` must have been read no later than the session and the user were. Then any revocation that they
    /// do not reflect has a higher number, and matches the token.
    pub(super) fn session_claims(&self, session: &Session, user: &User, counter: u64, now: u64) -> Claims {
        let life = self.lifetimes.of(session.dialect).session_token.min(session.expires_at.saturating_sub(now));
        let claims = user.claims(self.keys.get().claims(TokenType::Session, now, life));
        let auth_time = session.auth_time.unwrap_or(session.created_at);
        Claims { sid: session.id.parse().ok(), rev: counter, auth_time, amr: methods(session), ..claims }
    }
}

fn methods(session: &Session) -> Box<[Box<str>]> {
    session.amr.iter().map(|method| method.as_str().into()).collect()
}
