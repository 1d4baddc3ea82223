//! What every store does with second factors and API keys.

use doorkeeper::{
    store::{ApiKey, Cursor, Factor, LastSignIn, Store, Ticket},
    token::SessionId,
};
use futures_util::future::join_all;
use serde_json::json;

use super::{ALL, NOW};

fn factor(uid: &str, last_step: u64) -> Factor {
    let ticket = Ticket {
        hash: "cd".repeat(32),
        provider: "file".into(),
        user: json!({"roles": []}),
        counter: 1 << 52,
        password_stamp: None,
        typed_login: Some("Jörn".into()),
        expires_at: NOW,
    };
    let (uid, secret, recovery_hashes) = (uid.into(), "A".repeat(32), vec!["ab".repeat(32)]);
    Factor { uid, secret, last_step, recovery_hashes, tickets: vec![ticket], created_at: NOW, version: u32::MAX.into() }
}

async fn added_key(store: &dyn Store, uid: &str, expires_at: u64) -> ApiKey {
    let key = ApiKey {
        id: SessionId::random().to_string(),
        uid: uid.into(),
        login: "ann".into(),
        name: "Jörn's \"backup\"".into(),
        hash: "ab".repeat(32),
        roles: vec!["staff".into()],
        created_at: NOW,
        expires_at,
        last_sign_in: None,
    };
    store.add_api_key(&key).await.unwrap();
    key
}

pub async fn a_user_has_one_factor_until_it_is_removed(store: &dyn Store) {
    let ann = factor("corp:änn'", 1);
    assert!(store.add_factor(&ann).await.unwrap() && !store.add_factor(&factor(&ann.uid, 2)).await.unwrap());
    while store.sweep(NOW + 1_000_000).await.unwrap() {}
    assert!(store.factor(&ann.uid).await.unwrap() == Some(ann.clone()));
    assert!(store.factor("corp:änn").await.unwrap().is_none());
    assert!(store.remove_factor(&ann.uid).await.unwrap() && !store.remove_factor(&ann.uid).await.unwrap());
    assert!(!store.update_factor(&ann).await.unwrap() && store.factor(&ann.uid).await.unwrap().is_none());
}

pub async fn one_of_racing_writes_to_a_factor_wins(store: &dyn Store) {
    let added = join_all((0..10).map(async |step| store.add_factor(&factor("ann", step)).await.unwrap())).await;
    let updated = join_all((0..10).map(async |step| store.update_factor(&factor("ann", step)).await.unwrap())).await;
    assert_eq!([&added, &updated].map(|outcomes| outcomes.iter().filter(|won| **won).count()), [1, 1]);
    let winner = factor("ann", updated.iter().position(|won| *won).unwrap() as u64);
    let stored = store.factor("ann").await.unwrap().unwrap();
    assert!(stored == Factor { version: winner.version + 1, ..winner } && store.update_factor(&stored).await.unwrap());
}

pub async fn keys_come_back_whole_until_they_expire_or_are_removed(store: &dyn Store) {
    let (brief, lasting) = (added_key(store, "ann", NOW + 10).await, added_key(store, "ann", NOW + 20).await);
    assert_eq!(store.api_key(&brief.id, NOW + 9).await.unwrap().as_ref(), Some(&brief));
    assert_eq!(store.api_key(&brief.id, NOW + 10).await.unwrap(), None);
    assert_eq!(store.api_keys(None, ALL, NOW + 10).await.unwrap().items, std::slice::from_ref(&lasting));
    while store.sweep(NOW + 10).await.unwrap() {}
    assert_eq!(store.api_keys(None, ALL, NOW).await.unwrap().items, std::slice::from_ref(&lasting));
    let last_sign_in = Some(LastSignIn { at: NOW, user: json!({"roles": []}) });
    let updated = ApiKey { last_sign_in, ..lasting.clone() };
    store.update_api_key(&updated).await.unwrap();
    assert_eq!(store.api_key(&lasting.id, NOW).await.unwrap().as_ref(), Some(&updated));
    store.remove_api_key(&lasting).await.unwrap();
    store.update_api_key(&updated).await.unwrap();
    assert_eq!(store.api_key(&lasting.id, NOW).await.unwrap(), None);
    assert_eq!(store.api_keys(Some("ann"), ALL, NOW).await.unwrap().items, []);
}

pub async fn keys_are_listed_in_pages_by_user(store: &dyn Store) {
    let keys = join_all(["a", "a:b", "ab", "ä"].repeat(5).into_iter().map(|uid| added_key(store, uid, NOW + 10))).await;
    for uid in [Some("a"), Some("ä"), Some("nobody"), None] {
        let (mut listed, mut after) = (Vec::new(), Some(String::new()));
        while let Some(cursor) = after {
            let page = store.api_keys(uid, Cursor { after: &cursor, limit: 2 }, NOW).await.unwrap();
            listed.extend(page.items);
            after = page.next;
        }
        let expected: Vec<_> = keys.iter().filter(|key| uid.is_none_or(|uid| key.uid == uid)).collect();
        assert!(listed.len() == expected.len() && expected.iter().all(|key| listed.contains(key)), "{uid:?}");
    }
}

pub async fn all_factors_are_listed(store: &dyn Store) {
    let mut uids: Vec<_> = (0..210).map(|number| format!("u*{number}")).collect();
    for uid in &uids {
        assert!(store.add_factor(&factor(uid, 1)).await.unwrap());
    }
    let (mut listed, mut next) = (Vec::new(), Some(String::new()));
    while let Some(after) = next {
        let page = store.factors(&after).await.unwrap();
        assert!(page.items.iter().all(|found| *found == factor(&found.uid, 1)));
        listed.extend(page.items.into_iter().map(|found| found.uid));
        next = page.next;
    }
    uids.sort();
    listed.sort();
    listed.dedup();
    assert_eq!(listed, uids);
}
