//! Chooses what a browser gets when a route does not admit it: the sign-in page, or a page that names the cause.

use http::{StatusCode, header};
use url::Url;

use super::{
    ErrorText,
    page::{LISTING, VERIFIED_EMAIL},
};
use crate::{
    access::{NotAllowed, Refusal, check_csrf},
    config::Span,
    pages::{BrowserPages, cookies::add_cookies, next::or_home, way_back::LinkButton},
    token::Claims,
    web::{OwnRequest, Reply, is_navigation, reply::redirect},
};

/// The value of `lacks` in a link to the page for a missing second factor.
pub(in crate::pages) const SECOND_FACTOR: &str = "second-factor";

/// Who gives the browser the refusal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RefusedBy {
    Gateway,
    /// A proxy that passes our answer on, and might take a relative `Location` for one of ours.
    Proxy,
    /// A proxy that reads only the status and the headers. It gets a `Location` to send the browser to.
    Nginx,
}

impl BrowserPages {
    /// The answer for a page navigation that a route refused. `None` if there is no more to say than the status does.
    pub fn page_for_refusal(
        &self,
        refusal: &Refusal,
        request: &OwnRequest,
        caller: Option<&Claims>,
        by: RefusedBy,
    ) -> Option<Reply> {
        if !is_navigation(request.headers()) {
            return None;
        }
        let status = refusal.kind().status;
        let (home, next) = match self.site.signs_in_elsewhere(request) {
            Some(home) => (home.to_owned(), request.base_url() + request.target()),
            None if by == RefusedBy::Proxy => (request.base_url(), request.target().into()),
            None => (String::new(), request.target().into()),
        };
        let link = |page, next: &str| home.clone() + &self.link(page, next);
        let error_page = |text, link| self.error_page(request, status, text, link);
        let confirm = |next: &str, max_age| home.clone() + &self.reauthentication_link(next, max_age);
        let came_from = || {
            let page = request.head.headers.get(header::REFERER).and_then(|page| page.to_str().ok());
            self.next(request, page.unwrap_or_default())
        };
        let is_signed_out = status == StatusCode::UNAUTHORIZED;
        let redirect_status = if by == RefusedBy::Nginx { status } else { StatusCode::FOUND };
        // A page that stands at the refused URL sends its buttons there.
        if by != RefusedBy::Nginx
            && matches!(status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN)
            && let Some(wanted) = LinkButton::pressed(request)
        {
            let wanted = self.next(request, &wanted);
            let origin = if by == RefusedBy::Proxy && wanted.starts_with('/') { request.base_url() } else { "".into() };
            return Some(redirect(StatusCode::FOUND, or_home(&(origin + &wanted))));
        }
        Some(match (refusal, caller) {
            (Refusal::NotRecent { max_age, .. }, _) if !request.is_write() => {
                redirect(redirect_status, &confirm(&next, *max_age))
            }
            _ if is_signed_out && !request.is_write() => {
                let mut reply = redirect(redirect_status, &link("signin", &next));
                add_cookies(&mut reply, self.cookies.clear_stray(request));
                reply
            }
            (Refusal::MissingRole, _) if by == RefusedBy::Nginx => redirect(status, &link("denied", &next)),
            (Refusal::NoSecondFactor, _) if by == RefusedBy::Nginx => {
                redirect(status, &format!("{}&lacks={SECOND_FACTOR}", link("denied", &next)))
            }
            (Refusal::NotAllowed(cause), _) if by == RefusedBy::Nginx => {
                redirect(status, &format!("{}&lacks={}", link("denied", &next), lacks(cause)))
            }
            _ if by == RefusedBy::Nginx => return None,
            (Refusal::NotRecent { max_age, .. }, _) => {
                let confirm = confirm(&came_from(), *max_age);
                self.error_page(request, status, ErrorText::NOT_SENT_UNCONFIRMED, Some(("continue", &confirm)))
            }
            _ if self.were_cookies_withheld(refusal, request) => {
                error_page(ErrorText::COOKIES_WITHHELD, Some(("continue-to-site", "/")))
            }
            _ if is_signed_out => {
                let sign_in = link("signin", &came_from());
                self.error_page(request, status, ErrorText::NOT_SENT, Some(("sign-in", &sign_in)))
            }
            (Refusal::MissingRole, Some(caller)) => self.denied(request, caller, "", &home, &next),
            (Refusal::NotAllowed(cause), Some(caller)) => self.denied(request, caller, lacks(cause), &home, &next),
            (Refusal::NoSecondFactor, Some(caller)) if !caller.is_api_key() => {
                self.factor_needed(request, caller, &home, &next)
            }
            (Refusal::ForeignOrigin, _) => error_page(ErrorText::FOREIGN_ORIGIN, None),
            _ => return None,
        })
    }

    /// The address of the page on which a user confirms who they are, for a route with this `maxAge`.
    pub(in crate::pages) fn reauthentication_link(&self, next: &str, max_age: Span) -> String {
        format!("{}&maxAge={}", self.link("account/reauthenticate", or_home(next)), max_age.secs())
    }

    /// Whether the request has no token because another site sent it, to which `SameSite=Lax` cookies are not added.
    pub fn were_cookies_withheld(&self, refusal: &Refusal, request: &OwnRequest) -> bool {
        let headers = request.headers();
        // Over plain HTTP there is only `Origin`, which cannot tell a sibling subdomain from another site. The device
        // cookie can, because it outlasts a session and is withheld like the others.
        let is_our_site = |origin: &[u8]| {
            let url = str::from_utf8(origin).ok().and_then(|origin| Url::parse(origin).ok());
            let host = url.as_ref().and_then(Url::host_str);
            host.is_some_and(|host| host == request.host() || self.site.shares_sessions_with(host))
        };
        let is_cross_site = || match headers.get("sec-fetch-site") {
            Some(site) => site == "cross-site",
            None => check_csrf(&request.head.method, headers, request.origin.public_authority(), is_our_site).is_err(),
        };
        matches!(refusal, Refusal::NoToken)
            && request.is_write()
            && is_cross_site()
            && self.cookies.device(headers).is_none()
    }
}

/// The value of `lacks` for the page that names this cause.
fn lacks(cause: &NotAllowed) -> &'static str {
    if matches!(cause, NotAllowed::NoEmail { .. }) { VERIFIED_EMAIL } else { LISTING }
}
