//! When a certificate is renewed.

use super::{
    front::{CHALLENGE, NEW_ACCOUNT, NEW_ORDER, RENEWAL_INFO, problem, renewal_window, reply, retry_after},
    site::{DAY, HOST, ISSUED, OTHER_HOST, Site, logged_times, now, seconds},
};
use crate::servers::Pebble;

#[tokio::test]
#[ignore = "needs pebble"]
async fn without_renewal_information_a_certificate_is_renewed_with_a_third_of_its_lifetime_left() {
    // As Let's Encrypt does, it asks for no second challenge so soon.
    let site = Site::with(Pebble::start(36, true).await).await;
    let gateway = site.folder("").start().await;
    let first = site.await_certificate(&gateway, HOST).await;
    logged_times(&gateway, ISSUED, 2).await;
    let order = &site.front.requests(NEW_ORDER)[1];
    assert!((first.not_before + 23..first.not_after).contains(&order.at), "{order:?} after {first:?}");
    assert_eq!(order.payload.get("replaces"), None);
    assert!(site.served(&gateway, HOST).await.unwrap().not_after > first.not_after);
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn a_certificate_is_renewed_when_the_authority_moves_its_window_and_the_order_names_it() {
    let site = Site::start().await;
    site.front.answer(RENEWAL_INFO, |_| Some(retry_after(1, renewal_window(now() + 60 * DAY, DAY))));
    let gateway = site.folder("").start().await;
    let first = site.await_certificate(&gateway, HOST).await;
    let question = site.front.await_requests(RENEWAL_INFO, 1).await.remove(0);
    assert_eq!(question.path, format!("{RENEWAL_INFO}{}", first.id));

    site.front.recall_first_certificate();
    logged_times(&gateway, ISSUED, 2).await;
    let (questions, orders) = (site.front.requests(RENEWAL_INFO), site.front.requests(NEW_ORDER));
    assert!(questions[1].at >= question.at + 5 && orders[1].at >= questions[1].at, "{questions:?} {orders:?}");
    assert_eq!(orders[1].payload["replaces"], first.id);
    assert_ne!(site.served(&gateway, HOST).await.unwrap(), first);
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn an_authority_that_refuses_to_replace_a_certificate_gets_a_plain_order() {
    let site = Site::start().await;
    site.front.recall_first_certificate();
    site.front.answer(NEW_ORDER, |order| order.payload.get("replaces").map(|_| problem(409, "alreadyReplaced", "")));
    let gateway = site.folder("").start().await;
    logged_times(&gateway, ISSUED, 2).await;
    let orders = site.front.requests(NEW_ORDER);
    assert_eq!(
        Vec::from_iter(orders.iter().map(|order| order.payload.get("replaces").is_some())),
        [false, true, false]
    );
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn renewal_information_that_makes_no_sense_leaves_the_renewal_at_a_third() {
    let site = Site::start().await;
    for answer in [|| reply(200, "<html>"), || renewal_window(now() - DAY, 0), || retry_after(u64::MAX, reply(503, ""))]
    {
        site.front.answer(RENEWAL_INFO, move |_| Some(answer()));
        let gateway = site.folder("").start().await;
        let certificate = site.await_certificate(&gateway, HOST).await;
        let line = gateway.logged("no renewal information from the authority").await;
        let renews = seconds(&line["renews"]);
        assert!(renews.abs_diff(certificate.not_after - 30 * DAY) < 2, "{line}");
        gateway.stop().await;
    }
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn a_restart_serves_the_stored_certificate_at_once_and_orders_nothing() {
    let site = Site::start().await;
    let gateway = site.folder("").start().await;
    gateway.logged(ISSUED).await;
    let certificate = site.served(&gateway, HOST).await.unwrap();
    let gateway = gateway.kill().await.start().await;
    assert_eq!(site.served(&gateway, HOST).await, Some(certificate));
    site.add_other_host(&gateway).await;
    assert_eq!(
        (site.front.ordered(), site.front.requests(NEW_ACCOUNT).len()),
        (vec![HOST.into(), OTHER_HOST.into()], 1)
    );
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn another_directory_gets_an_order_and_the_old_certificate_is_served_meanwhile() {
    let (old, new) = tokio::join!(Site::start(), Site::start());
    let gateway = old.folder("").start().await;
    gateway.logged(ISSUED).await;
    new.front.hold_challenges(true);
    let gateway = new.reachable(new.ordering(gateway.stop().await)).start().await;
    new.front.await_requests(CHALLENGE, 1).await;
    assert!(old.served(&gateway, HOST).await.is_some());
    new.front.hold_challenges(false);
    new.await_certificate(&gateway, HOST).await;
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn going_back_to_an_authority_finds_its_certificate_and_orders_none() {
    let (old, new) = tokio::join!(Site::start(), Site::start());
    let gateway = old.folder("").start().await;
    gateway.logged(ISSUED).await;
    let first = old.await_certificate(&gateway, HOST).await;
    let gateway = new.reachable(new.ordering(gateway.stop().await)).start().await;
    gateway.logged(ISSUED).await;
    let gateway = old.reachable(old.ordering(gateway.stop().await)).start().await;
    assert_eq!(old.served(&gateway, HOST).await, Some(first));
    assert_eq!(old.front.ordered(), [HOST]);
}
