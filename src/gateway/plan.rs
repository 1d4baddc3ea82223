//! Everything that the pipeline needs from the settings, checked and built once. A reload swaps it whole.

use std::{
    collections::{BTreeMap, HashMap},
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use http::{HeaderName, header};
use tokio::time::Instant;

use super::{
    assertions::Assertions,
    forward_auth::ForwardAuth,
    identity_headers::{IdentityHeaders, X_USER_ASSERTION, X_USER_CLAIMS},
    reserved_headers::{ReservedHeaders, Spellings},
};
use crate::{
    access::{Cors, RateLimiter, Route, RouteTable},
    config::{self, IdentityMode, Problem, Settings},
    pages::Pages,
    proxy::{self, Upstream},
    token::Keys,
    users::outside::Issuer,
};

pub struct Plan {
    pub settings: Arc<Settings>,
    pub table: RouteTable,
    pub upstreams: Vec<Arc<Upstream>>,
    pub(super) keys: Arc<Keys>,
    /// In the order of the table's routes.
    pub(super) routes: Vec<RoutePlan>,
    /// For the gateway's own routes.
    pub(super) cors: Cors,
    pub(super) reserved: ReservedHeaders,
    /// The cookies that any route takes a token from.
    pub(super) token_cookies: Vec<String>,
    pub(super) forward_auth: ForwardAuth,
    pub(super) assertions: Arc<Assertions>,
    pub(super) pages: Option<Pages>,
    /// They change only at a restart, and keep their keys through a reload.
    issuers: BTreeMap<String, Arc<Issuer>>,
}

pub(super) struct RoutePlan {
    /// Its place in [`Plan::upstreams`].
    pub upstream: Option<usize>,
    pub limiter: Option<Arc<RateLimiter>>,
    /// The names in `requestHeaders`.
    pub set_by_route: Spellings,
    /// `X-User-Claims` or `X-User-Assertion`.
    pub has_extras: bool,
    pub issuers: Vec<Arc<Issuer>>,
}

/// Makes each upstream once, or takes it over from the plan before.
struct Upstreams<'a> {
    made: Vec<Arc<Upstream>>,
    places: HashMap<String, usize>,
    previous: HashMap<&'a str, &'a Arc<Upstream>>,
}

impl Plan {
    /// Connections, health and rate counts carry over from `previous` where their settings are unchanged.
    /// `whoami` gives the address of that backend, and is called only if a route uses it.
    pub fn new(
        settings: Arc<Settings>,
        keys: Arc<Keys>,
        previous: Option<&Self>,
        whoami: &dyn Fn() -> Result<SocketAddr, Problem>,
    ) -> Result<Self, Problem> {
        let table = RouteTable::new(&settings)?;
        let identity = IdentityHeaders::new(&settings.identity);
        check_identity_names(&settings, &identity)?;
        let reserved = ReservedHeaders::new(&identity);

        let old_upstreams =
            previous.iter().flat_map(|plan| &plan.upstreams).map(|upstream| (upstream.name(), upstream));
        let mut upstreams = Upstreams { made: Vec::new(), places: HashMap::new(), previous: old_upstreams.collect() };
        for (name, upstream) in &settings.upstreams {
            upstreams.add(&settings, name, upstream)?;
        }
        let old_limiters = previous.iter().flat_map(|plan| plan.table.routes().iter().zip(&plan.routes));
        let old_limiters: HashMap<_, _> =
            old_limiters.filter_map(|(route, plan)| Some((&route.label, plan.limiter.as_ref()?))).collect();

        let issuers = previous.map_or_else(|| Issuer::all(&settings), |plan| Ok(plan.issuers.clone()))?;

        let plan_route = |route: &Route| {
            check_route(&settings, route, &keys, &reserved)?;
            let limiter = route.settings.rate_limit.as_ref().map(|limit| match old_limiters.get(&route.label) {
                Some(old) if old.settings() == limit => Arc::clone(old),
                _ => Arc::new(RateLimiter::new(limit)),
            });
            Ok(RoutePlan {
                upstream: upstreams.of_route(&settings, route, whoami)?,
                limiter,
                set_by_route: Spellings::of(route.settings.request_headers.keys().map(|name| name.0.as_str())),
                has_extras: route.settings.assertion || route.settings.identity != IdentityMode::Subset,
                issuers: route.settings.issuers.iter().filter_map(|name| issuers.get(name).cloned()).collect(),
            })
        };
        let routes = table.routes().iter().map(plan_route).collect::<Result<_, Problem>>()?;
        let mut token_cookies: Vec<_> =
            settings.routes.iter().filter_map(|route| route.token_from.cookie.clone()).collect();
        token_cookies.sort_unstable();
        token_cookies.dedup();
        let same_keys = previous.filter(|plan| Arc::ptr_eq(&plan.keys, &keys));
        Ok(Self {
            upstreams: upstreams.made,
            cors: Cors::new(&settings.cors, &settings, "cors")?,
            forward_auth: ForwardAuth::new(&settings),
            assertions: same_keys.map_or_else(|| Arc::new(Assertions::new()), |plan| plan.assertions.clone()),
            pages: Pages::new(&settings, previous.and_then(|plan| plan.pages.as_ref()))?,
            issuers,
            settings,
            table,
            keys,
            routes,
            reserved,
            token_cookies,
        })
    }

