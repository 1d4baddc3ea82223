//! Renews a browser's session when its token has expired, and prepares a page when a browser is refused.

use std::rc::Rc;

use http::{HeaderMap, StatusCode, request::Parts};

use crate::{
    access::Refusal,
    gateway::{
        exchange::Exchange,
        identity::{Caller, TokenLocation},
        state::{ForwardAuthDialect, Gateway, View},
    },
    pages::{CookieKind, RefusedBy},
    telemetry::clock,
    web::{OwnRequest, RequestOrigin, is_surely_navigation, wants_error_page},
};

impl Gateway {
    /// Renews the session from the login cookie. `refusal` is why the session cookie was not accepted.
    pub(super) async fn renew(
        &self,
        exchange: &mut Exchange<'_>,
        head: &Parts,
        origin: &RequestOrigin,
        refusal: Refusal,
    ) -> Result<Rc<Caller>, Refusal> {
        let Some(cookies) = exchange.view.plan.pages.as_ref().map(|pages| &pages.cookies) else { return Err(refusal) };
        let login_token = cookies.get(&head.headers, CookieKind::Login).ok_or(refusal)?;
        let outcome =
            self.shared.services.sessions.browser_renewals.renew(login_token, origin.address, &head.headers).await;
        let browser_extras = exchange.browser_extras.get_or_insert_default();
        let request = OwnRequest::new(head, origin);
        match outcome {
            Ok(renewal) => {
                let life = renewal.claims.exp.saturating_sub(clock::now());
                browser_extras.cookie = cookies.set(&request, CookieKind::Session, &renewal.token, life);
                Ok(Rc::new(Caller::new(browser_extras.renewal.insert(renewal).claims.clone())))
            }
            // Nothing is known of the session, so its cookies stay.
            Err(error) if error.is_unavailable() => Err(Refusal::Unavailable(error.to_string())),
            Err(error) => {
                // The answer to a request from before the replacement must not take the new cookie away.
                if !error.is_replaced_token() {
                    browser_extras.cookie = cookies.clear(&request, CookieKind::Login);
                }
                Err(Refusal::NotRenewed(error.to_string()))
            }
        }
    }
}

impl Exchange<'_> {
    /// Prepares a page in place of the refusal, if the request is a browser's navigation that a route did not admit.
    #[cold]
    pub fn show_page_for(&mut self, refusal: &Refusal, head: &Parts, origin: &RequestOrigin) {
        let by = match self.forward_auth {
            None => RefusedBy::Gateway,
            Some(ForwardAuthDialect::XForwarded | ForwardAuthDialect::Envoy) => RefusedBy::Proxy,
            Some(ForwardAuthDialect::Nginx) => RefusedBy::Nginx,
        };
        let Some(pages) = &self.view.plan.pages else { return };
        let request = OwnRequest { id: self.id.to_str().unwrap_or_default(), ..OwnRequest::new(head, origin) };
        if pages.were_cookies_withheld(refusal, &request) {
            self.browser_extras.get_or_insert_default().cause =
                Some("the request is cross-site, so a browser leaves its SameSite=Lax cookies out");
        }
        let caller = self.caller.as_ref().map(|caller| &caller.claims);
        if let Some(page) = pages.page_for_refusal(refusal, &request, caller, by) {
            self.browser_extras.get_or_insert_default().page = Some(page);
        }
    }

    /// Prepares the page for any other error that a navigation meets.
    #[cold]
    pub fn show_error_page_for(&mut self, refusal: &Refusal, headers: &HeaderMap) {
        let plan = &self.view.plan;
        let Some(pages) = &plan.pages else { return };
        let status = refusal.kind().status;
        let has_page = self.browser_extras.as_ref().is_some_and(|extras| extras.page.is_some());
        // A browser does not add a token to a page load by itself, so `Accept` alone is then too little to go by.
        let is_program = self.is_grpc
            || status == StatusCode::UNAUTHORIZED
                && headers.contains_key(&plan.settings.auth_key.0)
                && !is_surely_navigation(headers);
        // nginx throws our body away.
        let is_seen = self.forward_auth != Some(ForwardAuthDialect::Nginx);
        let wants_page = self.wants_error_page || is_surely_navigation(headers) && wants_error_page(headers);
        if wants_page && !has_page && !is_program && is_seen {
            let page = pages.page_for_status(self.id.to_str().unwrap_or_default(), headers, status);
            self.browser_extras.get_or_insert_default().page = Some(page);
        }
    }
}

/// A session cookie beside another session's login cookie may have been planted, so the login cookie decides.
#[inline]
pub fn require_own_login(
    view: &View,
    head: &Parts,
    location: TokenLocation,
    caller: Rc<Caller>,
) -> Result<Rc<Caller>, Refusal> {
    let pages = view.plan.pages.as_ref().filter(|_| location == TokenLocation::Browser);
    if pages.is_some_and(|pages| pages.cookies.has_other_login(&head.headers, caller.claims.sid)) {
        return Err(Refusal::NotRenewed("the session cookie and a login cookie are of different sessions".into()));
    }
    Ok(caller)
}
