//! What every store does with one-time links.

use doorkeeper::store::{LinkPurpose, OneTimeLink, PasswordReset, Store};
use futures_util::future::join_all;

use super::{ALL, NOW};

async fn added(store: &dyn Store, hash: &str, uid: &str, expires_at: u64) -> OneTimeLink {
    let purpose =
        LinkPurpose::Reset(PasswordReset {
            uid: uid.into(), stamp: "ab".into(), by: Some("Jörn".into()), maker: None
        });
    let link = OneTimeLink { hash: hash.into(), purpose, created_at: NOW, expires_at };
    store.add_link(&link).await.unwrap();
    link
}

pub async fn are_listed_by_group_until_they_expire(store: &dyn Store) {
    let (short, long) = (added(store, "a1", "ann", NOW + 5).await, added(store, "a2", "ann", NOW + 9).await);
    added(store, "b1", "ann2", NOW + 9).await;
    let listed = async |now| store.links(&OneTimeLink::resets_of("ann"), ALL, now).await.unwrap().items;
    assert_eq!(store.link("a1", NOW + 4).await.unwrap().as_ref(), Some(&short));
    assert_eq!(listed(NOW + 4).await, [short, long.clone()]);
    assert_eq!((store.link("a1", NOW + 5).await.unwrap(), listed(NOW + 5).await), (None, vec![long.clone()]));

    while store.sweep(NOW + 5).await.unwrap() {}
    assert_eq!((store.link("a1", NOW).await.unwrap(), listed(NOW).await), (None, vec![long]));
}

pub async fn one_of_racing_takers_wins(store: &dyn Store) {
    let link = added(store, "a1", "ann", NOW + 5).await;
    let outcomes = join_all((0..8).map(|_| store.take_link(&link))).await;
    assert_eq!(outcomes.into_iter().filter(|outcome| *outcome.as_ref().unwrap()).count(), 1);
    assert_eq!(store.link("a1", NOW).await.unwrap(), None);
}
