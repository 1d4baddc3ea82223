//! Tells the backend who is calling.

use http::{HeaderMap, HeaderName, HeaderValue};

use super::{
    Gateway, Plan,
    caller::{Caller, base64_json},
};
use crate::{
    access::{Refusal, Route},
    config::{Identity, IdentityMode, Preset},
    session::SessionError,
};

pub(super) const X_USER_CLAIMS: HeaderName = HeaderName::from_static("x-user-claims");
pub(super) const X_USER_ASSERTION: HeaderName = HeaderName::from_static("x-user-assertion");
/// In the order of [`Caller::values`].
pub(super) const DEFAULT_NAMES: [&str; 5] =
    ["x-user-id", "x-user-display-name", "x-user-roles", "x-user-login", "x-user-email"];

pub(super) struct IdentityHeaders(pub [HeaderName; 5]);

impl IdentityHeaders {
    pub fn new(identity: &Identity) -> Self {
        let login = DEFAULT_NAMES[3];
        let preset = match identity.preset {
            None => DEFAULT_NAMES,
            Some(Preset::Authelia) => ["remote-user", "remote-name", "remote-groups", login, "remote-email"],
            Some(Preset::Oauth2Proxy) => {
                ["x-forwarded-user", "x-forwarded-preferred-username", "x-forwarded-groups", login, "x-forwarded-email"]
            }
        };
        let own = &identity.headers;
        let own = [&own.uid, &own.display_name, &own.roles, &own.login, &own.email];
        Self(std::array::from_fn(|index| {
            own[index].as_ref().map_or_else(|| HeaderName::from_static(preset[index]), |name| name.0.clone())
        }))
    }

    pub fn of<'a>(&'a self, caller: &'a Caller) -> impl Iterator<Item = (&'a HeaderName, &'a HeaderValue)> {
        self.0.iter().zip(&caller.values).filter_map(|(name, value)| Some((name, value.as_ref()?)))
    }
}

impl Gateway {
    /// Adds `X-User-Claims` and `X-User-Assertion` where the route asks for them.
    pub(super) async fn add_extras(
        &self,
        plan: &Plan,
        route: &Route,
        caller: &Caller,
        headers: &mut HeaderMap,
    ) -> Result<(), Refusal> {
        let sessions = &self.shared.sessions;
        let refuse = |error: SessionError| match error.is_unavailable() {
            true => Refusal::Unavailable(error.to_string()),
            false => Refusal::Revoked,
        };
        let claims = match route.settings.identity {
            IdentityMode::Subset => None,
            IdentityMode::Payload => Some(caller.payload()),
            // Of another issuer's user, the claims are all the record that there is.
            IdentityMode::Entity if caller.outside.is_some() => Some(caller.payload()),
            IdentityMode::Entity => Some(base64_json(&sessions.entity(&caller.claims).await.map_err(refuse)?)),
        };
        if let Some(claims) = claims {
            headers.insert(X_USER_CLAIMS, claims);
        }
        if route.settings.assertion {
            headers
                .insert(X_USER_ASSERTION, plan.assertions.get(sessions, caller, &route.label).await.map_err(refuse)?);
        }
        Ok(())
    }
}
