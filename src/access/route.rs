//! One entry of the route table, checked.

use std::{cmp::Reverse, net::IpAddr};

use http::Method;

use super::{CorsPolicy, allow::AllowList, networks::NetworkRules, pattern::PathPattern, read_host_pattern};
use crate::{
    config::{self, Access, IdentityMode, Problem, Settings},
    proxy::Target,
};

/// The fields by which a route is compared with other routes.
const DECISIVE: [&str; 14] = [
    "host",
    "path",
    "pattern",
    "exact",
    "methods",
    "stripPrefix",
    "access",
    "roles",
    "allRoles",
    "secondFactor",
    "allow",
    "maxAge",
    "issuers",
    "networks",
];

#[derive(Debug)]
pub struct CheckedRoute {
    /// The route's position in `routes`.
    pub index: usize,
    /// The route's name, or else its methods, host and path.
    pub label: String,
    /// The host in lower case. A wildcard keeps its `*`.
    pub(super) host: Option<String>,
    /// The path as a request spells it, with no slash at the end. The root is the empty string. A pattern keeps its
    /// `*`, so use [`Self::matched_prefix`] for a request's own.
    pub prefix: String,
    /// The paths that the route matches, in their most lenient reading.
    pub(super) paths: PathPattern,
    pub(super) has_wildcard: bool,
    /// What follows the prefix in the path of an exact route: a slash if it was written with one, or else nothing.
    pub exact_end: Option<&'static str>,
    pub(super) allow: Option<AllowList>,
    pub(super) networks: Option<Box<NetworkRules>>,
    /// The methods that the route takes, with HEAD added to GET. Empty if it takes all.
    pub(super) methods: Vec<Method>,
    /// The backends. `None` for `whoami`, and empty where the route is only a policy.
    pub targets: Option<Vec<Target>>,
    pub cors: Option<CorsPolicy>,
    pub settings: config::Route,
    /// False if a decisive field could not be read. Such a route is not compared with others.
    /// Only `collect_errors` has such routes.
    pub is_whole: bool,
}

impl CheckedRoute {
    /// Adds every fault of the route to `problems`. A route that has any must not serve requests.
    pub(super) fn new(settings: &Settings, index: usize, problems: &mut Vec<Problem>) -> Self {
        let route = &settings.routes[index];
        let key = |field: &str| format!("routes[{index}].{field}");
        problems.extend(faulty_fields(route).map(|(field, message)| settings.problem(&key(field), message)));
        problems.extend(faulty_items(settings, index));
        let blank = blank_guards(settings, index);
        problems.extend(blank.iter().map(|(field, message)| settings.problem(&key(field), message)));
        let allow = route.allow.as_ref().map(|allow| AllowList::new(allow, settings, &key("allow"), problems));
        let mut fault = |field: &str, message: &str| problems.push(settings.problem(&key(field), message));
        let host = route.host.as_deref().map(read_host_pattern).transpose().map_err(|message| fault("host", message));
        let paths = read_paths(settings, index).map_err(|(field, message)| fault(field, message));
        let targets = read_targets(settings, route, &key("upstream")).map_err(|found| problems.extend(found));
        let cors = route.cors.as_ref().and_then(|cors| {
            let (policy, found) = CorsPolicy::collect_errors(cors, settings, &key("cors"));
            let policy = found.is_empty().then_some(policy);
            problems.extend(found);
            policy
        });
        let is_whole = host.is_ok()
            && paths.is_ok()
            && blank.is_empty()
            && DECISIVE.iter().all(|field| settings.was_read(&key(field)));
        let host = host.unwrap_or_default();
        let (prefix, paths) = paths.unwrap_or_default();
        let has_slash = route.pattern.as_ref().unwrap_or(&route.path).trim().ends_with('/');
        let exact_end = route.exact.then_some(if has_slash { "/" } else { "" });

        let mut methods: Vec<_> = route.methods.iter().map(|method| method.0.clone()).collect();
        let label = route.name.clone().unwrap_or_else(|| {
            let methods = methods.iter().map(Method::as_str).collect::<Vec<_>>().join(",");
            let end = if prefix.is_empty() { "/" } else { exact_end.unwrap_or_default() };
            // An exact route may stand beside a prefix route for the same path, and labels must differ.
            let kind = if route.exact { "exact " } else { "" };
            format!("{methods} {kind}{}{prefix}{end}", host.as_deref().unwrap_or_default()).trim_start().to_owned()
        });
        if methods.contains(&Method::GET) {
            methods.push(Method::HEAD);
        }
        let targets = targets.unwrap_or(Some(Vec::new()));
        let checked = Self {
            index,
            label,
            host,
            prefix,
            has_wildcard: paths.has_wildcard(),
            paths,
            exact_end,
            allow,
            networks: route.networks.as_ref().map(|networks| NetworkRules::new(networks).into()),
            methods,
            targets,
            cors,
            settings: route.clone(),
            is_whole,
        };
        if route.app.is_some() && is_whole && checked.entrance().is_none() {
            let message =
                "needs one address to link to, so the route must take GET and have no `*` in its host or pattern";
            problems.push(settings.problem(&key("app"), message));
        }
        checked
    }

