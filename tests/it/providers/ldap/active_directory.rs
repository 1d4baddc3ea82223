//! Active Directory, with the settings that docs/ldap.md gives. A domain is slow to set up, so each test has parts.

use doorkeeper::users::Verdict;
use serde_json::{Value, json};

use super::{
    assert_refused, directory, login_token, renewed,
    samba::{DOMAIN, Samba},
};
use crate::{
    harness::{Backend, Folder, Gateway, PASSWORD, free_port, wait_until},
    manual::markdown,
};

const PRESET: &str = "preset: active-directory";
/// What the manual said before there was a preset.
const WITHOUT_PRESET: &str = "attributes: {uid: objectGUID, login: sAMAccountName}, filter: '(sAMAccountName={login})'";
const MACHINE: &str = "computer, trust and managed service accounts cannot sign in";
/// January 2020, as `accountExpires` counts.
const LONG_AGO: &str = "132223104000000000";

/// The code blocks under "Active Directory".
fn recipe() -> Vec<String> {
    let section = include_str!("../../../../docs/ldap.md").split_once("\n## Active Directory\n").unwrap().1;
    markdown::split(section).1.into_iter().map(|block| block.text).collect()
}

/// The recipe, in which the first domain controller is down.
fn folder_by_recipe(samba: &Samba, more: &str) -> Folder {
    let settings = recipe()[0]
        .replace("ldaps://dc1.example.com", &format!("ldaps://127.0.0.1:{}", free_port()))
        .replace("ldaps://dc2.example.com", &samba.urls[1])
        .replace("/etc/doorkeeper/example-ca.pem", &samba.authority.file("ca"))
        .replace("/run/secrets/", "");
    let folder = Folder::with(&format!("{settings}{more}"));
    folder.write("ldap-password", &samba.password);
    folder
}

fn provider(samba: &Samba, ldap: &str) -> String {
    let (ca, password) = (samba.authority.file("ca"), &samba.password);
    let account = format!("bindDn: doorkeeper@example.com, bindPassword: '{password}'");
    let groups = ["Staff", "Mailing", "Other"].map(|name| format!("'CN={name},OU=Groups,{DOMAIN}': {name}")).join(", ");
    let ldap = format!("url: '{}', baseDn: 'OU=Staff,{DOMAIN}', {account}, {ldap}", samba.urls[0]);
    format!("{{name: corp, timeout: 30s, ca: {ca}, groupRoles: {{{groups}}}, ldap: {{{ldap}}}}}")
}

async fn claims_of(gateway: &Gateway, samba: &Samba, login: &str) -> Value {
    renewed(gateway, &login_token(gateway, login, &samba.password).await).await
}

/// `None` if the user is refused.
async fn roles_of(samba: &Samba, ldap: &str, login: &str) -> Option<Vec<String>> {
    match directory(&provider(samba, ldap)).authenticate(login, &samba.password).await.unwrap() {
        Verdict::Accepted(user) => Some(user.roles),
        _ => None,
    }
}

#[tokio::test]
#[ignore = "needs samba"]
async fn the_recipe_signs_people_in_with_their_nested_groups_and_logs_why_it_refuses_others() {
    let samba = Samba::start().await;
    let cy = samba.add_user("cy").await;
    for (attribute, value) in
        [("userPrincipalName", "cy.lee@example.com"), ("displayName", "Cy Lee"), ("mail", "lee@example.com")]
    {
        samba.set(&cy, attribute, value).await;
    }
    let team = samba.add_group("Team", &cy).await;
    samba.add_group("Gateway Admins", &samba.add_group("Department", &team).await).await;
    samba.add_group("Staff", &format!("CN=Domain Users,CN=Users,{DOMAIN}")).await;
    samba.add_user("di").await;
    let folder = folder_by_recipe(&samba, "auth: {registration: open}");
    let checked = folder.run(&["check", "--connect", "--json"]).await.stdout;
    assert_eq!(serde_json::from_str::<Value>(&checked).unwrap()["errors"], json!([]));
    let gateway = folder.start().await;

    each_form_of_a_login_is_the_same_user(&samba, &gateway).await;
    assert_eq!(claims_of(&gateway, &samba, "di").await["roles"], json!(["staff"]));
    the_log_names_what_the_domain_objects_to(&samba, &gateway).await;
    the_operators_own_settings_win(&samba, &cy, &team).await;
    a_mistake_in_the_setup_is_named_with_its_fix(&samba).await;
}

