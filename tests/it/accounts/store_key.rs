//! `keyFile.store`, which encrypts the TOTP secrets in the store.

use std::os::unix::fs::PermissionsExt;

use serde_json::json;
use sqlx::Connection;

use super::console::stores::{TestStore, on_every_store};
use crate::{
    browsers::Jar,
    harness::{Authenticator, Call, Folder, Gateway, PASSWORD},
    servers::Shared,
};

on_every_store! {
    persistent:
    secrets_old_and_new_are_encrypted_and_only_their_key_starts_the_gateway,
    rekey_changes_the_key_takes_it_away_and_gets_over_its_loss,
    a_copy_of_the_store_works_with_the_same_key_alone,
}

const BASE: &str = "jwt: {secret: a secret that is at least thirty-two bytes long}\nstoreTimeout: 20s\n";

/// With the keys `one.key` and `two.key`, of which the settings name none yet.
fn folder(store: &TestStore) -> Folder {
    let folder = Folder::with(&format!("{BASE}{}", store.settings()));
    for name in ["one.key", "two.key"] {
        folder.write(name, name.repeat(6));
    }
    folder
}

fn with_key(folder: &Folder, path: &str) -> Folder {
    folder.clone().env("DOORKEEPER__KEY_FILE__STORE", path)
}

async fn enrol(gateway: &Gateway, login: &str) -> Authenticator {
    Authenticator::enrol(gateway, &gateway.session_token(login).await, PASSWORD).await
}

fn with_code(gateway: &Gateway, login: &str, code: &str) -> Call {
    gateway.post("/auth/login").json(json!({"login": login, "password": PASSWORD, "otp": code}))
}

async fn assert_password_is_not_enough(gateway: &Gateway, login: &str) {
    for path in ["/auth/login", "/token/login"] {
        let reply = gateway.post(path).json(json!({"login": login, "password": PASSWORD})).await;
        assert!(reply.status >= 400, "{reply:?}");
    }
    let mut jar = Jar::at(gateway.address);
    jar.sign_in(login, "").await;
    jar.open("/auth/account").await.expect(302);
}

/// Whether the store's records hold the secret as it is.
async fn is_in_clear(store: &TestStore, folder: &Folder, app: &Authenticator) -> bool {
    const QUERY: &str = "SELECT record FROM auth_factors";
    let records: Vec<String> = match store {
        TestStore::Server(Shared::Redis(redis)) => {
            redis.contents().await.iter().map(|(_, value)| String::from_utf8_lossy(value).into()).collect()
        }
        TestStore::Server(Shared::Postgres(postgres)) => {
            sqlx::query_scalar(QUERY).fetch_all(&mut postgres.connect().await).await.unwrap()
        }
        _ => {
            let path = folder.path("data/doorkeeper.db");
            let mut database = sqlx::SqliteConnection::connect(path.to_str().unwrap()).await.unwrap();
            sqlx::query_scalar(QUERY).fetch_all(&mut database).await.unwrap()
        }
    };
    records.concat().contains(&app.secret())
}

async fn secrets_old_and_new_are_encrypted_and_only_their_key_starts_the_gateway(store: TestStore) {
    let folder = folder(&store);
    let gateway = folder.start().await;
    let mut earlier = enrol(&gateway, "ann").await;
    assert!(is_in_clear(&store, &folder, &earlier).await);
    gateway.stop().await;

    let gateway = with_key(&folder, "one.key").start().await;
    assert_eq!(gateway.logged("encrypted the TOTP secrets").await["count"], 1);
    let mut later = enrol(&gateway, "bob").await;
    gateway.stop().await;

    for (folder, fault) in [
        (with_key(&folder, "gone.key"), "gone.key is missing"),
        (with_key(&folder, "two.key"), "under another key"),
        (folder.clone(), "`keyFile.store` is not set"),
    ] {
        let refusal = folder.refusal_to_start().await;
        assert!(refusal.contains(fault), "{refusal}");
        let checked = folder.run(&["check", "--connect"]).await;
        assert!(checked.code == Some(1) && checked.stdout.contains(fault), "{}", checked.stdout);
    }
    assert!(!folder.path("gone.key").exists());

    let gateway = with_key(&folder, "one.key").start().await;
    for (login, app) in [("ann", &mut earlier), ("bob", &mut later)] {
        assert!(!is_in_clear(&store, &folder, app).await);
        assert_password_is_not_enough(&gateway, login).await;
        with_code(&gateway, login, &app.wrong_code()).await.expect(401);
        with_code(&gateway, login, &app.code()).await.expect(200);
    }
}

