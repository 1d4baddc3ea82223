//! What every store does with revocations.

use std::time::Duration;

use doorkeeper::store::{Scope, Store};
use futures_util::future::join_all;

use super::{ALL, NOW, Waking, lives, opened};
use crate::harness::in_time;

pub async fn each_scope_ends_just_its_sessions(store: &dyn Store) {
    for case in 0..7 {
        let sessions = [opened(store, "ann").await, opened(store, "ann").await, opened(store, "anna").await];
        let (uid, first) = ("ann".to_owned(), sessions[0].id.clone());
        let (scope, expected) = match case {
            0 => (Scope::Session { id: first }, [false, true, true]),
            1 => (Scope::User { uid, keep: None }, [false, false, true]),
            2 => (Scope::User { uid, keep: Some(first) }, [true, false, true]),
            3 => (Scope::UserTokens { uid }, [true; 3]),
            4 => (Scope::UserRecord { uid }, [true; 3]),
            5 => (Scope::LoginTokens, [false; 3]),
            _ => (Scope::Everyone, [false; 3]),
        };
        let entry = store.revoke(&scope, NOW + 100, None).await.unwrap();
        assert_eq!(join_all(sessions.iter().map(|session| lives(store, session))).await, expected, "{scope:?}");
        assert!(entry.scope == scope && entry.number > sessions[2].opened);
        assert_eq!(store.session(&sessions[0].id, NOW).await.unwrap().1, entry.number);
        assert_eq!(store.revocations(entry.number, 10).await.unwrap(), [entry]);
    }
    assert_eq!(store.sessions(None, ALL, NOW).await.unwrap().items, []);
}

pub async fn racing_entries_are_all_logged_in_order(store: &dyn Store) {
    let publish = async |uid: u32| store.revoke(&Scope::UserTokens { uid: uid.to_string() }, NOW, None).await.unwrap();
    // A reader that has passed a number never looks back, so none may appear late.
    let read = async {
        let mut seen: Vec<doorkeeper::store::Revocation> = Vec::new();
        while seen.len() < 40 {
            seen.extend(store.revocations(seen.last().map_or(0, |last| last.number + 1), 7).await.unwrap());
        }
        seen
    };
    let (mut published, seen) = tokio::join!(join_all((0..40).map(publish)), in_time("all entries", read));
    published.sort_by_key(|entry| entry.number);
    assert_eq!(seen, published);
    assert!(published[0].number / 1_000_000 + 600 > doorkeeper::telemetry::clock::now(), "numbers follow the clock");
}

pub async fn a_repeated_one_spares_later_sessions(store: &dyn Store) {
    for scope in [Scope::User { uid: "ann".into(), keep: None }, Scope::Everyone] {
        let earlier = opened(store, "ann").await;
        let lost = store.revoke(&Scope::UserRecord { uid: "bob".into() }, NOW, None).await.unwrap().number;
        let later = opened(store, "ann").await;
        let repeated = store.revoke(&scope, NOW, Some(lost)).await.unwrap();
        assert!(repeated.first_number == lost && repeated.number > lost);
        assert!(!lives(store, &earlier).await && lives(store, &later).await);
    }
    let from_a_clock_far_ahead = store.counter().await.unwrap() + 1_000_000_000_001;
    let repeated = store.revoke(&Scope::Everyone, NOW, Some(from_a_clock_far_ahead)).await.unwrap();
    assert_eq!(repeated.number, from_a_clock_far_ahead + 1);
}

pub async fn entries_are_kept_to_the_horizon(store: &dyn Store) {
    store.extend_horizon(NOW + 500).await.unwrap();
    store.extend_horizon(NOW + 300).await.unwrap();
    assert_eq!(store.revoke(&Scope::Everyone, NOW + 100, None).await.unwrap().until, NOW + 500);
    assert_eq!(store.revoke(&Scope::Everyone, NOW + 900, None).await.unwrap().until, NOW + 900);
}

/// Its patience outlasts the test's, so only a notification or a poll can end a wait.
pub async fn a_waiting_reader_wakes(store: &dyn Store, waking: Waking) {
    const FOREVER: Duration = Duration::from_secs(3600);
    const AT_REST: Duration = Duration::from_secs(1);
    let after = store.counter().await.unwrap();
    let wait = || store.await_revocation(after, if waking == Waking::Never { Duration::ZERO } else { FOREVER });
    let mut waiting = wait();
    if waking == Waking::Notified {
        // A reader that falls back on polling never comes to rest.
        in_time("the reader to come to rest", async {
            while let Ok(woken) = tokio::time::timeout(AT_REST, &mut waiting).await {
                woken.unwrap();
                waiting = wait();
            }
        })
        .await;
    }
    let (woken, published) =
        tokio::join!(in_time("the reader to wake", waiting), store.revoke(&Scope::Everyone, NOW, None));
    woken.unwrap();
    assert_eq!(store.revocations(after + 1, 1).await.unwrap(), [published.unwrap()]);
}
