//! Settings, users and key files that protect less than they seem to.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
    os::unix::fs::PermissionsExt,
};

use unicode_normalization::is_nfc;

use super::names::some_of;
use crate::{
    access::{CheckedRoute, RouteTable},
    config::{self, Access, Problem, Registration, Settings},
    pem,
    token::key_files,
    users::UsersFile,
};

pub fn all(settings: &Settings, table: &RouteTable, users: &UsersFile) -> Vec<Problem> {
    let mut risks = Vec::from_iter(open_registration(settings, table));
    risks.extend(forwarded_tokens(settings, table));
    risks.extend(unpublished_keys(settings, table));
    risks.extend(logins_for_uids(settings, users));
    risks.extend(missing_guards(settings));
    risks.extend(idle_files(settings, users));
    risks.extend(lookalikes(settings, users));
    risks.extend(respelled_uids(settings, users));
    risks.extend(old_hashes(users));
    risks.extend(readable_keys(settings));
    risks
}

fn open_registration(settings: &Settings, table: &RouteTable) -> Option<Problem> {
    let takes_anyone = |route: &&CheckedRoute| {
        let policy = &route.settings;
        // Whoever registers gets a random uid and no verified address, so they are on no list of `allow`.
        let is_selective = !policy.roles.is_empty() || !policy.all_roles.is_empty() || policy.allow.is_some();
        route.is_whole && policy.access == Access::Session && !is_selective
    };
    let routes = some_of(table.routes().iter().filter(takes_anyone).map(CheckedRoute::name))?;
    let message = format!(
        "is open, so anyone can register and then pass the routes that name no role: {routes}. \
         Give them `roles` or `allow`"
    );
    (settings.auth.enabled && settings.auth.registration == Registration::Open)
        .then(|| settings.problem("auth.registration", message))
}

fn unpublished_keys(settings: &Settings, table: &RouteTable) -> Option<Problem> {
    let asserting = table.routes().iter().filter(|route| route.settings.assertion && !settings.token.enabled);
    let routes = some_of(asserting.map(CheckedRoute::name))?;
    let message = format!(
        "is false, so there is no JWKS from which a backend could get the keys to check the `assertion` of {routes}. \
         Use `token.prefix` in its place, or give the backend `keyFile.public`"
    );
    Some(settings.problem("token.enabled", message))
}

/// A backend that is forwarded an admin's token could call the admin routes with it.
fn forwarded_tokens(settings: &Settings, table: &RouteTable) -> Vec<Problem> {
    const MESSAGE: &str = "gives the backend a token that also opens the gateway's own routes, for an admin the admin \
                           routes too. Use `assertion` in its place, or set `auth.admin.forwardedTokens: false`";
    let is_risky = |route: &&CheckedRoute| {
        settings.auth.admin.forwarded_tokens && route.settings.forward_token && !route.settings.upstream.is_empty()
    };
    let problem = |route: &CheckedRoute| settings.problem(&format!("routes[{}].forwardToken", route.index), MESSAGE);
    table.routes().iter().filter(is_risky).map(problem).collect()
}

/// A login in `allow.uids` does not admit that user, and would admit whoever gets it as a uid.
fn logins_for_uids(settings: &Settings, users: &UsersFile) -> Vec<Problem> {
    let uids: BTreeSet<_> = users.entries().map(|entry| entry.user.uid.as_str()).collect();
    let in_route = |(index, route): (usize, &config::Route)| {
        let mut unknown = route.allow.as_ref()?.uids.iter().map(|uid| uid.trim()).filter(|uid| !uids.contains(uid));
        let user = &unknown.find_map(|uid| users.by_login(uid))?.user;
        let message =
            format!("{:?} is a login, so it does not admit that user. Their uid is {:?}", user.login, user.uid);
        Some(settings.problem(&format!("routes[{index}].allow.uids"), message))
    };
    settings.routes.iter().enumerate().filter_map(in_route).collect()
}

/// The guards that are off by default only so that older settings keep their meaning. A local trial needs none.
fn missing_guards(settings: &Settings) -> Vec<Problem> {
    let host = settings.host.trim().trim_matches(['[', ']']);
    let is_local = host.eq_ignore_ascii_case("localhost")
        || host.parse().is_ok_and(|host: IpAddr| host.to_canonical().is_loopback());
    let is_reachable = !is_local || settings.public_url.is_some() || !settings.trusted_proxies.is_empty();
    let guards = [
        (
            settings.auth.admin.enabled,
            "auth.admin.maxAge",
            "is not set, so an admin's token alone can add another admin, however old the sign-in. Set it, say to 15m",
        ),
        (
            true,
            "auth.passwords.refuseCommon",
            "is not set, so a new password may be one of the most common. Set it to true, or to false if that is meant",
        ),
    ];
    let is_missing =
        |key: &str| is_reachable && !settings.is_written(key) && ["host", key].iter().all(|key| settings.was_read(key));
    let missing = guards.into_iter().filter(|(applies, key, _)| *applies && is_missing(key));
    missing.map(|(_, key, message)| settings.problem(key, message)).collect()
}

/// Settings that are idle because of what is on the disk.
fn idle_files(settings: &Settings, users: &UsersFile) -> Vec<Problem> {
    let mut problems = Vec::new();
    if settings.is_written("users.staticUsersFile") && users.path().try_exists().is_ok_and(|exists| !exists) {
        problems
            .push(settings.problem("users.staticUsersFile", "names a file that is not there, so it gives no users"));
    }
    let (passphrase, private) = (&settings.key_file.passphrase, &settings.key_file.private);
    let is_given = settings.jwt.secret.is_none() && passphrase.as_ref().is_some_and(|text| !text.expose().is_empty());
    if is_given && pem::private_key(private, None).is_ok() {
        let message = format!(
            "has no effect, since {} is not encrypted. `doorkeeper keys rotate` makes a key that is",
            private.display()
        );
        problems.push(settings.problem("keyFile.passphrase", message));
    }
    problems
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

/// The users file reads an unquoted `7.0` as the uid `7`, and a route's `allow` does not.
fn respelled_uids(settings: &Settings, users: &UsersFile) -> Vec<Problem> {
    let respelled: BTreeMap<_, _> =
        users.entries().filter_map(|entry| Some((entry.written_uid.as_ref()?, &entry.user.uid))).collect();
    let in_route = |(index, route): (usize, &config::Route)| {
        let (written, uid) = route.allow.as_ref()?.uids.iter().find_map(|uid| respelled.get_key_value(uid))?;
        let message =
            format!("{written} matches nobody, since the users file's {written} is the uid {uid}. Write {uid}");
        Some(settings.problem(&format!("routes[{index}].allow.uids"), message))
    };
    settings.routes.iter().enumerate().filter_map(in_route).collect()
}

fn old_hashes(users: &UsersFile) -> Option<Problem> {
    let old = users.entries().filter(|entry| entry.hash.weak_name().is_some());
    let names = BTreeSet::from_iter(users.entries().filter_map(|entry| entry.hash.weak_name()));
    let names = Vec::from_iter(names).join(" and ");
    let logins = some_of(old.map(|entry| format!("{:?}", entry.user.login)))?;
    let message = format!(
        "has old {names} hashes, which are quick to crack if the file leaks: {logins}. \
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
