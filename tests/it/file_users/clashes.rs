//! A uid or a login that both the file and the store have.

use super::*;
use crate::{harness::sha256_hash, servers::Shared};

const SAME_UID: &str = r#""dan" (uid "7") has the same uid as the stored account "cy@example.test" (uid "7")"#;
const SAME_LOGIN: &str = r#""CY@example.test" (uid "8") has the same login as the stored account "cy@example.test""#;

async fn both_are_named(settings: &str, check: &[&str]) {
    let gateway = folder(settings).start().await;
    let add = ["users", "add", "cy@example.test", "--store", "--uid", "7", "--password-stdin"];
    gateway.folder.run_with_input(&add, PASSWORD).await.ok();
    assert!(!gateway.folder.run(check).await.ok().contains("stored account"));
    edit(&gateway.folder, |users| {
        users["dan"] = json!({"secret": sha256_hash(PASSWORD), "uid": 7});
        users["CY@example.test"] = json!({"secret": sha256_hash(PASSWORD), "uid": 8});
    });
    let logs_both = async |gateway: &Gateway| {
        for clash in [SAME_UID, SAME_LOGIN] {
            gateway.logged(&clash.replace('"', "\\\"")).await;
        }
    };
    logs_both(&gateway).await;
    let folder = gateway.stop().await;
    let printed = folder.run(check).await.ok();
    assert!(printed.contains(SAME_UID) && printed.contains(SAME_LOGIN), "{printed}");
    logs_both(&folder.start().await).await;
}

#[tokio::test]
async fn a_reload_a_start_and_check_name_both_users() {
    both_are_named("", &["check"]).await;
}

#[tokio::test]
#[ignore = "needs redis-server and postgres"]
async fn in_a_shared_store_check_needs_to_connect_for_that() {
    for store in [Shared::redis().await, Shared::postgres().await] {
        both_are_named(&store.settings(), &["check", "--connect"]).await;
    }
}
