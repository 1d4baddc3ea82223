//! `doorkeeper store`: copies, backs up, restores and encrypts what the stores hold.

mod copy;
mod rekey;
mod replace_certificates;

use std::path::PathBuf;

use super::output::print;
use crate::{
    config::{Problem, Sources},
    store,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Copy everything into the empty stores that other settings name
    Copy(copy::Args),
    /// Bring the store's secrets under the key that `keyFile.store` names now, or decrypt them if it names none
    Rekey(rekey::Args),
    /// Have the gateways order their certificates again, with new keys and a new ACME account
    ReplaceCertificates,
    /// Write a copy of the SQLite database, also while the gateway runs
    Backup {
        /// A name that no file has yet
        file: PathBuf,
    },
    /// Replace the SQLite database with a backup. The gateway must be stopped
    Restore {
        /// The backup, which stays as it is
        file: PathBuf,
    },
}

pub async fn run(args: Args, sources: Sources) -> Result<(), Problem> {
    match args.action {
        Action::Copy(args) => copy::run(args, sources).await,
        Action::Rekey(args) => rekey::run(args, sources.load_for_command()?).await,
        Action::ReplaceCertificates => replace_certificates::run(sources.load_for_command()?).await,
        Action::Backup { file } => {
            let database = store::back_up(&sources.load_for_command()?, &file).await?;
            print(format!("Backed up {} to {}.\n", database.display(), file.display()))
        }
        Action::Restore { file } => {
            let database = store::restore(&sources.load_for_command()?, &file).await?;
            print(format!(
                "Restored {} from {}.\nSessions and API keys that were revoked since the backup work again. \
                 `doorkeeper sessions revoke --all` ends the sessions.\n",
                database.display(),
                file.display()
            ))
        }
    }
}
