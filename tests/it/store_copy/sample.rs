//! Some of everything that a store holds, written and read through the library.

use doorkeeper::{
    store::{Account, Cursor, Factor, OneTimeLink, Opening, Passkey, Scope, Session, StoredEvent, Stores, Tally},
    telemetry::clock,
};
use serde_json::{Value, from_value, json};

const ALL: Cursor = Cursor { after: "", limit: 10_000 };
const LATER: u64 = 4_000_000_000;

pub async fn add_session(stores: &Stores, id: &str, uid: &str) -> Session {
    let (store, now) = (&stores.sessions, clock::now());
    let session = json!({
        "id": id, "uid": uid, "login": "Jörn \"'", "provider": "file", "dialect": "auth", "tokenHash": "ab",
        "device": { "deviceId": id }, "createdAt": now, "lastUsedAt": now, "expiresAt": LATER,
        "opened": store.counter().await.unwrap(),
    });
    let session = from_value(session).unwrap();
    assert_eq!(store.open_session(&session, LATER, now).await.unwrap(), Opening::Opened(Vec::new()));
    session
}

pub async fn fill(both: &Stores) {
    let (Stores { sessions, accounts }, now) = (both, clock::now());
    sessions.extend_horizon(LATER).await.unwrap();
    add_session(both, "before-everyone", "ann").await;
    sessions.revoke(&Scope::LoginTokens, 0, None).await.unwrap();
    add_session(both, "logged-out", "ann").await;
    sessions.revoke(&Scope::Session { id: "logged-out".into() }, 0, None).await.unwrap();
    sessions.revoke(&Scope::UserTokens { uid: "bob".into() }, 0, Some(7)).await.unwrap();
    add_session(both, "second", "ann").await;
    let renewed = Session { last_used_at: now + 9, ..add_session(both, "first", "ann").await };
    assert!(sessions.update_session(&renewed, now).await.unwrap());
    sessions.set_tally("account.ann", Tally { count: 3, ends_at: LATER }, now).await.unwrap();
    sessions.set_note("users-file", "of sessions").await.unwrap();
    sessions.set_note("any *name.", "of sessions").await.unwrap();

    let account = json!({
        "uid": "cy", "login": "Cy", "key": "cy", "passwordHash": "x", "active": true, "roles": ["staff"], "fields": {},
        "createdAt": 1, "updatedAt": 2,
    });
    accounts.add_accounts(&[Account { version: 41, ..from_value(account).unwrap() }]).await.unwrap();
    let factor =
        json!({ "uid": "ann", "secret": "AB", "lastStep": 5, "recoveryHashes": ["c"], "tickets": [], "createdAt": 1 });
    accounts.add_factor(&Factor { version: 1 << 40, ..from_value(factor).unwrap() }).await.unwrap();
    let key = json!({
        "id": "key", "uid": "ann", "login": "ann", "name": "backup", "hash": "d", "roles": [], "createdAt": 1,
        "expiresAt": LATER,
    });
    accounts.add_api_key(&from_value(key).unwrap()).await.unwrap();
    let passkey = json!({
        "id": "ab", "uid": "cy", "provider": "store", "passwordStamps": [], "userHandle": "e", "name": "laptop",
        "credential": {}, "createdAt": 1,
    });
    accounts.add_passkey(&Passkey { version: 9, ..from_value(passkey).unwrap() }).await.unwrap();
    let invitation = json!({ "invitation": { "email": "dee@example.com", "roles": [], "by": "root" } });
    let link = json!({ "hash": "cd", "purpose": invitation, "createdAt": 1, "expiresAt": LATER });
    accounts.add_link(&from_value(link).unwrap()).await.unwrap();
    let fields = vec![("uid".into(), "cy".into())];
    accounts.add_events(&[StoredEvent { id: StoredEvent::id_at(1), event: "signed_in".into(), fields }]).await.unwrap();
    accounts.set_note("api-key-marks", "of accounts").await.unwrap();
    accounts.set_note("another name", "of accounts").await.unwrap();
    if !std::sync::Arc::ptr_eq(sessions, accounts) {
        // As an earlier move leaves them.
        sessions.set_note("api-key-marks", "stale").await.unwrap();
        accounts.set_note("users-file", "stale").await.unwrap();
    }
}

/// All that `fill` wrote, by every way to find it, with versions.
pub async fn held(Stores { sessions, accounts }: &Stores) -> Value {
    let now = clock::now();
    let recent = sessions.recent_sessions("ann", 100, now).await.unwrap();
    let (account, factor) = (accounts.account_by_key("cy").await.unwrap(), accounts.factor("ann").await.unwrap());
    json!({
        "sessions": recent.iter().map(|session| json!([session, session.version])).collect::<Vec<_>>(),
        "listed": sessions.sessions(None, ALL, now).await.unwrap().items.len(),
        "counter": sessions.counter().await.unwrap(),
        "log": format!("{:?}", sessions.revocations(0, 100).await.unwrap()),
        "tallies": sessions.tallies(&["account.ann"], now).await.unwrap(),
        "accounts": [json!(accounts.accounts(ALL).await.unwrap()), json!(account.map(|account| account.version))],
        "peeked": accounts.peek_accounts(&["cy", "nobody"], &["cy"]).await.unwrap().first(),
        "factor": factor.map(|factor| json!([factor, factor.version])),
        "keys": accounts.api_keys(Some("ann"), ALL, now).await.unwrap(),
        "passkeys": accounts.passkeys("cy").await.unwrap().iter().map(|key| json!([key, key.version])).collect::<Vec<_>>(),
        "links": accounts.links(OneTimeLink::INVITATIONS, ALL, now).await.unwrap(),
        "events": accounts.events(Some("cy"), &StoredEvent::id_at(2), 9).await.unwrap(),
        "notes": [
            sessions.note("users-file").await.unwrap(), sessions.note("any *name.").await.unwrap(),
            accounts.note("api-key-marks").await.unwrap(), accounts.note("another name").await.unwrap(),
        ],
    })
}

/// What only a write shows: the fences, `sessionsFrom` and the horizon.
pub async fn assert_rules_hold(stores: &Stores) {
    let (store, now) = (&stores.sessions, clock::now());
    let log = store.revocations(0, 100).await.unwrap();
    let fresh = add_session(stores, "fresh", "bob").await;
    let early = Session { id: "early".into(), opened: log[1].number, device: Default::default(), ..fresh };
    assert_eq!(store.open_session(&early, 0, now).await.unwrap(), Opening::Overtaken);

    let entry = store.revoke(&Scope::User { uid: "ann".into(), keep: None }, 0, None).await.unwrap();
    assert!(entry.until == LATER && entry.number > log[2].number);
    assert_eq!(store.session("first", now).await.unwrap().0, None);

    while store.sweep(LATER).await.unwrap() {}
    store.open_session(&Session { opened: log[0].number - 1, ..early }, 0, now).await.unwrap();
    assert_eq!(store.session("early", now).await.unwrap().0, None);
}
