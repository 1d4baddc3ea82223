//! `doorkeeper schema`: prints what editors and client generators read.

use crate::config::{self, Problem};

#[derive(clap::Args)]
pub struct Args {
    of: Subject,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Subject {
    /// JSON Schema for the settings
    Settings,
}

pub fn run(args: Args) -> Result<(), Problem> {
    let document = match args.of {
        Subject::Settings => config::json_schema(),
    };
    super::print(format!("{document:#}\n"))
}
