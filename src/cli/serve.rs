//! `doorkeeper serve`: runs the gateway.

use std::io::{Write, stdout};

use serde_json::json;

use super::welcome::welcome;
use crate::{
    config::{Problem, Sources},
    server::Server,
    telemetry::logs::Logs,
};

/// The control runtime mostly waits for stores, so it needs few threads however many cores there are.
const MAX_CONTROL_THREADS: usize = 4;

#[derive(clap::Args, Default, PartialEq)]
pub struct Args {
    /// The address to listen on
    #[arg(long, value_name = "ADDRESS")]
    host: Option<String>,
    /// The port to listen on [default: 6100]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Protect this one service, instead of the routes in the settings
    #[arg(long, value_name = "URL")]
    upstream: Option<String>,
}

pub fn run(args: Args, mut sources: Sources) -> Result<(), Problem> {
    if let Some(host) = args.host {
        sources.set("--host", "host", &json!(host))?;
    }
    if let Some(port) = args.port {
        sources.set("--port", "port", &json!(port))?;
    }
    if let Some(upstream) = args.upstream {
        sources.set("--upstream", "routes", &json!([{ "upstream": [upstream] }]))?;
    }
    let settings = sources.load()?;
    let _logs = Logs::start(&settings.log);
    super::runtime::block_on(settings.workers.count().min(MAX_CONTROL_THREADS), async {
        let Some(server) = Server::bind(sources, settings).await? else { return Ok(()) };
        let first_admin = server.services().first_admin(server.http_address().ip().is_loopback()).await?;
        // Not through the log, which must never hold a password.
        let _ = stdout().write_all(welcome(&server, &first_admin).as_bytes());
        server.run().await
    })
}
