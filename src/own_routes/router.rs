//! Hands a request to the pages or to the JSON routes.

use std::{
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{HeaderValue, Request, StatusCode, header};
use tower::Service;

use crate::{
    access::Refusal,
    api::Api,
    pages::{self, BrowserPages, CookieKind},
    services::Services,
    web::{OwnRequest, Reply, X_REQUEST_ID, is_navigation, is_surely_navigation, wants_error_page},
};

#[derive(Clone)]
pub(super) struct Router {
    pub services: Arc<Services>,
    pub api: Arc<Api>,
    pub pages: Option<Arc<BrowserPages>>,
}

impl Router {
    async fn route(self, request: Request<Bytes>) -> Result<Reply, Refusal> {
        let (head, body) = request.into_parts();
        let origin = head.extensions.get().ok_or(Refusal::AmbiguousRequest("the request's origin is not known"))?;
        let mut request = OwnRequest { body: &body, ..OwnRequest::new(&head, origin) };
        let Some(pages) = &self.pages else { return Ok(self.api.handle(&request).await) };
        let headers = &head.headers;
        request.device_cookie = pages.cookies.device(headers);
        request.handoff_cookie = pages.cookies.text(headers, CookieKind::Handoff);
        // Re-authentication is both a page and a JSON route, and `auth.paths` may put other routes where a page is.
        let path = head.uri.path();
        let is_page = pages.owns(path) && (!self.api.owns(path) || !request.is_write() || is_navigation(headers));
        let mut reply = match is_page {
            true => pages::handle(pages, &self.services, &request).await,
            false => self.api.handle(&request).await,
        };
        if reply.status().is_client_error() || reply.status().is_server_error() {
            if !is_html(&reply) && wants_error_page(headers) && (is_page || is_surely_navigation(headers)) {
                show_as_page(pages, &request, &mut reply);
            }
            if is_html(&reply) {
                reply.headers_mut().extend(HeaderValue::from_str(request.id).map(|id| (X_REQUEST_ID, id)));
            }
        }
        Ok(reply)
    }
}

impl Service<Request<Bytes>> for Router {
    type Response = Reply;
    type Error = Refusal;
    type Future = BoxFuture<'static, Result<Reply, Refusal>>;

    fn poll_ready(&mut self, _: &mut Context) -> Poll<Result<(), Refusal>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Bytes>) -> Self::Future {
        Box::pin(self.clone().route(request))
    }
}

fn is_html(reply: &Reply) -> bool {
    reply.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"text/html"))
}

/// Replaces the body of an error with a page. Headers such as `Allow` and `Retry-After` stay.
fn show_as_page(pages: &BrowserPages, request: &OwnRequest, reply: &mut Reply) {
    // The handlers log every other error themselves.
    if reply.status() == StatusCode::METHOD_NOT_ALLOWED {
        request.report_reason(reply.status(), "the path does not take this method");
    }
    let (page, body) = pages.page_for_status(request.id, request.headers(), reply.status()).into_parts();
    reply.headers_mut().extend(page.headers);
    *reply.body_mut() = body;
}
