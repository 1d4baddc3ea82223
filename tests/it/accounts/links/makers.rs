//! An admin's link ends when its maker stops being an admin.

use super::*;
use crate::{
    browsers::jar::hidden_field,
    providers::slapd::{ANN, OPERATORS, Slapd},
};

#[tokio::test]
async fn it_ends_for_good_when_an_admin_route_demotes_disables_or_removes_its_maker() {
    let gateway = start("").await;
    let root = access_token(&gateway, "root").await;
    let roots_own = invite(&gateway, &root, "dee@example.test").await;
    for source in ["store", "file"] {
        for (name, method, change) in [
            ("demoted", "PATCH", json!({"roles": ["staff"]})),
            ("disabled", "PATCH", json!({"active": false})),
            ("removed", "DELETE", json!({})),
        ] {
            let login = format!("{name}-{source}");
            let user = json!({"login": login, "password": PASSWORD, "roles": ["admin"], "source": source});
            gateway.post("/auth/admin/users").bearer(&root).json(user).await.expect(201);
            let link = invite(&gateway, &access_token(&gateway, &login).await, CY).await;
            let edit = |method| gateway.call(method, &format!("/auth/admin/users/{login}")).bearer(&root);
            edit("PATCH").json(json!({"roles": ["admin", "staff"]})).await.expect(200);
            gateway.get(path(&link)).await.expect(200);

            assert!(edit(method).json(change).await.status < 300);
            assert_ended(&gateway, &link).await;
            if method == "PATCH" {
                edit("PATCH").json(json!({"roles": ["admin"], "active": true})).await.expect(200);
                assert_ended(&gateway, &link).await;
            }
            assert_eq!(open_invitations(&gateway, &root).await.len(), 1, "{login}");
        }
    }
    gateway.get(path(&roots_own)).await.expect(200);
}

#[tokio::test]
async fn it_ends_for_good_when_its_maker_is_edited_by_hand() {
    let edits: [fn(&mut Value); 3] = [
        |users| users["root"]["roles"] = json!([]),
        |users| users["root"]["disabled"] = json!(true),
        |users| drop(users.as_object_mut().unwrap().remove("root")),
    ];
    for edit in edits {
        let gateway = start("").await;
        let link = invite(&gateway, &access_token(&gateway, "root").await, CY).await;
        let before = gateway.folder.read("config/users.json");
        edit_users(&gateway.folder, edit);
        assert_eq!(gateway.logged("invitation_revoked").await["login"], CY);
        gateway.folder.write("config/users.json", before);
        wait_until("root is back", async || try_login(&gateway, "root", PASSWORD).await.status == 200).await;
        assert_ended(&gateway, &link).await;
    }
}

#[tokio::test]
async fn it_ends_for_good_when_commands_demote_and_promote_its_maker_while_no_gateway_runs() {
    let gateway = start("").await;
    let link = invite(&gateway, &access_token(&gateway, "root").await, CY).await;
    let folder = gateway.stop().await;
    for role in ["staff", "admin"] {
        folder.run(&["users", "roles", "root", role]).await.ok();
    }
    assert_ended(&folder.start().await, &link).await;
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn it_ends_for_good_once_its_page_finds_that_ldap_has_demoted_its_maker() {
    let slapd = Slapd::start(true).await;
    let provider = slapd.provider(&slapd.urls[0], "");
    let folder = folder(&format!("auth: {{admin: {{role: staff}}}}\nproviders: [{provider}]"));
    edit_users(&folder, |users| drop(users.as_object_mut().unwrap().remove("ann")));
    let gateway = folder.start().await;
    let pair = try_login(&gateway, "ann", &slapd.password).await.expect(200).json();
    let link = invite(&gateway, pair["accessToken"].as_str().unwrap(), CY).await;
    gateway.get(path(&link)).await.expect(200);
    for member in ["cn=search,dc=test", ANN] {
        slapd.set(OPERATORS, "member", member).await;
        assert_ended(&gateway, &link).await;
    }
}

#[tokio::test]
async fn a_reset_link_from_the_console_ends_with_its_makers_rights() {
    let gateway = start("").await;
    let mut root = Jar::signed_in(&gateway, "root").await.with("host", "id.example.test");
    let page = "/auth/admin/console/user?user=u-ann";
    let csrf = hidden_field(&root.open(page).await, "csrf");
    let shown =
        root.submit(page, &[("csrf", &csrf), ("action", "reset-link"), ("id", "u-ann")]).await.expect(200).text();
    let link = shown.split("<code>").nth(1).unwrap().split('<').next().unwrap();
    assert!(gateway.get(path(link)).await.expect(200).text().contains("removes any passkeys"));
    gateway.folder.run(&["users", "roles", "root", "staff"]).await.ok();
    assert_ended(&gateway, link).await;
}
