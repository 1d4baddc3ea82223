//! The identity headers that only some routes ask for.

use http::HeaderMap;

use crate::{
    access::{CheckedRoute, Refusal},
    auth::AuthError,
    config::IdentityMode,
    gateway::{
        identity::{Caller, X_USER_ASSERTION, X_USER_CLAIMS, base64_json},
        state::{Gateway, Plan},
    },
};

impl Gateway {
    /// Adds `X-User-Claims` and `X-User-Assertion` where the route asks for them.
    pub(in crate::gateway) async fn add_extras(
        &self,
        plan: &Plan,
        route: &CheckedRoute,
        caller: &Caller,
        headers: &mut HeaderMap,
    ) -> Result<(), Refusal> {
        let services = &self.shared.services;
        let refuse = |error: AuthError| match error.is_unavailable() {
            true => Refusal::Unavailable(error.to_string()),
            false => Refusal::Revoked,
        };
        let claims = match route.settings.identity {
            IdentityMode::Subset => None,
            IdentityMode::Payload => Some(caller.payload()),
            // Of another issuer's user, the claims are all the record that there is.
            IdentityMode::Entity if caller.external.is_some() => Some(caller.payload()),
            IdentityMode::Entity => {
                Some(base64_json(&services.sessions.entities.get(&caller.claims).await.map_err(refuse)?))
            }
        };
        if let Some(claims) = claims {
            headers.insert(X_USER_CLAIMS, claims);
        }
        if route.settings.assertion {
            headers
                .insert(X_USER_ASSERTION, plan.assertions.get(services, caller, &route.label).await.map_err(refuse)?);
        }
        Ok(())
    }
}
