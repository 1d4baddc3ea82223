//! The examples under each command's `--help`.

use clap::Command;

/// A command shows those that call it. One with subcommands shows the first of each.
const EXAMPLES: &[(&str, &str)] = &[
    ("doorkeeper serve", "run with the settings in ./config; `serve` may be left out"),
    ("doorkeeper serve --upstream http://127.0.0.1:3000", "protect one service, with no settings file"),
    (
        "doorkeeper serve --domain app.example.com --email me@example.com --accept-terms --upstream http://127.0.0.1:3000",
        "the same over HTTPS, with a certificate from Let's Encrypt",
    ),
    ("doorkeeper serve --config /etc/doorkeeper --port 8080", "other settings, and another port"),
    ("doorkeeper init", "ask a few questions"),
    ("doorkeeper init --yes --upstream http://127.0.0.1:3000", "ask nothing, and make up the admin's password"),
    ("doorkeeper init --domain app.example.com --email me@example.com --accept-terms", "for HTTPS at that name"),
    (
        "doorkeeper init --yes --store redis --store-url redis://cache:6379 --password-stdin < password.txt",
        "for several gateways",
    ),
    ("doorkeeper check", "exit 1 if there is an error"),
    ("doorkeeper check --connect", "also contact the stores, providers and upstreams"),
    ("DOORKEEPER_ENV=production doorkeeper check --strict --json", "for a pipeline: a warning fails too"),
    ("doorkeeper explain GET /admin --as ann", "may ann see it, and what would the backend get?"),
    ("doorkeeper explain POST https://app.example.com/orders", "with no session"),
    ("doorkeeper explain GET /admin --as someone --role staff", "for a user who is made up"),
    ("doorkeeper explain /billing --email ann@example.com --signed-in-ago 1h", "for a route with `allow` and `maxAge`"),
    ("doorkeeper explain https://app.example.com/ --from 192.168.1.20", "for a route with `networks`"),
    ("doorkeeper keys generate", "RS256 with 2048 bits"),
    ("doorkeeper keys generate --algorithm EdDSA", "smaller and quicker"),
    ("doorkeeper keys generate --store", "the key that `keyFile.store` names"),
    ("doorkeeper keys rotate", "sign with a new key from now on"),
    ("doorkeeper keys rotate --prepare", "with several gateways: this first, then without the flag"),
    ("doorkeeper keys retire", "once the earlier keys' tokens have expired"),
    ("doorkeeper users add ann --role staff --role admin", "asks for the password"),
    ("doorkeeper users add bob@example.com --store --password-stdin < password.txt", "kept in the store"),
    ("doorkeeper users invite ann@example.com --role staff", "prints a link, and mails it"),
    ("doorkeeper users reset-link ann", "she sets the new password herself"),
    ("doorkeeper users passwd ann", ""),
    ("doorkeeper users roles ann staff,billing", "replace her roles"),
    ("doorkeeper users roles ann --json", "show them"),
    ("doorkeeper users list", ""),
    ("doorkeeper users list --json", ""),
    ("doorkeeper users disable ann", ""),
    ("doorkeeper users enable ann", ""),
    ("doorkeeper users reset-second-factor ann", ""),
    ("doorkeeper users unlock ann", "after too many wrong passwords or codes"),
    ("doorkeeper users remove ann", ""),
    ("doorkeeper users import export.csv", ""),
    ("doorkeeper sessions list --user ann", "her devices"),
    ("doorkeeper sessions list --json", "everyone's"),
    ("doorkeeper sessions revoke --user ann", "sign her out everywhere"),
    ("doorkeeper sessions revoke 3f9c2b7e5a1d4c08b6e0f1a2d3c4b5a6", "one session"),
    ("doorkeeper sessions revoke --all", "sign everyone out"),
    ("doorkeeper api-keys create ann --name backup --role staff --expires-in 30d", "prints the key, this once"),
    ("doorkeeper api-keys list --user ann", ""),
    ("doorkeeper api-keys revoke 3f9c2b7e5a1d4c08b6e0f1a2d3c4b5a6", ""),
    ("doorkeeper store copy --to postgres.yml", "stop the gateways first"),
    ("doorkeeper store rekey --old-key keys/old-store.key", "after `keyFile.store` has changed"),
    ("doorkeeper store rekey --lost", "with a new key, if the old one is gone"),
    ("doorkeeper store replace-certificates", "after a copy of the store has leaked"),
    ("doorkeeper store backup doorkeeper-backup.db", ""),
    ("doorkeeper store restore doorkeeper-backup.db", ""),
    ("doorkeeper schema settings > config/settings.schema.json", "for an editor to complete the settings"),
    ("doorkeeper schema openapi > openapi.json", "for a client generator"),
    ("doorkeeper schema messages > messages/it.ftl", "to translate the pages and mails"),
    ("doorkeeper completions bash > /etc/bash_completion.d/doorkeeper", ""),
    ("doorkeeper completions zsh > ~/.zfunc/_doorkeeper", ""),
    ("doorkeeper completions fish > ~/.config/fish/completions/doorkeeper.fish", ""),
];

pub fn added_to(command: Command) -> Command {
    add(command, "doorkeeper")
}

fn add(command: Command, call: &str) -> Command {
    let below = |subcommand: &Command| format!("{call} {}", subcommand.get_name());
    let with_note = |(line, note): &(&str, &str)| match note.is_empty() {
        true => format!("\n  {line}"),
        false => format!("\n  # {note}\n  {line}"),
    };
    let first = |subcommand| of(&below(subcommand)).next().map(|(line, _)| format!("\n  {line}"));
    let lines: String = match command.has_subcommands() {
        true => command.get_subcommands().filter_map(first).collect(),
        false => of(call).map(with_note).collect(),
    };
    command.after_help(format!("Examples:{lines}")).mut_subcommands(|subcommand| {
        let call = below(&subcommand);
        add(subcommand, &call)
    })
}

fn of(call: &str) -> impl Iterator<Item = &'static (&'static str, &'static str)> + use<> {
    let call = format!("{call} ");
    EXAMPLES.iter().filter(move |(line, _)| format!("{line} ").contains(&call))
}

#[cfg(test)]
mod tests {
    use clap::{CommandFactory, Parser};

    use super::*;
    use crate::cli::Cli;

    #[test]
    fn every_example_is_a_valid_command_line() {
        for (line, _) in EXAMPLES {
            let words =
                line.split(' ').skip_while(|word| word.contains('=')).take_while(|word| !["<", ">"].contains(word));
            assert_eq!(Cli::try_parse_from(words).err().map(|error| error.to_string()), None, "{line}");
        }
    }

    #[test]
    fn every_command_has_an_example_and_every_list_has_json() {
        let mut commands = vec![added_to(Cli::command())];
        while let Some(command) = commands.pop() {
            assert!(command.get_after_help().unwrap().to_string().contains("doorkeeper "), "{command}");
            assert!(command.get_name() != "list" || command.get_arguments().any(|flag| flag.get_id() == "json"));
            commands.extend(command.get_subcommands().cloned());
        }
    }
}
