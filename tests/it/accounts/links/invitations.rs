//! Making, listing and revoking invitations.

use super::*;
use crate::providers::slapd::Slapd;

#[tokio::test]
async fn the_command_prints_a_link_that_leads_to_a_session_with_the_roles_and_a_verified_email() {
    let gateway = start("").await;
    let output = gateway.folder.run(&["users", "invite", CY, "--role", "staff,ops", "--display-name", "Cy"]).await;
    assert!(output.stderr.contains("invitation_created") && !output.stderr.contains("token="), "{output:?}");
    let link = output.ok().trim().to_owned();
    let mut jar = Jar::at(gateway.address);
    assert!(jar.open(path(&link)).await.expect(200).text().contains(CY));
    let done = jar.submit(path(&link), &[("password", PASSWORD), ("roles", "admin"), ("email", "a@b.test")]).await;
    assert!(done.expect(303).header("location").unwrap().ends_with("/auth/account/apps"));
    let seen = jar.fetch("GET", "/").await.expect(200).json()["headers"].take();
    assert_eq!(json!([seen["x-user-email"], seen["x-user-roles"]]), json!([CY, "staff,ops"]));
    assert_eq!(crate::harness::claims(&access_token(&gateway, CY).await)["displayName"], "Cy");
    assert_eq!(gateway.logged("invitation_accepted").await["login"], CY);
    assert_eq!(gateway.logged("user_added").await["roles"], "staff,ops");
}

#[tokio::test]
async fn only_an_admin_makes_lists_and_revokes_invitations() {
    let gateway = start("").await;
    let (root, ann) = (access_token(&gateway, "root").await, access_token(&gateway, "ann").await);
    let made = try_invite(&gateway, &root, json!({"email": CY, "roles": ["staff"]})).await.expect(201).json();
    let (link, open) = (made["link"].as_str().unwrap(), open_invitations(&gateway, &root).await);
    assert_eq!(made, json!({"link": link, "expiresAt": open[0]["expiresAt"].as_str().unwrap()}));
    assert_eq!(json!([open[0]["email"], open[0]["roles"]]), json!([CY, ["staff"]]));
    assert!(!json!(open).to_string().contains(token(link)));
    let id = open[0]["id"].as_str().unwrap();
    gateway.get(&format!("/auth/signin/link?token={id}")).await.expect(410);

    let (all, one) = ("/auth/admin/invitations", &format!("/auth/admin/invitations/{id}"));
    let browser = Jar::signed_in(&gateway, "root").await;
    for (method, target) in [("GET", all), ("POST", all), ("DELETE", one)] {
        let body = json!({"email": "dee@example.test"});
        gateway.call(method, target).json(body.clone()).await.expect(401);
        gateway.call(method, target).bearer(&ann).json(body.clone()).await.expect(403);
        browser.fetch(method, target).json(body).await.expect(401);
    }
    assert_eq!(open_invitations(&gateway, &root).await, open);

    gateway.delete(one).bearer(&root).await.expect(204);
    gateway.delete(one).bearer(&root).await.expect(404);
    assert_ended(&gateway, link).await;
    for event in ["invitation_created", "invitation_revoked"] {
        let line = gateway.logged(event).await;
        assert_eq!(json!([line["id"], line["login"], line["by"]]), json!([id, CY, open[0]["by"]]));
    }
}

#[tokio::test]
async fn bad_input_gets_a_400_that_names_the_field() {
    let gateway = start("").await;
    let root = access_token(&gateway, "root").await;
    for (field, value) in [
        ("email", json!(null)),
        ("email", json!("cy")),
        ("email", json!("cy@example.test\r\nBcc: dee@example.test")),
        ("email", json!("cy@example.test, dee@example.test")),
        ("email", json!("Cy <cy@example.test>")),
        ("roles", json!(["a\nb"])),
        ("displayName", json!("c".repeat(1001))),
    ] {
        let mut body = json!({"email": CY});
        body[field] = value;
        let reply = try_invite(&gateway, &root, body).await.expect(400);
        assert_eq!(reply.json()["field"], field, "{reply:?}");
    }
    assert!(open_invitations(&gateway, &root).await.is_empty());
}

#[tokio::test]
async fn a_login_that_the_file_or_the_store_has_is_not_invited_nor_taken_over_later() {
    let gateway = start("").await;
    let root = access_token(&gateway, "root").await;
    let link = invite(&gateway, &root, CY).await;
    add_stored(&gateway, &root, CY, &[]).await;
    assert_ended(&gateway, &link).await;
    let user = json!({"login": "dee@example.test", "password": PASSWORD, "source": "file"});
    gateway.post("/auth/admin/users").bearer(&root).json(user).await.expect(201);
    for email in [" CY@example.test", "Ann@Example.test", "dee@example.test"] {
        assert_taken(&gateway, &root, email).await;
    }
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn a_login_that_ldap_has_is_not_invited_nor_any_while_it_cannot_be_asked() {
    let mut slapd = Slapd::start(true).await;
    slapd.add_person("cn=eve,ou=people,dc=test", "eve").await;
    let gateway = start(&format!("providers: [{}]", slapd.provider(&slapd.urls[0], ""))).await;
    let root = access_token(&gateway, "root").await;
    assert_taken(&gateway, &root, "eve@corp.test").await;
    let link = invite(&gateway, &root, CY).await;
    slapd.stop().await;
    try_invite(&gateway, &root, json!({"email": "dee@example.test"})).await.expect(503);
    set_password(&gateway, &link, PASSWORD).await.expect(503);
    assert_eq!(open_invitations(&gateway, &root).await.len(), 1);
}

#[tokio::test]
async fn a_new_invitation_replaces_the_old_one() {
    let gateway = start("").await;
    let root = access_token(&gateway, "root").await;
    let (old, other) = (invite(&gateway, &root, CY).await, invite(&gateway, &root, "dee@example.test").await);
    let new = invite(&gateway, &root, "CY@example.test").await;
    assert_ended(&gateway, &old).await;
    for link in [new, other] {
        gateway.get(path(&link)).await.expect(200);
    }
}

#[tokio::test]
async fn no_link_is_made_without_a_public_url() {
    let gateway = Gateway::start(BASE).await;
    let refusal = try_invite(&gateway, &access_token(&gateway, "root").await, json!({"email": CY})).await;
    assert!(refusal.expect(409).text().contains("publicUrl"));
    for command in [["users", "invite", CY], ["users", "reset-link", "ann"]] {
        let output = gateway.folder.run(&command).await;
        assert!(output.code == Some(1) && output.stderr.contains("publicUrl"), "{output:?}");
    }
}

async fn assert_taken(gateway: &Gateway, root: &str, email: &str) {
    assert_eq!(try_invite(gateway, root, json!({"email": email})).await.expect(409).json()["error"], "taken");
    let output = gateway.folder.run(&["users", "invite", email]).await;
    assert_eq!((output.code, &*output.stdout), (Some(1), ""), "{output:?}");
}

#[tokio::test]
async fn it_does_not_come_back_when_a_user_who_took_its_login_is_removed() {
    let gateway = start("").await;
    let root = access_token(&gateway, "root").await;
    for source in ["store", "file"] {
        let link = invite(&gateway, &root, CY).await;
        let user = json!({"login": CY.to_uppercase(), "password": PASSWORD, "source": source});
        gateway.post("/auth/admin/users").bearer(&root).json(user).await.expect(201);
        gateway.delete(&format!("/auth/admin/users/{CY}")).bearer(&root).await.expect(204);
        assert_ended(&gateway, &link).await;
    }
}
