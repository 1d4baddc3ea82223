//! Back-channel logout: the provider tells us that someone has signed out there.

use serde_json::Value;

use super::{LEEWAY, RelyingParty};
use crate::{
    token::TokenError,
    users::external::{Rejection, jwks::time, mapping::text},
};

const EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";
/// Older providers give a logout token no `exp`.
const MAX_AGE: u64 = 300;

/// Which sessions to end: those opened with this `sid`, or without one, all of the user's. One of the two is there.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Logout {
    pub uid: Option<String>,
    /// As in [`SignIn::sid`](super::SignIn::sid).
    pub sid: Option<String>,
    pub issued_at: u64,
}

impl Logout {
    /// Whether it ends a session of its user that has this `sid` from the provider. Sparing those that were opened
    /// after it makes a replayed token harmless.
    pub fn ends(&self, sid: Option<&str>, opened_at: u64) -> bool {
        match (self.sid.as_deref(), sid) {
            (Some(named), Some(sid)) => named == sid,
            _ => self.uid.is_some() && opened_at <= self.issued_at + LEEWAY,
        }
    }
}

impl RelyingParty {
    /// Checks the `logout_token` that the provider posts.
    pub async fn logout(&self, token: &str, now: u64) -> Result<Logout, Rejection> {
        let claims = self.verify(token, now).await?;
        let has_event = claims.get("events").and_then(|events| events.get(EVENT)).is_some_and(Value::is_object);
        // The event and the ban on a nonce keep an ID token from passing as a logout token.
        if !has_event || claims.contains_key("nonce") {
            return Err(TokenError::WrongType.into());
        }
        let issued_at = time(&claims, "iat")?.ok_or(TokenError::BadClaims)?;
        if now >= issued_at + MAX_AGE + LEEWAY {
            return Err(TokenError::Expired.into());
        }
        let named = |name| claims.get(name).and_then(text).filter(|value| !value.is_empty());
        match (named("sub").map(|id| self.mapping.uid(&id)), named("sid")) {
            (None, None) => Err(TokenError::BadClaims.into()),
            (uid, sid) => Ok(Logout { uid, sid, issued_at }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sid_ends_its_own_sessions_and_a_user_alone_all_that_are_not_newer() {
        let logout = |uid: Option<&str>, sid: Option<&str>| Logout {
            uid: uid.map(Into::into),
            sid: sid.map(Into::into),
            issued_at: 1000,
        };
        let (of_sid, of_user) = (logout(None, Some("a")), logout(Some("work:ann"), None));
        assert!(of_sid.ends(Some("a"), 0) && !of_sid.ends(Some("b"), 0) && !of_sid.ends(None, 0));
        assert!(of_user.ends(Some("a"), 1000) && of_user.ends(None, 0) && !of_user.ends(Some("a"), 1001 + LEEWAY));
    }
}