    /// Starts the health checks of the upstreams that `previous` did not have.
    pub fn start_checks(&self, previous: Option<&Self>) {
        let is_running =
            |upstream| previous.is_some_and(|plan| plan.upstreams.iter().any(|old| Arc::ptr_eq(old, upstream)));
        self.upstreams.iter().filter(|upstream| !is_running(upstream)).for_each(Upstream::start_checks);
    }

    /// Frees what the rate limits no longer need.
    pub fn sweep(&self, now: Instant) {
        self.routes.iter().filter_map(|route| route.limiter.as_ref()).for_each(|limiter| limiter.sweep(now));
    }

    pub(super) fn has_page_at(&self, path: &str) -> bool {
        self.pages.as_ref().is_some_and(|pages| pages.owns(path))
    }

    pub(super) fn trusts(&self, address: IpAddr) -> bool {
        self.settings.trusted_proxies.iter().any(|network| network.0.contains(&address))
    }

    pub(super) fn is_public_origin(&self, origin: &[u8]) -> bool {
        self.settings.public_url.as_ref().is_some_and(|url| url.0.origin().ascii_serialization().as_bytes() == origin)
    }
}

impl Upstreams<'_> {
    fn of_route(
        &mut self,
        settings: &Settings,
        route: &Route,
        whoami: &dyn Fn() -> Result<SocketAddr, Problem>,
    ) -> Result<Option<usize>, Problem> {
        let (name, targets) = match (&route.settings.upstream[..], &route.targets) {
            ([], _) => return Ok(None),
            ([name], _) if settings.upstreams.contains_key(name) => return Ok(self.places.get(name).copied()),
            (_, None) => ("whoami".to_owned(), vec![format!("http://{}", whoami()?)]),
            (_, Some(targets)) => {
                let urls: Vec<_> = targets.iter().map(ToString::to_string).collect();
                (urls.join(" "), urls)
            }
        };
        self.add(settings, &name, &config::Upstream { targets, ..Default::default() }).map(Some)
    }

    fn add(&mut self, settings: &Settings, name: &str, upstream: &config::Upstream) -> Result<usize, Problem> {
        if let Some(place) = self.places.get(name) {
            return Ok(*place);
        }
        let targets = Route::read_urls(settings, &upstream.targets, &format!("upstreams.{name}.targets"))?;
        self.made.push(Upstream::new(name, upstream, targets, self.previous.get(name).copied())?);
        self.places.insert(name.to_owned(), self.made.len() - 1);
        Ok(self.made.len() - 1)
    }
}

fn frames_the_message(name: &HeaderName) -> bool {
    proxy::is_hop_by_hop(name) || name == header::CONTENT_LENGTH
}

fn check_identity_names(settings: &Settings, identity: &IdentityHeaders) -> Result<(), Problem> {
    let taken = [header::HOST, header::COOKIE, X_USER_CLAIMS, X_USER_ASSERTION, settings.auth_key.0.clone()];
    for (index, name) in identity.0.iter().enumerate() {
        let others = Spellings::of(identity.0[..index].iter().chain(&taken).map(HeaderName::as_str));
        if others.has(name.as_str()) || frames_the_message(name) || ReservedHeaders::is_managed(name.as_str()) {
            return Err(
                settings.problem("identity.headers", format!("{name} already has another use. Pick another name"))
            );
        }
    }
    Ok(())
}

fn check_route(settings: &Settings, route: &Route, keys: &Keys, reserved: &ReservedHeaders) -> Result<(), Problem> {
    let problem =
        |field: &str, message: String| Err(settings.problem(&format!("routes[{}].{field}", route.index), message));
    if route.settings.assertion && !keys.can_sign_assertions() {
        return problem("assertion", "needs a key pair, for backends to check it with. Remove `jwt.secret`".into());
    }
    let is_ours = |name: &HeaderName| frames_the_message(name) || reserved.identity.has(name.as_str());
    if let Some(name) = route.settings.request_headers.keys().find(|name| is_ours(&name.0)) {
        return problem("requestHeaders", format!("{} is the gateway's to set. Remove it", name.0));
    }
    match route.settings.response_headers.keys().find(|name| frames_the_message(&name.0)) {
        Some(name) => problem("responseHeaders", format!("{} is the gateway's to set. Remove it", name.0)),
        None => Ok(()),
    }
}
