//! Stands before Pebble, to see what a gateway asks, and to give the answers that Pebble never does.
//!
//! Pebble lacks renewal information (RFC 9773), and is never down or overloaded.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::{Duration, UNIX_EPOCH},
};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use bytes::Bytes;
use http::{HeaderMap, Request, Response, request::Parts};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use serde_json::{Value, json};
use tokio::sync::watch;

use super::{
    site::now,
    tunnel::{TlsClient, Tunnel},
};
use crate::{
    harness::{Backend, Call, Reply, TestBody, full, wait_until},
    servers::Pebble,
};

/// How Pebble's paths begin.
pub const DIRECTORY: &str = "/dir";
pub const NEW_NONCE: &str = "/nonce-plz";
pub const NEW_ACCOUNT: &str = "/sign-me-up";
pub const ACCOUNT: &str = "/my-account/";
pub const NEW_ORDER: &str = "/order-plz";
pub const ORDER: &str = "/my-order/";
pub const CHALLENGE: &str = "/chalZ/";
pub const CERTIFICATE: &str = "/certZ/";
pub const RENEWAL_INFO: &str = "/renewal-info/";

pub struct Front {
    entrance: Tunnel,
    state: Arc<Mutex<FrontState>>,
    is_holding: watch::Sender<bool>,
    _server: Backend,
    _to_pebble: Tunnel,
}

#[derive(Debug, Clone)]
pub struct AcmeRequest {
    pub path: String,
    /// What was signed, or null.
    pub payload: Value,
    pub at: u64,
    /// How many came to this path before it.
    pub earlier: usize,
}

type Rule = Box<dyn Fn(&AcmeRequest) -> Option<Reply> + Send>;

#[derive(Default)]
struct FrontState {
    requests: Vec<AcmeRequest>,
    rules: Vec<(&'static str, Rule)>,
    hides_http_01: bool,
}

impl Front {
    pub async fn before(pebble: &Pebble) -> Self {
        let tunnel = Tunnel::through(TlsClient::new(pebble.address, "127.0.0.1", &pebble.folder.read("own.ca"))).await;
        let (state, (is_holding, held)) = (Arc::<Mutex<FrontState>>::default(), watch::channel(false));
        let (shared, to) = (state.clone(), tunnel.address);
        let server = Backend::serving(move |request| serve(request, shared.clone(), held.clone(), to)).await;
        // Pebble takes only requests that were signed for an HTTPS URL.
        let [certificate, key] = ["own.crt", "own.key"].map(|file| pebble.folder.read(file));
        let entrance = Tunnel::from_tls(&certificate, &key, server.address).await;
        Self { entrance, state, is_holding, _server: server, _to_pebble: tunnel }
    }

    pub fn directory(&self) -> String {
        format!("https://{}{DIRECTORY}", self.entrance.address)
    }

    /// `rule` answers in Pebble's place at the paths that begin with `path`, unless it gives `None`. The latest wins.
    pub fn answer(&self, path: &'static str, rule: impl Fn(&AcmeRequest) -> Option<Reply> + Send + 'static) {
        self.state.lock().unwrap().rules.insert(0, (path, Box::new(rule)));
    }

    pub fn stop_answering(&self, path: &str) {
        self.state.lock().unwrap().rules.retain(|(own, _)| *own != path);
    }

    /// The renewal information says that the first certificate is overdue, as for one that is to be revoked.
    pub fn recall_first_certificate(&self) {
        let first = Mutex::new(None);
        self.answer(RENEWAL_INFO, move |request| {
            let is_first = *first.lock().unwrap().get_or_insert(request.path.clone()) == request.path;
            Some(renewal_window(if is_first { now() - 7200 } else { now() + 7200 }, 3600))
        });
    }

    pub fn hide_http_01(&self) {
        self.state.lock().unwrap().hides_http_01 = true;
    }

    /// While it is on, a gateway's word that its challenge is ready does not reach Pebble.
    pub fn hold_challenges(&self, is_on: bool) {
        self.is_holding.send_replace(is_on);
    }

    pub fn requests(&self, path: &str) -> Vec<AcmeRequest> {
        self.state.lock().unwrap().requests.iter().filter(|request| request.path.starts_with(path)).cloned().collect()
    }

    pub async fn await_requests(&self, path: &str, count: usize) -> Vec<AcmeRequest> {
        wait_until(&format!("{count} requests come to {path}"), async || self.requests(path).len() >= count).await;
        self.requests(path)
    }

