//! Runs a request through the pipeline, up to the moment when it would be forwarded.

use std::{
    cell::Cell,
    convert::Infallible,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    rc::Rc,
    sync::Arc,
};

use arc_swap::ArcSwap;
use http::{HeaderMap, HeaderValue, Request, Response, StatusCode, header};
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWriteExt;

use super::{Body, Client, Gateway, Plan, Shared, exchange::Exchange};
use crate::{
    access::Refusal,
    api::Api,
    config::{Problem, Settings},
    proxy::{Outgoing, Upstream},
    session::Sessions,
};

/// A gateway that listens nowhere and calls no backend.
pub struct Rehearsal(Rc<Gateway>);

#[derive(Clone)]
pub enum Outcome {
    Forwarded(Forwarded),
    /// The route lets the request pass, but has no upstream. These are the identity headers of forward-auth.
    OnlyPermitted(HeaderMap),
    OwnRoute,
    /// By the gateway, with no refusal: a redirect to HTTPS, a preflight, or forward-auth.
    Answered(StatusCode, HeaderMap),
    /// The status is the one that the client gets, which for a browser is that of a page.
    Refused(Arc<Refusal>, StatusCode, HeaderMap),
}

#[derive(Clone)]
pub struct Forwarded {
    /// The path and the query.
    pub target: String,
    pub headers: HeaderMap,
}

impl Rehearsal {
    pub fn new(settings: Arc<Settings>) -> Result<Self, Problem> {
        let sessions = Sessions::for_rehearsal(settings.clone())?;
        let whoami = || Ok(SocketAddr::from((Ipv4Addr::LOCALHOST, 0)));
        let plan = Arc::new(ArcSwap::from_pointee(Plan::new(settings.clone(), sessions.keys(), None, &whoami)?));
        let (api, control) = (Api::new(&settings, sessions.clone())?, tokio::runtime::Handle::current());
        Ok(Self(Gateway::new(Arc::new(Shared { plan, sessions, api, control, is_rehearsal: true }), Arc::default())))
    }

    pub fn sessions(&self) -> &Sessions {
        &self.0.shared.sessions
    }

    pub fn plan(&self) -> Arc<Plan> {
        self.0.shared.plan.load_full()
    }

    /// Takes the head of an HTTP/1.1 request, and gives the index of its route too. An error is the parser's.
    pub async fn run(&self, head: &[u8], from: IpAddr, is_https: bool) -> Result<(Option<usize>, Outcome), String> {
        let client = Client::new(from, is_https, self.plan().settings.tls.port);
        // The client's end stays open, and has room for the answer, which nobody reads.
        let (mut clients_end, our_end) = tokio::io::duplex(head.len() + 4096);
        clients_end.write_all(head).await.map_err(|error| error.to_string())?;
        let seen = Cell::new(None);
        let service = service_fn(|request| async {
            seen.set(Some(self.handle(&client, request).await));
            Ok::<_, Infallible>(Response::new(Body::empty()))
        });
        let served = http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(our_end), service).await;
        seen.take().ok_or_else(|| served.err().map_or("it is incomplete".into(), |error| error.to_string()))
    }

    async fn handle(&self, client: &Client, request: Request<Incoming>) -> (Option<usize>, Outcome) {
        let ((mut head, body), view) = (request.into_parts(), self.0.view());
        let mut exchange = Exchange::begin(&self.0, &view, client, &head);
        let outcome = match self.0.pipeline(&mut exchange, &mut head, body).await {
            Err(Refusal::NoRoute) if exchange.route.is_some() => Outcome::OnlyPermitted(self.identity(&exchange).await),
            Err(_) if exchange.asked_in.is_some() && exchange.route.is_none() => Outcome::OwnRoute,
            Err(refusal) => {
                let (response, _) = exchange.refuse(&refusal).into_parts();
                Outcome::Refused(refusal.into(), response.status, response.headers)
            }
            Ok(mut response) => response.extensions_mut().remove().unwrap_or_else(|| {
                let (response, _) = exchange.finish(Ok(response)).into_parts();
                Outcome::Answered(response.status, response.headers)
            }),
        };
        (exchange.route.map(|route| route.index), outcome)
    }

    async fn identity(&self, exchange: &Exchange<'_>) -> HeaderMap {
        let Some((caller, route)) = exchange.caller.as_ref().zip(exchange.route) else { return HeaderMap::new() };
        let mut headers =
            exchange.view.identity.of(caller).map(|(name, value)| (name.clone(), value.clone())).collect();
        // It fails only where a store is away, which is not what was asked.
        let _ = self.0.add_extras(&exchange.view.plan, route, caller, &mut headers).await;
        headers
    }
}

impl Outcome {
    /// The pipeline ends in a response, so one carries this out of it.
    pub(super) fn into_response(self) -> Response<Body> {
        let mut response = Response::new(Body::empty());
        response.extensions_mut().insert(self);
        response
    }
}

#[cold]
pub(super) fn in_place_of_forwarding(request: &Outgoing, upstream: &Upstream) -> Response<Body> {
    let targets_own = || HeaderValue::from_str(upstream.targets().next()?.authority().as_str()).ok();
    let host = request.host.cloned().or_else(targets_own).map(|host| (header::HOST, host));
    let others = request.headers().map(|(name, value)| (name.clone(), value.clone()));
    let (target, headers) = (request.head.uri.to_string(), host.into_iter().chain(others).collect());
    Outcome::Forwarded(Forwarded { target, headers }).into_response()
}
