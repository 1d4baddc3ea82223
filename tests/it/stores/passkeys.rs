//! What every store does with passkeys.

use doorkeeper::store::{Passkey, Store};
use futures_util::future::join_all;
use serde_json::json;

use super::NOW;

fn passkey(id: &str, uid: &str) -> Passkey {
    Passkey {
        id: id.into(),
        uid: uid.into(),
        provider: "file".into(),
        typed_login: Some("Jörn".into()),
        password_stamps: vec!["ab".into()],
        user_handle: "handle".into(),
        name: "Jörn's \"key\"".into(),
        credential: json!({ "counter": 7 }),
        created_at: NOW,
        last_used_at: None,
        version: u32::MAX.into(),
    }
}

pub async fn belong_to_one_user_until_they_are_removed(store: &dyn Store) {
    let (first, second, other) = (passkey("a1", "ann"), passkey("a2", "ann"), passkey("b1", "ann:"));
    for added in [&second, &other, &first] {
        assert!(store.add_passkey(added).await.unwrap());
    }
    let impostor = passkey("a1", "bob");
    assert!(!store.add_passkey(&impostor).await.unwrap());
    assert!(!store.update_passkey(&impostor).await.unwrap() && !store.remove_passkey(&impostor).await.unwrap());
    assert_eq!(store.passkeys("bob").await.unwrap(), []);
    assert_eq!(store.passkey("a1").await.unwrap().as_ref(), Some(&first));
    assert_eq!(store.passkeys("ann").await.unwrap(), [first.clone(), second.clone()]);

    assert!(store.remove_passkey(&first).await.unwrap());
    assert!(!store.remove_passkey(&first).await.unwrap() && !store.update_passkey(&first).await.unwrap());
    assert_eq!((store.passkey("a1").await.unwrap(), store.passkeys("ann").await.unwrap()), (None, vec![second]));
}

pub async fn one_of_racing_updates_wins(store: &dyn Store) {
    let read = passkey("a1", "ann");
    store.add_passkey(&read).await.unwrap();
    let updates: Vec<_> = (0..8).map(|time| Passkey { last_used_at: Some(time), ..read.clone() }).collect();
    let outcomes = join_all(updates.iter().map(|update| store.update_passkey(update))).await;
    let winners = updates.iter().zip(outcomes).filter(|(_, outcome)| *outcome.as_ref().unwrap());
    let winners: Vec<_> = winners.map(|(update, _)| Passkey { version: read.version + 1, ..update.clone() }).collect();
    assert_eq!(store.passkeys("ann").await.unwrap(), winners);
}
