//! `doorkeeper store copy`.

use std::path::PathBuf;

use crate::config::{Problem, Sources};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A folder of settings, or one file
    #[arg(long, value_name = "CONFIG")]
    to: PathBuf,
}

pub async fn run(args: Args, _sources: Sources) -> Result<(), Problem> {
    Err(Problem::new(args.to.display(), "is not supported"))
}
