//! `doorkeeper schema`: prints what editors and client generators read.

use crate::{
    api,
    config::{self, Problem, Sources},
};

#[derive(clap::Args)]
pub struct Args {
    of: Subject,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Subject {
    /// JSON Schema for the settings
    Settings,
    /// OpenAPI for the gateway's own routes, where the settings put them
    Openapi,
}

pub fn run(args: Args, sources: &Sources) -> Result<(), Problem> {
    let document = match args.of {
        Subject::Settings => config::json_schema(),
        Subject::Openapi => api::openapi(&sources.load()?)?,
    };
    super::output::print(format!("{document:#}\n"))
}
