//! Hands a request for one of the gateway's own routes to the pages or the API.

use bytes::Bytes;
use http::{Method, Request, Response, request::Parts};
use http_body::Body as _;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::Incoming;
use tokio::time::timeout;

use super::{
    Body, Gateway, Plan, Shared, arrival::Arrival, browser::visit, exchange::Exchange, forward_auth::ForwardAuth,
    rehearsal::Outcome, respond,
};
use crate::{
    access::{Refusal, check_csrf, preflight_method, read_host},
    api::{Api, Handoff, Peer},
    config::{Problem, Settings},
    pages::{Pages, is_navigation},
    proxy::UploadError,
};

const MAX_BODY: usize = 64 << 10;

/// Every path that no backend gets. `{id}` stands for any one segment.
pub fn own_paths(settings: &Settings) -> Result<Vec<String>, Problem> {
    let mut paths = Api::paths(settings)?;
    paths.extend(Pages::paths(settings).into_iter().chain(ForwardAuth::new(settings).paths()));
    paths.sort_unstable();
    paths.dedup();
    Ok(paths)
}

pub(super) async fn serve(
    gateway: &Gateway,
    exchange: &mut Exchange<'_>,
    request: Request<Incoming>,
    arrival: &Arrival,
) -> Result<Response<Body>, Refusal> {
    let plan = &exchange.view.plan;
    let (head, body) = request.into_parts();
    exchange.matched_own_route(&head.headers);
    if gateway.shared.is_rehearsal {
        return Ok(Outcome::OwnRoute.into_response());
    }
    if preflight_method(&head.method, &head.headers).is_some() {
        return respond::preflight(&plan.cors, &head.headers);
    }
    if body.size_hint().lower() > MAX_BODY as u64 {
        return Err(UploadError::TooLarge.into());
    }
    let read = timeout(plan.settings.limits.header_timeout.get(), Limited::new(body, MAX_BODY).collect());
    let body = read.await.map_err(|_| UploadError::Silent)?.map_err(|error| match error.is::<LengthLimitError>() {
        true => UploadError::TooLarge,
        false => UploadError::Broken,
    })?;

    // Its own task keeps the work off this worker, and lets a write finish even if the client leaves.
    let (shared, plan, arrival) = (gateway.shared.clone(), plan.clone(), arrival.clone());
    #[cfg(debug_assertions)]
    let has_failpoints = crate::session::failpoints::is_asked_for(&head.headers);
    let work = async move { answer(&shared, &plan, head, body.to_bytes(), &arrival).await };
    #[cfg(debug_assertions)]
    let work = crate::session::failpoints::watch(has_failpoints, work);
    let handled = gateway.shared.control.spawn(work);
    Ok(handled.await.map_err(|error| Refusal::Unavailable(error.to_string()))?.map(Body::whole))
}

async fn answer(shared: &Shared, plan: &Plan, mut head: Parts, body: Bytes, arrival: &Arrival) -> Response<Bytes> {
    let mut device_cookie = None;
    if let Some(pages) = &plan.pages {
        let (visit, path) = (visit(&head, arrival), head.uri.path());
        // Re-authentication is both a page and a POST of the API, and `auth.paths` may put others where a page is.
        let is_read = [Method::GET, Method::HEAD].contains(&head.method);
        if pages.owns(path) && (!shared.api.owns(path) || is_read || is_navigation(&head.headers)) {
            return pages.handle(&shared.sessions, &visit, &body).await;
        }
        device_cookie = pages.cookies.device(&head.headers);
        if let Some(token) = pages.handoff(&visit) {
            head.extensions.insert(Handoff(token));
        }
    }
    let is_allowed = |origin: &[u8]| plan.is_public_origin(origin) || plan.cors.trusts(origin);
    let is_foreign_page = check_csrf(&head.method, &head.headers, arrival.public_authority(), is_allowed).is_err();
    let (host, device_cookie) = (&*read_host(arrival.public_authority()).unwrap_or_default(), device_cookie.as_deref());
    let peer = Peer { address: arrival.address, host, device_cookie, is_https: arrival.is_https, is_foreign_page };
    shared.api.handle(Request::from_parts(head, body), peer).await
}
