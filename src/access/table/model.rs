//! Holds the table against a naive model, which scans every route and compares paths by listing them.

use std::{collections::BTreeSet, sync::LazyLock};

use percent_encoding::percent_decode_str;
use proptest::{prelude::*, sample::select, sample::subsequence, test_runner::RngSeed};
use serde_json::{Value, json};

use super::{tests::settings_with, *};
use crate::{
    access::authorize,
    access::{AddressKind, ClientAddress, NetworkPermit},
    token::Claims,
};

const HOSTS: [&str; 3] = ["a.test", "b.test", "other"];
const METHODS: [&str; 3] = ["PUT", "POST", "PATCH"];

/// Every path of up to four segments. No route names `c`, and none has more than three segments.
static PATHS: LazyLock<Vec<Vec<&str>>> = LazyLock::new(|| {
    let longer = |paths: &Vec<Vec<&'static str>>| {
        Some(paths.iter().flat_map(|path| ["a", "b", "c"].map(|name| [&path[..], &[name]].concat())).collect())
    };
    std::iter::successors(Some(vec![vec![]]), longer).take(5).flatten().collect()
});

#[derive(Debug, Clone)]
struct ModelRoute {
    host: Option<&'static str>,
    segments: Vec<&'static str>,
    exact: bool,
    methods: Vec<&'static str>,
}

impl ModelRoute {
    fn matches(&self, path: &[impl AsRef<str>]) -> bool {
        let fits = |(own, name): (&&str, &str)| *own == name || *own == "*" && !name.is_empty();
        (path.len() == self.segments.len() || path.len() > self.segments.len() && !self.exact)
            && self.segments.iter().zip(path.iter().map(AsRef::as_ref)).all(fits)
    }

    fn paths(&self) -> BTreeSet<usize> {
        (0..PATHS.len()).filter(|index| self.matches(&PATHS[*index])).collect()
    }

    fn methods(&self) -> BTreeSet<&str> {
        if self.methods.is_empty() { METHODS.into() } else { self.methods.iter().copied().collect() }
    }

    fn ties_with(&self, other: &Self) -> bool {
        let (paths, methods) = ((self.paths(), other.paths()), (self.methods(), other.methods()));
        let is_decided = match paths.0 == paths.1 {
            true => methods.0.is_subset(&methods.1) != methods.1.is_subset(&methods.0),
            false => paths.0.is_subset(&paths.1) || paths.1.is_subset(&paths.0),
        };
        self.host == other.host && !paths.0.is_disjoint(&paths.1) && !methods.0.is_disjoint(&methods.1) && !is_decided
    }

    fn written(&self) -> Value {
        let key = if self.segments.contains(&"*") { "pattern" } else { "path" };
        json!({"host": self.host, key: spelt(&self.segments), "exact": self.exact, "methods": self.methods})
    }
}

struct Model {
    routes: Vec<ModelRoute>,
    sizes: Vec<usize>,
}

impl Model {
    /// Leaves out each route that ties with an earlier one.
    fn without_ties(candidates: Vec<ModelRoute>) -> Self {
        let mut routes = Vec::<ModelRoute>::new();
        for route in candidates {
            routes.extend((!routes.iter().any(|other| route.ties_with(other))).then_some(route));
        }
        Self { sizes: routes.iter().map(|route| route.paths().len()).collect(), routes }
    }

    fn table(&self) -> RouteTable {
        let (table, problems) = load(self.routes.iter().map(ModelRoute::written));
        assert_eq!(problems, []);
        table
    }

    fn winner(&self, host: &str, path: &[impl AsRef<str>], method: &str) -> Option<usize> {
        let rank = |(index, route): (usize, &ModelRoute)| {
            let hosts = [Some(host), host.ends_with(".test").then_some("*.test").or(Some(host)), None];
            let by_host = hosts.iter().position(|host| *host == route.host)?;
            let takes = route.matches(path) && (route.methods.is_empty() || route.methods.contains(&method));
            takes.then(|| (by_host, self.sizes[index], route.methods().len(), index))
        };
        self.routes.iter().enumerate().filter_map(rank).min().map(|(.., index)| index)
    }
}

fn routes() -> impl Strategy<Value = Vec<ModelRoute>> {
    let route = (
        select(&[None, None, None, Some("a.test"), Some("*.test")][..]),
        prop::collection::vec(select(&["a", "b", "*"][..]), 0..4),
        prop::bool::weighted(0.3),
        prop_oneof![Just(Vec::new()), subsequence(&METHODS[..2], 0..=2)],
    );
    prop::collection::vec(
        route.prop_map(|(host, segments, exact, methods)| ModelRoute { host, segments, exact, methods }),
        1..8,
    )
}

