//! The built-in backend that shows the request it received. It is reached through the proxy, like any other.

use std::{net::SocketAddr, sync::OnceLock};

use http::{Request, StatusCode};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use serde_json::{Map, Value, json};

use super::{
    listener::Listener,
    side_server::{self, SideReply},
};
use crate::config::Problem;

#[derive(Default)]
pub(super) struct Whoami(OnceLock<SocketAddr>);

impl Whoami {
    /// Starts it on the first call.
    pub fn address(&self) -> Result<SocketAddr, Problem> {
        if let Some(address) = self.0.get() {
            return Ok(*address);
        }
        let listener = Listener::open("127.0.0.1", 0).map_err(|error| Problem::new("upstream whoami", error))?;
        let address = *self.0.get_or_init(|| listener.address);
        tokio::spawn(side_server::serve(listener, tower::service_fn(describe)));
        Ok(address)
    }
}

async fn describe(request: Request<Incoming>) -> SideReply {
    let (head, mut body) = request.into_parts();
    let mut body_bytes = 0;
    while let Some(Ok(frame)) = body.frame().await {
        body_bytes += frame.data_ref().map_or(0, |data| data.len());
    }
    let mut headers = Map::new();
    for name in head.headers.keys() {
        let values = head.headers.get_all(name).iter().map(|value| String::from_utf8_lossy(value.as_bytes()));
        headers.insert(name.to_string(), Value::from(values.collect::<Vec<_>>().join(", ")));
    }
    headers.sort_keys();
    let (method, path) = (head.method.as_str(), head.uri.to_string());
    let seen = json!({ "method": method, "path": path, "headers": headers, "bodyBytes": body_bytes });
    side_server::reply(StatusCode::OK, "application/json", format!("{seen:#}\n"))
}
