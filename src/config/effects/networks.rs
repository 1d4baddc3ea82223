//! Finds lists of networks that guard less than they seem to, or that another list overrules.

use crate::config::{Network, NetworkSet, Problem, RouteNetworks, Settings};

const EMPTY: &str = "lists nothing, so it keeps nobody out. Fill it in, or remove it";

pub fn looser_than_they_look(settings: &Settings) -> Vec<Problem> {
    const ADMIN: &str = "auth.admin.networks";
    let admins = &settings.auth.admin.networks;
    let mut warnings = Vec::from_iter(misleading_entry(settings, ADMIN, admins));
    warnings.extend((settings.origins.has(ADMIN) && admins.is_empty()).then(|| settings.problem(ADMIN, EMPTY)));
    let has_rules = !admins.is_empty() || settings.routes.iter().any(|route| route.networks.is_some());
    if has_rules {
        let trusted = &settings.trusted_proxies;
        let message =
            "lets anyone name their own address in X-Forwarded-For, so no `networks` hold. List only your proxies";
        warnings.extend(trusted.iter().any(is_everyone).then(|| settings.problem("trustedProxies", message)));
        warnings.extend(misleading_entry(settings, "trustedProxies", trusted));
    }
    for (index, route) in settings.routes.iter().enumerate() {
        // A lone route may be written without the dash of a list.
        let keys = [format!("routes[{index}].networks"), "routes.networks".into()];
        if let Some(key) = keys.iter().find(|key| settings.origins.has(key)) {
            warnings.extend(of_route(settings, key, &route.networks.clone().unwrap_or_default()));
        }
    }
    warnings
}

fn of_route(settings: &Settings, key: &str, RouteNetworks { allow, deny, bypass }: &RouteNetworks) -> Vec<Problem> {
    let below = |list: &str| format!("{key}.{list}");
    let lists = [("allow", allow), ("deny", deny), ("bypass", bypass)];
    if lists.iter().all(|(_, list)| list.is_empty()) {
        return vec![settings.problem(key, EMPTY)];
    }
    let mut warnings: Vec<_> =
        lists.iter().filter_map(|(name, list)| misleading_entry(settings, &below(name), list)).collect();
    if allow.is_empty() && settings.origins.has(&below("allow")) {
        warnings.push(settings.problem(&below("allow"), EMPTY));
    }
    if settings.origins.is_blank(&below("deny")) {
        warnings.push(settings.problem(&below("deny"), EMPTY));
    }
    if !allow.is_empty() && NetworkSet::new(allow).is_within(&NetworkSet::new(deny)) {
        let message =
            "covers all of `allow` and wins over it, so everyone gets 403. `allow` alone keeps the others out";
        warnings.push(settings.problem(&below("deny"), message));
    }
    if bypass.iter().any(is_everyone) {
        warnings
            .push(settings.problem(&below("bypass"), "lets everyone in. If that is meant, write `access: optional`"));
    }
    // A single trusted address is surely a proxy's, which may well be denied.
    let ranges = settings.trusted_proxies.iter().filter(|Network(range)| range.prefix_len() < range.max_prefix_len());
    for (name, list, trusted, consequence) in [
        ("deny", deny, Vec::from_iter(ranges.copied()), "whose members can name any address as their own"),
        ("bypass", bypass, settings.trusted_proxies.clone(), "for whose own addresses there is no bypass"),
    ] {
        let trusted = NetworkSet::new(&trusted);
        let proxy = list.iter().find(|network| NetworkSet::new(&[**network]).is_within(&trusted));
        warnings.extend(proxy.map(|Network(network)| {
            settings.problem(&below(name), format!("has {network}, which lies within `trustedProxies`, {consequence}"))
        }));
    }
    if !allow.is_empty() && !NetworkSet::new(bypass).is_within(&NetworkSet::new(allow)) {
        let message = "has addresses that `allow` lacks, and those get 403. Add them to `allow` too";
        warnings.push(settings.problem(&below("bypass"), message));
    }
    warnings
}

fn is_everyone(network: &Network) -> bool {
    network.0.prefix_len() == 0
}

/// Whoever writes `192.168.1.7/16` may have meant one machine, and whoever writes `0.0.0.0` has meant them all.
fn misleading_entry(settings: &Settings, key: &str, list: &[Network]) -> Option<Problem> {
    // In a longer list it is more likely one of the addresses that no client should have.
    if let [Network(network)] = list
        && network.broadcast().is_unspecified()
    {
        return Some(settings.problem(key, format!("is nobody's address. For everyone, write {}/0", network.addr())));
    }
    let (key, Network(network)) = settings.items(key, list).find(|(_, network)| network.0 != network.0.trunc())?;
    let (whole, one) = (network.trunc(), network.addr());
    Some(settings.problem(&key, format!("{network} stands for all of {whole}. Write that, or {one} for one address")))
}
