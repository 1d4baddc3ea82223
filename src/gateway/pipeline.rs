//! A request's way through the gateway, in order.

use std::rc::Rc;

use http::{HeaderMap, Method, Request, Response, StatusCode, header::LOCATION, request::Parts};

use super::{
    admission::Admitted,
    exchange::Exchange,
    forwarding::{checked_upload, outgoing, redirects},
    oauth_resource, own_routes,
    request::{ClientConnection, read_origin},
    response::{Body, DryRunOutcome, respond},
    state::Gateway,
    streams::{RevocationWatch, open_tunnel},
};
use crate::{
    access::Refusal,
    acme::Challenges,
    proxy::{Answer, ClientBody},
};

impl Gateway {
    pub async fn handle(
        self: &Rc<Self>,
        client: &ClientConnection,
        head: &mut Parts,
        body: ClientBody,
    ) -> Response<Body> {
        // One view serves the whole request, so a reload never shows as a mix of old and new settings.
        let view = self.view();
        let mut exchange = Exchange::begin(self, &view, client, head);
        let outcome = self.pipeline(&mut exchange, head, body).await;
        if let Err(refusal) = &outcome {
            exchange.show_error_page_for(refusal, &head.headers);
        }
        exchange.finish(outcome)
    }

    pub(super) async fn pipeline(
        self: &Rc<Self>,
        exchange: &mut Exchange<'_>,
        head: &mut Parts,
        body: ClientBody,
    ) -> Result<Response<Body>, Refusal> {
        let (view, client) = (exchange.view, exchange.client);
        let plan = &view.plan;

        // Read who is asking for what, and refuse what could be read in two ways.
        exchange.forward_auth = plan.forward_auth.dialect_at(head.uri.path());
        let origin = read_origin(head, client, plan, exchange.forward_auth.is_some())?;
        exchange.address = origin.address;

        // A few exact paths are ours. Boxed, so that every other request's future stays small.
        if let Some(dialect) = exchange.forward_auth {
            return Box::pin(self.forward_auth(dialect, exchange, head.clone(), origin)).await;
        }
        // Before the redirect, since there may be no certificate yet.
        if let Some(challenges) = &self.shared.challenges
            && let Some(token) = Challenges::token_in(head.uri.path()).filter(|_| head.method == Method::GET)
            && let Some(answer) = Box::pin(challenges.http_answer(token)).await
        {
            exchange.matched_public_document();
            return Ok(respond::with_type(StatusCode::OK, "application/octet-stream", Body::whole(answer)));
        }
        if let Some(redirect) = respond::redirect_to_https(plan, head, &origin, client)? {
            return Ok(redirect);
        }
        if self.shared.api.owns(head.uri.path()) || plan.has_page_at(head.uri.path()) {
            return Box::pin(own_routes::serve(self, exchange, Request::from_parts(head.clone(), body), origin)).await;
        }
        if plan.has_oauth_resources
            && let Some(metadata) = oauth_resource::answer(exchange, head, &origin)
        {
            return Ok(if self.shared.is_dry_run { DryRunOutcome::OwnRoute.into_response() } else { metadata });
        }

        // Pick the route, authenticate, authorize.
        let admission = self.admit(exchange, head, &origin, !http_body::Body::is_end_stream(&body)).await?;
        let Admitted { permit, ref caller, is_preflight, .. } = admission;
        let route = permit.route();
        if let Some(cors) = route.cors.as_ref().filter(|cors| is_preflight && !cors.is_left_to_backend) {
            return respond::preflight(cors, &head.headers);
        }
        let pool = view.pool(permit).ok_or(Refusal::NoRoute)?;
        if let Some(location) = redirects::to_trailing_slash(head, route) {
            return Ok(respond::bare(StatusCode::FOUND, HeaderMap::from_iter([(LOCATION, location)])));
        }

        // Set the headers: what the client may not say goes first, and the identity is added last.
        let watch =
            |headers: &_, size| RevocationWatch::new(self, admission.open_request(exchange, &origin, headers, size));
        let body = checked_upload(body, plan, route, |size| watch(&head.headers, size))?;
        let mut request = outgoing::prepare(exchange, head, body, &origin, &admission)?;
        if let Some(caller) = caller {
            view.identity.of(caller).for_each(|(name, value)| request.add(name, value));
            if plan.routes[route.index].has_extras {
                Box::pin(self.add_extras(plan, route, caller, &mut request.head.headers)).await?;
            }
        }

        if self.shared.is_dry_run {
            return Ok(DryRunOutcome::forwarded(&request, pool.upstream()).into_response());
        }

        // Forward, and end the response early if the caller's session does, or a reload refuses it.
        let mut response = pool.forward(&mut request, exchange.started).await?;
        redirects::restore(response.headers_mut(), exchange.target.path(), route, pool.upstream(), &origin);
        Ok(response.map(|answer| match answer {
            Answer::Whole(bytes) => Body::relayed(bytes),
            Answer::Stream(download) => Body::stream(download, watch(&request.head.headers, 0)),
            Answer::Tunnel(tunnel) => {
                if let Some(upgrade) = request.head.extensions.remove() {
                    open_tunnel(client, upgrade, tunnel, watch(&request.head.headers, 0));
                }
                Body::empty()
            }
        }))
    }
}
