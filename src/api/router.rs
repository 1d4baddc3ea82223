//! Hands a request to its dialect, which also words its refusal.

use http::{HeaderValue, header};
use percent_encoding::percent_decode_str;

use super::{Api, endpoints::Endpoint, errors, feathers, token};
use crate::{
    auth::AuthError,
    web::{OwnRequest, Reply},
};

impl Api {
    pub async fn handle(&self, request: &OwnRequest<'_>) -> Reply {
        let Some((endpoint, id)) = self.paths.find(request.head.uri.path()) else {
            return errors::refusal(&AuthError::NotFound("route"));
        };
        let id = percent_decode_str(id).decode_utf8_lossy();
        let id = Some(&*id).filter(|id| !id.is_empty());
        let answer = match endpoint {
            Endpoint::Token(endpoint) => self.token(endpoint, request).await,
            Endpoint::Auth(endpoint) => self.auth(endpoint, request, id).await,
            Endpoint::Credentials(endpoint) => self.credentials(endpoint, request, id).await,
            Endpoint::Admin(endpoint) => self.admin(endpoint, request, id).await,
            Endpoint::Feathers(endpoint) => self.feathers(endpoint, request).await,
        };
        let mut reply = answer.unwrap_or_else(|error| {
            request.report(&error);
            match endpoint {
                Endpoint::Token(_) => token::refusal(&error),
                Endpoint::Auth(_) | Endpoint::Credentials(_) | Endpoint::Admin(_) => errors::refusal(&error),
                Endpoint::Feathers(_) => feathers::refusal(&error),
            }
        });
        let headers = reply.headers_mut();
        headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        reply
    }
}
