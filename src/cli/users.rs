//! `doorkeeper users`: manages the users in the users file and in the store.

use std::path::{Path, PathBuf};

use super::{
    listing::{BY, Listing, problem},
    password::PasswordInput,
};
use crate::{
    accounts::IssuedLink,
    admin::{NewInvitation, NewUser, UserChange, UserRecord, UserSource},
    config::{Problem, Settings},
    services::CommandServices,
    telemetry::{clock, logs::Logs},
    users::{external, import::Import},
};

const MAX_REPORTED_ROWS: usize = 100;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Add a user to the users file, or to the store
    Add(Add),
    /// Print a link at which someone makes their own account, and mail it if `mail` is set
    Invite {
        /// It becomes their login
        email: String,
        /// Repeat it, or separate roles with commas
        #[arg(long = "role", visible_alias = "roles", value_name = "ROLE", value_delimiter = ',')]
        roles: Vec<String>,
        /// By default, the email address
        #[arg(long)]
        display_name: Option<String>,
    },
    /// Print a link at which a user sets a new password, and mail it if `mail` is set
    ResetLink {
        /// A login or a uid
        #[arg(value_name = "USER")]
        login: String,
    },
    /// Set a password. The user's sessions end, and their passkeys are removed
    Passwd {
        login: String,
        #[command(flatten)]
        password: PasswordInput,
    },
    /// Replace a user's roles, or show them. Their sessions go on with the new roles
    Roles {
        login: String,
        #[arg(value_delimiter = ',')]
        roles: Vec<String>,
        /// Take all roles away
        #[arg(long, conflicts_with = "roles")]
        none: bool,
        /// Show them as a JSON list
        #[arg(long, conflicts_with_all = ["roles", "none"])]
        json: bool,
    },
    /// List the users of the file and of the store
    List {
        /// Print JSON instead of a table
        #[arg(long)]
        json: bool,
    },
    /// Keep a user out. Their sessions end
    Disable { login: String },
    /// Let a disabled user in again
    Enable { login: String },
    /// Remove the second factor and the passkeys of a user who has lost them. Their sessions end
    ResetSecondFactor {
        /// A login, or the uid of an external provider's user
        login: String,
    },
    /// Clear a user's counts of wrong passwords and codes, so that they can try again at once
    Unlock {
        /// A login, or the uid of an external provider's user
        #[arg(value_name = "USER")]
        login: String,
    },
    /// Delete a user. Their sessions end
    Remove { login: String },
    /// Add the users of a CSV, JSON, htpasswd or Authelia file to the store: all of them, or none
    Import { file: PathBuf },
}

#[derive(Debug, clap::Args)]
struct Add {
    login: String,
    /// Repeat it, or separate roles with commas
    #[arg(long = "role", visible_alias = "roles", value_name = "ROLE", value_delimiter = ',')]
    roles: Vec<String>,
    /// By default, the login
    #[arg(long)]
    display_name: Option<String>,
    /// Sent to backends. In the store, the login is the email
    #[arg(long)]
    email: Option<String>,
    /// By default, a random UUID
    #[arg(long)]
    uid: Option<String>,
    /// Keep the user in the store, where every gateway finds them, instead of the users file
    #[arg(long)]
    store: bool,
    #[command(flatten)]
    password: PasswordInput,
}

pub async fn run(args: Args, settings: Settings) -> Result<(), Problem> {
    let _audit = Logs::start(&settings.log);
    let asks_providers = match args.action {
        Action::Invite { .. } => true,
        // Only its provider knows the address of such a user, who is told of the reset.
        Action::ResetSecondFactor { .. } => settings.has_mail() && external::faults(&settings).is_empty(),
        _ => false,
    };
    let build = if asks_providers { CommandServices::with_providers } else { CommandServices::new };
    let services = build(settings.clone(), BY)?;
    let outcome = act(args.action, &services, &settings).await;
    services.finish().await;
    outcome
}

async fn act(action: Action, services: &CommandServices, settings: &Settings) -> Result<(), Problem> {
    let CommandServices { admin, proof, .. } = services;
    let (login, change, done) = match action {
        Action::Invite { email, roles, display_name } => {
            let new = NewInvitation { email: email.clone(), display_name, roles: without_blanks(roles) };
            let issued = admin.invitations.create(proof, new, None).await.map_err(problem(&email))?;
            return show_link(services, settings, &format!("Invited {}", email.trim()), issued).await;
        }
        Action::ResetLink { login } => {
            let issued = admin.credentials.reset_link(proof, &login).await.map_err(problem(&login))?;
            return show_link(services, settings, &format!("Made a reset link for {login}"), issued).await;
        }
        Action::Add(add) => return add.run(services, settings).await,
        Action::List { json } => return list(services, json).await,
        Action::Import { file } => return import(services, &file, settings).await,
        Action::Roles { login, roles, none: false, json } if roles.is_empty() => {
            let roles = admin.users.get(proof, &login).await.map_err(problem(&login))?.user.roles;
            let lines = || roles.iter().map(|role| format!("{}\n", role.escape_debug())).collect();
            return super::output::print(if json { format!("{}\n", serde_json::json!(roles)) } else { lines() });
        }
        Action::Roles { login, roles, .. } => (login, UserChange::Roles(without_blanks(roles)), "Set the roles of"),
        Action::Passwd { login, password } => {
            // Before the prompt, so that nobody types a password twice for a misspelt login.
            admin.users.get(proof, &login).await.map_err(problem(&login))?;
            (login, UserChange::Password(password.read()?), "Changed the password of")
        }
        Action::ResetSecondFactor { login } => {
            admin.credentials.reset_second_factor(proof, &login).await.map_err(problem(&login))?;
            println!("Removed the second factor of {login}.");
            if admin.credentials.lacks_password(proof, &login).await.unwrap_or(false) {
                println!(
                    "They had only passkeys, and no password. Give them a link from `doorkeeper users reset-link`."
                );
            }
            return Ok(());
        }
        Action::Unlock { login } => {
            admin.credentials.unlock(proof, &login).await.map_err(problem(&login))?;
            println!("Unlocked {login}.");
            return Ok(());
        }
        Action::Disable { login } => (login, UserChange::Active(false), "Disabled"),
        Action::Enable { login } => (login, UserChange::Active(true), "Enabled"),
        Action::Remove { login } => (login, UserChange::Remove, "Removed"),
    };
    let record = admin.users.change(proof, &login, vec![change]).await.map_err(problem(&login))?;
    println!("{done} {}.", record.user.login);
    Ok(())
}

