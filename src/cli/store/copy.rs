//! `doorkeeper store copy`.

use std::path::PathBuf;

use futures_util::future::select;
use tokio::signal::unix::{SignalKind, signal};

use crate::{
    cli::output::print,
    config::{Problem, Settings, Sources, StoreKind},
    store::copy::{PartOutcome, copy},
};

/// The settings that say which store is meant.
const PLACE_KEYS: [&str; 15] = [
    "tokenStore",
    "users.store",
    "sqlite.path",
    "sqlite.tablePrefix",
    "postgres.url",
    "postgres.tablePrefix",
    "redis.namespace",
    "redis.client",
    "redis.client.url",
    "redis.client.database",
    "redis.client.socket.host",
    "redis.client.socket.port",
    "redis.sentinel.master",
    "redis.sentinel.nodes",
    "redis.cluster.nodes",
];

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A folder of settings, or one file
    #[arg(long, value_name = "CONFIG")]
    to: PathBuf,
}

pub async fn run(args: Args, sources: Sources) -> Result<(), Problem> {
    if !args.to.exists() {
        return Err(Problem::new(args.to.display(), "does not exist. Give --to a folder of settings, or one file"));
    }
    // The target is read as a gateway with these variables would read it.
    let variables =
        std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    let (from, to) = (sources.load_for_command()?, Sources::new(Some(args.to.clone()), variables).load_for_command()?);
    let overridden = overridden(&to);
    let outcomes = copy(&from, &to, interruption()?).await.map_err(|problem| match &overridden {
        Some(note) => Problem { message: format!("{}. {note}", problem.message), ..problem },
        None => problem,
    })?;
    let mut lines: Vec<_> = outcomes.iter().map(summary).collect();
    lines.extend(overridden.map(|note| note + "."));
    if outcomes.iter().any(|outcome| outcome.node_sessions > 0) {
        lines.push("Login tokens of Node doorkeeper work only beside its own keys in Redis, which stay there.".into());
    }
    lines.push(format!(
        "The source is unchanged. What a gateway writes there from now on is not in the copy.\n\n\
         Next:\n  - Start the gateways with the settings in {}.",
        args.to.display()
    ));
    lines.extend(tidying(&outcomes, &from, &to).into_iter().map(|step| format!("  - {step}")));
    print(lines.join("\n") + "\n")
}

/// Listens from now on, so that a signal which comes early is not lost.
fn interruption() -> Result<impl Future<Output = Problem>, Problem> {
    let listen = |kind| signal(kind).map_err(|error| Problem::new("signals", error));
    let (mut interrupt, mut terminate) = (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    Ok(async move {
        select(Box::pin(interrupt.recv()), Box::pin(terminate.recv())).await;
        Problem::new("store copy", "was interrupted")
    })
}

/// Names the variables that place the target, whatever its files say.
fn overridden(to: &Settings) -> Option<String> {
    let places = PLACE_KEYS.iter().filter(|key| to.is_written(key)).map(|key| to.problem(key, "").place);
    let variables: std::collections::BTreeSet<_> = places.filter(|place| std::env::var_os(place).is_some()).collect();
    let names = Vec::from_iter(variables).join(", ");
    (!names.is_empty()).then(|| format!("Variables apply to both sets of settings, and these name a store: {names}"))
}

fn summary(PartOutcome { part, from, to, counts, .. }: &PartOutcome) -> String {
    let Some(to) = to else { return format!("The {} stay in {from}.", part.name()) };
    let counts = counts.iter().map(|(table, count)| format!("\n  {}: {count}", table.label()));
    format!("Copied from {from} to {to}:{}", counts.collect::<String>())
}

/// How to end the warning about what is left in SQLite.
fn tidying(outcomes: &[PartOutcome], from: &Settings, to: &Settings) -> Option<String> {
    let left: Vec<_> =
        outcomes.iter().filter_map(|outcome| Some((outcome.part, outcome.left_file.as_ref()?))).collect();
    let file = left.first()?.1;
    let is_in_use = to.uses_store(StoreKind::Sqlite) && to.sqlite.path.canonicalize().ok().as_ref() == Some(file);
    let file = file.display().to_string();
    let step = match is_in_use {
        true => {
            let commands = left.iter().map(|(part, _)| part.clearing_command(&file, &from.sqlite.table_prefix));
            format!("run {}", commands.collect::<Vec<_>>().join(" and "))
        }
        false => format!("move {file} away"),
    };
    Some(format!("Once all is well, {step}. That ends the warning about data that is left behind."))
}