fn spelt(segments: &[&str]) -> String {
    format!("/{}", segments.join("/"))
}

fn load(routes: impl IntoIterator<Item = Value>) -> (RouteTable, Vec<Problem>) {
    RouteTable::collect_errors(&settings_with(&Value::from_iter(routes).to_string()).unwrap())
}

/// `Err` for a request that is ambiguous.
fn pick(table: &RouteTable, host: &str, path: &str, method: &str) -> Result<Option<usize>, ()> {
    match table.pick(Question { host, path, method: &method.parse().unwrap(), other_host: None, other_methods: &[] }) {
        Ok(route) => Ok(Some(route.index)),
        Err(Refusal::NoRoute) => Ok(None),
        Err(_) => Err(()),
    }
}

/// One thing that some backend does to the segments of a path. Most routers decode them without splitting them again.
fn step(segments: Vec<String>, step: u8) -> Vec<String> {
    let each = |change: fn(&str) -> String| segments.iter().map(|segment| change(segment)).collect();
    let split = |at| segments.iter().flat_map(|segment| segment.split(at)).map(String::from).collect();
    match step {
        0 | 1 => each(|segment| percent_decode_str(segment).decode_utf8_lossy().into()),
        2 => each(|segment| segment.split(';').next().unwrap().into()),
        3 => each(str::to_lowercase),
        4 => each(|segment| segment.trim().into()),
        5 => split('/'),
        6 => split('\\'),
        _ => segments.iter().filter(|segment| !segment.is_empty()).cloned().collect(),
    }
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(13), cases, failure_persistence: None, ..Default::default() }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn routes_tie_exactly_where_the_model_has_no_winner(routes in routes()) {
        let (_, problems) = load(routes.iter().map(ModelRoute::written));
        let ties = problems.iter().filter(|problem| problem.to_string().contains("ties with"));
        let has_tie = |index: &usize| routes[..*index].iter().any(|other| other.ties_with(&routes[*index]));
        let expected = (0..routes.len()).filter(has_tie);
        prop_assert_eq!(
            ties.map(|tie| tie.key.clone().unwrap()).collect::<Vec<_>>(),
            expected.map(|index| format!("routes[{index}]")).collect::<Vec<_>>()
        );
    }

    #[test]
    fn the_smallest_route_that_matches_wins_and_a_slash_never_escapes_it(
        routes in routes(), host in select(&HOSTS[..]), method in select(&METHODS[..]),
    ) {
        let model = Model::without_ties(routes);
        let table = model.table();
        for path in PATHS.iter() {
            let winner = model.winner(host, path, method);
            prop_assert_eq!(pick(&table, host, &spelt(path), method), Ok(winner), "{:?}", path);
            for (route, checked) in model.routes.iter().zip(table.routes()) {
                prop_assert_eq!(checked.matches_path(&spelt(path)), route.matches(path), "{:?} {:?}", route, path);
            }
            if !path.is_empty() {
                let is_exact = winner.is_some_and(|index| model.routes[index].exact);
                let expected = if is_exact { Err(()) } else { Ok(winner) };
                prop_assert_eq!(pick(&table, host, &(spelt(path) + "/"), method), expected, "{:?}", path);
            }
        }
    }

    #[test]
    fn whatever_a_backend_does_to_an_accepted_path_it_stays_on_its_pattern(
        routes in routes(),
        paths in prop::collection::vec(prop::collection::vec(select(&[
            "a", "a", "a", "b", "b", "b", "c", "A", "%61", "%2562", "b;x", "a%20", "", "%20", ";x", "c%2Fc", "a%2Fb",
            "%2Fa", "b%2F", "c%252Fa", "c\\b", "c%5Cc", "a;x%2Fb",
        ][..]), 1..5), 40),
        backends in prop::collection::vec(prop::collection::vec(0..8u8, 1..5), 24),
    ) {
        let model = Model::without_ties(routes);
        let table = model.table();
        for path in paths {
            let Ok(picked) = pick(&table, "a.test", &spelt(&path), "PUT") else { continue };
            for steps in &backends {
                let mut read = steps.iter().copied().fold(path.iter().map(|name| name.to_string()).collect(), step);
                read.pop_if(|last| last.is_empty());
                prop_assert_eq!(model.winner("a.test", &read, "PUT"), picked, "{:?} read as {:?}", path, read);
            }
        }
    }

    #[test]
    fn below_a_folder_is_every_route_that_takes_a_path_in_it(routes in routes(), host in select(&HOSTS[..])) {
        let model = Model::without_ties(routes);
        let table = model.table();
        for folder in PATHS.iter().filter(|folder| folder.len() < 3) {
            let winners = |path: &Vec<&str>| METHODS.map(|method| model.winner(host, path, method));
            let inside = PATHS.iter().filter(|path| path.len() > folder.len() && path.starts_with(folder));
            let expected: BTreeSet<_> = inside.flat_map(winners).flatten().collect();
            let below = table.below(host, &spelt(folder)).unwrap();
            let found: BTreeSet<_> = below.iter().map(|route| route.index).collect();
            prop_assert!(found.is_subset(&expected), "{:?}: {:?}", folder, found);
            // The routes of the folder itself are judged apart, by the methods that a transfer stands for.
            let own = winners(folder);
            let mut missing = expected.difference(&found);
            prop_assert!(missing.all(|index| own.contains(&Some(*index))), "{:?}: {:?}", folder, found);
        }
    }

    #[test]
    fn a_host_is_refused_exactly_where_it_opens_a_guarded_path(routes in routes()) {
        let routes = routes.into_iter().map(|route| ModelRoute { host: route.host.and(Some("a.test")), ..route });
        let model = Model::without_ties(routes.collect());
        let (_, problems) = load(model.routes.iter().map(|route| {
            let mut written = route.written();
            written["upstream"] = json!("whoami");
            written["maxAge"] = json!(if route.host.is_some() { "2h" } else { "1h" });
            written
        }));
        let opens = |(path, method): (&Vec<&str>, &str)| {
            model.winner("other", path, method)?;
            model.winner("a.test", path, method).filter(|index| model.routes[*index].host.is_some())
        };
        let expected = PATHS.iter().flat_map(|path| METHODS.map(|method| (path, method))).filter_map(opens);
        prop_assert_eq!(
            problems.iter().map(|problem| problem.key.clone().unwrap()).collect::<BTreeSet<_>>(),
            expected.map(|index| format!("routes[{index}]")).collect::<BTreeSet<_>>()
        );
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_caller_passes_with_the_role_and_any_one_listing_and_a_recent_sign_in(
        (uids, emails, domains) in (
            subsequence(&["7", "u", "work:U"][..], 0..3),
            subsequence(&["Ann@work.test", "bob@home.test", "Zed@home.test"][..], 0..3),
            subsequence(&["WORK.test", "@home.test", "a.test"][..], 0..3),
        ),
        (needs_role, max_age) in (prop::bool::weighted(0.2), prop::option::of(1..4u64)),
        uid in select(&["7", "07", "U", "work:U", "ann@work.test"][..]),
        email in prop::option::of(select(&[
            "ann@WORK.test", "bob@home.test", "zed@home.test", "ann@sub.work.test", "ann@homework.test",
            "ann@wor\u{212A}.test", "ann@work.test@other.test", "work.test",
        ][..])),
        (has_role, is_api_key) in (any::<bool>(), prop::bool::weighted(0.2)),
        auth_time in select(&[0, 996, 997, 998, 999, 1000, 1001u64][..]),
    ) {
        let has_lists = uids.len() + emails.len() + domains.len() > 0;
        let mut route = json!({"roles": Vec::from_iter(needs_role.then_some("staff"))});
        if has_lists {
            route["allow"] = json!({"uids": uids, "emails": emails, "domains": domains});
        }
        max_age.into_iter().for_each(|age| route["maxAge"] = json!(age));
        let (table, problems) = load([route]);
        prop_assert_eq!(problems, []);
        let caller = Claims {
            uid: uid.into(),
            email: email.map(Into::into),
            roles: has_role.then(|| "staff".into()).into_iter().collect(),
            amr: is_api_key.then(|| "apikey".into()).into_iter().collect(),
            auth_time,
            ..Claims::default()
        };

        let email = email.unwrap_or_default().to_ascii_lowercase();
        let ending = |domain: &str| format!("@{}", domain.replace('@', "").to_ascii_lowercase());
        let is_listed = uids.contains(&uid)
            || emails.iter().any(|listed| listed.to_ascii_lowercase() == email)
            || domains.iter().any(|listed| email.ends_with(&ending(listed)));
        let faults = [
            (needs_role && !has_role, "missing_role"),
            (has_lists && !is_listed, "not_allowed"),
            (max_age.is_some_and(|age| is_api_key || auth_time + age < 1000), "not_recent"),
        ];
        let client = ClientAddress { ip: [192, 0, 2, 1].into(), kind: AddressKind::Own };
        prop_assert_eq!(
            authorize(NetworkPermit::check(&table.routes()[0], client).unwrap(), Some(&caller), || 1000).err().map(|refusal| refusal.kind().reason),
            faults.into_iter().find(|fault| fault.0).map(|fault| fault.1)
        );
    }
}
