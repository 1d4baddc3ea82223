//! A request's way through the gateway, in order.

use std::rc::Rc;

use http::{Request, Response, request::Parts};
use hyper::body::Incoming;

use super::{
    Body, Client, Gateway,
    admission::Admission,
    arrival::Arrival,
    cutoff::{Cutoff, open_tunnel},
    exchange::Exchange,
    outgoing, own_routes, prefix,
    readmission::OpenRequest,
    rehearsal, respond,
    upload::checked_upload,
};
use crate::{access::Refusal, proxy::Answer};

impl Gateway {
    pub async fn handle(self: &Rc<Self>, client: &Client, head: &mut Parts, body: Incoming) -> Response<Body> {
        // One view serves the whole request, so a reload never shows as a mix of old and new settings.
        let view = self.view();
        let mut exchange = Exchange::begin(self, &view, client, head);
        let outcome = self.pipeline(&mut exchange, head, body).await;
        exchange.finish(outcome)
    }

    pub(super) async fn pipeline(
        self: &Rc<Self>,
        exchange: &mut Exchange<'_>,
        head: &mut Parts,
        body: Incoming,
    ) -> Result<Response<Body>, Refusal> {
        let (view, client) = (exchange.view, exchange.client);
        let plan = &view.plan;

        // Read who is asking for what, and refuse what could be read in two ways.
        exchange.asked_in = plan.forward_auth.dialect_at(head.uri.path());
        let arrival = Arrival::read(head, client, plan)?;
        exchange.address = arrival.address;

        // A few exact paths are ours. Boxed, so that every other request's future stays small.
        if let Some(dialect) = exchange.asked_in {
            return Box::pin(self.forward_auth(dialect, exchange, head.clone(), arrival)).await;
        }
        if let Some(redirect) = respond::redirect_to_https(plan, head, &arrival, client)? {
            return Ok(redirect);
        }
        if self.shared.api.owns(head.uri.path()) || plan.has_page_at(head.uri.path()) {
            return Box::pin(own_routes::serve(self, exchange, Request::from_parts(head.clone(), body), &arrival))
                .await;
        }

        // Pick the route, authenticate, authorize.
        let admission = self.admit(exchange, head, &arrival, !http_body::Body::is_end_stream(&body)).await?;
        let Admission { permit, ref caller, is_preflight, .. } = admission;
        let route = permit.route();
        if let Some(cors) = route.cors.as_ref().filter(|cors| is_preflight && !cors.is_left_to_backend) {
            return respond::preflight(cors, &head.headers);
        }
        let pool = view.pool(permit).ok_or(Refusal::NoRoute)?;

        // Set the headers: what the client may not say goes first, and the identity is added last.
        let cutoff =
            |headers: &_, size| Cutoff::new(self, OpenRequest::new(exchange, &arrival, &admission, headers, size));
        let body = checked_upload(body, plan, route, |size| cutoff(&head.headers, size))?;
        let mut request = outgoing::prepare(exchange, head, body, &arrival, &admission, pool.upstream())?;
        if let Some(caller) = caller {
            view.identity.of(caller).for_each(|(name, value)| request.add(name, value));
            if plan.routes[route.index].has_extras {
                Box::pin(self.add_extras(plan, route, caller, &mut request.head.headers)).await?;
            }
        }

        if self.shared.is_rehearsal {
            return Ok(rehearsal::in_place_of_forwarding(&request, pool.upstream()));
        }

        // Forward, and end the response early if the caller's session does, or a reload refuses it.
        let mut response = pool.forward(&mut request, exchange.started).await?;
        prefix::restore_in_location(response.headers_mut(), route, pool.upstream(), &arrival);
        Ok(response.map(|answer| match answer {
            Answer::Whole(bytes) => Body::relayed(bytes),
            Answer::Stream(download) => Body::stream(download, cutoff(&request.head.headers, 0)),
            Answer::Tunnel(tunnel) => {
                if let Some(upgrade) = request.head.extensions.remove() {
                    open_tunnel(client, upgrade, tunnel, cutoff(&request.head.headers, 0));
                }
                Body::empty()
            }
        }))
    }
}
