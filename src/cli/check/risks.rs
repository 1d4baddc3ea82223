//! What is legal, but probably not what was meant.

use std::{collections::BTreeSet, os::unix::fs::PermissionsExt};

use unicode_normalization::is_nfc;

use crate::{
    access::{Route, RouteTable},
    config::{self, Access, Problem, Registration, Settings},
    gateway::own_paths,
    server::Survey,
    token::key_files,
    users::UsersFile,
};

const MAX_NAMED: usize = 5;

pub fn all(Survey { settings, table, users, .. }: &Survey) -> Vec<Problem> {
    let mut risks = settings.warnings();
    risks.extend(open_registration(settings, table));
    risks.extend(table.ways_around_hosts(settings));
    risks.extend(hidden_paths(settings, table));
    risks.extend(lookalikes(settings, users));
    risks.extend_from_slice(users.warnings());
    risks.extend(old_hashes(users));
    risks.extend(readable_keys(settings));
    risks.extend(crate::store::health::warnings(settings));
    risks
}

fn open_registration(settings: &Settings, table: &RouteTable) -> Option<Problem> {
    let takes_anyone = |route: &&Route| {
        let policy = &route.settings;
        route.is_whole && policy.access == Access::Session && policy.roles.is_empty() && policy.all_roles.is_empty()
    };
    let routes = some_of(table.routes().iter().filter(takes_anyone).map(Route::name))?;
    let message = format!(
        "is open, so anyone can register and then pass the routes that name no role: {routes}. Give them `roles`"
    );
    (settings.auth.enabled && settings.auth.registration == Registration::Open)
        .then(|| settings.problem("auth.registration", message))
}

/// A route for `/` is left out: it says nothing of which paths its backend has.
fn hidden_paths(settings: &Settings, table: &RouteTable) -> Vec<Problem> {
    let own = own_paths(settings).unwrap_or_default();
    let problem = |route: &Route| {
        let is_hidden = |path: &&String| match path.strip_suffix("/{id}") {
            Some(list) => route.prefix.rsplit_once('/').is_some_and(|(parent, _)| parent == list),
            None => path.strip_prefix(&route.prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with('/')),
        };
        let paths = some_of(own.iter().filter(is_hidden).cloned())?;
        let fix = match paths.starts_with(settings.auth.base_path()) {
            true => "move ours with `auth.prefix`",
            false => "give it another `path`, with `stripPrefix`",
        };
        let message =
            format!("the gateway itself answers {paths}, which hides them on the backend. If it needs them, {fix}");
        Some(settings.problem(&format!("routes[{}].path", route.index), message))
    };
    let proxied = table.routes().iter().filter(|route| !route.prefix.is_empty() && !route.settings.upstream.is_empty());
    proxied.filter_map(problem).collect()
}

/// Logins and roles are compared letter by letter, so these never equal the ones that look the same.
fn lookalikes(settings: &Settings, users: &UsersFile) -> Vec<Problem> {
    fn among<'a>(names: impl Iterator<Item = &'a String>) -> Option<String> {
        let is_odd = |name: &&String| !is_nfc(name) || name.trim() != *name || name.contains(char::is_control);
        let odd = some_of(names.filter(is_odd).map(|name| format!("\"{}\"", name.escape_default())))?;
        Some(format!(
            "{odd} will not match what looks the same, for a separate accent or a hidden character. Type it again"
        ))
    }
    let in_route = |(index, route): (usize, &config::Route)| {
        Some(settings.problem(&format!("routes[{index}]"), among(route.roles.iter().chain(&route.all_roles))?))
    };
    let in_file = among(users.entries().flat_map(|entry| entry.user.roles.iter().chain([&entry.user.login])));
    let in_file = in_file.map(|message| Problem::new(users.path().display(), message));
    settings.routes.iter().enumerate().filter_map(in_route).chain(in_file).collect()
}

fn old_hashes(users: &UsersFile) -> Option<Problem> {
    let old = users.entries().filter(|entry| entry.hash.is_sha256());
    let logins = some_of(old.map(|entry| format!("{:?}", entry.user.login)))?;
    let message = format!(
        "has old SHA-256 hashes, which are quick to crack if the file leaks: {logins}. \
         `doorkeeper users passwd LOGIN` writes an Argon2id one"
    );
    Some(Problem::new(users.path().display(), message))
}

/// The file's group does not count, since that is how a service is commonly given its key.
fn readable_keys(settings: &Settings) -> Vec<Problem> {
    let mut keys = BTreeSet::from([settings.key_file.private.clone(), key_files::next_path(&settings.key_file)]);
    keys.extend(settings.tls.certificates.iter().map(|pair| pair.key.clone()));
    keys.extend(settings.upstreams.values().filter_map(|upstream| upstream.tls.key.clone()));
    let problem = |key: std::path::PathBuf| {
        let mode = key.metadata().ok()?.permissions().mode() & 0o777;
        let message = format!("is a private key that others can read (mode {mode:o}). Run `chmod 600` on it");
        (mode & 0o004 != 0).then(|| Problem::new(key.display(), message))
    };
    keys.into_iter().filter_map(problem).collect()
}

/// The first few, and how many more there are. `None` if there is none.
fn some_of(mut names: impl Iterator<Item = String>) -> Option<String> {
    let first = names.by_ref().take(MAX_NAMED).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => Some(first).filter(|first| !first.is_empty()),
        more => Some(format!("{first} and {more} more")),
    }
}
