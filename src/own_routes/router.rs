//! Hands a request to the pages or to the JSON routes.

use std::{
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::Request;
use tower::Service;

use crate::{
    access::Refusal,
    api::Api,
    pages::{self, BrowserPages, CookieKind},
    services::Services,
    web::{OwnRequest, Reply, is_navigation},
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
        if let Some(pages) = &self.pages {
            request.device_cookie = pages.cookies.device(&head.headers);
            request.handoff_cookie = pages.cookies.text(&head.headers, CookieKind::Handoff);
            // Re-authentication is both a page and a JSON route, and `auth.paths` may put other routes where a page is.
            let path = head.uri.path();
            if pages.owns(path) && (!self.api.owns(path) || !request.is_write() || is_navigation(&head.headers)) {
                return Ok(pages::handle(pages, &self.services, &request).await);
            }
        }
        Ok(self.api.handle(&request).await)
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