    /// The route as messages name it, such as `routes[2] (billing)`.
    pub fn name(&self) -> String {
        format!("routes[{}] ({})", self.index, self.label)
    }

    /// The host and the path at which a browser opens the route, if it has just one of each and takes GET. An empty
    /// host stands for any.
    pub fn entrance(&self) -> Option<(&str, String)> {
        let host = self.host.as_deref().unwrap_or_default();
        let takes_get = self.methods.is_empty() || self.methods.contains(&Method::GET);
        let has_slash = self.settings.pattern.as_ref().unwrap_or(&self.settings.path).trim().ends_with('/');
        let end = if has_slash || self.prefix.is_empty() { "/" } else { "" };
        (takes_get && !self.has_wildcard && !host.starts_with('*')).then(|| (host, format!("{}{end}", self.prefix)))
    }

    /// The start of `path` that the route's `path` or `pattern` stands for, given that the route matches it.
    #[inline]
    pub fn matched_prefix<'a>(&'a self, path: &'a str) -> &'a str {
        if !self.has_wildcard {
            return &self.prefix;
        }
        path.match_indices('/').nth(self.paths.segments.len()).map_or(path, |(end, _)| &path[..end])
    }

    /// Whether the route's `path` or `pattern` matches `path` as it is spelt, whichever route would win.
    pub fn matches_path(&self, path: &str) -> bool {
        let Some(rest) = path.strip_prefix(self.matched_prefix(path)) else { return false };
        let mut segments = path.split('/');
        let fits = |own: &str| segments.next().is_some_and(|name| own == name || own == "*" && !name.is_empty());
        self.prefix.split('/').all(fits) && self.exact_end.is_none_or(|end| end == rest)
    }

    pub fn lists_in_bypass(&self, address: IpAddr) -> bool {
        self.networks.as_ref().is_some_and(|rules| rules.lists_in_bypass(address))
    }

    pub(super) fn refuses_some_addresses(&self) -> bool {
        self.networks.as_ref().is_some_and(|rules| rules.refuses_some())
    }

    /// How the route ranks among those that match a request, if it takes `method`. The highest wins.
    pub(super) fn rank_for(&self, method: &Method) -> Option<(usize, usize, Reverse<usize>)> {
        let host = self.host.as_ref().map_or(0, |host| if host.starts_with('*') { host.len() } else { usize::MAX });
        Some((host, self.paths.specificity(), Reverse(self.breadth_for(method)?)))
    }

    /// How many methods the route names, if it takes `method`. The fewer, the more specific.
    pub(super) fn breadth_for(&self, method: &Method) -> Option<usize> {
        if self.methods.is_empty() {
            Some(usize::MAX)
        } else {
            self.methods.contains(method).then_some(self.methods.len())
        }
    }

    /// The URLs of an upstream, with `key` for their place in the settings.
    pub fn read_urls(settings: &Settings, urls: &[String], key: &str) -> Result<Vec<Target>, Problem> {
        Problem::first_or(Self::collect_urls(settings, urls, key))
    }

