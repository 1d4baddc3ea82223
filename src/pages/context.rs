//! What every page works with while it answers one request.

use std::sync::Arc;

use http::StatusCode;

use super::{
    BrowserPages, RunningRoutes, error_wording,
    form_error::{FormError, IfRefused},
    theme::Theme,
};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    services::Services,
    token::random,
    web::{OwnRequest, Reply, reply},
};

pub(super) struct PageContext<'a> {
    pub pages: &'a BrowserPages,
    pub services: &'a Services,
    pub request: &'a OwnRequest<'a>,
    pub theme: &'a Theme,
}

impl<'a> PageContext<'a> {
    pub fn theme(&self) -> &'a Theme {
        self.theme
    }

    /// See [`BrowserPages::link`].
    pub fn link(&self, page: &str, next: &str) -> String {
        self.pages.link(page, next)
    }

    /// See [`BrowserPages::next`].
    pub fn next(&self, wanted: &str) -> String {
        self.pages.next(self.request, wanted)
    }

    /// A checked `next` as it must be written to lead to the same place from a provider's callback, which may be on
    /// another host.
    pub fn next_from_callback(&self, next: &str) -> String {
        let is_elsewhere = next.starts_with('/') && self.pages.site.signs_in_elsewhere(self.request).is_some();
        if is_elsewhere { self.request.base_url() + next } else { next.into() }
    }

    /// Logs an error, and words it for a form.
    pub fn form_error(&self, error: &AuthError, if_refused: IfRefused) -> FormError {
        error_wording::form_error(self.theme, self.request.id, self.request.report(error), error, if_refused)
    }

    /// The error for an input that only a page checks, with the id of its message.
    pub fn field_error(&self, field: &str, message: &str) -> FormError {
        let text = self.theme.language.text(message).to_string();
        FormError { status: StatusCode::BAD_REQUEST, field: field.into(), text, retry_after: None, request_id: None }
    }

    pub fn running_routes(&self) -> AuthResult<&'a dyn RunningRoutes> {
        let routes = self.request.head.extensions.get::<Arc<dyn RunningRoutes>>();
        routes.map(|routes| &**routes).ok_or_else(|| AuthError::unavailable("the routes are not known"))
    }

    /// The client of a sign-in, with the device cookie that it gets if the sign-in succeeds.
    pub fn client_signing_in(&self) -> ClientInfo<'a> {
        let mut client = self.request.client();
        client.device_cookie.get_or_insert_with(|| hex::encode(random::bytes::<16>()));
        client
    }

    /// A redirect that the browser follows with a GET, whatever the request's method was.
    pub fn redirect(&self, location: &str) -> Reply {
        reply::redirect(if self.request.is_write() { StatusCode::SEE_OTHER } else { StatusCode::FOUND }, location)
    }

    pub fn redirect_to_sign_in(&self, next: &str) -> Reply {
        self.redirect(&self.link("signin", next))
    }
}
