//! The command line: one file for each command.

mod api_keys;
mod check;
mod domain;
mod examples;
mod explain;
mod init;
mod keys;
mod link_file;
mod listing;
mod output;
mod password;
mod runtime;
mod schema;
mod serve;
mod sessions;
mod store;
mod users;
mod welcome;

use std::{
    io::{Write, stderr},
    path::PathBuf,
    process::ExitCode,
};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand, ValueHint, error::ErrorKind};

use self::{output::print, runtime::block_on};
use crate::config::{Problem, Sources};

/// An authentication gateway: signs people in, checks every request, and tells your backends who is calling.
#[derive(Parser)]
#[command(version)]
struct Cli {
    /// A folder of settings, or one file [default: config, if it exists]
    #[arg(long, global = true, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    config: Option<PathBuf>,
    #[command(flatten)]
    serve: serve::Args,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the gateway. This is the default
    Serve(serve::Args),
    /// Write settings, keys and a first admin. Overwrites nothing
    Init(init::Args),
    /// Report every problem in the settings, keys and users, and what is risky. Writes nothing
    Check(check::Args),
    /// Show which route a request takes, the decision and why, and what the backend would get
    Explain(explain::Args),
    /// Generate or rotate the keys that sign tokens
    Keys(keys::Args),
    /// Add, change, list or import users
    Users(users::Args),
    /// List or end sessions
    Sessions(sessions::Args),
    /// Create, list or revoke API keys, for scripts
    ApiKeys(api_keys::Args),
    /// Copy, back up or restore what the stores hold
    Store(store::Args),
    /// Print the JSON Schema of the settings, the OpenAPI of the gateway's own routes, or the pages' texts
    Schema(schema::Args),
    /// Print the script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
}

pub fn main() -> ExitCode {
    let cli =
        Cli::from_arg_matches(&examples::added_to(Cli::command()).get_matches()).unwrap_or_else(|error| error.exit());
    if cli.command.is_some() && cli.serve != serve::Args::default() {
        Cli::command()
            .error(
                ErrorKind::ArgumentConflict,
                "--host, --port, --upstream and --domain go after `serve`, or stand alone",
            )
            .exit();
    }
    match run(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(problem) => {
            let _ = writeln!(stderr(), "error: {problem}");
            ExitCode::FAILURE
        }
    }
}

fn run(cli: Cli) -> Result<(), Problem> {
    // A variable that is not Unicode cannot be one of ours.
    let variables =
        std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    let sources = Sources::new(cli.config, variables);
    let command = cli.command.unwrap_or(Command::Serve(cli.serve));
    if !matches!(command, Command::Serve(_)) {
        crate::store::notice::use_standard_error();
    }
    match command {
        Command::Serve(args) => serve::run(args, sources),
        Command::Init(args) => block_on(1, init::run(args, sources)),
        Command::Check(args) => block_on(1, check::run(args, &sources)),
        Command::Explain(args) => block_on(1, explain::run(args, sources.load()?)),
        Command::Schema(args) => schema::run(args, &sources),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "doorkeeper", &mut script);
            print(script)
        }
        Command::Keys(args) => block_on(1, keys::run(args, sources.load_for_command()?)),
        Command::Users(args) => block_on(1, users::run(args, sources.load_for_command()?)),
        Command::Sessions(args) => block_on(1, sessions::run(args, sources.load_for_command()?)),
        Command::Store(args) => block_on(1, store::run(args, sources)),
        Command::ApiKeys(args) => block_on(1, api_keys::run(args, sources.load_for_command()?)),
    }
}
