//! Hands a request for one of the gateway's own routes to the API.

use http::{Request, Response};
use http_body::Body as _;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::Incoming;
use tokio::time::timeout;

use super::{Body, Gateway, arrival::Arrival, exchange::Exchange, respond};
use crate::{
    access::{Refusal, preflight_method},
    api::Peer,
    proxy::UploadError,
};

const MAX_BODY: usize = 64 << 10;

pub(super) async fn serve(
    gateway: &Gateway,
    exchange: &mut Exchange<'_>,
    request: Request<Incoming>,
    arrival: &Arrival,
) -> Result<Response<Body>, Refusal> {
    let plan = &exchange.view.plan;
    let (head, body) = request.into_parts();
    exchange.matched_own_route(&head.headers);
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
    let (shared, peer) = (gateway.shared.clone(), Peer { address: arrival.address, https: arrival.is_https });
    let request = Request::from_parts(head, body.to_bytes());
    let handled = gateway.shared.control.spawn(async move { shared.api.handle(request, peer).await });
    Ok(handled.await.map_err(|error| Refusal::Unavailable(error.to_string()))?.map(Body::whole))
}
