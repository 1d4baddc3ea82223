//! `doorkeeper schema`: prints what editors, client generators and translators read.

use crate::{
    api,
    config::{self, Problem, Sources},
    i18n::Catalog,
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
    /// The English texts of the pages and mails, in Fluent, to translate or replace
    Messages,
}

pub fn run(args: Args, sources: &Sources) -> Result<(), Problem> {
    let document = match args.of {
        Subject::Settings => config::json_schema(),
        Subject::Openapi => api::openapi(&sources.load()?)?,
        Subject::Messages => return super::output::print(Catalog::english_source()),
    };
    super::output::print(format!("{document:#}\n"))
}
