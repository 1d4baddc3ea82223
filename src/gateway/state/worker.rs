//! What each worker keeps to itself, so that it never waits for another.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    hash::BuildHasher,
    rc::Rc,
    sync::Arc,
    time::Duration,
};

use arc_swap::ArcSwap;
use foldhash::quality::RandomState;
use http::HeaderValue;
use tokio::{sync::Notify, time::Instant};

use super::Plan;
use crate::{
    access::{CheckedRoute, Permit},
    acme::Challenges,
    api::Api,
    config::Problem,
    gateway::identity::{Caller, IdentityHeaderNames},
    own_routes::{self, OwnRoutes},
    proxy::Pool,
    services::Services,
    telemetry::{
        clock,
        metrics::{RouteMetrics, WorkerMetrics},
    },
    token::TokenCache,
};

/// How often expired tokens leave the cache. Until then they only take room.
const TOKEN_SWEEP: Duration = Duration::from_secs(60);

/// What all workers read.
pub struct Shared {
    pub plan: Arc<ArcSwap<Plan>>,
    pub services: Arc<Services>,
    pub api: Arc<Api>,
    /// `None` without `tls.acme`.
    pub challenges: Option<Arc<Challenges>>,
    /// For `explain`: a request goes as far as it can without anything being done.
    pub is_dry_run: bool,
}

/// One worker's gateway.
pub struct Gateway {
    pub(in crate::gateway) shared: Arc<Shared>,
    pub metrics: Arc<WorkerMetrics>,
    latest_plan: RefCell<arc_swap::Cache<Arc<ArcSwap<Plan>>, Arc<Plan>>>,
    view: RefCell<Rc<View>>,
    view_changed: Notify,
    requests: Cell<u64>,
    id_keys: [RandomState; 2],
    tokens_swept: Cell<Instant>,
}

/// One plan, with this worker's connections, cache and counters for it.
pub struct View {
    pub plan: Arc<Plan>,
    pub identity: IdentityHeaderNames,
    pub tokens: Rc<RefCell<TokenCache<Rc<Caller>>>>,
    pub own_routes: OwnRoutes,
    pools: Vec<Rc<Pool>>,
    route_metrics: Vec<Arc<RouteMetrics>>,
    own_route_metrics: Arc<RouteMetrics>,
    no_route_metrics: Arc<RouteMetrics>,
}

impl Shared {
    pub fn new(
        plan: Plan,
        services: Arc<Services>,
        challenges: Option<Arc<Challenges>>,
        is_dry_run: bool,
    ) -> Result<Arc<Self>, Problem> {
        let api = Arc::new(Api::new(services.clone())?);
        Ok(Arc::new(Self { plan: Arc::new(ArcSwap::from_pointee(plan)), services, api, challenges, is_dry_run }))
    }
}

impl Gateway {
    pub fn new(shared: Arc<Shared>, metrics: Arc<WorkerMetrics>) -> Rc<Self> {
        Rc::new(Self {
            latest_plan: RefCell::new(arc_swap::Cache::new(shared.plan.clone())),
            view: RefCell::new(Rc::new(View::new(shared.plan.load_full(), None, &shared, &metrics))),
            view_changed: Notify::new(),
            requests: Cell::new(0),
            id_keys: Default::default(),
            tokens_swept: Cell::new(Instant::now()),
            shared,
            metrics,
        })
    }

    /// Lets go of idle connections to backends, of expired tokens, and of a plan that a reload has replaced.
    pub fn sweep(&self, now: Instant) {
        let view = self.view();
        view.pools.iter().for_each(|pool| pool.sweep(now));
        if now >= self.tokens_swept.get() + TOKEN_SWEEP {
            self.tokens_swept.set(now);
            let now = clock::now();
            view.tokens.borrow_mut().retain(|caller| now < caller.claims.exp);
        }
    }

    pub(in crate::gateway) fn view(&self) -> Rc<View> {
        let (mut latest, mut view) = (self.latest_plan.borrow_mut(), self.view.borrow_mut());
        let plan = latest.load();
        if !Arc::ptr_eq(plan, &view.plan) {
            *view = Rc::new(View::new(plan.clone(), Some(&view), &self.shared, &self.metrics));
            self.view_changed.notify_waiters();
        }
        view.clone()
    }

    /// Waits for a reload. A worker without requests notices one at its next [`Gateway::sweep`].
    pub(in crate::gateway) async fn view_after(&self, known: &Rc<View>) -> Rc<View> {
        loop {
            let view = self.view();
            if !Rc::ptr_eq(&view, known) {
                return view;
            }
            drop(view);
            self.view_changed.notified().await;
        }
    }

    /// 32 hex digits that do not give away how many requests there were.
    pub(in crate::gateway) fn next_request_id(&self) -> HeaderValue {
        let count = self.requests.replace(self.requests.get().wrapping_add(1));
        let id = self.id_keys.each_ref().map(|key| key.hash_one(count).to_ne_bytes());
        let mut digits = [b'0'; 32];
        let _ = hex::encode_to_slice(id.as_flattened(), &mut digits);
        HeaderValue::from_bytes(&digits).unwrap_or(HeaderValue::from_static("0"))
    }
}

impl View {
    fn new(plan: Arc<Plan>, previous: Option<&Self>, shared: &Shared, metrics: &WorkerMetrics) -> Self {
        let old_pools = previous.iter().flat_map(|view| &view.pools);
        let old_pools: HashMap<_, _> = old_pools.map(|pool| (Arc::as_ptr(pool.upstream()), pool)).collect();
        let pools = plan.upstreams.iter().map(|upstream| match old_pools.get(&Arc::as_ptr(upstream)) {
            Some(pool) => Rc::clone(pool),
            None => Pool::new(upstream.clone()),
        });
        // A change of keys empties the cache.
        let tokens = match previous.filter(|view| Arc::ptr_eq(&view.plan.keys, &plan.keys)) {
            Some(view) => view.tokens.clone(),
            None => Rc::new(RefCell::new(TokenCache::new(plan.settings.limits.cached_tokens))),
        };
        Self {
            identity: IdentityHeaderNames::new(&plan.settings.identity),
            tokens,
            own_routes: own_routes::service(
                &plan.settings,
                plan.cors.clone(),
                shared.services.clone(),
                shared.api.clone(),
                plan.pages.clone(),
            ),
            pools: pools.collect(),
            route_metrics: plan.table.routes().iter().map(|route| metrics.route(&route.label)).collect(),
            own_route_metrics: metrics.route("(own)"),
            no_route_metrics: metrics.route("(none)"),
            plan,
        }
    }

    /// The way to a route's backends. There is no other, so nothing is forwarded without a decision.
    pub fn pool(&self, permit: Permit) -> Option<&Rc<Pool>> {
        self.pools.get(self.plan.routes[permit.route().index].upstream?)
    }

    pub fn metrics_of(&self, route: Option<&CheckedRoute>, is_own_route: bool) -> &RouteMetrics {
        match route {
            Some(route) => &self.route_metrics[route.index],
            None if is_own_route => &self.own_route_metrics,
            None => &self.no_route_metrics,
        }
    }
}
