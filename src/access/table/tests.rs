//! Which route a request gets, in every reading of it.

use percent_encoding::percent_decode_str;
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::config::Sources;

pub(super) fn settings_with(routes: &str) -> Result<Settings, Problem> {
    let folder = tempfile::tempdir().unwrap();
    Sources::new(Some(folder.path().into()), [("DOORKEEPER__ROUTES".into(), routes.into())]).load()
}

fn load(routes: &str) -> Result<RouteTable, Problem> {
    RouteTable::new(&settings_with(routes)?)
}

/// The route's label, or the status.
fn pick(table: &RouteTable, method: &str, host: &str, path: &str) -> String {
    let question = Question { host, path, method: &method.parse().unwrap(), other_host: None, other_methods: &[] };
    table.pick(question).map_or_else(|refusal| refusal.kind().status.as_str().to_owned(), |route| route.label.clone())
}

#[test]
fn the_most_specific_route_wins_in_any_order() {
    let mut routes = [
        "{name: root}",
        "{name: a, path: /a/}",
        "{name: a-write, path: /a, methods: [post, put]}",
        "{name: a-put, path: /a, methods: put}",
        "{name: ab-read, path: /a/b, methods: [get]}",
        "{name: wild, host: '*.x.test'}",
        "{name: deep-wild, host: '*.b.x.test', path: /a}",
        "{name: exact, host: A.x.test., path: /only}",
    ];
    for _ in 0..2 {
        routes.reverse();
        let table = load(&format!("[{}]", routes.join(","))).unwrap();
        for (method, host, path, expected) in [
            ("GET", "h", "/ab", "root"),
            ("GET", "h", "/a", "a"),
            ("POST", "h", "/a/b", "a-write"),
            ("PUT", "h", "/a/", "a-put"),
            ("HEAD", "h", "/a/b/c", "ab-read"),
            ("GET", "x.test", "/", "root"),
            ("GET", "a.x.test", "/only/this", "exact"),
            ("GET", "a.x.test", "/a/b", "wild"),
            ("GET", "c.b.x.test", "/a", "deep-wild"),
            ("GET", "c.b.x.test", "/b", "wild"),
        ] {
            assert_eq!(pick(&table, method, host, path), expected, "{method} {host}{path}");
        }
    }
}

#[test]
fn a_path_with_capitals_or_accents_matches_as_browsers_send_it() {
    let table = load("[{name: root}, {name: it, path: /Café}]").unwrap();
    let picks = ["/Caf%C3%A9/x", "/caf%C3%A9", "/CAF%C3%89", "/cafe"].map(|path| pick(&table, "GET", "h", path));
    assert_eq!(picks, ["it", "400", "400", "root"]);
}

