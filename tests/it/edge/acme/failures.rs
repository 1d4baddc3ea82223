//! An authority that is down, refuses, has lost the account or talks nonsense.

use doorkeeper::store::WindowCount;
use serde_json::json;

use super::{
    flags::without_authority,
    front::{
        ACCOUNT, CERTIFICATE, CHALLENGE, DIRECTORY, NEW_ACCOUNT, NEW_NONCE, NEW_ORDER, ORDER, problem, reply,
        retry_after,
    },
    site::{DAY, FAILED, HOST, ISSUED, OTHER_HOST, Site, assert_says, logged_times, now, seconds},
};
use crate::{
    harness::{Folder, Gateway, Reply},
    redis_setups::stores,
};

const WAITING: &str = "waiting after a failed certificate order";

/// A gateway with a certificate, whose renewal is due and gets `answer`.
async fn failing_to_renew(site: &Site, answer: fn() -> Reply) -> Gateway {
    site.front.recall_first_certificate();
    site.front.answer(NEW_ORDER, move |order| {
        (order.earlier > 0 && order.payload["identifiers"][0]["value"] == HOST).then(answer)
    });
    site.folder("").start().await
}

fn with_email(folder: Folder) -> Folder {
    folder.env("DOORKEEPER__TLS__ACME__EMAIL", "ops@site.test")
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn while_the_authority_is_down_the_old_certificate_is_served_and_a_restart_does_not_hurry_the_next_try() {
    let site = Site::start().await;
    let gateway = failing_to_renew(&site, || reply(502, "<html>Bad Gateway</html>")).await;
    let failure = gateway.logged(FAILED).await;
    assert_says(&failure, "reason", "answers 502");
    let old = site.served(&gateway, HOST).await.unwrap();
    let (next_try, orders) = (seconds(&failure["next_try"]), site.front.requests(NEW_ORDER));
    assert!(next_try >= orders[1].at + 10, "{failure}");

    site.front.stop_answering(NEW_ORDER);
    let gateway = gateway.stop().await.start().await;
    gateway.logged(ISSUED).await;
    assert!(site.front.requests(NEW_ORDER)[orders.len()].at >= next_try);
    assert_ne!(site.served(&gateway, HOST).await.unwrap(), old);
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn the_wait_that_the_authority_asks_for_holds_across_a_restart_and_other_hosts_go_on() {
    let limited: fn() -> Reply = || retry_after(7200, problem(429, "rateLimited", "too many certificates"));
    let closed: fn() -> Reply = || {
        let until = std::time::SystemTime::now() + std::time::Duration::from_secs(7200);
        retry_after(httpdate::fmt_http_date(until), problem(503, "serverInternal", "down for maintenance"))
    };
    for (answer, reason) in [(limited, "too many certificates"), (closed, "down for maintenance")] {
        let site = Site::start().await;
        let gateway = failing_to_renew(&site, answer).await;
        let failure = gateway.logged(FAILED).await;
        assert_says(&failure, "reason", reason);
        assert!(seconds(&failure["next_try"]).abs_diff(now() + 7200) < 60, "{failure}");
        let old = site.served(&gateway, HOST).await.unwrap();

        let gateway = with_email(gateway.stop().await).start().await;
        let waiting = gateway.logged(WAITING).await;
        assert_eq!((&waiting["reason"], &waiting["next_try"]), (&failure["reason"], &failure["next_try"]));
        site.add_other_host(&gateway).await;
        assert_eq!(site.front.ordered(), [HOST, HOST, OTHER_HOST]);
        assert_eq!(site.served(&gateway, HOST).await, Some(old));
        assert_eq!(site.front.requests(ACCOUNT)[0].payload["contact"], json!(["mailto:ops@site.test"]));
    }
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn a_refused_address_is_explained_and_only_a_new_one_ends_the_wait() {
    let site = Site::start().await;
    site.front.answer(NEW_ACCOUNT, |account| {
        (account.payload["contact"][0] == "mailto:me@site.test")
            .then(|| problem(400, "invalidContact", "no such domain"))
    });
    let gateway = site.folder("").env("DOORKEEPER__TLS__ACME__EMAIL", "me@site.test").start().await;
    let failure = gateway.logged(FAILED).await;
    assert_says(&failure, "reason", "no such domain");
    assert_says(&failure, "advice", "--email");

    let gateway = gateway.stop().await.start().await;
    assert_eq!(gateway.logged(WAITING).await["next_try"], failure["next_try"]);
    let gateway = with_email(gateway.stop().await).start().await;
    gateway.logged(ISSUED).await;
    let accounts = site.front.requests(NEW_ACCOUNT);
    assert!(accounts.len() == 2 && accounts[1].at < seconds(&failure["next_try"]), "{accounts:?}");
}

#[tokio::test]
async fn a_gateway_whose_authority_cannot_be_reached_is_ready_and_says_why_it_has_no_certificate() {
    let folder = Folder::with(&format!("publicUrl: https://{HOST}\ntls: {{ acme: {{ acceptTerms: true }} }}"));
    let gateway = without_authority(folder).start().await;
    assert_says(&gateway.logged(FAILED).await, "reason", "refused");
    assert!(gateway.is_ready().await);
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn an_account_that_the_authority_has_lost_is_made_anew() {
    let mut site = Site::start().await;
    let gateway = site.folder("").start().await;
    gateway.logged(ISSUED).await;
    site.restart_pebble().await;
    site.add_other_host(&gateway).await;
    assert_eq!(site.front.requests(NEW_ACCOUNT).len(), 2);
    assert!(!gateway.log().contains(FAILED));
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn an_outage_during_a_validation_is_not_blamed_on_the_port() {
    let site = Site::start().await;
    site.front.answer(CHALLENGE, |_| Some(problem(500, "serverInternal", "the database is away")));
    let gateway = site.folder("").env("DOORKEEPER__TLS__PORT", "0").start().await;
    let failure = logged_times(&gateway, FAILED, 1).await.remove(0);
    assert_says(&failure, "reason", "the database is away");
    assert_eq!((failure.get("advice"), failure.get("challenge")), (None, None));
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn nonsense_from_the_authority_fails_the_order_and_nothing_else() {
    const HUGE: &str = "99999999999999999999999999";
    fn directory(url: &str) -> Reply {
        reply(200, json!({ "newNonce": url, "newAccount": url, "newOrder": url }))
    }
    let pending = || reply(200, json!({ "status": "pending", "authorizations": [], "finalize": "" }));
    let foreign = || reply(200, rcgen::generate_simple_self_signed([HOST.to_owned()]).unwrap().cert.pem());
    let site = Site::start().await;
    let cases: [(_, Box<dyn Fn() -> Reply + Send>, _); _] = [
        (DIRECTORY, Box::new(|| reply(200, "<html>Welcome</html>")), "is no ACME directory"),
        (DIRECTORY, Box::new(|| directory("not a URL")), "is no ACME directory"),
        (DIRECTORY, Box::new(|| directory("/relative")), "a URL without TLS"),
        (NEW_NONCE, Box::new(|| reply(200, "")), "no nonce"),
        (NEW_ORDER, Box::new(|| reply(201, "<html>Welcome</html>")), "JSON"),
        (NEW_ORDER, Box::new(|| problem(400, "badNonce", "stale")), "stale"),
        (NEW_ORDER, Box::new(|| retry_after(HUGE, problem(429, "rateLimited", &"long ".repeat(9999)))), "long"),
        (ORDER, Box::new(move || retry_after(u64::MAX, pending())), "in time"),
        (CERTIFICATE, Box::new(|| reply(200, "<html>Welcome</html>")), "the authority's certificate"),
        (CERTIFICATE, Box::new(foreign), "is for another key"),
    ];
    for (path, answer, reason) in cases {
        site.front.answer(path, move |_| Some(answer()));
        let gateway = site.folder("").start().await;
        let failure = gateway.logged(FAILED).await;
        assert_says(&failure, "reason", reason);
        assert!(seconds(&failure["next_try"]) <= now() + 7 * DAY && failure.to_string().len() < 2000, "{failure}");
        assert!(gateway.is_ready().await && site.served(&gateway, HOST).await.is_none());
        gateway.stop().await;
        site.front.stop_answering(path);
    }
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn only_orders_that_are_placed_count_towards_the_limit_of_three_hours() {
    let site = Site::start().await;
    site.front.answer(DIRECTORY, |_| Some(reply(503, "")));
    let gateway = site.folder("").start().await;
    gateway.logged(FAILED).await;
    site.front.stop_answering(DIRECTORY);
    gateway.logged(ISSUED).await;
    let store = stores(&format!("sqlite: {{ path: {:?} }}", gateway.folder.path("data/doorkeeper.db"))).sessions;
    let name = &format!("acme-orders:{}", site.front.directory());
    let counted = store.tallies(&[name], now()).await.unwrap()[0];
    assert_eq!(counted.count, 1);

    store.set_tally(name, WindowCount { count: 140, ..counted }, now()).await.unwrap();
    let routes = format!("routes: [{{ host: {OTHER_HOST}, upstream: whoami }}]");
    gateway.reloaded_after(|folder| folder.write("config/local.yml", routes)).await;
    let failure = gateway.logged("140 orders within three hours").await;
    assert_eq!((seconds(&failure["next_try"]), site.front.ordered().len()), (counted.ends_at, 1));
}
