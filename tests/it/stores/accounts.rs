//! What every store does with accounts, tallies and notes.

use doorkeeper::{
    store::{Account, Cursor, Quota, Store, Tally},
    users::accounts::new_account,
};
use futures_util::future::join_all;

use super::{ALL, NOW};

fn account(login: &str) -> Account {
    new_account(login, &"ab".repeat(32).parse().unwrap(), NOW)
}

pub async fn are_added_all_or_none(store: &dyn Store) {
    let ann = Account { roles: vec!["a".into()], ..account("Änn'; --@example.com") };
    assert!(store.add_accounts(std::slice::from_ref(&ann)).await.unwrap().is_empty());
    assert_eq!(store.account_by_key("änn'; --@example.com").await.unwrap().as_ref(), Some(&ann));
    assert_eq!(store.account_by_key("nul\0").await.unwrap(), None);

    let mut many: Vec<_> = (0..3000).map(|number| account(&format!("user{number}"))).collect();
    let good = many.clone();
    (many[7].key, many[250].uid, many[2999].key) = (ann.key.clone(), ann.uid.clone(), "user1".into());
    assert_eq!(store.add_accounts(&many).await.unwrap(), [7, 250, 2999]);
    assert_eq!(store.accounts(ALL).await.unwrap().items, [ann]);
    assert!(store.add_accounts(&good).await.unwrap().is_empty());
    assert_eq!(store.account(&good[2999].uid).await.unwrap().as_ref(), good.last());
}

pub async fn one_of_racing_registrations_wins(store: &dyn Store) {
    let outcomes = join_all((0..10).map(async |_| store.add_accounts(&[account("ann")]).await.unwrap())).await;
    assert_eq!(outcomes.iter().filter(|taken| taken.is_empty()).count(), 1);
}

pub async fn are_updated_listed_and_removed(store: &dyn Store) {
    let [cy, ann, bob] = ["cy", "ann", "bob"].map(account);
    store.add_accounts(&[cy.clone(), ann.clone(), bob.clone()]).await.unwrap();
    let disabled = Account { active: false, ..bob.clone() };
    assert!(store.update_account(&disabled).await.unwrap() && !store.update_account(&bob).await.unwrap());

    let first = store.accounts(Cursor { after: "", limit: 2 }).await.unwrap();
    assert_eq!(first.items, [ann.clone(), Account { version: bob.version + 1, ..disabled }]);
    let last = store.accounts(Cursor { after: &first.next.unwrap(), limit: 1 }).await.unwrap();
    assert_eq!((last.items, last.next), (vec![cy], None));

    store.remove_account(&ann).await.unwrap();
    assert!(store.account(&ann.uid).await.unwrap().is_none() && !store.update_account(&ann).await.unwrap());
    assert!(store.add_accounts(&[account("ann")]).await.unwrap().is_empty());
    store.remove_account(&ann).await.unwrap();
    assert!(store.account_by_key("ann").await.unwrap().is_some(), "the new account of that login stays");
}

pub async fn tallies_count_within_their_window(store: &dyn Store) {
    let mut counts = join_all((0..10).map(async |_| store.add_to_tally("a", 60, NOW).await.unwrap().count)).await;
    counts.sort();
    assert_eq!(counts, Vec::from_iter(1..=10));
    let (full, set) = (Tally { count: 11, ends_at: NOW + 60 }, Tally { count: 3, ends_at: NOW + 90 });
    assert_eq!(store.add_to_tally("a", 60, NOW + 59).await.unwrap(), full);
    store.set_tally("c", set, NOW).await.unwrap();
    assert_eq!(store.tallies(&["c", "b", "a"], NOW).await.unwrap(), [set, Tally::default(), full]);
    assert_eq!(store.tallies(&["a"], NOW + 60).await.unwrap(), [Tally::default()]);
    assert_eq!(store.add_to_tally("a", 60, NOW + 60).await.unwrap(), Tally { count: 1, ends_at: NOW + 120 });
}

pub async fn several_tallies_count_together_or_not_at_all(store: &dyn Store) {
    let quotas = [Quota { name: "wide", limit: 0, window: 90 }, Quota { name: "narrow", limit: 5, window: 60 }];
    let outcomes = join_all((0..12).map(async |_| store.add_to_tallies(&quotas, NOW).await.unwrap())).await;
    assert_eq!(outcomes.iter().flatten().count(), 5);
    let tally = |count, window| Tally { count, ends_at: NOW + window };
    assert_eq!(store.tallies(&["wide", "narrow"], NOW).await.unwrap(), [tally(5, 90), tally(5, 60)]);

    store.take_from_tallies(&[("wide", 9), ("narrow", 1), ("unknown", 1)], NOW).await.unwrap();
    assert_eq!(store.add_to_tallies(&quotas, NOW + 10).await.unwrap(), Some(vec![tally(1, 100), tally(5, 60)]));
}

pub async fn notes_are_kept(store: &dyn Store) {
    assert_eq!(store.note("a").await.unwrap(), None);
    store.set_note("a", "first").await.unwrap();
    store.set_note("a", "second").await.unwrap();
    assert_eq!(store.note("a").await.unwrap().as_deref(), Some("second"));
}

pub async fn racing_first_notes_agree(store: &dyn Store) {
    let notes = join_all((0..10).map(async |number| store.note_or("a", &number.to_string()).await.unwrap())).await;
    let kept = store.note("a").await.unwrap().unwrap();
    assert!(notes.iter().all(|note| *note == kept), "{notes:?}");
}

pub async fn are_searched_by_a_part_of_their_key(store: &dyn Store) {
    let keys = (0..6000).map(|number| format!("user{number:04}")).chain(["a%b".into(), "jörn_(x)".into()]);
    let account = |key: String| {
        let record = serde_json::json!({
            "uid": key, "login": key, "key": key, "passwordHash": "user", "active": true, "roles": [], "fields": {},
            "createdAt": 1, "updatedAt": 1,
        });
        serde_json::from_value(record).unwrap()
    };
    store.add_accounts(&keys.map(account).collect::<Vec<_>>()).await.unwrap();
    let found = async |text, after, limit| {
        let page = store.search_accounts(text, Cursor { after, limit }).await.unwrap();
        (page.items.into_iter().map(|account| account.key).collect::<Vec<_>>().join(" "), page.next)
    };
    assert_eq!(found("999", "", 2).await, ("user0999 user1999".into(), Some("user1999".into())));
    assert_eq!(found("999", "user3999", 2).await, ("user4999 user5999".into(), None));
    for (text, expected) in [("r5999", "user5999"), ("%", "a%b"), ("ö", "jörn_(x)"), ("_(", "jörn_(x)"), (".", "")] {
        assert_eq!(found(text, "", 9).await, (expected.into(), None), "{text}");
    }
}
