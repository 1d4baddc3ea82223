//! How long the sessions and tokens of each dialect live.

use super::{HANDOFF_LIFETIME, Sessions};
use crate::{
    config::Span,
    store::{Dialect, Session},
};

/// In seconds.
pub(super) struct Lifetimes {
    pub longest: Option<u64>,
    pub unused: u64,
    pub session_token: u64,
}

impl Sessions {
    pub(super) fn lifetimes(&self, dialect: Dialect) -> Lifetimes {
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
        Lifetimes {
            longest: longest.map(|span| span.secs()),
            unused: unused.secs(),
            // A browser renews only when its token has run out, which must leave it time to do so.
            session_token: match dialect {
                Dialect::Page => session_token.secs().min((unused.secs() / 2).max(1)),
                _ => session_token.secs(),
            },
        }
    }

    /// What no renewal can move the session past. A limit that was set or lowered since it was opened counts too.
    pub(super) fn deadline(&self, session: &Session) -> Option<u64> {
        let settings = &self.settings;
        let provider = settings.providers.iter().position(|provider| provider.name == session.provider);
        let ages = [provider.and_then(|index| settings.max_session_age_of(index)), settings.auth.max_session_age];
        let ages = ages.into_iter().flatten().map(Span::secs).chain(self.lifetimes(session.dialect).longest);
        ages.map(|age| session.created_at.saturating_add(age)).chain(session.ends_by).min()
    }

    /// A stored session under today's limits, unless those have ended it.
    pub(super) fn within_limits(&self, session: Session, now: u64) -> Option<Session> {
        let expires_at = session.expires_at.min(self.expiry(&session));
        (expires_at > now).then_some(Session { expires_at, ..session })
    }

    /// When the session ends unless it is used again.
    pub(super) fn expiry(&self, session: &Session) -> u64 {
        let unused_until = session.last_used_at.saturating_add(self.lifetimes(session.dialect).unused);
        unused_until.min(self.deadline(session).unwrap_or(u64::MAX))
    }
}
