//! `doorkeeper sessions`: lists and ends sessions, on all running gateways.

use super::listing::{BY, Listing, problem};
use crate::{
    config::{Problem, Settings},
    services::CommandServices,
    session::SessionRecord,
    telemetry::logs::Logs,
    token::SessionId,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// List the signed-in devices
    List {
        /// Only those of this login or uid
        #[arg(long, value_name = "LOGIN")]
        user: Option<String>,
        /// Print JSON instead of a table
        #[arg(long)]
        json: bool,
    },
    /// End sessions and their tokens, at once
    Revoke(SessionSelection),
}

#[derive(Debug, clap::Args)]
#[group(required = true, multiple = false)]
struct SessionSelection {
    /// One session, by the id that `list` shows
    id: Option<SessionId>,
    /// All sessions of this login or uid
    #[arg(long, value_name = "LOGIN")]
    user: Option<String>,
    /// Everyone's sessions
    #[arg(long)]
    all: bool,
}

pub async fn run(args: Args, settings: Settings) -> Result<(), Problem> {
    let _audit = Logs::start(&settings.log);
    let services = match args.action {
        Action::List { user: None, .. } | Action::Revoke(SessionSelection { user: None, .. }) => {
            CommandServices::without_users_file(settings, BY)?
        }
        _ => CommandServices::new(settings, BY)?,
    };
    let outcome = act(args.action, &services).await;
    services.finish().await;
    outcome
}

async fn act(action: Action, services: &CommandServices) -> Result<(), Problem> {
    let CommandServices { admin, proof, .. } = services;
    match action {
        Action::List { user, json } => list(services, user, json).await?,
        Action::Revoke(SessionSelection { id: Some(id), .. }) => {
            admin.sessions.end(proof, &id.to_string()).await.map_err(problem(&id.to_string()))?;
            println!("Ended the session {id}.");
        }
        Action::Revoke(SessionSelection { user: Some(user), .. }) => {
            let uid = admin.sessions.uid_of(proof, &user).await.map_err(problem(&user))?;
            admin.sessions.end_all_of(proof, &uid).await.map_err(problem(&user))?;
            println!("Ended the sessions of {user}.");
        }
        Action::Revoke(SessionSelection { .. }) => {
            admin.sessions.end_everyones(proof, true).await.map_err(problem("sessions revoke"))?;
            println!("Ended everyone's sessions.");
        }
    }
    Ok(())
}

async fn list(
    CommandServices { admin, proof, .. }: &CommandServices,
    user: Option<String>,
    json: bool,
) -> Result<(), Problem> {
    let uid = match user {
        Some(user) => Some(admin.sessions.uid_of(proof, &user).await.map_err(problem(&user))?),
        None => None,
    };
    let listing = Listing::new(json, ["ID", "LOGIN", "ADDRESS", "DEVICE", "LAST USED", "EXPIRES"]);
    let cells = |session: &SessionRecord| {
        let device = &session.device;
        let parts = [&device.browser, &device.system, &device.device_name].into_iter().flatten();
        let name = parts.map(String::as_str).collect::<Vec<_>>().join(", ");
        [&session.id, &session.login, &device.address, &name, &session.last_used_at, &session.expires_at]
            .map(String::clone)
    };
    listing
        .print(async |page| admin.sessions.list(proof, uid.as_ref(), page).await, cells)
        .await
        .map_err(problem("sessions list"))
}
