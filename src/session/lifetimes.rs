//! How long the sessions and tokens of each dialect live.

use super::{HANDOFF_LIFETIME, Sessions};
use crate::{config::Span, store::Dialect};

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
            session_token: session_token.secs(),
        }
    }
}
