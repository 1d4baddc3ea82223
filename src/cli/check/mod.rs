//! `doorkeeper check`: reports every problem in the settings, keys and users, and what is risky.

mod connect;

use std::collections::HashMap;

use serde_json::json;

use self::connect::{ConnectReport, Contact};
use super::output::print;
use crate::{
    config::{Problem, Sources},
    server::ConfigCheck,
    token::Keys,
};

#[derive(clap::Args)]
pub struct Args {
    /// Print the errors and warnings as JSON
    #[arg(long)]
    json: bool,
    /// Fail on a warning too
    #[arg(long)]
    strict: bool,
    /// Also contact the stores, providers, issuers, mail server, certificate authority and upstreams
    #[arg(long)]
    connect: bool,
}

pub async fn run(args: Args, sources: &Sources) -> Result<(), Problem> {
    let check = ConfigCheck::of(sources);
    let ConnectReport { contacts, errors, warnings } = match args.connect {
        true => connect::everything(&check).await,
        false => ConnectReport { warnings: connect::clashes(&check, false).await, ..ConnectReport::default() },
    };
    let errors = in_reading_order([check.problems.clone(), errors].concat());
    let mut warnings = [check.warnings(), warnings].concat();
    // The console is on by default, and most sites have one host. So `--strict` fails on this warning only where the
    // operator has tried to set the console apart. On loopback, where nobody else can reach it, it is only a note.
    let has_admin_hosts = !check.settings.auth.admin.hosts.is_empty();
    let is_named = has_admin_hosts || check.settings.public_url.is_some();
    let console = check.console_beside_backend();
    let is_clean = warnings.is_empty() && !(has_admin_hosts && console.is_some());
    warnings.extend(console.clone().filter(|_| is_named));
    let warnings = in_reading_order(warnings);
    let is_ok = errors.is_empty() && (is_clean || !args.strict);
    let summary = format!("{} and {}", count(errors.len(), "error"), count(warnings.len(), "warning"));
    if args.json {
        let mut report = json!({ "ok": is_ok, "errors": errors, "warnings": warnings });
        if args.connect {
            report["contacted"] = json!(contacts);
        }
        print(format!("{report:#}\n"))?;
    } else {
        let line =
            |Contact { kind, name, ok }: &Contact| format!("{}: {kind} {name}\n", if *ok { "ok" } else { "failed" });
        print(contacts.iter().map(line).collect::<String>())?;
        let errors = errors.iter().map(|problem| format!("error: {problem}\n"));
        print(errors.chain(warnings.iter().map(|problem| format!("warning: {problem}\n"))).collect::<String>())?;
        if is_ok {
            console.filter(|_| !is_named).map(|console| print(format!("note: {console}\n"))).transpose()?;
            print(format!("{}Found {summary}.\n", what_was_read(&check, sources)))?;
        }
    }
    if is_ok { Ok(()) } else { Err(Problem::new("check", format!("found {summary}"))) }
}

fn what_was_read(ConfigCheck { settings, table, users, .. }: &ConfigCheck, sources: &Sources) -> String {
    let files = sources.files().into_iter().filter(|file| file.exists()).map(|file| file.display().to_string());
    let files = Some(files.collect::<Vec<_>>().join(", ")).filter(|files| !files.is_empty());
    let keys = match settings.jwt.secret {
        Some(_) => "jwt.secret".into(),
        None if Keys::are_made_at_start(settings) => "the first start makes them".into(),
        None => settings.key_file.private.display().to_string(),
    };
    let in_file = if users.exists() { count(users.entries().len(), "user") } else { "which is not there".into() };
    format!(
        "settings: {}, with {}\nkeys:     {keys}\nusers:    {}, {in_file}\n",
        files.as_deref().unwrap_or("no file"),
        count(table.routes().len(), "route"),
        users.path().display(),
    )
}

/// File by file, and by line within each.
fn in_reading_order(mut problems: Vec<Problem>) -> Vec<Problem> {
    let split = |problem: &Problem| {
        let with_line = problem.place.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse().ok()?)));
        let (file, line): (_, usize) = with_line.unwrap_or((&problem.place, 0));
        (file.to_owned(), line)
    };
    let mut ranks = HashMap::new();
    for (position, problem) in problems.iter().enumerate() {
        ranks.entry(split(problem).0).or_insert(position);
    }
    problems.sort_by_cached_key(|problem| {
        let (file, line) = split(problem);
        (ranks.get(&file).copied(), line)
    });
    problems
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
