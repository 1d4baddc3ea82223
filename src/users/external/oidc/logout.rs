//! Signing out in both directions: the provider tells us of a sign-out there, and we send a browser there to sign out.

use serde_json::Value;
use url::Url;

use super::party::{LEEWAY, RelyingParty};
use crate::{
    token::TokenError,
    users::{
        Unavailable,
        external::{
            claims::{text, time},
            explained::Explained,
            jwks::Rejection,
        },
    },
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
        self.logout_and_explain(token, now).await.map_err(|explained| explained.error)
    }

    pub(crate) async fn logout_and_explain(&self, token: &str, now: u64) -> Result<Logout, Explained<Rejection>> {
        let refused = |error: TokenError, detail: &str| Explained::<Rejection>::new(error, detail);
        let claims = self.verify(token, now).await?;
        let has_event = claims.get("events").and_then(|events| events.get(EVENT)).is_some_and(Value::is_object);
        // The event and the ban on a nonce keep an ID token from passing as a logout token.
        if !has_event || claims.contains_key("nonce") {
            return Err(refused(TokenError::WrongType, "it lacks the logout event, or has a `nonce`"));
        }
        let issued_at = time(&claims, "iat")?.ok_or(refused(TokenError::BadClaims, "it has no `iat`"))?;
        if now >= issued_at + MAX_AGE + LEEWAY {
            return Err(refused(TokenError::Expired, "its `iat` is more than five minutes old"));
        }
        let named = |name| claims.get(name).and_then(text).filter(|value| !value.is_empty());
        match (named("sub").map(|id| self.mapping.uid(&id)), named("sid")) {
            (None, None) => Err(refused(TokenError::BadClaims, "it has neither `sub` nor `sid`")),
            (uid, sid) => Ok(Logout { uid, sid, issued_at }),
        }
    }

    /// Whether signing out on the pages is to sign the user out at the provider too.
    pub(crate) fn signs_out(&self) -> bool {
        self.settings.sign_out
    }

    /// Where to send a browser to sign out at the provider, which then sends it to `return_uri` with `state`.
    pub(crate) async fn end_session_url(
        &self,
        id_token: Option<&str>,
        return_uri: &str,
        state: &str,
        now: u64,
    ) -> Result<Url, Unavailable> {
        let published = self.jwks.published(now).await?;
        let missing = "its discovery document has no end_session_endpoint, which `signOut` needs";
        let endpoint = published.metadata.end_session_endpoint.as_ref().ok_or(Unavailable::new(&self.name, missing))?;
        let mut url = self.jwks.endpoint("end_session_endpoint", endpoint)?;
        url.query_pairs_mut()
            .append_pair("client_id", &self.settings.client_id)
            .append_pair("post_logout_redirect_uri", return_uri)
            .append_pair("state", state)
            .extend_pairs(id_token.map(|token| ("id_token_hint", token)));
        Ok(url)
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
