//! Tokens of other issuers, which open only the routes that name them.

use std::rc::Rc;

use crate::{
    access::{CheckedRoute, Refusal},
    gateway::{
        identity::{Caller, ExternalToken},
        state::View,
    },
    telemetry::clock,
    token::{TokenError, named_issuer},
    users::external::{Explained, Issuer, Rejection, Verified, quoted},
};

impl View {
    /// For a token that is not valid as one of ours, for which the reason is `refusal`.
    pub async fn verify_external(
        &self,
        route: &CheckedRoute,
        token: &[u8],
        refusal: Refusal,
    ) -> Result<Rc<Caller>, Refusal> {
        let is_about_the_signer = matches!(refusal, Refusal::BadToken(error) if error != TokenError::Expired);
        let named = is_about_the_signer.then(|| named_issuer(token)).flatten();
        let Some(named) = named.filter(|named| *named != self.plan.settings.jwt.iss) else { return Err(refusal) };
        let mut refusals = Vec::new();
        for issuer in self.plan.routes[route.index].issuers.iter().filter(|issuer| issuer.has_name(&named)) {
            match issuer.verify_and_explain(token, clock::now()).await {
                Ok(verified) => return Ok(self.remember(issuer, token, verified)),
                Err(rejection) => refusals.push((issuer.name(), rejection)),
            }
        }
        // Several issuers may share an `iss`. The one that the token came nearest to passing has the true cause.
        let nearness = |rejection: &Rejection| match rejection {
            Rejection::Token(TokenError::WrongAudience) => 0,
            Rejection::Token(_) => 1,
            Rejection::NotAllowed { .. } => 2,
            Rejection::Unavailable(_) => 3,
        };
        Err(match refusals.into_iter().rev().max_by_key(|(_, rejection)| nearness(&rejection.error)) {
            Some((_, Explained { error: Rejection::Unavailable(error), .. })) => {
                Refusal::Unavailable(error.to_string())
            }
            Some((name, rejection)) => {
                let reason = format!("issuers.{name}: {rejection}");
                match rejection.error {
                    Rejection::Token(error) => Refusal::BadExternalToken { error, reason },
                    _ => Refusal::IssuerDisallows(reason),
                }
            }
            None => {
                Refusal::BadExternalToken { error: TokenError::WrongIssuer, reason: self.why_unknown(route, &named) }
            }
        })
    }

    fn remember(&self, issuer: &Issuer, token: &[u8], Verified { claims, good_until }: Verified) -> Rc<Caller> {
        let ends_at = claims.exp.saturating_add(issuer.leeway());
        let mut caller = Caller::new(claims);
        caller.external = Some(Box::new(ExternalToken { issuer: issuer.name().into(), good_until, ends_at }));
        let caller = Rc::new(caller);
        self.tokens.borrow_mut().insert(token, caller.clone());
        caller
    }

    /// Why the route takes no token whose `iss` is `named`.
    fn why_unknown(&self, route: &CheckedRoute, named: &str) -> String {
        let error = TokenError::WrongIssuer;
        let settings = &self.plan.settings;
        if let Some((name, _)) = settings.issuers.iter().find(|(_, issuer)| issuer.issuer == named) {
            return format!("{error}: it is from `issuers.{name}`, which the route does not name under `issuers`");
        }
        let of_route = self.plan.routes[route.index].issuers.iter();
        match of_route.max_by_key(|issuer| issuer.likeness_to(named)) {
            Some(nearest) => nearest.mismatch(named).to_string(),
            None => format!("{error}: its `iss` is {}, not `jwt.iss`, and the route has no `issuers`", quoted(named)),
        }
    }
}
