//! Everything that the pipeline needs from the settings, checked and built once. A reload swaps it whole.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use http::HeaderName;
use tokio::time::Instant;

use super::ForwardAuthPaths;
use crate::{
    access::{CheckedRoute, CorsPolicy, RateLimiter, RouteTable, origin::is_same_origin},
    config::{self, IdentityMode, NetworkSet, Problem, Settings},
    gateway::identity::{Assertions, IdentityHeaderNames, ReservedHeaders, Spellings, header_faults},
    pages::BrowserPages,
    proxy::UpstreamGroup,
    token::Keys,
    users::external::Issuer,
};

#[derive(Clone)]
pub struct Plan {
    pub settings: Arc<Settings>,
    pub table: Arc<RouteTable>,
    pub upstreams: Vec<Arc<UpstreamGroup>>,
    pub(in crate::gateway) keys: Arc<Keys>,
    /// In the order of the table's routes.
    pub(in crate::gateway) routes: Arc<[RoutePlan]>,
    /// For the gateway's own routes.
    pub(in crate::gateway) cors: Arc<CorsPolicy>,
    pub(in crate::gateway) reserved: ReservedHeaders,
    /// The cookies that any route takes a token from.
    pub(in crate::gateway) token_cookies: Vec<String>,
    /// The headers that any route takes a token from.
    pub(in crate::gateway) token_headers: Vec<HeaderName>,
    pub(in crate::gateway) has_oauth_resources: bool,
    pub(in crate::gateway) has_bypass: bool,
    trusted_proxies: NetworkSet,
    pub(in crate::gateway) forward_auth: ForwardAuthPaths,
    pub(in crate::gateway) assertions: Arc<Assertions>,
    pub(in crate::gateway) pages: Option<Arc<BrowserPages>>,
    /// They change only at a restart, and keep their keys through a reload.
    issuers: BTreeMap<String, Arc<Issuer>>,
}

pub struct RoutePlan {
    /// Its index in [`Plan::upstreams`].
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
    made: Vec<Arc<UpstreamGroup>>,
    indexes: HashMap<String, usize>,
    previous: HashMap<&'a str, &'a Arc<UpstreamGroup>>,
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
        let reserved = Problem::first_or((
            ReservedHeaders::new(&IdentityHeaderNames::new(&settings.identity)),
            header_faults(&settings),
        ))?;

        let old_upstreams =
            previous.iter().flat_map(|plan| &plan.upstreams).map(|upstream| (upstream.name(), upstream));
        let mut upstreams = Upstreams { made: Vec::new(), indexes: HashMap::new(), previous: old_upstreams.collect() };
        for (name, upstream) in &settings.upstreams {
            upstreams.add(&settings, name, upstream)?;
        }
        let old_limiters = previous.iter().flat_map(|plan| plan.table.routes().iter().zip(plan.routes.iter()));
        let old_limiters: HashMap<_, _> =
            old_limiters.filter_map(|(route, plan)| Some((&route.label, plan.limiter.as_ref()?))).collect();

        let issuers = previous.map_or_else(|| Issuer::all(&settings), |plan| Ok(plan.issuers.clone()))?;

        let plan_route = |route: &CheckedRoute| {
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
        let token_headers: HashSet<_> =
            settings.routes.iter().filter_map(|route| Some(route.token_from.header.clone()?.0)).collect();
        let same_keys = previous.filter(|plan| Arc::ptr_eq(&plan.keys, &keys));
        Ok(Self {
            upstreams: upstreams.made,
            cors: CorsPolicy::new(&settings.cors, &settings, "cors")?.into(),
            forward_auth: ForwardAuthPaths::new(&settings),
            assertions: same_keys.map_or_else(|| Arc::new(Assertions::new()), |plan| plan.assertions.clone()),
            pages: BrowserPages::new(&settings, previous.and_then(|plan| plan.pages.as_deref()))?.map(Arc::new),
            token_headers: token_headers.into_iter().collect(),
            has_oauth_resources: settings.routes.iter().any(|route| route.oauth_resource),
            has_bypass: settings.routes.iter().flat_map(|route| &route.networks).any(|lists| !lists.bypass.is_empty()),
            trusted_proxies: NetworkSet::new(&settings.trusted_proxies),
            issuers,
            settings,
            table: table.into(),
            keys,
            routes,
            reserved,
            token_cookies,
        })
    }