/// Standard output gets the link alone, for a script to capture.
async fn show_link(
    services: &CommandServices,
    settings: &Settings,
    done: &str,
    issued: IssuedLink,
) -> Result<(), Problem> {
    eprintln!("{done}. The link works once, until {}, and is shown only now:", issued.expires_at);
    super::output::print(format!("{}\n", issued.link))?;
    if issued.is_mailed && services.send_mails().await {
        eprintln!("It was also sent by mail.");
    } else if settings.has_mail() {
        eprintln!("warning: it could not be sent by mail, so pass it on yourself");
    }
    Ok(())
}

impl Add {
    async fn run(
        self,
        CommandServices { admin, proof, .. }: &CommandServices,
        settings: &Settings,
    ) -> Result<(), Problem> {
        let Self { login, roles, display_name, email, uid, store, password } = self;
        let (source, place) = match store {
            true => (UserSource::Store, "the store".into()),
            false => (UserSource::File, settings.users.static_users_file.display().to_string()),
        };
        let new = NewUser { login: login.clone(), uid, display_name, email, roles: without_blanks(roles) };
        let user = admin.users.add(proof, new, &password.read()?, source).await.map_err(problem(&login))?.user;
        println!("Added {} to {place}, with the uid {}.", user.login, user.uid);
        Ok(())
    }
}

async fn list(CommandServices { admin, proof, .. }: &CommandServices, json: bool) -> Result<(), Problem> {
    let listing = Listing::new(json, ["LOGIN", "UID", "NAME", "ROLES", "KEPT IN", "STATE"]);
    let cells = |UserRecord { user, source, active, .. }: &UserRecord| {
        let source = if *source == UserSource::File { "file" } else { "store" };
        let state = if *active { "active" } else { "disabled" };
        [&user.login, &user.uid, &user.display_name, &user.roles.join(","), source, state].map(str::to_owned)
    };
    listing.print(async |page| admin.users.list(proof, page).await, cells).await.map_err(problem("users list"))
}

async fn import(
    CommandServices { admin, proof, .. }: &CommandServices,
    file: &Path,
    settings: &Settings,
) -> Result<(), Problem> {
    // The last problem is the command's error, and the others stand above it.
    let refuse = |mut problems: Vec<Problem>| {
        let unshown = problems.len().saturating_sub(MAX_REPORTED_ROWS);
        problems.truncate(MAX_REPORTED_ROWS);
        let Problem { place, message, .. } =
            problems.pop().unwrap_or_else(|| Problem::new(file.display(), "is refused"));
        problems.iter().for_each(|problem| eprintln!("error: {problem}"));
        let more = if unshown > 0 { format!(" Further bad rows: {unshown}.") } else { String::new() };
        Problem::new(place, format!("{message}.{more} Nothing was imported"))
    };
    let Import { accounts, lines, left_out, warnings } = Import::read(file, settings, clock::now()).map_err(refuse)?;
    let taken = admin.users.import(proof, &accounts).await.map_err(problem(&file.display().to_string()))?;
    if !taken.is_empty() {
        let rows = taken.into_iter().filter_map(|position| accounts.get(position).zip(lines.get(position)));
        let problems = rows.map(|(account, line)| {
            let message = format!("a user with the login {:?}, or with its uid, exists already", account.login);
            Problem::new(format!("{}:{line}", file.display()), message)
        });
        return Err(refuse(problems.collect()));
    }
    for (line, warning) in warnings.iter().take(MAX_REPORTED_ROWS) {
        eprintln!("warning: {}:{line}: {warning}", file.display());
    }
    if warnings.len() > MAX_REPORTED_ROWS {
        eprintln!("Further warnings: {}.", warnings.len() - MAX_REPORTED_ROWS);
    }
    let disabled = accounts.iter().filter(|account| !account.active).count();
    println!("Imported accounts: {}, of which disabled: {disabled}.", accounts.len());
    if !left_out.is_empty() {
        println!("Left out, since they may hold secrets: {:?}.", Vec::from_iter(left_out));
    }
    Ok(())
}

fn without_blanks(roles: Vec<String>) -> Vec<String> {
    roles.into_iter().filter(|role| !role.trim().is_empty()).collect()
}