async fn each_form_of_a_login_is_the_same_user(samba: &Samba, gateway: &Gateway) {
    let uid = claims_of(gateway, samba, "cy").await["uid"].clone();
    for login in ["CY", "Cy.Lee@example.com", r"EXAMPLE\cy", r"example\CY"] {
        let cy = claims_of(gateway, samba, login).await;
        let expected = json!([uid, "cy", "Cy Lee", "lee@example.com", ["admin", "staff"]]);
        assert_eq!(json!([cy["uid"], cy["sub"], cy["displayName"], cy["email"], cy["roles"]]), expected, "{login}");
    }
    for login in [r"OTHER\cy", r"\cy", r"EXAMPLE \cy", r"EXAMPLE\ cy", r"EXAMPLE\cy.lee@example.com", r"EXAMPLE\", "c*"]
    {
        assert_refused(gateway, login, &samba.password, "no provider knows the login").await;
    }
    gateway.post("/auth/register").json(json!({"email": "cy.lee@example.com", "password": PASSWORD})).await.expect(409);
    assert_eq!(directory(&provider(samba, PRESET)).has_login(r"EXAMPLE\cy").await, Ok(true));
}

async fn the_log_names_what_the_domain_objects_to(samba: &Samba, gateway: &Gateway) {
    for (login, attribute, value, cause) in [
        ("new", "pwdLastSet", "0", "the password must be changed first (data 773)"),
        ("night", "logonHours", &"\0".repeat(21), "`logonHours` forbid signing in now (data 530)"),
    ] {
        let dn = samba.add_user(login).await;
        let token = login_token(gateway, login, &samba.password).await;
        samba.set(&dn, attribute, value).await;
        assert_refused(gateway, login, &samba.password, cause).await;
        assert_eq!(renewed(gateway, &token).await["sub"], login);
    }

    let token = login_token(gateway, "di", &samba.password).await;
    samba.set(DOMAIN, "lockoutThreshold", "2").await;
    for _ in 0..2 {
        assert_refused(gateway, "di", "a stranger's guess", "the password is wrong").await;
    }
    assert_refused(gateway, "di", &samba.password, "the account is locked out (data 775)").await;
    assert_eq!(renewed(gateway, &token).await["sub"], "di");
}

async fn the_operators_own_settings_win(samba: &Samba, cy: &str, team: &str) {
    // As in Windows, a distribution group passes no membership on.
    let mailing = samba.add_group("Mailing", cy).await;
    samba.add_group("Other", &mailing).await;
    for group_type in ["-2147483640", "8"] {
        samba.set(&mailing, "groupType", group_type).await;
    }
    assert_eq!(roles_of(samba, PRESET, "cy").await.unwrap(), ["Mailing", "Staff"]);
    assert_eq!(roles_of(samba, WITHOUT_PRESET, "cy").await.unwrap(), ["Mailing"]);
    assert_eq!(roles_of(samba, &format!("{PRESET}, attributes: {{groups: ''}}"), "cy").await, Some(vec![]));

    // Samba sends a range only when it is asked for one.
    for group in ["Staff", "Other"] {
        samba.set(&format!("CN={group},OU=Groups,{DOMAIN}"), "member", cy).await;
    }
    let in_ranges = format!("{PRESET}, attributes: {{groups: 'memberOf;range=0-0'}}");
    assert_eq!(roles_of(samba, &in_ranges, "cy").await.unwrap(), ["Mailing", "Other", "Staff"]);

    samba.add_group("Gateway Users", team).await;
    samba.add_user("outsider").await;
    let members_only = format!("{PRESET}, {}", recipe()[1].replace("filter: ", "filter: '").trim().to_owned() + "'");
    assert!(roles_of(samba, &members_only, r"EXAMPLE\cy").await.is_some());
    assert_eq!(roles_of(samba, &members_only, "outsider").await, None);
}

async fn a_mistake_in_the_setup_is_named_with_its_fix(samba: &Samba) {
    samba.hide(&samba.add_user("no-flags").await, "bf967a68-0de6-11d0-a285-00aa003049e2").await;
    samba.hide(&samba.add_user("no-groups").await, "b7c69e6d-2cc7-11d2-854e-00a0c983f608").await;
    samba.set(&samba.add_user("retired").await, "accountExpires", LONG_AGO).await;
    let good = provider(samba, PRESET);
    let account = format!("bindDn: doorkeeper@example.com, bindPassword: '{}',", samba.password);
    for (provider, login, reason) in [
        (provider(samba, &format!("{PRESET}, startTls: false")), "cy", "The server demands TLS"),
        (good.replace(&account, ""), "cy", "Set `bindDn`"),
        (good.replace("doorkeeper@", "retired@"), "cy", "cannot bind as `bindDn`: the account has expired"),
        (good.replace("baseDn: 'OU=Staff", "baseDn: 'OU=Gone"), "cy", "Check that `ldap.baseDn` exists"),
        (good.clone(), "no-flags", "shows no `userAccountControl`"),
        (good.clone(), "no-groups", "shows no `tokenGroups`"),
    ] {
        let away = directory(&provider).authenticate(login, &samba.password).await.unwrap_err();
        assert!(away.reason.contains(reason), "{away}");
    }

    let gateway = Gateway::start(&format!("providers: [{}]", provider(samba, WITHOUT_PRESET))).await;
    login_token(&gateway, "no-flags", &samba.password).await;
    assert_eq!(gateway.logged("shows no `userAccountControl`").await["level"], "WARN");
}

#[tokio::test]
#[ignore = "needs samba"]
async fn disabled_and_expired_accounts_lose_sessions_and_keys_and_computers_are_refused_with_or_without_the_preset() {
    let (samba, backend) = (Samba::start().await, Backend::start().await);
    samba.add_user("cy").await;
    samba.add_account("pc$", "computer", "4096", &[]).await;
    let interval = [("msDS-ManagedPasswordInterval", &b"30"[..])];
    samba.add_account("service$", "msDS-GroupManagedServiceAccount", "4096", &interval).await;
    let own_filter = format!("{PRESET}, filter: '(sAMAccountName={{login}})'");
    let mut uids = Vec::new();
    for (round, ldap) in [WITHOUT_PRESET, PRESET, &own_filter].into_iter().enumerate() {
        let settings = format!("providers: [{}]\nroutes: [{{upstream: '{}'}}]", provider(&samba, ldap), backend.url());
        let gateway = Gateway::start(&settings).await;
        uids.push(claims_of(&gateway, &samba, "cy").await["uid"].clone());
        let gateway = closed_accounts_lose_access(&samba, gateway, &backend, round).await;
        for login in ["pc$", "service$"] {
            assert_refused(&gateway, login, &samba.password, MACHINE).await;
        }
    }
    assert!(uids.iter().all(|uid| *uid == uids[0]), "{uids:?}");

    let for_computers = WITHOUT_PRESET.replace("(sAM", "(&(objectClass=computer)(sAM").replace(")'", "))'");
    assert_eq!(roles_of(&samba, &for_computers, "pc$").await, Some(vec![]));
    assert_eq!(roles_of(&samba, &format!("{PRESET}, {for_computers}"), "pc$").await, None);
}

async fn closed_accounts_lose_access(samba: &Samba, gateway: Gateway, backend: &Backend, round: usize) -> Gateway {
    let mut accounts = Vec::new();
    for (login, attribute, value, cause) in [
        (format!("disabled{round}"), "userAccountControl", "514", "the account is disabled (`userAccountControl`)"),
        (format!("expired{round}"), "accountExpires", LONG_AGO, "the account has expired (`accountExpires`)"),
    ] {
        let dn = samba.add_user(&login).await;
        let token = login_token(&gateway, &login, &samba.password).await;
        let session = gateway.renew(&token).await.expect(200).text();
        let request = json!({"name": "a", "password": samba.password});
        let key = gateway.post("/auth/api-keys").bearer(&session).json(request).await.expect(201).json()["key"].clone();
        accounts.push((login, dn, token, key, attribute, value, cause));
    }
    // A key is looked up again when the token that it is cached as expires.
    let gateway = gateway.stop().await.env("DOORKEEPER__AUTH__ACCESS_TOKEN_TTL", "1s").start().await;
    for (login, dn, token, key, attribute, value, cause) in accounts {
        let with_key = || gateway.get("/").bearer(key.as_str().unwrap());
        gateway.renew(&token).await.expect(200);
        with_key().await.expect(200);

        samba.set(&dn, attribute, value).await;
        gateway.renew(&token).await.expect(400);
        gateway.logged(cause).await;
        wait_until("the key stops working", async || with_key().await.status == 401).await;
        let reached = backend.count();
        with_key().await.expect(401);
        assert_eq!(backend.count(), reached);
        assert_refused(&gateway, &login, &samba.password, cause).await;
    }
    gateway
}
