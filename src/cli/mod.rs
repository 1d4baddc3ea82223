//! The command line: one file for each command.

mod api_keys;
mod keys;
mod listing;
mod serve;
mod sessions;
mod users;
mod welcome;

use std::{
    io::{Write, stderr},
    path::PathBuf,
    process::ExitCode,
};

use clap::{CommandFactory, Parser, Subcommand, error::ErrorKind};

use crate::config::{Problem, Sources};

const EXAMPLES: &str = "\
Examples:
  doorkeeper                                    run with the settings in ./config
  doorkeeper --upstream http://127.0.0.1:3000   protect one service, with no settings file
  doorkeeper users add ann --roles admin        add a user";

/// An authentication gateway: signs people in, checks every request, and tells your backends who is calling.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Cli {
    /// A folder of settings, or one file [default: config, if it exists]
    #[arg(long, global = true, value_name = "PATH")]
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
    /// Make or rotate the keys that sign tokens
    Keys(keys::Args),
    /// Add, change, list or import users
    Users(users::Args),
    /// List or end sessions
    Sessions(sessions::Args),
    /// Make, list or revoke API keys, for scripts
    ApiKeys(api_keys::Args),
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    if cli.command.is_some() && cli.serve != serve::Args::default() {
        Cli::command()
            .error(ErrorKind::ArgumentConflict, "--host, --port and --upstream go after `serve`, or stand alone")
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
    match cli.command.unwrap_or(Command::Serve(cli.serve)) {
        Command::Serve(args) => serve::run(args, sources),
        Command::Keys(args) => block_on(1, keys::run(args, sources.load()?)),
        Command::Users(args) => block_on(1, users::run(args, sources.load()?)),
        Command::Sessions(args) => block_on(1, sessions::run(args, sources.load()?)),
        Command::ApiKeys(args) => block_on(1, api_keys::run(args, sources.load()?)),
    }
}

/// Runs `work` on the control runtime, and does not wait for what it leaves in the background.
fn block_on(threads: usize, work: impl Future<Output = Result<(), Problem>>) -> Result<(), Problem> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder.worker_threads(threads).thread_name("control").enable_all().build();
    let runtime = runtime.map_err(|error| Problem::new("cannot start", error))?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}
