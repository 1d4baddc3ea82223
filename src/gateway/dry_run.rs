//! Runs a request through the pipeline, up to the moment when it would be forwarded.

use std::{
    cell::Cell,
    convert::Infallible,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    rc::Rc,
    sync::Arc,
};

use http::{HeaderMap, Request, Response};
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWriteExt;

use super::{
    exchange::Exchange,
    request::ClientConnection,
    response::{Body, DryRunOutcome},
    state::{Gateway, Plan, Shared},
};
use crate::{
    access::Refusal,
    auth::AuthResult,
    config::{Problem, Settings, Span},
    proxy::ClientBody,
    services::DryRunServices,
    telemetry::clock,
    token::Keys,
};

/// A gateway that listens nowhere and calls no backend.
pub struct DryRun {
    gateway: Rc<Gateway>,
    pub services: DryRunServices,
}

pub struct DryRunResult {
    /// The index of the request's route.
    pub route: Option<usize>,
    pub is_bypass: bool,
    pub outcome: DryRunOutcome,
}

impl DryRun {
    pub fn new(settings: Arc<Settings>) -> Result<Self, Problem> {
        Self::with_keys(settings, None)
    }

    /// Without `keys`, it reads those that the settings name.
    pub fn with_keys(settings: Arc<Settings>, keys: Option<Arc<Keys>>) -> Result<Self, Problem> {
        let services = DryRunServices::new(settings.clone(), keys)?;
        let whoami = || Ok(SocketAddr::from((Ipv4Addr::LOCALHOST, 0)));
        let plan = Plan::new(settings, services.services().keys.get(), None, &whoami)?;
        let shared = Shared::new(plan, services.services().clone(), None, true)?;
        Ok(Self { gateway: Gateway::new(shared, Arc::default()), services })
    }

    pub fn plan(&self) -> Arc<Plan> {
        self.gateway.shared.plan.load_full()
    }

    /// The same session token, from a sign-in that was `age` ago.
    pub async fn backdated(&self, token: &str, age: Span) -> AuthResult<String> {
        let keys = self.plan().keys.clone();
        let mut claims = keys.verify_session(token.as_bytes(), clock::now())?;
        claims.auth_time = claims.auth_time.saturating_sub(age.secs());
        Ok(keys.sign(&claims).await?)
    }

    /// Takes the head of an HTTP/1.1 request. An error is the parser's.
    pub async fn run(&self, head: &[u8], from: IpAddr, is_https: bool) -> Result<DryRunResult, String> {
        let client = ClientConnection::new(from, is_https, self.plan().settings.tls.port);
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

    async fn handle(&self, client: &ClientConnection, request: Request<Incoming>) -> DryRunResult {
        let ((mut head, body), view) = (request.into_parts(), self.gateway.view());
        let body = ClientBody::new(body, head.version, &Arc::default());
        let mut exchange = Exchange::begin(&self.gateway, &view, client, &head);
        let outcome = match self.gateway.pipeline(&mut exchange, &mut head, body).await {
            Err(Refusal::NoRoute) if exchange.route.is_some() => {
                DryRunOutcome::OnlyPermitted(self.identity(&exchange).await)
            }
            Err(_) if exchange.forward_auth.is_some() && exchange.route.is_none() => DryRunOutcome::OwnRoute,
            Err(refusal) => {
                let (response, _) = exchange.refuse(&refusal).into_parts();
                DryRunOutcome::Refused(refusal.into(), response.status, response.headers)
            }
            Ok(mut response) => response.extensions_mut().remove().unwrap_or_else(|| {
                let (response, _) = exchange.finish(Ok(response)).into_parts();
                DryRunOutcome::Answered(response.status, response.headers)
            }),
        };
        DryRunResult { route: exchange.route.map(|route| route.index), is_bypass: exchange.is_bypass, outcome }
    }

    async fn identity(&self, exchange: &Exchange<'_>) -> HeaderMap {
        let Some((caller, route)) = exchange.caller.as_ref().zip(exchange.route) else { return HeaderMap::new() };
        let mut headers =
            exchange.view.identity.of(caller).map(|(name, value)| (name.clone(), value.clone())).collect();
        // It fails only where a store is unreachable, which is not what was asked.
        let _ = self.gateway.add_extras(&exchange.view.plan, route, caller, &mut headers).await;
        headers
    }
}
