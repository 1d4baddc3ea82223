//! `doorkeeper sessions`: lists and ends sessions, on all running gateways.

use super::{
    BY,
    listing::{Listing, problem},
};
use crate::{
    config::{Problem, Settings},
    session::{Admin, SessionRecord},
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
    Revoke(Target),
}

#[derive(Debug, clap::Args)]
#[group(required = true, multiple = false)]
struct Target {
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
    let admin = match args.action {
        Action::List { user: None, .. } | Action::Revoke(Target { user: None, .. }) => {
            Admin::without_users_file(settings)?
        }
        _ => Admin::for_command(settings)?,
    };
    match args.action {
        Action::List { user, json } => list(&admin, user, json).await?,
        Action::Revoke(Target { id: Some(id), .. }) => {
            admin.end_session(&id.to_string(), None, BY).await.map_err(problem(&id.to_string()))?;
            println!("Ended the session {id}.");
        }
        Action::Revoke(Target { user: Some(user), .. }) => {
            let uid = admin.uid_of(&user).await.map_err(problem(&user))?;
            admin.end_sessions_of(&uid, None, BY).await.map_err(problem(&user))?;
            println!("Ended the sessions of {user}.");
        }
        Action::Revoke(Target { .. }) => {
            admin.end_all_sessions(true, BY).await.map_err(problem("sessions revoke"))?;
            println!("Ended everyone's sessions.");
        }
    }
    Ok(())
}

async fn list(admin: &Admin, user: Option<String>, json: bool) -> Result<(), Problem> {
    let uid = match user {
        Some(user) => Some(admin.uid_of(&user).await.map_err(problem(&user))?),
        None => None,
    };
    let listing = Listing::new(json, ["ID", "LOGIN", "ADDRESS", "DEVICE", "LAST USED", "ENDS"]);
    let cells = |session: &SessionRecord| {
        let device = &session.device;
        let parts = [&device.browser, &device.system, &device.device_name].into_iter().flatten();
        let name = parts.map(String::as_str).collect::<Vec<_>>().join(", ");
        [&session.id, &session.login, &device.address, &name, &session.last_used_at, &session.expires_at]
            .map(String::clone)
    };
    listing
        .print(async |page| admin.sessions(uid.as_deref(), page).await, cells)
        .await
        .map_err(problem("sessions list"))
}
