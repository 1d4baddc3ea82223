//! Tokens of other issuers, which open only the routes that name them.

use std::rc::Rc;

use crate::{
    access::{CheckedRoute, Refusal},
    gateway::{
        identity::{Caller, ExternalToken},
        state::View,
    },
    telemetry::clock,
    users::external::{Rejection, Verified},
};

impl View {
    /// `None` if the token does not claim to be from one of the route's issuers.
    pub async fn verify_external(&self, route: &CheckedRoute, token: &[u8]) -> Option<Result<Rc<Caller>, Refusal>> {
        let mut refusal = None;
        for issuer in self.plan.routes[route.index].issuers.iter().filter(|issuer| issuer.is_named_by(token)) {
            match issuer.verify(token, clock::now()).await {
                Ok(Verified { claims, good_until }) => {
                    let ends_at = claims.exp.saturating_add(issuer.leeway());
                    let mut caller = Caller::new(claims);
                    caller.external =
                        Some(Box::new(ExternalToken { issuer: issuer.name().into(), good_until, ends_at }));
                    let caller = Rc::new(caller);
                    self.tokens.borrow_mut().insert(token, caller.clone());
                    return Some(Ok(caller));
                }
                Err(Rejection::Unavailable(error)) => refusal = Some(Refusal::Unavailable(error.to_string())),
                Err(Rejection::Token(error)) => refusal = refusal.or(Some(error.into())),
            }
        }
        refusal.map(Err)
    }
}
