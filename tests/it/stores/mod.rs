//! One conformance suite, run against every store.

mod accounts;
mod credentials;
mod events;
mod fixtures;
mod links;
mod opening;
mod passkeys;
mod revocations;
mod sessions;

use std::sync::Arc;

use doorkeeper::{
    config::Sources,
    store::{Cursor, Device, Dialect, Opening, Session, Store, Stores},
    token::SessionId,
};
use tempfile::TempDir;

use crate::servers::{Cluster, Postgres, Redis, Sentinel};

/// The stores take the time as an argument, so no check waits for it.
const NOW: u64 = 1_800_000_000;
const ALL: Cursor = Cursor { after: "", limit: 1000 };

#[tokio::test]
async fn in_memory_conforms() {
    conforms_when("tokenStore: in-memory", Waking::Never).await;
    credentials::all_factors_are_listed(&*open("tokenStore: in-memory", "Factors")).await;
}

#[tokio::test]
async fn sqlite_conforms() {
    let folder = TempDir::new().unwrap();
    conforms_when(&format!("sqlite: {{path: {:?}}}", folder.path().join("new folder?/100%.db")), Waking::Polled).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn redis_conforms() {
    conforms(&Redis::start().await.settings()).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn redis_with_sentinel_conforms() {
    conforms(&Sentinel::start().await.settings()).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn redis_cluster_conforms() {
    conforms(&Cluster::start().await.settings()).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_conforms() {
    conforms(&Postgres::start().await.settings()).await;
}

/// How a reader of the log learns of another process's entry.
#[derive(Clone, Copy, PartialEq)]
pub enum Waking {
    Notified,
    Polled,
    /// No other process can write.
    Never,
}

pub async fn conforms(settings: &str) {
    conforms_when(settings, Waking::Notified).await;
    // Apart from the others, since it takes a command that Redis's minimal ACL leaves out.
    credentials::all_factors_are_listed(&*open(settings, "Factors")).await;
}

/// Each check gets an empty store, by a prefix of its own.
pub async fn conforms_when(settings: &str, waking: Waking) {
    let a_waiting_reader_wakes = async |store: &dyn Store| revocations::a_waiting_reader_wakes(store, waking).await;
    macro_rules! run {
        ($($check:path),* $(,)?) => {
            let mut prefixes = (0..).map(|number| format!("Check_{number}"));
            $(
                println!("{}", stringify!($check));
                $check(&*open(settings, &prefixes.next().unwrap())).await;
            )*
        };
    }
    run![
        sessions::come_back_whole_until_they_expire,
        sessions::one_of_racing_updates_wins,
        sessions::are_listed_in_pages_by_user,
        sessions::one_of_racing_sign_ins_keeps_the_device,
        sessions::a_sign_in_that_a_revocation_overtook_is_not_stored,
        sessions::past_the_limit_the_least_recently_used_end,
        sessions::racing_sign_ins_stay_within_the_limit,
        sessions::the_sweep_deletes_what_has_expired,
        revocations::each_scope_ends_just_its_sessions,
        revocations::racing_entries_are_all_logged_in_order,
        revocations::a_repeated_one_spares_later_sessions,
        revocations::entries_are_kept_to_the_horizon,
        a_waiting_reader_wakes,
        accounts::are_added_all_or_none,
        accounts::one_of_racing_registrations_wins,
        accounts::are_updated_listed_and_removed,
        accounts::tallies_count_within_their_window,
        accounts::several_tallies_count_together_or_not_at_all,
        accounts::notes_are_kept,
        accounts::racing_first_notes_agree,
        credentials::a_user_has_one_factor_until_it_is_removed,
        credentials::one_of_racing_writes_to_a_factor_wins,
        credentials::keys_come_back_whole_until_they_expire_or_are_removed,
        credentials::keys_are_listed_in_pages_by_user,
        accounts::are_searched_by_a_part_of_their_key,
        passkeys::belong_to_one_user_until_they_are_removed,
        passkeys::one_of_racing_updates_wins,
        links::are_listed_by_group_until_they_expire,
        links::one_of_racing_takers_wins,
        events::are_found_by_each_term_newest_first,
        events::one_with_very_long_terms_is_taken,
        events::the_oldest_are_removed_with_their_terms,
    ];
}

pub fn open(settings: &str, prefix: &str) -> Arc<dyn Store> {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("default.yml"), format!("storeTimeout: 30s\n{settings}")).unwrap();
    let mut settings = Sources::new(Some(folder.path().into()), []).load().unwrap();
    settings.sqlite.table_prefix = prefix.into();
    settings.postgres.table_prefix = prefix.into();
    settings.redis.namespace = prefix.into();
    Stores::new(&settings).unwrap().sessions
}

async fn session(store: &dyn Store, uid: &str) -> Session {
    Session {
        id: SessionId::random().to_string(),
        uid: uid.into(),
        login: "Jörn \"'\\\0".into(),
        provider: "file".into(),
        dialect: Dialect::Token,
        token_hash: "ab".repeat(32),
        rotation: None,
        provider_sid: None,
        id_token: None,
        password_stamp: None,
        typed_login: Some("ann@example.test".into()),
        amr: vec!["pwd".into(), "otp".into()],
        user: None,
        device: Device { location: Some(serde_json::json!({"lat": 1.5, "tags": []})), ..Device::default() },
        created_at: NOW,
        last_used_at: NOW,
        last_used_micros: 0,
        auth_time: None,
        expires_at: NOW + 1000,
        ends_by: None,
        opened: store.counter().await.unwrap(),
        version: 0,
    }
}

async fn add(store: &dyn Store, session: Session) -> Session {
    assert_eq!(store.open_session(&session, NOW + 100, NOW).await.unwrap(), Opening::Opened(Vec::new()));
    session
}

async fn opened(store: &dyn Store, uid: &str) -> Session {
    add(store, session(store, uid).await).await
}

async fn lives(store: &dyn Store, session: &Session) -> bool {
    store.session(&session.id, NOW).await.unwrap().0.is_some()
}
