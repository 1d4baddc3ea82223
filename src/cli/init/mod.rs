//! `doorkeeper init`: makes whatever is missing of settings, keys and a first admin.

mod answers;
mod first_settings;

use std::{
    io::{IsTerminal, stdin},
    path::{Path, PathBuf},
};

use self::answers::{Answers, FirstUser};
use super::{listing::problem, output::print, password::PasswordInput};
use crate::{
    admin::{NewUser, UserSource},
    auth::StoreKey,
    config::{self, Problem, Settings, Sources, StoreKind},
    disk,
    services::CommandServices,
    store::Cursor,
    telemetry::logs::Logs,
    token::key_files,
};

#[derive(clap::Args)]
pub struct Args {
    /// Ask nothing: take the flags, and the defaults for the rest
    #[arg(short, long)]
    yes: bool,
    #[command(flatten)]
    settings: answers::Flags,
    /// The login of the first admin [default: admin]
    #[arg(long, value_name = "LOGIN")]
    admin: Option<String>,
    #[command(flatten)]
    password: PasswordInput,
}

pub async fn run(args: Args, sources: Sources) -> Result<(), Problem> {
    let may_ask = !args.yes;
    if may_ask && !stdin().is_terminal() {
        return Err(Problem::new("init", "there is no terminal to ask on. Add --yes, and flags for what you want"));
    }
    let existing = sources.files().into_iter().find(|file| file.symlink_metadata().is_ok());
    if let Some(file) = existing.as_ref().filter(|_| args.settings != answers::Flags::default()) {
        let message = "exists, and init overwrites nothing. Edit it, or give --config another folder";
        return Err(Problem::new(file.display(), message));
    }

    // Every answer comes before the first write, so that giving up half-way leaves nothing behind.
    let (answers, mut settings) = match existing {
        None => (Some(Answers::gather(args.settings, &sources, may_ask)?), Settings::default()),
        Some(_) => (None, sources.load()?),
    };
    let file = settings_file(sources.path());
    let is_new = answers.is_some();
    if is_new {
        settings.users.static_users_file = file.with_file_name("users.json");
        settings.auth.passwords.refuse_common = true;
    }
    let first_user = match has_users(settings.clone()).await? {
        true => None,
        false => Some(FirstUser::gather(args.admin, &args.password, &settings.auth.passwords, may_ask)?),
    };

    match answers {
        Some(answers) => write_settings(&answers, &file, &settings.users.static_users_file)?,
        None => print(format!("Kept the settings in {}.\n", sources.path().display()))?,
    }
    let settings = sources.load()?;
    make_keys(&settings, is_new)?;
    match first_user {
        Some(user) => add(user, settings).await?,
        None => {
            // The new settings name this file, and the users so far may all be in the store.
            if is_new && settings.users.static_users_file.symlink_metadata().is_err() {
                disk::replace(&settings.users.static_users_file, b"{}\n")?;
            }
            print("Kept the users, and added none.\n")?;
        }
    }
    let flag = match sources.path() == Sources::default().path() {
        true => String::new(),
        false => format!(" --config {}", sources.path().display()),
    };
    print(format!("\nStart it with `doorkeeper{flag}`. After an edit, `doorkeeper{flag} check` finds what is wrong.\n"))
}

fn settings_file(path: &Path) -> PathBuf {
    let names_a_file = path.extension().is_some_and(|end| ["yml", "yaml", "json"].iter().any(|known| end == *known));
    if names_a_file && !path.is_dir() { path.into() } else { path.join("default.yml") }
}

async fn has_users(settings: Settings) -> Result<bool, Problem> {
    if !settings.providers.is_empty() {
        return Ok(true);
    }
    let CommandServices { admin, proof, .. } = CommandServices::new(settings, "init")?;
    let users = admin.users.list(&proof, Cursor { after: "", limit: 1 }).await.map_err(problem("the users"))?;
    Ok(!users.items.is_empty())
}

fn write_settings(answers: &Answers, file: &Path, users_file: &Path) -> Result<(), Problem> {
    let schema = file.with_file_name(first_settings::SCHEMA_FILE);
    if schema.symlink_metadata().is_err() {
        disk::replace_public(&schema, format!("{:#}\n", config::json_schema()).as_bytes())?;
    }
    let text = first_settings::text(answers, file, users_file)?;
    // The URL of a store may hold its password.
    let write = if answers.store_url.is_some() { disk::replace } else { disk::replace_public };
    write(file, text.as_bytes())?;
    print(format!("Wrote {}. Editors complete it from {}.\n", file.display(), schema.display()))
}

fn make_keys(settings: &Settings, is_new: bool) -> Result<(), Problem> {
    let (private, public) = (settings.key_file.private.display(), settings.key_file.public.display());
    let had_private = settings.key_file.private.exists();
    let is_made = settings.jwt.secret.is_none() && key_files::generate(settings, None)?.is_some();
    print(match (is_made, had_private) {
        (false, _) => "Kept the keys.\n".into(),
        (true, true) => format!("Derived {public} from {private}.\n"),
        (true, false) => format!("Wrote {private} and {public}.\n"),
    })?;
    // With settings from before, a missing key is a lost one, and a new one would not open what it encrypted.
    if let Some(path) = settings.key_file.store.as_ref().filter(|_| is_new)
        && StoreKey::generate(path)?
    {
        print(format!(
            "Wrote {}, which encrypts secrets in the store. Keep a copy with your backups.\n",
            path.display()
        ))?;
    }
    match settings.token_store.is_embedded() {
        true => Ok(()),
        false => print("Every gateway on this store needs the same keys and the same users file.\n"),
    }
}

async fn add(FirstUser { login, password, is_made_up }: FirstUser, mut settings: Settings) -> Result<(), Problem> {
    // There is no session to end, so the store need not be up yet.
    (settings.token_store, settings.users.store) = (StoreKind::InMemory, None);
    let (log, file) = (Logs::start(&settings.log), settings.users.static_users_file.clone());
    let role = settings.auth.admin.role.clone();
    let new = NewUser { login: login.clone(), roles: vec![role.clone()], ..NewUser::default() };
    let CommandServices { admin, proof, .. } = CommandServices::new(settings, "init")?;
    admin.users.add(&proof, new, &password, UserSource::File).await.map_err(problem(&login))?;
    drop(log);
    print(format!("Added {login} to {}, with the role {role}.\n", file.display()))?;
    match is_made_up {
        true => {
            print(format!("The password is shown only this once.\n\n  login:    {login}\n  password: {password}\n"))
        }
        false => Ok(()),
    }
}