#[test]
fn routes_that_cannot_be_meant_are_refused_by_name() {
    let open = "access: public, upstream: 'http://localhost:1'";
    let guarded = "{path: /admin, roles: admin, upstream: 'http://127.0.0.1:1'}";
    for (routes, expected) in [
        ("[{path: /a}, {path: /A/}]".into(), "ties with routes[0]"),
        ("[{methods: [get, put]}, {methods: [head, post]}]".into(), "ties with routes[0]"),
        ("[{name: a}, {name: a, path: /b}]".into(), "another route has this name"),
        ("[{access: optional, roles: a}]".into(), "access: session"),
        ("[{path: a}]".into(), "must start with a slash"),
        ("[{path: '/a/*'}]".into(), "a prefix, not a pattern"),
        ("[{path: '/a/*/b'}]".into(), "use `pattern` in its place"),
        ("[{path: /, pattern: /a/*}]".into(), "takes the place of `path`"),
        ("{path: /, pattern: /a/*}".into(), "takes the place of `path`"),
        ("[{pattern: , access: public}]".into(), "pattern: has no value"),
        ("[{exact: , access: public}]".into(), "exact: has no value"),
        ("[{pattern: ''}]".into(), "must start with a slash"),
        ("[{pattern: '/a/*.png'}]".into(), "in part of a segment"),
        ("[{pattern: '/a/**'}]".into(), "cannot hold `**`"),
        ("[{pattern: '/a/{id}'}]".into(), "no named parameters"),
        ("[{pattern: '^/a/.*$'}]".into(), "not a regular expression"),
        ("[{pattern: '/a%2Fb/*'}]".into(), "encoded slash"),
        ("[{pattern: '/*/../a'}]".into(), "dot segment"),
        (format!("[{{pattern: '{}'}}]", "/*".repeat(65)), "more than 64 wildcards"),
        ("[{pattern: /a/*/c}, {path: /A/b}]".into(), "both match /a/b/c, and neither contains the other"),
        ("[{path: /a, exact: true}, {path: /a/, exact: true}]".into(), "ties with routes[0] (exact /a)"),
        ("[{allow: }]".into(), "allow: lists nobody"),
        ("{allow: }".into(), "allow: lists nobody"),
        ("[{allow: {}}]".into(), "allow: lists nobody"),
        ("[{allow: {uids: [], emails: }}]".into(), "allow: lists nobody"),
        ("[{allow: [ann]}]".into(), "a section with these keys: uids, emails, domains"),
        ("[{allow: {uids: ['']}}]".into(), "is not a uid"),
        ("[{allow: {uids: ['work:*']}}]".into(), "take no wildcard"),
        ("[{allow: {emails: [a.test]}}]".into(), "is not an email address"),
        ("[{allow: {emails: ['*@a.test']}}]".into(), "Use `domains`"),
        ("[{allow: {emails: ['a@a.test b@a.test']}}]".into(), "is not an email address"),
        ("[{allow: {domains: [a.test, '*.a.test']}}]".into(), "allow.domains[1]: \"*.a.test\" looks like a wildcard"),
        ("[{allow: {domains: [ann@a.test]}}]".into(), "under `emails`"),
        ("[{allow: {domains: ['https://a.test']}}]".into(), "is not a domain"),
        ("[{allow: {uids: a}, access: optional}]".into(), "allow: needs `access: session`"),
        ("[{maxAge: 1h, access: public}]".into(), "maxAge: needs `access: session`"),
        ("[{maxAge: 0}]".into(), "at least 1 second"),
        ("[{maxAge: 500ms}]".into(), "at least 1 second"),
        ("[{maxAge: }]".into(), "maxAge: has no value"),
        (format!("[{guarded}, {{host: a.test, pattern: /*/x, exact: true, {open}}}]"), "protects more strictly"),
        (format!("[{guarded}, {{host: a.test, pattern: /x/*, stripPrefix: true, {open}}}]"), "protects more strictly"),
        ("[{path: /a/../b}]".into(), "dot segment"),
        ("[{host: 'a.test:80'}]".into(), "no scheme, port or path"),
        ("[{upstream: nowhere}]".into(), "names no upstream"),
        ("[{assertion: true}]".into(), "needs the route's `name`"),
        ("[{cors: {origins: '*', credentials: true}}]".into(), "List the origins"),
        (format!("[{guarded}, {{host: a.test, {open}}}]"), "protects more strictly"),
        (format!("[{guarded}, {{host: a.test, path: /admin/x, {open}}}]"), "protects more strictly"),
        (format!("[{guarded}, {{host: a.test, path: /x, stripPrefix: true, {open}}}]"), "protects more strictly"),
        (
            format!("[{guarded}, {{host: a.test, roles: [admin, staff], upstream: 'http://127.0.0.1:1'}}]"),
            "more strictly",
        ),
    ] {
        let routes: String = routes;
        let problem = load(&routes).err().unwrap_or_else(|| panic!("{routes} was accepted"));
        assert!(problem.to_string().contains(expected), "{routes}: {problem}");
    }
}

#[test]
fn a_host_may_open_what_no_hostless_route_protects_on_its_backend() {
    let guarded = "{path: /admin, roles: admin, upstream: 'http://b:1'}";
    for other in [
        "{host: a.test, access: public, upstream: 'http://b:2'}",
        "{host: a.test, path: /docs, access: public, upstream: 'http://b:1'}",
        "{host: a.test, exact: true, access: public, upstream: 'http://b:1'}",
        "{host: a.test, pattern: /docs/*, access: public, upstream: 'http://b:1'}",
        "{host: a.test, access: public, upstream: 'http://b:1'}, {host: a.test, path: /admin, allRoles: [admin, x], upstream: 'http://b:1'}",
    ] {
        assert_eq!(load(&format!("[{guarded}, {other}]")).err(), None, "{other}");
    }
}

