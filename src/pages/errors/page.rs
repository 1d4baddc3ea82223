//! Renders the error pages. Each shows the id of its request, by which an operator finds the reason in the log.

use askama::Template;
use http::{HeaderMap, StatusCode};

use super::ErrorText;
use crate::{
    auth::AuthError,
    pages::{
        BrowserPages,
        theme::{FormTarget, Theme},
        way_back::LinkButton,
    },
    token::Claims,
    users::Provider,
    web::{OwnRequest, Reply},
};

/// The values of `lacks` for a caller whom a route's `allow` does not admit.
pub(super) const LISTING: &str = "listing";
pub(super) const VERIFIED_EMAIL: &str = "verified-email";

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage<'a> {
    theme: &'a Theme,
    request_id: &'a str,
    text: ErrorText,
    /// The id of the label, and the address, of a link that leads on.
    link: Option<(&'a str, &'a str)>,
}

#[derive(Template)]
#[template(path = "denied.html")]
struct DeniedPage<'a> {
    theme: &'a Theme,
    request_id: &'a str,
    caller: &'a Claims,
    /// What the caller lacks, in the words of the parameter `lacks`. Anything else stands for a role.
    lacks: &'a str,
    account: String,
    sign_out: LinkButton,
}

#[derive(Template)]
#[template(path = "factor_needed.html")]
struct FactorNeededPage<'a> {
    theme: &'a Theme,
    request_id: &'a str,
    caller: &'a Claims,
    /// Absent for the user of an OpenID provider, whose second factor is that provider's business.
    set_up: Option<LinkButton>,
    has_passkeys: bool,
    sign_out: LinkButton,
}

impl BrowserPages {
    /// The page for an error that needs no more explanation than its status has.
    pub fn page_for_status(&self, request_id: &str, headers: &HeaderMap, status: StatusCode) -> Reply {
        let theme = &self.branding.theme(headers);
        let page = ErrorPage { theme, request_id, text: ErrorText::for_status(status), link: None };
        theme.render(status, FormTarget::SameOrigin, &page)
    }

    /// Logs an error that no form can show, and gives the page for it.
    pub(in crate::pages) fn page_for_error(&self, request: &OwnRequest, error: &AuthError) -> Reply {
        let status = request.report(error);
        let text = match error {
            AuthError::Forbidden => ErrorText::FOREIGN_ORIGIN,
            AuthError::Closed => ErrorText::REGISTRATION_CLOSED,
            _ => ErrorText::for_status(status),
        };
        self.error_page(request, status, text, None)
    }

    pub(in crate::pages) fn error_page(
        &self,
        request: &OwnRequest,
        status: StatusCode,
        text: ErrorText,
        link: Option<(&str, &str)>,
    ) -> Reply {
        let theme = &self.branding.theme(request.headers());
        theme.render(status, FormTarget::SameOrigin, &ErrorPage { theme, request_id: request.id, text, link })
    }

    pub(in crate::pages) fn denied(
        &self,
        request: &OwnRequest,
        caller: &Claims,
        lacks: &str,
        home: &str,
        next: &str,
    ) -> Reply {
        let link = |page, next| home.to_owned() + &self.link(page, next);
        let theme = &self.branding.theme(request.headers());
        let page = DeniedPage {
            theme,
            request_id: request.id,
            caller,
            lacks,
            account: link("account", ""),
            sign_out: LinkButton::at_refused_url(request, link("signout", next)),
        };
        theme.render(StatusCode::FORBIDDEN, FormTarget::AnyOrigin, &page)
    }

    pub(in crate::pages) fn factor_needed(
        &self,
        request: &OwnRequest,
        caller: &Claims,
        home: &str,
        next: &str,
    ) -> Reply {
        let link = |page| LinkButton::at_refused_url(request, home.to_owned() + &self.link(page, next));
        let provider = self.settings.owner_of_uid(&caller.uid);
        let has_password = self.parties.iter().all(|party| Some(party.name()) != provider);
        let set_up = has_password.then(|| link("account/second-factor"));
        let theme = &self.branding.theme(request.headers());
        let page = FactorNeededPage {
            theme,
            request_id: request.id,
            caller,
            set_up,
            has_passkeys: has_password && self.settings.has_passkeys(),
            sign_out: link("signout"),
        };
        theme.render(StatusCode::FORBIDDEN, FormTarget::AnyOrigin, &page)
    }
}
