//! The keys of the account and the certificates in the store: their encryption, `store rekey` and `store copy`.

use super::{
    front::NEW_ACCOUNT,
    site::{HOST, ISSUED, OTHER_HOST, ServedCertificate, Site},
};
use crate::{
    harness::{Folder, Gateway, wait_until},
    redis_setups::stores,
    servers::Redis,
};

fn with_key(folder: Folder, name: &str) -> Folder {
    folder.write(name, name.repeat(10));
    folder.env("DOORKEEPER__KEY_FILE__STORE", name)
}

/// Whether the account's key and the certificate's are in clear.
async fn in_clear(folder: &Folder) -> [bool; 2] {
    let store = stores(&format!("sqlite: {{ path: {:?} }}", folder.path("data/doorkeeper.db"))).sessions;
    let note = async |name: &str| store.note(name).await.unwrap().unwrap();
    [
        note("acme-accounts").await.contains("key_pkcs8"),
        note(&format!("acme-host:{HOST}")).await.contains("PRIVATE KEY"),
    ]
}

async fn first_certificate(site: &Site, folder: Folder) -> (Folder, ServedCertificate) {
    let gateway = folder.start().await;
    gateway.logged(ISSUED).await;
    let certificate = site.served(&gateway, HOST).await.unwrap();
    (gateway.stop().await, certificate)
}

async fn assert_certificate_and_account_are_kept(site: &Site, gateway: &Gateway, certificate: ServedCertificate) {
    assert_eq!(site.served(gateway, HOST).await, Some(certificate));
    site.add_other_host(gateway).await;
    assert_eq!(site.front.ordered(), [HOST, OTHER_HOST]);
    assert_eq!(site.front.requests(NEW_ACCOUNT).len(), 1);
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn keys_from_before_there_was_a_store_key_are_encrypted_at_the_next_start() {
    let site = Site::start().await;
    let (folder, certificate) = first_certificate(&site, site.folder("")).await;
    assert_eq!(in_clear(&folder).await, [true; 2]);
    let gateway = with_key(folder, "first.key").start().await;
    wait_until("the keys are encrypted", async || in_clear(&gateway.folder).await == [false; 2]).await;
    assert_certificate_and_account_are_kept(&site, &gateway, certificate).await;
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn keys_are_stored_encrypted_and_rekey_brings_them_under_a_new_key() {
    let site = Site::start().await;
    let (folder, certificate) = first_certificate(&site, with_key(site.folder(""), "first.key")).await;
    assert_eq!(in_clear(&folder).await, [false; 2]);
    let folder = with_key(folder, "second.key");
    assert!(folder.refusal_to_start().await.contains("another key"));
    let said = folder.run(&["store", "rekey", "--old-key", "first.key"]).await.ok();
    assert!(said.contains("Encrypted the keys of certificates and of ACME accounts: 2."), "{said}");
    assert_eq!(in_clear(&folder).await, [false; 2]);
    assert_certificate_and_account_are_kept(&site, &folder.start().await, certificate).await;
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn after_a_lost_store_key_there_is_a_new_account_and_a_new_certificate() {
    let site = Site::start().await;
    let (folder, lost) = first_certificate(&site, with_key(site.folder(""), "first.key")).await;
    let folder = with_key(folder, "second.key");
    folder.run(&["store", "rekey", "--lost"]).await.ok();
    let gateway = folder.start().await;
    gateway.logged("has its key encrypted under another `keyFile.store`").await;
    assert_ne!(site.await_certificate(&gateway, HOST).await, lost);
    assert_eq!(site.front.requests(NEW_ACCOUNT).len(), 2);
}

#[tokio::test]
#[ignore = "needs pebble and redis-server"]
async fn store_copy_takes_the_account_and_the_certificates_along() {
    let (site, redis) = tokio::join!(Site::start(), Redis::start());
    let (folder, certificate) = first_certificate(&site, with_key(site.folder(""), "first.key")).await;
    folder.write("target.yml", redis.settings());
    folder.run(&["store", "copy", "--to", "target.yml"]).await.ok();
    folder.write("config/default.yml", folder.read("config/default.yml") + &redis.settings());
    std::fs::remove_dir_all(folder.path("data")).unwrap();
    assert_certificate_and_account_are_kept(&site, &folder.start().await, certificate).await;
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn a_command_has_the_certificates_and_the_account_replaced() {
    let site = Site::start().await;
    let folder = with_key(site.folder(""), "first.key");
    assert!(format!("{:?}", folder.run(&["store", "replace-certificates"]).await).contains("no ordered certificate"));
    let gateway = folder.start().await;
    gateway.logged(ISSUED).await;
    let leaked = site.served(&gateway, HOST).await.unwrap();
    assert!(gateway.folder.run(&["store", "replace-certificates"]).await.ok().contains("to replace: 1."));
    // A running gateway would look again only after a minute.
    let gateway = gateway.stop().await.start().await;
    gateway.logged(ISSUED).await;
    assert_ne!(site.served(&gateway, HOST).await.unwrap(), leaked);
    assert_eq!(site.front.requests(NEW_ACCOUNT).len(), 2);
}
