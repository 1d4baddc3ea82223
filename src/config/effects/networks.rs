//! Finds lists of networks that guard less than they seem to, or that another list overrules.

use crate::config::{Network, NetworkSet, Problem, RouteNetworks, Settings};

const EMPTY: &str = "lists nothing, so it keeps nobody out. Fill it in, or remove it";

pub fn looser_than_they_look(settings: &Settings) -> Vec<Problem> {
    const ADMIN: &str = "auth.admin.networks";
    let admins = &settings.auth.admin.networks;
    let mut warnings = Vec::from_iter(host_bits(settings, ADMIN, admins));
    warnings.extend((settings.origins.has(ADMIN) && admins.is_empty()).then(|| settings.problem(ADMIN, EMPTY)));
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
        lists.iter().filter_map(|(name, list)| host_bits(settings, &below(name), list)).collect();
    if allow.is_empty() && settings.origins.has(&below("allow")) {
        warnings.push(settings.problem(&below("allow"), EMPTY));
    }
    if settings.origins.is_blank(&below("deny")) {
        warnings.push(settings.problem(&below("deny"), EMPTY));
    }
    if !allow.is_empty() && !NetworkSet::new(bypass).is_within(&NetworkSet::new(allow)) {
        let message = "has addresses that `allow` lacks, and those get 403. Add them to `allow` too";
        warnings.push(settings.problem(&below("bypass"), message));
    }
    warnings
}

/// Whoever writes `192.168.1.7/16` may have meant one machine, or a smaller network.
fn host_bits(settings: &Settings, key: &str, list: &[Network]) -> Option<Problem> {
    let (key, Network(network)) = settings.items(key, list).find(|(_, network)| network.0 != network.0.trunc())?;
    let (whole, one) = (network.trunc(), network.addr());
    Some(settings.problem(&key, format!("{network} stands for all of {whole}. Write that, or {one} for one address")))
}