#[test]
fn a_host_must_list_no_more_callers_than_the_hostless_route() {
    let guarded = "{allow: {uids: [1, 007], domains: a.test}, maxAge: 1h, upstream: whoami}";
    for (rules, is_accepted) in [
        ("allow: {uids: '007', emails: ann@A.test, domains: '@a.test'}, maxAge: 5m", true),
        ("allow: {uids: 7}, maxAge: 1h", false),
        ("allow: {emails: ann@b.test}, maxAge: 1h", false),
        ("allow: {uids: 1}", false),
        ("maxAge: 1h", false),
    ] {
        let table = load(&format!("[{guarded}, {{host: a.test, upstream: whoami, {rules}}}]"));
        assert_eq!(table.is_ok(), is_accepted, "{rules}");
    }
}

#[test]
fn a_host_that_takes_part_of_a_stricter_pattern_draws_a_warning_unless_it_is_an_exception() {
    for (paths, warnings) in
        [("path: /p/a", 1), ("pattern: /*/a", 1), ("path: /p/a/edit", 0), ("path: /p, exact: true", 0)]
    {
        let routes = format!("[{{pattern: /p/*/edit, allow: {{uids: a}}}}, {{host: a.test, {paths}}}]");
        let settings = settings_with(&routes).unwrap();
        assert_eq!(RouteTable::new(&settings).unwrap().ways_around_hosts(&settings).len(), warnings, "{paths}");
    }
}

/// One thing that some backend does to a path.
fn step(path: String, step: u8) -> String {
    let map_segments = |change: fn(&str) -> &str| path.split('/').map(change).collect::<Vec<_>>().join("/");
    match step {
        0 => percent_decode_str(&path).decode_utf8_lossy().into_owned(),
        1 => map_segments(|segment| segment.split(';').next().unwrap()),
        2 => path.replace('\\', "/"),
        3 => path.split('/').filter(|segment| !segment.is_empty()).fold(String::new(), |path, name| path + "/" + name),
        4 => path.to_uppercase().to_lowercase(),
        5 => map_segments(str::trim),
        _ => path.split('/').skip(1).fold(String::new(), |path, name| match name {
            "." => path,
            ".." => path.rsplit_once('/').map_or("", |(parent, _)| parent).to_owned(),
            name => path + "/" + name,
        }),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(2), cases: 4000, failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn whatever_a_backend_does_to_an_accepted_path_it_stays_on_its_route(
        pieces in prop::collection::vec(prop::sample::select(&[
            "/", "/", "/", "/admin", "/public", "/open", "admin", "/admiN", "/%61dmin", "/adm%C4%B1n", "/%2561dmin", "/x",
            "..", "/..", "/.", "%2e", ";", ";x", "%3B", "\\", "%5C", "%2F", "%252F", "%20", "%", "%25",
        ][..]), 1..7),
        backends in prop::collection::vec(prop::collection::vec(0..7u8, 1..6), 12),
    ) {
        thread_local!(static TABLE: RouteTable = load("[{path: /}, {path: /public}, {path: /admin}, {path: /admin/open}]").unwrap());
        let path = format!("/{}", pieces.concat().trim_start_matches('/'));
        let route = TABLE.with(|table| pick(table, "GET", "h", &path));
        for steps in backends.into_iter().filter(|_| route != "400") {
            let read = steps.iter().copied().fold(path.clone(), step) + "/";
            let expected = ["/admin/open", "/admin", "/public"].into_iter().find(|prefix| read.starts_with(&format!("{prefix}/")));
            prop_assert_eq!(expected.unwrap_or("/"), &route, "{} read as {} by {:?}", path, read, steps);
        }
    }

    #[test]
    fn no_path_panics_and_a_plain_one_is_its_own_reading(path in "/([a-z./]{0,12}|\\PC{0,12}|[%0-9a-fA-F;?\\\\/]{0,12})") {
        let readings = lenient_readings(&path);
        if is_plain(&path) {
            prop_assert_eq!(readings.unwrap(), [path.trim_end_matches('/')]);
        }
    }
}