    /// The same routes under other keys. Unlike [`Plan::new`], it reads no file and cannot fail.
    pub fn with_keys(&self, settings: Arc<Settings>, keys: Arc<Keys>) -> Self {
        let is_same = Arc::ptr_eq(&self.keys, &keys);
        let assertions = if is_same { self.assertions.clone() } else { Arc::new(Assertions::new()) };
        Self { settings, keys, assertions, ..self.clone() }
    }

    /// Every problem that [`Plan::new`] could meet, beyond those of the route table and of external issuers.
    pub fn faults(settings: &Settings) -> Vec<Problem> {
        let upstream = |(name, upstream): (&String, &config::Upstream)| {
            let (targets, in_urls) =
                CheckedRoute::collect_urls(settings, &upstream.targets, &format!("upstreams.{name}.targets"));
            [in_urls, UpstreamGroup::faults(name, upstream, &targets)].concat()
        };
        let mut faults = header_faults(settings);
        faults.extend(settings.upstreams.iter().flat_map(upstream));
        faults.extend(CorsPolicy::collect_errors(&settings.cors, settings, "cors").1);
        faults.extend(BrowserPages::faults(settings));
        faults
    }

    /// Starts the health checks of the upstreams that `previous` did not have.
    pub fn start_checks(&self, previous: Option<&Self>) {
        let is_running =
            |upstream| previous.is_some_and(|plan| plan.upstreams.iter().any(|old| Arc::ptr_eq(old, upstream)));
        self.upstreams.iter().filter(|upstream| !is_running(upstream)).for_each(UpstreamGroup::start_checks);
    }

    /// Frees what the rate limits no longer need.
    pub fn sweep(&self, now: Instant) {
        self.routes.iter().filter_map(|route| route.limiter.as_ref()).for_each(|limiter| limiter.sweep(now));
    }

    pub(in crate::gateway) fn has_page_at(&self, path: &str) -> bool {
        self.pages.as_ref().is_some_and(|pages| pages.owns(path))
    }

    /// Whether it is one of `trustedProxies`.
    pub fn trusts(&self, address: IpAddr) -> bool {
        self.trusted_proxies.contains(address)
    }

    /// Whether a page of `origin` may send the user's cookies to `route`.
    pub(in crate::gateway) fn trusts_origin(&self, route: &CheckedRoute, origin: &[u8]) -> bool {
        self.is_public_origin(origin) || route.cors.as_ref().is_some_and(|cors| cors.trusts(origin))
    }

    fn is_public_origin(&self, origin: &[u8]) -> bool {
        self.settings.public_origin().is_some_and(|public| is_same_origin(public.as_bytes(), origin))
    }
}

impl Upstreams<'_> {
    fn of_route(
        &mut self,
        settings: &Settings,
        route: &CheckedRoute,
        whoami: &dyn Fn() -> Result<SocketAddr, Problem>,
    ) -> Result<Option<usize>, Problem> {
        let (name, targets) = match (&route.settings.upstream[..], &route.targets) {
            ([], _) => return Ok(None),
            ([name], _) if settings.upstreams.contains_key(name) => return Ok(self.indexes.get(name).copied()),
            (_, None) => ("whoami".to_owned(), vec![format!("http://{}", whoami()?)]),
            (_, Some(targets)) => {
                let urls: Vec<_> = targets.iter().map(ToString::to_string).collect();
                (urls.join(" "), urls)
            }
        };
        self.add(settings, &name, &config::Upstream { targets, ..Default::default() }).map(Some)
    }

    fn add(&mut self, settings: &Settings, name: &str, upstream: &config::Upstream) -> Result<usize, Problem> {
        if let Some(index) = self.indexes.get(name) {
            return Ok(*index);
        }
        let targets = CheckedRoute::read_urls(settings, &upstream.targets, &format!("upstreams.{name}.targets"))?;
        self.made.push(UpstreamGroup::new(name, upstream, targets, self.previous.get(name).copied())?);
        self.indexes.insert(name.to_owned(), self.made.len() - 1);
        Ok(self.made.len() - 1)
    }
}
