//! `doorkeeper serve`: runs the gateway.

use std::io::{IsTerminal, Write, stdout};

use serde_json::json;

use super::{
    domain::{Domain, DomainFlags},
    link_file::LinkFile,
    welcome::welcome,
};
use crate::{
    config::{Problem, Settings, Sources},
    server::Server,
    services::FirstAdmin,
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
    #[command(flatten)]
    domain: DomainFlags,
}

pub fn run(args: Args, mut sources: Sources) -> Result<(), Problem> {
    let domain = args.domain.read(|| sources.collect_errors().0)?;
    if let Some(domain) = &domain {
        domain.apply(&mut sources)?;
    }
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
    if domain.is_some() {
        Domain::make_store_key(&settings)?;
    }
    super::runtime::block_on(settings.workers.count().min(MAX_CONTROL_THREADS), async {
        let Some(server) = Server::bind(sources, settings).await? else { return Ok(()) };
        let services = server.services().clone();
        let mut first_admin = services.first_admin(server.http_address().ip().is_loopback()).await?;
        let file = keep_link_from_logs(&services.settings, &mut first_admin);
        // Not through the log, which must never hold a password.
        let _ = stdout().write_all(welcome(&server, &first_admin, file.as_ref().map(LinkFile::path)).as_bytes());
        if let FirstAdmin::Invited(link) = first_admin {
            tokio::spawn(async move {
                services.outlast_first_admin_link(&link).await;
                drop(file);
            });
        }
        server.run().await
    })
}

/// Output that is no terminal ends up in a log, so the first admin's link then goes into a file.
fn keep_link_from_logs(settings: &Settings, first_admin: &mut FirstAdmin) -> Option<LinkFile> {
    LinkFile::remove_earlier(settings);
    let FirstAdmin::Invited(link) = first_admin else { return None };
    match (!stdout().is_terminal()).then(|| LinkFile::write(settings, &link.link))? {
        Ok(file) => {
            tracing::info!(file = %file.path().display(), "the link that makes the first admin is in this file");
            Some(file)
        }
        Err(problem) => {
            tracing::warn!(reason = problem.to_string(), "there is no link for the first admin");
            *first_admin = FirstAdmin::Refused;
            None
        }
    }
}
