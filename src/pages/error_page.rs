//! The error pages, which a person sees in place of a plain refusal.

use askama::Template;
use http::{StatusCode, header};

use super::{
    BrowserPages,
    cookies::add_cookies,
    theme::{FormTarget, Theme},
};
use crate::{
    access::Refusal,
    auth::AuthError,
    token::Claims,
    users::Provider,
    web::{OwnRequest, Reply, is_navigation, reply::redirect},
};

/// The value of `lacks` in a link to the page for a missing second factor.
pub(super) const SECOND_FACTOR: &str = "second-factor";

/// Who gives the browser the refusal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RefusedBy {
    Gateway,
    /// A proxy that passes our answer on, and might take a relative `Location` for one of ours.
    Proxy,
    /// A proxy that reads only the status and the headers. It gets a `Location` to send the browser to.
    Nginx,
}

#[derive(Clone, Copy)]
pub(super) struct ErrorText {
    pub title: &'static str,
    pub body: &'static str,
}

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage<'a> {
    theme: &'a Theme,
    text: ErrorText,
    /// The label and the address of a link that leads on.
    link: Option<(&'a str, &'a str)>,
}

#[derive(Template)]
#[template(path = "denied.html")]
struct DeniedPage<'a> {
    theme: &'a Theme,
    caller: &'a Claims,
    account: String,
    sign_out: String,
}

#[derive(Template)]
#[template(path = "factor_needed.html")]
struct FactorNeededPage<'a> {
    theme: &'a Theme,
    caller: &'a Claims,
    /// Absent for the user of an OpenID provider, whose second factor is that provider's business.
    set_up: Option<String>,
    sign_out: String,
}

impl ErrorText {
    pub const FOREIGN_ORIGIN: Self = Self {
        title: "That came from another site",
        body: "Another site tried to send a form in your name, so nothing was changed.",
    };
    pub const REGISTRATION_CLOSED: Self =
        Self { title: "Registration is closed", body: "Ask whoever runs this site for an account." };
    pub const UNAVAILABLE: Self = Self {
        title: "Back in a moment",
        body: "The service is unavailable just now. If you were signed in, you still are. Reload the page shortly.",
    };
    pub const UNREADABLE: Self =
        Self { title: "That did not work", body: "The request could not be understood. Go back and try again." };
    const NOT_SENT: Self = Self {
        title: "You are signed out",
        body: "Your form was not delivered. Sign in, then go back and send it again.",
    };
}

impl BrowserPages {
    /// The answer for a page navigation that a route refused. `None` if the plain refusal is to be sent.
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
        let is_signed_out = status == StatusCode::UNAUTHORIZED;
        Some(match (refusal, caller) {
            _ if is_signed_out && !request.is_write() => {
                let status = if by == RefusedBy::Nginx { status } else { StatusCode::FOUND };
                let mut reply = redirect(status, &link("signin", &next));
                add_cookies(&mut reply, self.cookies.clear_stray(request));
                reply
            }
            (Refusal::MissingRole, _) if by == RefusedBy::Nginx => redirect(status, &link("denied", &next)),
            (Refusal::NoSecondFactor, _) if by == RefusedBy::Nginx => {
                redirect(status, &format!("{}&lacks={SECOND_FACTOR}", link("denied", &next)))
            }
            _ if by == RefusedBy::Nginx => return None,
            _ if is_signed_out => {
                let came_from = request.head.headers.get(header::REFERER).and_then(|page| page.to_str().ok());
                let sign_in = link("signin", &self.next(request, came_from.unwrap_or_default()));
                self.error_page(status, ErrorText::NOT_SENT, Some(("Sign in", &sign_in)))
            }
            (Refusal::MissingRole, Some(caller)) => self.denied(caller, &home, &next),
            (Refusal::NoSecondFactor, Some(caller)) if !caller.is_api_key() => self.factor_needed(caller, &home, &next),
            (Refusal::ForeignOrigin, _) => self.error_page(status, ErrorText::FOREIGN_ORIGIN, None),
            (Refusal::Stale | Refusal::Unavailable(_), _) => self.error_page(status, ErrorText::UNAVAILABLE, None),
            _ => return None,
        })
    }

    /// Logs an error that no form can show, and gives the page for it.
    pub(super) fn page_for_error(&self, request: &OwnRequest, error: &AuthError) -> Reply {
        let text = match error {
            AuthError::Forbidden => ErrorText::FOREIGN_ORIGIN,
            AuthError::Closed => ErrorText::REGISTRATION_CLOSED,
            AuthError::Unavailable(_) => ErrorText::UNAVAILABLE,
            _ => ErrorText::UNREADABLE,
        };
        self.error_page(request.report(error), text, None)
    }

    pub(super) fn error_page(&self, status: StatusCode, text: ErrorText, link: Option<(&str, &str)>) -> Reply {
        self.theme.render(status, FormTarget::SameOrigin, &ErrorPage { theme: &self.theme, text, link })
    }

    pub(super) fn denied(&self, caller: &Claims, home: &str, next: &str) -> Reply {
        let link = |page, next| home.to_owned() + &self.link(page, next);
        let page =
            DeniedPage { theme: &self.theme, caller, account: link("account", ""), sign_out: link("signout", next) };
        self.theme.render(StatusCode::FORBIDDEN, FormTarget::SameOrigin, &page)
    }

    pub(super) fn factor_needed(&self, caller: &Claims, home: &str, next: &str) -> Reply {
        let link = |page| home.to_owned() + &self.link(page, next);
        let provider = self.settings.owner_of_uid(&caller.uid);
        let has_password = self.parties.iter().all(|party| Some(party.name()) != provider);
        let set_up = has_password.then(|| link("account/second-factor"));
        let page = FactorNeededPage { theme: &self.theme, caller, set_up, sign_out: link("signout") };
        self.theme.render(StatusCode::FORBIDDEN, FormTarget::SameOrigin, &page)
    }
}
