//! How long the sessions and tokens of each dialect live.

use std::sync::Arc;

use crate::{
    config::{Settings, Span},
    store::{Dialect, Session},
};

/// The seconds that a client has to trade a sign-in at an OpenID provider for its tokens.
pub const HANDOFF_LIFETIME: u64 = 60;

/// The limits of one dialect, in seconds.
pub(super) struct DialectLifetimes {
    /// From the sign-in.
    pub longest: Option<u64>,
    /// From the last use.
    pub unused: u64,
    pub session_token: u64,
}

#[derive(Clone)]
pub(super) struct Lifetimes {
    settings: Arc<Settings>,
}

impl Lifetimes {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self { settings }
    }

    pub fn of(&self, dialect: Dialect) -> DialectLifetimes {
        let (token, auth) = (&self.settings.token, &self.settings.auth);
        let feathers = self.settings.feathers.refresh_token_ttl;
        let handoff = Span::from_secs(HANDOFF_LIFETIME);
        let (longest, unused, session_token) = match dialect {
            Dialect::Token | Dialect::Page => {
                (Some(token.login.ttl), token.login.last_login_expire, token.session.expires_in)
            }
            // Its key in Redis sets its longest life.
            Dialect::Node => (None, token.login.last_login_expire, token.session.expires_in),
            Dialect::Handoff => (Some(handoff), handoff, handoff),
            Dialect::Auth => (None, auth.refresh_token_ttl, auth.access_token_ttl),
            Dialect::Feathers => (Some(feathers), feathers, auth.access_token_ttl),
        };
        DialectLifetimes {
            longest: longest.map(|span| span.secs()),
            unused: unused.secs(),
            // A browser renews only when its token has expired, which must leave it time to do so.
            session_token: match dialect {
                Dialect::Page => session_token.secs().min((unused.secs() / 2).max(1)),
                _ => session_token.secs(),
            },
        }
    }

    /// The time past which no renewal can extend the session. A limit that was set or lowered later counts too.
    pub fn deadline(&self, session: &Session) -> Option<u64> {
        let settings = &self.settings;
        let provider = settings.providers.iter().position(|provider| provider.name == session.provider);
        let ages = [provider.and_then(|index| settings.max_session_age_of(index)), settings.auth.max_session_age];
        let ages = ages.into_iter().flatten().map(Span::secs).chain(self.of(session.dialect).longest);
        ages.map(|age| session.created_at.saturating_add(age)).chain(session.ends_by).min()
    }

    /// Applies the current limits to a stored session. `None` if they have ended it.
    pub fn within_limits(&self, session: Session, now: u64) -> Option<Session> {
        let expires_at = session.expires_at.min(self.expiry(&session));
        (expires_at > now).then_some(Session { expires_at, ..session })
    }

    /// When the session ends unless it is used again.
    pub fn expiry(&self, session: &Session) -> u64 {
        let unused_until = session.last_used_at.saturating_add(self.of(session.dialect).unused);
        unused_until.min(self.deadline(session).unwrap_or(u64::MAX))
    }
}
