//! What a browser gets beside a route's answer: its session renewed unseen, or a page in place of a refusal.

use std::{rc::Rc, sync::Arc};

use http::{HeaderValue, Response, header::SET_COOKIE, request::Parts};

use super::{
    Body, Gateway, arrival::Arrival, caller::Caller, credential::Place, exchange::Exchange, forward_auth::Dialect,
    worker_state::View,
};
use crate::{
    access::Refusal,
    pages::{CookieKind, Reply, TurnedBy, Visit, keep_out_of_caches},
    session::Renewal,
    telemetry::clock,
};

#[derive(Default)]
pub(super) struct ForBrowser {
    pub renewal: Option<Arc<Renewal>>,
    /// Never more than one, since nginx passes on only the first.
    cookie: Option<HeaderValue>,
    page: Option<Reply>,
}

impl Gateway {
    /// `refusal` is why the session cookie would not do.
    pub(super) async fn renew(
        &self,
        exchange: &mut Exchange<'_>,
        head: &Parts,
        arrival: &Arrival,
        refusal: Refusal,
    ) -> Result<Rc<Caller>, Refusal> {
        let Some(cookies) = exchange.view.plan.pages.as_ref().map(|pages| &pages.cookies) else { return Err(refusal) };
        let login_token = cookies.get(&head.headers, CookieKind::Login).ok_or(refusal)?;
        let outcome = self.shared.sessions.renew_for_browser(login_token, arrival.address, &head.headers).await;
        let (for_browser, visit) = (exchange.for_browser.get_or_insert_default(), visit(head, arrival));
        match outcome {
            Ok(renewal) => {
                let life = renewal.claims.exp.saturating_sub(clock::now());
                for_browser.cookie = cookies.set(&visit, CookieKind::Session, &renewal.token, life);
                Ok(Rc::new(Caller::new(for_browser.renewal.insert(renewal).claims.clone())))
            }
            // Nothing is known of the session, so its cookies stay.
            Err(error) if error.is_unavailable() => Err(Refusal::Unavailable(error.to_string())),
            Err(error) => {
                // The answer to a request from before the replacement must not take the new cookie away.
                if !error.is_replaced_token() {
                    for_browser.cookie = cookies.clear(&visit, CookieKind::Login);
                }
                Err(Refusal::NotRenewed(error.to_string()))
            }
        }
    }
}

impl Exchange<'_> {
    /// Does nothing unless a person is looking.
    #[cold]
    pub(super) fn show_page_for(&mut self, refusal: &Refusal, head: &Parts, arrival: &Arrival) {
        let by = match self.asked_in {
            None => TurnedBy::Us,
            Some(Dialect::XForwarded) => TurnedBy::Proxy,
            Some(Dialect::Nginx) => TurnedBy::Nginx,
        };
        let (pages, caller) = (self.view.plan.pages.as_ref(), self.caller.as_ref().map(|caller| &caller.claims));
        if let Some(page) = pages.and_then(|pages| pages.instead_of(refusal, &visit(head, arrival), caller, by)) {
            self.for_browser.get_or_insert_default().page = Some(page);
        }
    }
}

impl ForBrowser {
    /// Comes last, so that neither a backend nor `responseHeaders` can make our cookie cacheable.
    #[cold]
    pub fn add_to(self, response: &mut Response<Body>) {
        if let Some((page, body)) = self.page.map(Reply::into_parts) {
            (*response.status_mut(), *response.body_mut()) = (page.status, Body::whole(body));
            response.headers_mut().remove(http::header::CONTENT_TYPE);
            response.headers_mut().extend(page.headers);
            keep_out_of_caches(response.headers_mut());
        }
        if let Some(cookie) = self.cookie {
            response.headers_mut().append(SET_COOKIE, cookie);
            keep_out_of_caches(response.headers_mut());
        }
    }
}

/// A session cookie beside another session's login cookie may have been planted, so the login cookie decides.
#[inline]
pub(super) fn require_own_login(
    view: &View,
    head: &Parts,
    place: Place,
    caller: Rc<Caller>,
) -> Result<Rc<Caller>, Refusal> {
    let pages = view.plan.pages.as_ref().filter(|_| place == Place::Browser);
    if pages.is_some_and(|pages| pages.cookies.has_other_login(&head.headers, caller.claims.sid)) {
        return Err(Refusal::NotRenewed("the session cookie and a login cookie are of different sessions".into()));
    }
    Ok(caller)
}

pub(super) fn visit<'a>(head: &'a Parts, arrival: &'a Arrival) -> Visit<'a> {
    let authority = str::from_utf8(arrival.public_authority()).unwrap_or_default();
    Visit { head, address: arrival.address, is_https: arrival.is_https, authority }
}
