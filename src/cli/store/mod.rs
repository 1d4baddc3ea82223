//! `doorkeeper store`: copies, backs up and restores what the stores hold.

mod copy;

use std::path::PathBuf;

use crate::config::{Problem, Sources};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Copy everything into the empty stores that other settings name
    Copy(copy::Args),
    /// Write a copy of the SQLite database, also while the gateway runs
    Backup { file: PathBuf },
    /// Replace the SQLite database with a backup. The gateway must be stopped
    Restore { file: PathBuf },
}

pub async fn run(args: Args, sources: Sources) -> Result<(), Problem> {
    match args.action {
        Action::Copy(args) => copy::run(args, sources).await,
        Action::Backup { file } | Action::Restore { file } => Err(Problem::new(file.display(), "is not supported")),
    }
}