    /// Those of an upstream's URLs that can be read, and every problem with the list.
    pub fn collect_urls(settings: &Settings, urls: &[String], key: &str) -> (Vec<Target>, Vec<Problem>) {
        let mut targets = Vec::<Target>::new();
        let mut problems = Vec::new();
        for (key, url) in settings.items(key, urls) {
            match url.parse() {
                Ok(target) => targets.push(target),
                Err(message) => problems.push(settings.problem(&key, message)),
            }
        }
        if targets.windows(2).any(|pair| pair[0].base_path() != pair[1].base_path()) {
            problems.push(settings.problem(key, "the URLs have different paths. Equal backends need the same one"));
        }
        (targets, problems)
    }
}

fn faulty_fields(route: &config::Route) -> impl Iterator<Item = (&'static str, &'static str)> {
    const NEEDS_SESSION: &str = "only a route with `access: session` can ask for roles. Remove one of the two";
    const ONLY_WITH_SESSION: &str = "needs `access: session`. Remove one of the two";
    const NEEDS_IDENTITY: &str = "a public route sends no identity. Use `access: optional`";
    const NO_EXTERNAL_FACTOR: &str = "would refuse every token of the route's `issuers`. Remove one of the two";
    const NEEDS_ISSUERS: &str = "needs `issuers`, which are where a client is sent for its token";
    const NEEDS_HOST: &str = "needs the route's `host`. Without one, any site could point its own name at the gateway, \
                              and read the backend through a browser in that network";
    let has_bypass = route.networks.as_ref().is_some_and(|networks| !networks.bypass.is_empty());
    let is_blank = |text: &String| text.trim().is_empty();
    let (is_open, is_public) = (route.access != Access::Session, route.access == Access::Public);
    let rate = route.rate_limit.as_ref();
    let faults = [
        (route.name.as_ref().is_some_and(is_blank), "name", "cannot be empty"),
        (
            route.name.as_ref().is_some_and(|name| name.contains(char::is_control)),
            "name",
            "cannot hold a control character",
        ),
        (is_open && !route.roles.is_empty(), "roles", NEEDS_SESSION),
        (is_open && !route.all_roles.is_empty(), "allRoles", NEEDS_SESSION),
        (is_open && route.second_factor, "secondFactor", ONLY_WITH_SESSION),
        (is_open && route.allow.is_some(), "allow", ONLY_WITH_SESSION),
        (is_open && route.max_age.is_some(), "maxAge", ONLY_WITH_SESSION),
        (
            route.max_age.is_some_and(|age| age.secs() == 0),
            "maxAge",
            "must be at least 1 second. For no limit, remove it",
        ),
        (has_bypass && route.host.is_none(), "networks.bypass", NEEDS_HOST),
        (route.second_factor && !route.issuers.is_empty(), "secondFactor", NO_EXTERNAL_FACTOR),
        (is_public && route.identity != IdentityMode::Subset, "identity", NEEDS_IDENTITY),
        (is_public && !route.issuers.is_empty(), "issuers", NEEDS_IDENTITY),
        (is_public && route.assertion, "assertion", NEEDS_IDENTITY),
        (route.oauth_resource && route.issuers.is_empty(), "oauthResource", NEEDS_ISSUERS),
        (route.assertion && route.name.is_none(), "assertion", "needs the route's `name`, which is its audience"),
        (route.token_from.cookie.as_ref().is_some_and(is_blank), "tokenFrom.cookie", "cannot be empty"),
        (route.token_from.query.as_ref().is_some_and(is_blank), "tokenFrom.query", "cannot be empty"),
        (rate.is_some_and(|rate| rate.requests == 0), "rateLimit.requests", "must be 1 or more"),
        (rate.and_then(|rate| rate.per).is_some_and(|per| per.get().is_zero()), "rateLimit.per", "must be more than 0"),
    ];
    faults.into_iter().filter(|fault| fault.0).map(|(_, field, message)| (field, message))
}

