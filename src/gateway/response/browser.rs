//! What a browser gets beside a route's answer: a renewed session cookie, or a page in place of a refusal.

use std::sync::Arc;

use http::{HeaderValue, Response, header};

use super::Body;
use crate::{pages::keep_out_of_caches, session::Renewal, web::Reply};

#[derive(Default)]
pub struct BrowserExtras {
    pub renewal: Option<Arc<Renewal>>,
    /// There is never more than one, since nginx passes on only the first.
    pub cookie: Option<HeaderValue>,
    pub page: Option<Reply>,
    /// For the log: what the browser did that led to the refusal.
    pub cause: Option<&'static str>,
}

impl BrowserExtras {
    /// This comes last, so that neither a backend nor `responseHeaders` can make our cookie cacheable.
    #[cold]
    pub fn add_to(self, response: &mut Response<Body>) {
        if let Some((page, body)) = self.page.map(Reply::into_parts) {
            (*response.status_mut(), *response.body_mut()) = (page.status, Body::whole(body));
            // `responseHeaders` may have set these for the backend's content, and they would make the page unreadable.
            for name in [header::CONTENT_TYPE, header::CONTENT_ENCODING, header::CONTENT_DISPOSITION] {
                response.headers_mut().remove(name);
            }
            response.headers_mut().extend(page.headers);
            keep_out_of_caches(response.headers_mut());
        }
        if let Some(cookie) = self.cookie {
            response.headers_mut().append(header::SET_COOKIE, cookie);
            keep_out_of_caches(response.headers_mut());
        }
    }
}
