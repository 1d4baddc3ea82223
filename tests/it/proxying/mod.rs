//! Whatever worked without the gateway works through it.

mod early_answers;
mod floods;
mod frames;
mod framing;
mod grpc;
mod header_case;
mod messages;
mod readmission;
mod retries;
mod slow_peers;
pub mod streams;
pub mod tls;
mod upstreams;
pub mod websockets;

use tokio::net::TcpListener;

use crate::harness::{Gateway, Raw, in_time};

/// A gateway with one public route to `upstream`, which has these further settings.
async fn open_to(target: &str, settings: &str) -> Gateway {
    Gateway::start(&format!(
        "upstreams: {{ app: {{ targets: [{target}], {settings} }} }}\nroutes: [{{ access: public, upstream: app }}]"
    ))
    .await
}

/// A backend whose every byte the test writes.
struct Scripted(TcpListener);

impl Scripted {
    async fn start() -> Self {
        Self(TcpListener::bind("127.0.0.1:0").await.unwrap())
    }

    fn url(&self) -> String {
        format!("http://{}", self.0.local_addr().unwrap())
    }

    async fn accept(&self) -> Raw {
        Raw(in_time("the gateway to connect", self.0.accept()).await.unwrap().0)
    }
}