    /// The name in each order so far.
    pub fn ordered(&self) -> Vec<String> {
        let name = |order: &AcmeRequest| order.payload["identifiers"][0]["value"].as_str().unwrap().to_owned();
        self.requests(NEW_ORDER).iter().map(name).collect()
    }
}

pub fn reply(status: u16, body: impl ToString) -> Reply {
    Reply { status, headers: HeaderMap::new(), body: body.to_string().into() }
}

/// An error of RFC 8555, section 6.7.
pub fn problem(status: u16, name: &str, detail: &str) -> Reply {
    reply(status, json!({ "type": format!("urn:ietf:params:acme:error:{name}"), "detail": detail, "status": status }))
}

pub fn retry_after(wait: impl ToString, mut reply: Reply) -> Reply {
    reply.headers.insert("retry-after", wait.to_string().parse().unwrap());
    reply
}

pub fn renewal_window(start: u64, length: u64) -> Reply {
    let time = |seconds| humantime::format_rfc3339(UNIX_EPOCH + Duration::from_secs(seconds)).to_string();
    reply(200, json!({ "suggestedWindow": { "start": time(start), "end": time(start + length) } }))
}

async fn serve(
    request: Request<Incoming>,
    state: Arc<Mutex<FrontState>>,
    mut is_holding: watch::Receiver<bool>,
    pebble: SocketAddr,
) -> Response<TestBody> {
    let (head, body) = request.into_parts();
    let body = body.collect().await.map(|body| body.to_bytes()).unwrap_or_default();
    let (request, own) = state.lock().unwrap().take_in(head.uri.path(), &body);
    if request.path.starts_with(CHALLENGE) {
        let _ = is_holding.wait_for(|is_on| !is_on).await;
    }
    let Reply { status, mut headers, body } = match own {
        Some(reply) => reply,
        None => {
            let reply = forward(&head, body, pebble).await;
            state.lock().unwrap().amend(&request, reply)
        }
    };
    headers.remove("content-length");
    headers.remove("transfer-encoding");
    let mut response = Response::builder().status(status).body(full(body)).unwrap();
    *response.headers_mut() = headers;
    response
}

/// Pebble builds its URLs from `Host`, so they all lead back here.
async fn forward(head: &Parts, body: Bytes, pebble: SocketAddr) -> Reply {
    let call = Call::new(pebble, head.method.as_str(), head.uri.path());
    let call = head.headers.iter().fold(call, |call, (name, value)| call.header(name.as_str(), value));
    call.body(body).try_send().await.unwrap_or_else(|error| reply(502, error))
}

impl FrontState {
    /// Notes the request, and gives the answer of a rule.
    fn take_in(&mut self, path: &str, body: &[u8]) -> (AcmeRequest, Option<Reply>) {
        let signed: Value = serde_json::from_slice(body).unwrap_or_default();
        let payload = BASE64_URL_SAFE_NO_PAD.decode(signed["payload"].as_str().unwrap_or_default()).unwrap();
        let request = AcmeRequest {
            path: path.into(),
            payload: serde_json::from_slice(&payload).unwrap_or_default(),
            at: now(),
            earlier: self.requests.iter().filter(|request| request.path == path).count(),
        };
        self.requests.push(request.clone());
        let own = self.rules.iter().filter(|(own, _)| path.starts_with(own)).find_map(|(_, rule)| rule(&request));
        (request, own)
    }

    fn amend(&self, request: &AcmeRequest, reply: Reply) -> Reply {
        let Ok(mut body) = serde_json::from_slice::<Value>(&reply.body) else { return reply };
        if request.path == DIRECTORY && self.rules.iter().any(|(path, _)| *path == RENEWAL_INFO) {
            let url = body["newOrder"].as_str().unwrap().replace(NEW_ORDER, RENEWAL_INFO.trim_end_matches('/'));
            body["renewalInfo"] = url.into();
        }
        if let Some(replaced) = request.payload.get("replaces") {
            body["replaces"] = replaced.clone();
        }
        if let Some(Value::Array(challenges)) = body.get_mut("challenges").filter(|_| self.hides_http_01) {
            challenges.retain(|challenge| challenge["type"] != "http-01");
        }
        Reply { body: body.to_string().into(), ..reply }
    }
}
