//! Tokens of other issuers, which open only the routes that name them.

use std::{rc::Rc, time::Duration};

use super::{Gateway, caller::Caller, worker_state::View};
use crate::{
    access::{Refusal, Route},
    telemetry::clock,
    users::external::{Rejection, Verified},
};

/// What marks a cached caller as another issuer's.
pub(super) struct Outside {
    /// Its name under `issuers`. Two of them may share an `iss`, and differ in audience and roles.
    issuer: Box<str>,
    /// When the token must be verified again.
    good_until: u64,
    /// Its `exp`, and the leeway.
    ends_at: u64,
}

impl Outside {
    pub fn opens(&self, route: &Route, now: u64) -> bool {
        now < self.good_until && self.is_named_by(route)
    }

    pub fn is_named_by(&self, route: &Route) -> bool {
        route.settings.issuers.iter().any(|name| **name == *self.issuer)
    }
}

impl View {
    /// `None` if the token does not claim to be from one of the route's issuers.
    pub(super) async fn verify_outside(&self, route: &Route, token: &[u8]) -> Option<Result<Rc<Caller>, Refusal>> {
        let mut refusal = None;
        for issuer in self.plan.routes[route.index].issuers.iter().filter(|issuer| issuer.is_named_by(token)) {
            match issuer.verify(token, clock::now()).await {
                Ok(Verified { claims, good_until }) => {
                    let ends_at = claims.exp.saturating_add(issuer.leeway());
                    let mut caller = Caller::new(claims);
                    caller.outside = Some(Box::new(Outside { issuer: issuer.name().into(), good_until, ends_at }));
                    let caller = Rc::new(caller);
                    self.tokens.borrow_mut().insert(token, caller.clone());
                    return Some(Ok(caller));
                }
                Err(Rejection::Unavailable(away)) => refusal = Some(Refusal::Unavailable(away.to_string())),
                Err(Rejection::Token(error)) => refusal = refusal.or(Some(error.into())),
            }
        }
        refusal.map(Err)
    }
}

impl Gateway {
    /// Resolves when the caller's open streams must close. Another issuer's token has no session here to outlive it.
    pub(super) async fn ended(&self, caller: &Caller) {
        const DAY: u64 = 86_400;
        let Some(outside) = &caller.outside else { return self.shared.sessions.ended(&caller.claims).await };
        while let left @ 1.. = outside.ends_at.saturating_sub(clock::now()) {
            tokio::time::sleep(Duration::from_secs(left.min(DAY))).await;
        }
    }
}