async fn rekey_changes_the_key_takes_it_away_and_gets_over_its_loss(store: TestStore) {
    let keyless = folder(&store);
    let (one, two) = (with_key(&keyless, "one.key"), with_key(&keyless, "two.key"));
    let gateway = one.start().await;
    let mut ann = enrol(&gateway, "ann").await;
    gateway.stop().await;

    for args in [&["store", "rekey"][..], &["store", "rekey", "--old-key", "two.key"]] {
        let refused = two.run(args).await;
        assert!(refused.code == Some(1) && refused.stderr.contains("--old-key"), "{refused:?}");
    }
    for count in [1, 0] {
        let report = two.run(&["store", "rekey", "--old-key", "one.key"]).await.ok();
        assert!(report.contains(&format!("Encrypted TOTP secrets: {count}.")), "{report}");
    }
    one.refusal_to_start().await;
    let gateway = two.start().await;
    with_code(&gateway, "ann", &ann.code()).await.expect(200);
    gateway.stop().await;

    assert!(keyless.run(&["store", "rekey", "--old-key", "two.key"]).await.ok().contains("Decrypted TOTP secrets: 1."));
    assert!(is_in_clear(&store, &keyless, &ann).await);
    let gateway = keyless.start().await;
    with_code(&gateway, "ann", &ann.code()).await.expect(200);
    gateway.stop().await;

    one.run(&["store", "rekey"]).await.ok();
    assert!(two.run(&["store", "rekey", "--lost"]).await.ok().contains("  u-ann\n"));
    let gateway = two.start().await;
    assert_password_is_not_enough(&gateway, "ann").await;
    with_code(&gateway, "ann", &ann.code()).await.expect(503);
    with_code(&gateway, "ann", &ann.recovery_code()).await.expect(200);
    two.run(&["users", "reset-second-factor", "ann"]).await.ok();
    gateway.login_token("ann").await;
}

async fn a_copy_of_the_store_works_with_the_same_key_alone(store: TestStore) {
    let keyless = folder(&store);
    let folder = with_key(&keyless, "one.key");
    let gateway = folder.start().await;
    let mut ann = enrol(&gateway, "ann").await;
    gateway.stop().await;

    let target = format!("{BASE}sqlite: {{path: copy.db}}");
    folder.write("target.yml", &target);
    folder.run(&["store", "copy", "--to", "target.yml"]).await.ok();
    folder.write("config/default.yml", target);
    assert!(keyless.refusal_to_start().await.contains("`keyFile.store` is not set"));
    assert!(with_key(&keyless, "two.key").refusal_to_start().await.contains("under another key"));
    with_code(&folder.start().await, "ann", &ann.code()).await.expect(200);
}

/// The gateways start while the store has no secret, so nothing stops the ones with another key.
async fn assert_only_the_right_key_works(store: Shared) {
    let store = TestStore::Server(store);
    let keyless = folder(&store);
    let right = with_key(&keyless, "one.key").start().await;
    let others = [with_key(&keyless, "two.key").start().await, keyless.start().await];
    let mut ann = enrol(&right, "ann").await;
    let code = ann.code();
    for other in &others {
        assert_password_is_not_enough(other, "ann").await;
        with_code(other, "ann", &code).await.expect(503);
        other.logged("keyFile.store").await;

        let token = other.session_token("bob").await;
        let offer = other.post("/auth/second-factor/secret").bearer(&token).await.expect(200).json();
        let otp = Authenticator::scan(offer["url"].as_str().unwrap()).code();
        let body = json!({"password": PASSWORD, "secret": offer["secret"], "otp": otp});
        other.post("/auth/second-factor").bearer(&token).json(body).await.expect(503);
    }
    with_code(&right, "ann", &code).await.expect(200);
    right.login_token("bob").await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn on_redis_a_gateway_without_the_right_key_takes_no_code_and_stores_no_secret() {
    assert_only_the_right_key_works(Shared::redis().await).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn on_postgres_a_gateway_without_the_right_key_takes_no_code_and_stores_no_secret() {
    assert_only_the_right_key_works(Shared::postgres().await).await;
}

#[tokio::test]
async fn init_and_keys_generate_write_a_private_key_and_never_replace_one() {
    let folder = Folder::empty();
    folder.run(&["init", "--yes"]).await.ok();
    let (first, path) = (folder.read("keys/store.key"), folder.path("keys/store.key"));
    let mode = || path.metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(), 0o600);
    let refused = folder.run(&["keys", "generate", "--store"]).await;
    assert!(refused.stderr.contains("already exists") && folder.read("keys/store.key") == first, "{refused:?}");

    std::fs::remove_file(&path).unwrap();
    assert_eq!(folder.run(&["check"]).await.code, Some(1));
    assert!(folder.refusal_to_start().await.contains("keys generate --store"));
    folder.run(&["keys", "generate", "--store"]).await.ok();
    assert!(folder.read("keys/store.key") != first && mode() == 0o600);
    folder.start().await.stop().await;

    folder.write("keys/store.key", "");
    assert!(folder.refusal_to_start().await.contains("is no key for the store"));
    assert!(Folder::with("").run(&["keys", "generate", "--store"]).await.stderr.contains("is not set"));
}
