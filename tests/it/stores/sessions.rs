//! What every store does with sessions.

use doorkeeper::store::{Cursor, Opening, Scope, Session, Store};
use futures_util::future::join_all;

use super::{ALL, NOW, add, lives, opened, session};

pub async fn come_back_whole_until_they_expire(store: &dyn Store) {
    let session = opened(store, "ann").await;
    assert_eq!(store.session(&session.id, NOW + 999).await.unwrap(), (Some(session.clone()), session.opened));
    assert_eq!(store.session(&session.id, NOW + 1000).await.unwrap().0, None);
    assert_eq!(store.session("unknown", NOW).await.unwrap(), (None, session.opened));
}

pub async fn one_of_racing_updates_wins(store: &dyn Store) {
    let session = opened(store, "ann").await;
    let updates: Vec<_> = (1..=10).map(|later| Session { expires_at: NOW + 2000 + later, ..session.clone() }).collect();
    let outcomes = join_all(updates.iter().map(|update| store.update_session(update, NOW))).await;
    let winners: Vec<_> = updates.iter().zip(outcomes).filter(|(_, won)| *won.as_ref().unwrap()).collect();
    assert_eq!(winners.len(), 1);
    let stored = store.session(&session.id, NOW + 2000).await.unwrap().0.unwrap();
    assert_eq!(stored, Session { version: 1, ..winners[0].0.clone() });

    store.revoke(&Scope::Session { id: session.id.clone() }, NOW, None).await.unwrap();
    assert!(!store.update_session(&stored, NOW).await.unwrap() && !lives(store, &session).await);
}

pub async fn are_listed_in_pages_by_user(store: &dyn Store) {
    let mut own = Vec::new();
    for _ in 0..5 {
        own.push(opened(store, "ann").await.id);
    }
    for other in ["an", "ann:", "anna"] {
        opened(store, other).await;
    }
    for _ in 0..120 {
        add(store, Session { expires_at: NOW + 500, ..session(store, "ann").await }).await;
    }
    let (mut listed, mut after, mut pages) = (Vec::new(), Some(String::new()), 0);
    while let Some(cursor) = after {
        let page = store.sessions(Some("ann"), Cursor { after: &cursor, limit: 2 }, NOW + 500).await.unwrap();
        listed.extend(page.items.into_iter().map(|session| session.id));
        (after, pages) = (page.next, pages + 1);
    }
    own.sort();
    assert_eq!((listed, pages), (own, 3));
    assert_eq!(store.sessions(None, ALL, NOW + 500).await.unwrap().items.len(), 8);
}

pub async fn one_of_racing_sign_ins_keeps_the_device(store: &dyn Store) {
    let on = async |uid, device: &str| {
        let mut session = session(store, uid).await;
        session.device.device_id = Some(device.into());
        session
    };
    let others = [add(store, on("bob", "phone").await).await, add(store, on("ann", "phone2").await).await];
    let racing = join_all((0..8).map(|_| on("ann", "phone"))).await;
    join_all(racing.iter().map(async |session| store.open_session(session, NOW + 100, NOW).await.unwrap())).await;

    let log = store.revocations(0, 100).await.unwrap();
    assert_eq!(log.len(), 7);
    for session in racing.iter().chain(&others) {
        let is_revoked = log.iter().any(|entry| entry.scope.id() == Some(&session.id));
        assert_ne!(lives(store, session).await, is_revoked);
    }
    assert!(lives(store, &others[0]).await && lives(store, &others[1]).await);
}

pub async fn a_sign_in_that_a_revocation_overtook_is_not_stored(store: &dyn Store) {
    for (scope, overtakes) in [
        (Scope::User { uid: "ann".into(), keep: None }, true),
        (Scope::UserTokens { uid: "ann".into() }, true),
        (Scope::LoginTokens, true),
        (Scope::Everyone, true),
        (Scope::User { uid: "bob".into(), keep: None }, false),
        (Scope::UserRecord { uid: "ann".into() }, false),
    ] {
        let under_way = session(store, "ann").await;
        store.revoke(&scope, NOW + 100, None).await.unwrap();
        let opening = store.open_session(&under_way, NOW + 100, NOW).await.unwrap();
        assert_eq!(
            (opening == Opening::Overtaken, lives(store, &under_way).await),
            (overtakes, !overtakes),
            "{scope:?}"
        );
        assert!(lives(store, &opened(store, "ann").await).await);
    }
}

pub async fn past_the_limit_the_least_recently_used_end(store: &dyn Store) {
    let used_at = async |micros| Session { last_used_micros: micros, ..session(store, "ann").await };
    let (first, second) = (add(store, used_at(1).await).await, add(store, used_at(2).await).await);
    let (third, others) = (add(store, used_at(3).await).await, opened(store, "bob").await);
    add(store, Session { expires_at: NOW + 1, ..used_at(4).await }).await;
    assert!(store.update_session(&Session { last_used_micros: 5, ..first.clone() }, NOW).await.unwrap());

    let newest = used_at(6).await;
    let Opening::Opened(ended) = store.open_session_within(&newest, 3, NOW + 100, NOW + 1).await.unwrap() else {
        panic!("overtaken")
    };
    let scopes: Vec<_> = ended.into_iter().map(|revocation| revocation.scope).collect();
    assert_eq!(scopes, [Scope::UserSession { id: second.id, uid: "ann".into() }]);
    for (limit, expected) in [(10, &[&newest.id, &first.id, &third.id][..]), (2, &[&newest.id, &first.id])] {
        let recent = store.recent_sessions("ann", limit, NOW + 1).await.unwrap();
        assert_eq!(recent.iter().map(|session| &session.id).collect::<Vec<_>>(), expected);
    }
    assert!(lives(store, &others).await);
}

pub async fn racing_sign_ins_stay_within_the_limit(store: &dyn Store) {
    let racing = join_all((0..12).map(|_| session(store, "ann"))).await;
    join_all(racing.iter().map(async |session| store.open_session_within(session, 5, NOW + 100, NOW).await.unwrap()))
        .await;
    assert_eq!(store.sessions(Some("ann"), ALL, NOW).await.unwrap().items.len(), 5);
    assert_eq!(store.revocations(0, 100).await.unwrap().len(), 7);
}

pub async fn the_sweep_deletes_what_has_expired(store: &dyn Store) {
    let revoked = opened(store, "ann").await;
    store.revoke(&Scope::LoginTokens, NOW + 10, None).await.unwrap();
    let kept = store.revoke(&Scope::UserTokens { uid: "bob".into() }, NOW + 600, None).await.unwrap();
    let expired = add(store, Session { expires_at: NOW + 500, ..session(store, "ann").await }).await;
    let renewed = add(store, Session { expires_at: NOW + 500, ..session(store, "ann").await }).await;
    assert!(store.update_session(&Session { expires_at: NOW + 501, ..renewed.clone() }, NOW).await.unwrap());

    while store.sweep(NOW + 500).await.unwrap() {}
    // An update finds a record that is merely hidden.
    assert!(!store.update_session(&expired, NOW).await.unwrap() && !store.update_session(&revoked, NOW).await.unwrap());
    assert!(lives(store, &renewed).await);
    assert_eq!(store.revocations(0, 10).await.unwrap(), [kept]);
}
