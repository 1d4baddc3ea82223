//! The names to order certificates for. They come from the settings alone, and never from a client.

use std::{collections::HashSet, net::IpAddr};

use crate::{
    access::read_host_pattern,
    config::{Acme, Problem, Settings, StoreKind},
};

/// No name below these is in the public DNS.
const PRIVATE_DOMAINS: [&str; 8] = ["localhost", "local", "internal", "test", "invalid", "example", "lan", "arpa"];

/// The first is that of `publicUrl`, or the first of `tls.acme.hosts`. A name that `has_file` is left out, unless
/// `tls.acme.hosts` lists it.
pub fn hosts(settings: &Settings, has_file: impl Fn(&str) -> bool) -> Vec<String> {
    let Some(acme) = &settings.tls.acme else { return Vec::new() };
    let wanted = if acme.hosts.is_empty() { in_use(settings) } else { listed(settings, acme) };
    let mut seen = HashSet::new();
    let hosts = wanted.into_iter().map(|(_, host)| host).filter(|host| check_name(host, acme).is_ok());
    hosts.filter(|host| (!acme.hosts.is_empty() || !has_file(host)) && seen.insert(host.clone())).collect()
}

/// Says why the authority would issue no certificate for `host`, which is in the form of [`read_host_pattern`].
pub fn check_name(host: &str, acme: &Acme) -> Result<(), &'static str> {
    let is_private = host.rsplit_once('.').is_none_or(|(_, last)| PRIVATE_DOMAINS.contains(&last));
    if host.starts_with('*') {
        Err("is a wildcard, which needs a DNS challenge")
    } else if host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok() {
        Err("is an address, and not a name")
    } else if host.contains('_') {
        Err("has an underscore, which no certificate may have")
    } else if is_private && acme.directory.contains(".api.letsencrypt.org/") {
        Err("is not a public name, and Let's Encrypt certifies no other")
    } else {
        Ok(())
    }
}

/// The names that will have no certificate, and a store that would lose them all.
pub fn warnings(settings: &Settings, has_file: impl Fn(&str) -> bool) -> Vec<Problem> {
    let is_known = ["tls", "publicUrl", "routes"].iter().all(|key| settings.was_read(key));
    let Some(acme) = settings.tls.acme.as_ref().filter(|_| is_known) else { return Vec::new() };
    let ordered: HashSet<_> = hosts(settings, &has_file).into_iter().collect();
    let of_admins = named(settings, "auth.admin.hosts", &settings.auth.admin.hosts);
    let (mut warnings, mut seen) = (Vec::new(), HashSet::new());
    for (key, host) in [listed(settings, acme), in_use(settings), of_admins].concat() {
        if ordered.contains(&host) || has_file(&host) || !seen.insert(host.clone()) {
            continue;
        }
        let advice = match check_name(&host, acme) {
            Err(fault) if host.starts_with('*') => format!("{fault}. List the names below it in `tls.acme.hosts`"),
            Err(fault) => format!("{fault}. Give it one in `tls.certificates`"),
            Ok(()) => "is not in `tls.acme.hosts`. List every name there that needs one".into(),
        };
        warnings.push(settings.problem(&key, format!("no certificate is ordered for {host}, since it {advice}")));
    }
    if ordered.is_empty() && warnings.is_empty() {
        let message = "has no name to order a certificate for. Set `publicUrl`, a route's `host`, or `hosts`";
        warnings.push(settings.problem("tls.acme", message));
    }
    if settings.token_store == StoreKind::InMemory && settings.account_store() == StoreKind::InMemory {
        let message = "orders its certificates again at each start, since the store is in memory. Let's Encrypt issues \
                       five a week for a name, so use another `tokenStore`";
        warnings.push(settings.problem("tls.acme", message));
    }
    warnings
}

/// The hosts of `publicUrl` and the routes, each with its key.
fn in_use(settings: &Settings) -> Vec<(String, String)> {
    let public = settings.public_url.as_ref().and_then(|url| Some(("publicUrl".to_owned(), url.0.host_str()?)));
    let routes = settings.routes.iter().enumerate();
    let routes = routes.filter_map(|(index, route)| Some((format!("routes[{index}].host"), route.host.as_deref()?)));
    public.into_iter().chain(routes).filter_map(|(key, host)| Some((key, read_host_pattern(host).ok()?))).collect()
}

fn listed(settings: &Settings, acme: &Acme) -> Vec<(String, String)> {
    named(settings, "tls.acme.hosts", &acme.hosts)
}

fn named(settings: &Settings, key: &str, hosts: &[String]) -> Vec<(String, String)> {
    settings.items(key, hosts).filter_map(|(key, host)| Some((key, read_host_pattern(host).ok()?))).collect()
}
