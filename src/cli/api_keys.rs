//! `doorkeeper api-keys`: makes, lists and revokes API keys, for all running gateways.

use super::listing::{BY, Listing, problem};
use crate::{
    api_keys::{ApiKeyRecord, CreatedApiKey, NewApiKey},
    config::{Problem, Settings, Span},
    services::CommandServices,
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
    /// Create a key for a user of the file or of the store, and print it once
    Create {
        /// The login or uid of its owner
        login: String,
        /// What the key is for
        #[arg(long)]
        name: String,
        /// Roles of the user's that it carries. Repeat it, or separate roles with commas [default: none]
        #[arg(long = "role", visible_alias = "roles", value_name = "ROLE", value_delimiter = ',')]
        roles: Vec<String>,
        /// Such as 12h or 30d [default: 90d]
        #[arg(long, value_name = "DURATION")]
        expires_in: Option<Span>,
        /// Print the key and its details as JSON
        #[arg(long)]
        json: bool,
    },
    /// List the keys that have not expired
    List {
        /// Only those of this login or uid
        #[arg(long, value_name = "LOGIN")]
        user: Option<String>,
        /// Print JSON instead of a table
        #[arg(long)]
        json: bool,
    },
    /// Revoke a key, at once
    Revoke {
        /// As `list` shows it. It is also the part of a key between the two `_`
        id: String,
    },
}

pub async fn run(args: Args, settings: Settings) -> Result<(), Problem> {
    let _audit = Logs::start(&settings.log);
    let services = match args.action {
        Action::List { user: None, .. } | Action::Revoke { .. } => CommandServices::without_users_file(settings, BY)?,
        _ => CommandServices::new(settings, BY)?,
    };
    let outcome = act(args.action, &services).await;
    services.finish().await;
    outcome
}

async fn act(action: Action, services: &CommandServices) -> Result<(), Problem> {
    let CommandServices { admin, proof, .. } = services;
    match action {
        Action::Create { login, name, roles, expires_in, json } => {
            let new = NewApiKey { name, roles, lifetime: expires_in };
            show(&admin.api_keys.create(proof, &login, new, None).await.map_err(problem(&login))?, json);
        }
        Action::List { user, json } => list(services, user.as_deref(), json).await?,
        Action::Revoke { id } => {
            // Not left to clap, whose message would repeat a whole key that was pasted.
            let message = "must be the 32 hex digits that `list` shows, or that stand between the two `_` of a key";
            let id: SessionId = id.parse().map_err(|_| Problem::new("ID", message))?;
            admin.api_keys.revoke(proof, &id.to_string()).await.map_err(problem(&id.to_string()))?;
            println!("Revoked the API key {id}.");
        }
    }
    Ok(())
}

/// Standard output gets the key alone, for a script to capture.
fn show(created: &CreatedApiKey, json: bool) {
    if json {
        return println!("{}", serde_json::json!(created));
    }
    let CreatedApiKey { key, record } = created;
    eprintln!("Created the API key {}, which expires at {}. It is shown only now:", record.id, record.expires_at);
    println!("{key}");
}

async fn list(
    CommandServices { admin, proof, .. }: &CommandServices,
    user: Option<&str>,
    json: bool,
) -> Result<(), Problem> {
    let listing = Listing::new(json, ["ID", "LOGIN", "NAME", "ROLES", "CREATED", "EXPIRES"]);
    let cells = |key: &ApiKeyRecord| {
        [&key.id, &key.login, &key.name, &key.roles.join(","), &key.created_at, &key.expires_at].map(String::clone)
    };
    listing
        .print(async |page| admin.api_keys.list(proof, user, page).await, cells)
        .await
        .map_err(problem(user.unwrap_or("api-keys list")))
}
