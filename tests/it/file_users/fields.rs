//! Fields that keep a user out, and values too large for a token.

use super::*;
use crate::harness::sha256_hash;

#[tokio::test]
async fn every_word_that_disables_in_an_import_disables_in_the_file_with_a_warning() {
    let out = json!({
        "active": false, "is_active": "No", "Enabled": 0, "status": "suspended", "blocked": "yes", "isBanned": 1,
        "locked": "locked", "deleted": true, "Disabled": true, "deletedAt": "2024-02-01T09:30:00Z", "suspended": 1.0,
        "locked_at": "5 March 2024",
    });
    let stays = json!({"active": true, "status": "on leave", "blocked": "no", "deletedAt": null, "locked": "", "bannedAt": "0000-00-00"});
    let folder = folder("throttle: {failuresPerAddress: 0}");
    edit(&folder, |users| {
        for (group, fields) in [("out", &out), ("in", &stays)] {
            for (name, value) in fields.as_object().unwrap() {
                let login = format!("{group}-{name}");
                users[&login] = json!({"secret": sha256_hash(PASSWORD), "uid": login, name: value});
            }
        }
        users["bob"]["active"] = "until May".into();
        users["ann"]["emailVerified"] = false.into();
    });
    let (report, gateway) = (folder.run(&["check"]).await.ok(), folder.start().await);
    assert!(report.contains("bob.active: is neither a yes nor a no") && !report.contains(": in-"), "{report}");
    assert!(report.contains("ann.emailVerified: has no effect"), "{report}");
    for name in stays.as_object().unwrap().keys() {
        sign_in(&gateway, &format!("in-{name}"), PASSWORD).await.expect(200);
    }
    for name in out.as_object().unwrap().keys() {
        let login = format!("out-{name}");
        sign_in(&gateway, &login, PASSWORD).await.expect(401);
        assert!(report.contains(&format!("{login}.{name}: is read as `disabled: true`")), "{report}");
        folder.run(&["users", "enable", &login]).await.ok();
        sign_in(&gateway, &login, PASSWORD).await.expect(200);
    }
}

#[tokio::test]
async fn active_false_ends_the_sessions_and_keys_of_a_signed_in_user() {
    let gateway = folder("").start().await;
    let token = gateway.session_token("ann").await;
    let key = api_key(&gateway, &token, PASSWORD).await;
    gateway.reloaded_after(|folder| edit(folder, |users| users["ann"]["active"] = false.into())).await;
    assert_eq!((status(&gateway, &token).await, status(&gateway, &key).await), (401, 401));
}

#[tokio::test]
async fn what_a_token_cannot_hold_is_refused_in_an_import_and_draws_a_warning_in_the_file() {
    let roles: Vec<_> = (0..1700).map(|number| format!("role-{number}")).collect();
    for (field, value, limit) in
        [("displayName", json!("x".repeat(60_000)), "1000 characters"), ("roles", json!(roles), "1000 or fewer")]
    {
        let folder = folder("");
        let row = json!({"email": "cy@example.test", "passwordHash": sha256_hash(PASSWORD), field: value});
        folder.write("export.json", json!([row]).to_string());
        let refused = folder.run(&["users", "import", "export.json"]).await;
        assert!(refused.code == Some(1) && refused.stderr.contains(limit), "{refused:?}");

        edit(&folder, |users| users["ann"][field] = value);
        let report = folder.run(&["check"]).await.ok();
        assert!(report.contains(&format!("ann.{field}: must be {limit}")), "{report}");
        sign_in(&folder.start().await, "bob", PASSWORD).await.expect(200);
    }
}