/// A problem for each blank role and each unknown issuer of the route at `index`.
fn faulty_items(settings: &Settings, index: usize) -> Vec<Problem> {
    let route = &settings.routes[index];
    let key = |field: &str| format!("routes[{index}].{field}");
    let mut problems = Vec::new();
    for (list, roles) in [(key("roles"), &route.roles), (key("allRoles"), &route.all_roles)] {
        let blank = settings.items(&list, roles).filter(|(_, role)| role.trim().is_empty());
        problems.extend(blank.map(|(key, _)| settings.problem(&key, "a role cannot be empty")));
    }
    for (key, name) in settings.items(&key("issuers"), &route.issuers) {
        if !settings.issuers.contains_key(name) {
            problems
                .push(settings.problem(&key, format!("{name:?} is not under `issuers`. Add it there, and restart")));
        }
    }
    problems
}

/// The guards that are written but say nothing. They would otherwise be off without a word.
fn blank_guards(settings: &Settings, index: usize) -> Vec<(&'static str, &'static str)> {
    const NOBODY: &str = "lists nobody. Give it `uids`, `emails` or `domains`, or remove it to admit every user";
    let route = &settings.routes[index];
    let lists_nobody = match &route.allow {
        Some(allow) => allow.uids.is_empty() && allow.emails.is_empty() && allow.domains.is_empty(),
        None => is_mentioned(settings, index, "allow"),
    };
    let has_no_age = route.max_age.is_none() && is_mentioned(settings, index, "maxAge");
    let is_undecided =
        keys_of(settings, index, "exact").any(|key| settings.origins.has(&key) && !settings.is_written(&key));
    let faults = [
        (is_undecided, "exact", "has no value. Write true or false"),
        (lists_nobody, "allow", NOBODY),
        (has_no_age, "maxAge", "has no value. Write one like 15m, or remove it"),
    ];
    faults.into_iter().filter(|fault| fault.0).map(|(_, field, message)| (field, message)).collect()
}

/// The route's prefix and its paths, or the field that is at fault.
fn read_paths(settings: &Settings, index: usize) -> Result<(String, PathPattern), (&'static str, &'static str)> {
    let route = &settings.routes[index];
    let has_path = route.path != "/" || keys_of(settings, index, "path").any(|key| settings.is_written(&key));
    match &route.pattern {
        Some(_) if has_path => Err(("pattern", "takes the place of `path`. Remove one of the two")),
        Some(pattern) => PathPattern::read(pattern, route.exact).map_err(|message| ("pattern", message)),
        // The route would match every path.
        None if !has_path && is_mentioned(settings, index, "pattern") => {
            Err(("pattern", "has no value. Write one like /projects/*/settings, or remove it"))
        }
        None => PathPattern::read_path(&route.path, route.exact).map_err(|message| ("path", message)),
    }
}

/// Whether the route has this key, even with no value.
fn is_mentioned(settings: &Settings, index: usize, field: &str) -> bool {
    keys_of(settings, index, field).any(|key| settings.origins.has(&key))
}

/// A lone route may be written without the dash of a list, and its keys then have no index.
pub(super) fn keys_of(settings: &Settings, index: usize, field: &str) -> impl Iterator<Item = String> {
    let lone = (settings.routes.len() == 1).then(|| format!("routes.{field}"));
    [format!("routes[{index}].{field}")].into_iter().chain(lone)
}

/// The route's backends, or `None` for `whoami`.
fn read_targets(settings: &Settings, route: &config::Route, key: &str) -> Result<Option<Vec<Target>>, Vec<Problem>> {
    let read = |urls: &[String], key: &str| {
        let (targets, problems) = CheckedRoute::collect_urls(settings, urls, key);
        if problems.is_empty() { Ok(Some(targets)) } else { Err(problems) }
    };
    let [name] = &route.upstream[..] else { return read(&route.upstream, key) };
    if let Some(upstream) = settings.upstreams.get(name) {
        return read(&upstream.targets, &format!("upstreams.{name}.targets"));
    }
    if name == "whoami" {
        return Ok(None);
    }
    if name.contains("://") || name.starts_with('/') || name.to_ascii_lowercase().contains("unix:") {
        return read(&route.upstream, key);
    }
    let names: String = settings.upstreams.keys().map(|name| format!("`{name}`, ")).collect();
    let message = format!("names no upstream. Write {names}`whoami`, or a URL like http://127.0.0.1:3000");
    Err(vec![settings.problem(key, message)])
}
