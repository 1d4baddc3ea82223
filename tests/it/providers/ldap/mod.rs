//! LDAP, on a real slapd, and Active Directory, on Samba.

mod active_directory;
mod failover;
mod faulty;
mod refusals;
mod samba;

use std::{collections::HashSet, sync::Arc};

use doorkeeper::users::{Provider, Verdict, outside};
use ldap3::Mod;
use rustix::process::Signal;
use serde_json::{Value, json};

use super::{assert_code_is_demanded, authority::Authority, load, sign_in, slapd::*};
use crate::harness::{Gateway, PASSWORD, claims, wait_until};

fn directory(provider: &str) -> Arc<dyn Provider> {
    outside::providers(&load(&format!("providers: [{provider}]")).unwrap()).unwrap().remove(0)
}

async fn login_token(gateway: &Gateway, login: &str, password: &str) -> String {
    gateway.post("/token/login").form(&[("login", login), ("password", password)]).await.expect(200).text()
}

/// The claims of a new session token.
async fn renewed(gateway: &Gateway, login_token: &str) -> Value {
    claims(&gateway.renew(login_token).await.expect(200).text())
}

/// Shows that the sign-in gets the same answer as every other refused one, and that the log has the cause.
async fn assert_refused(gateway: &Gateway, login: &str, password: &str, cause: &str) {
    let earlier = gateway.log().len();
    let reply = gateway.post("/auth/login").json(json!({"login": login, "password": password})).await.expect(401);
    assert_eq!(reply.json(), json!({"error": "unauthorized", "message": "the credentials are not valid"}), "{login}");
    let event = || gateway.log()[earlier..].lines().find(|line| line.contains("sign_in_failed")).map(String::from);
    wait_until("the refusal is logged", async || event().is_some()).await;
    assert!(event().unwrap().contains(cause), "{login}: {:?}", event());
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn groups_become_roles_over_every_transport_and_by_either_kind_of_membership() {
    let slapd = Slapd::start(true).await;
    let by_search = "attributes: {groups: ''}, groupSearch: {baseDn: 'ou=groups,dc=test'}";
    for (url, more) in [(0, ""), (1, ""), (0, "startTls: false"), (1, by_search)] {
        let directory = directory(&slapd.provider(&slapd.urls[url], more));
        let verdict = directory.authenticate("ANN", &slapd.password).await;
        let Ok(Verdict::Accepted(ann)) = verdict else { panic!("{url} {more}: {verdict:?}") };
        assert_eq!((&*ann.login, &*ann.display_name, &*ann.roles), ("ann", "Ann (R&D), Ph.D.", &["staff".into()][..]));
        assert_eq!(directory.find(&ann.uid).await, Ok(Some(ann)));
    }
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn only_the_exact_login_of_one_entry_with_its_password_passes() {
    let slapd = Slapd::start(true).await;
    for (name, uid) in [("a", "twin"), ("b", "twin"), ("c", "twin"), ("d", "bo b")] {
        slapd.add_person(&format!("cn={name},ou=people,dc=test"), uid).await;
    }
    let directory = directory(&slapd.provider(&slapd.urls[1], "filter: '(|(uid={login})(mail={login}))'"));
    let right = slapd.password.as_str();
    for login in ["bo b", "Ann@corp.test"] {
        assert!(matches!(directory.authenticate(login, right).await, Ok(Verdict::Accepted(_))), "{login}");
    }
    for (login, password) in [("ann", "wrong"), ("ann", ""), ("ann", "\0"), ("twin", right)] {
        assert_eq!(directory.authenticate(login, password).await, Ok(Verdict::WrongPassword), "{login} {password:?}");
    }
    for login in ["nobody", "*", "an*", "ann)(uid=*", r"\61nn", "\u{FF41}nn", "bo  b"] {
        assert_eq!(directory.authenticate(login, right).await, Ok(Verdict::UnknownLogin), "{login}");
    }
    assert_eq!([directory.has_login("twin").await, directory.has_login("a*").await], [Ok(true), Ok(false)]);
    assert_eq!(directory.find("corp:*").await, Ok(None));
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn a_server_that_cannot_be_trusted_or_searched_is_unavailable() {
    let (slapd, without_tls, stranger) = (Slapd::start(true).await, Slapd::start(false).await, Authority::new());
    let [start_tls, tls] = slapd.urls.each_ref().map(|url| slapd.provider(url, ""));
    let distrusting = |provider: &str| provider.replace(&slapd.authority.file("ca"), &stranger.file("ca"));
    for (provider, reason) in [
        (distrusting(&tls), "Set `ca`"),
        (distrusting(&start_tls), "invalid peer certificate"),
        (tls.replace("127.0.0.1", "localhost"), "use a name that the certificate lists"),
        (start_tls.replace("ldap://", "ldaps://"), "the scheme in `ldap.url` fits the port"),
        (without_tls.provider(&without_tls.urls[0], ""), "offers no StartTLS"),
        (tls.replace(&slapd.password, "wrong"), "Check `bindDn` and `bindPassword`"),
        (tls.replace("baseDn: 'dc=test'", "baseDn: 'ou=gone,dc=test'"), "Check that `ldap.baseDn` exists"),
        (tls.replace("baseDn: 'dc=test'", "baseDn: test"), "Write `ldap.baseDn` as a DN"),
        (slapd.provider(&slapd.urls[1], "groupSearch: {baseDn: 'ou=gone,dc=test'}"), "`ldap.groupSearch.baseDn`"),
        (slapd.provider(&slapd.urls[1], "attributes: {uid: employeeNumber}"), "attributes.uid"),
    ] {
        let away = directory(&provider).authenticate("ann", &slapd.password).await.unwrap_err();
        assert!(away.reason.contains(reason), "{away}");
    }
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn each_renewal_reads_the_directory_again() {
    let slapd = Slapd::start(true).await;
    let provider = slapd.provider(&slapd.urls[0], "filter: '(&(mail={login})(!(employeeType=left)))'");
    let settings = format!("providers: [{provider}]\nroutes: [{{upstream: whoami}}]\nauth: {{registration: open}}");
    let gateway = Gateway::start(&settings).await;
    assert_eq!(sign_in(&gateway, "ann@corp.test", PASSWORD).await, [400, 401]);
    let form = [("login", "ann@corp.test"), ("password", &slapd.password)];
    let login_token = gateway.post("/token/login").form(&form).await.expect(200).text();
    let renew = || gateway.renew(&login_token);

    // The users file has an `ann` too.
    let token = renew().await.expect(200).text();
    let ann = claims(&token);
    assert_eq!(
        (&ann["sub"], &ann["roles"], &ann["email"]),
        (&json!("ann"), &json!(["staff"]), &json!("ann@corp.test"))
    );
    let uid = ann["uid"].as_str().unwrap();
    assert!(uid.starts_with("corp:") && gateway.get("/").bearer(&token).await.expect(200).text().contains(uid));
    gateway.post("/auth/register").json(json!({"email": "Ann@corp.test", "password": PASSWORD})).await.expect(409);

    let mut manager = slapd.as_manager().await;
    manager.delete(OPERATORS).await.unwrap().success().unwrap();
    assert_eq!(claims(&renew().await.expect(200).text())["roles"], json!([]));
    manager.modify(ANN, vec![Mod::Add("employeeType", HashSet::from(["left"]))]).await.unwrap().success().unwrap();
    renew().await.expect(400);

    // Whoever gets the login next is another user.
    manager.delete(ANN).await.unwrap().success().unwrap();
    slapd.add_person(ANN, "ann").await;
    renew().await.expect(400);
    assert_eq!(sign_in(&gateway, "ann@corp.test", &slapd.password).await, [200, 200]);
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn a_directory_that_hangs_or_is_gone_gives_503_and_ends_no_session() {
    let mut slapd = Slapd::start(true).await;
    slapd.add_person("cn=Cy,ou=people,dc=test", "cy").await;
    let provider = slapd.provider(&slapd.urls[0], "").replace("30s", "3s");
    let gateway = Gateway::start(&format!("providers: [{provider}]")).await;
    let pair = gateway.post("/auth/login").json(json!({"login": "cy", "password": slapd.password})).await.expect(200);
    let refresh = || gateway.post("/auth/refresh").json(json!({"refreshToken": pair.json()["refreshToken"]}));

    slapd.signal(Signal::STOP);
    let (statuses, refreshed) = tokio::join!(sign_in(&gateway, "cy", &slapd.password), refresh());
    assert_eq!((statuses, refreshed.status), ([503, 503], 503));
    gateway.logged("corp is unavailable: no answer within 3s").await;
    slapd.signal(Signal::CONT);
    refresh().await.expect(200);

    slapd.stop().await;
    assert_eq!(sign_in(&gateway, "cy", &slapd.password).await, [503, 503]);
    assert_eq!(sign_in(&gateway, "ann", PASSWORD).await, [200, 200]);
    assert!(!gateway.log().contains(&slapd.password));
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn a_feathers_logout_ends_the_session_while_the_directory_is_gone() {
    let mut slapd = Slapd::start(true).await;
    slapd.add_person("cn=Cy,ou=people,dc=test", "cy").await;
    let provider = slapd.provider(&slapd.urls[0], "");
    let gateway = Gateway::start(&format!(
        "providers: [{provider}]\nfeathers: {{enabled: true}}\nroutes: [{{upstream: whoami}}]"
    ))
    .await;
    let credentials = json!({"strategy": "local", "email": "cy", "password": slapd.password});
    let signed_in = gateway.post("/authentication").json(credentials).await.expect(201).json();
    let token = signed_in["accessToken"].as_str().unwrap();

    slapd.stop().await;
    gateway.get("/").bearer(token).await.expect(200);
    assert_eq!(gateway.delete("/authentication").bearer(token).await.expect(200).json()["user"], signed_in["user"]);
    gateway.get("/").bearer(token).await.expect(401);
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn its_users_can_have_a_second_factor_and_keys_that_follow_the_directory() {
    let slapd = Slapd::start(true).await;
    // The directory calls her `ann`, which is not what it takes as a login, and which the users file has too.
    let provider = slapd.provider(&slapd.urls[0], "filter: '(mail={login})'");
    let settings =
        format!("providers: [{provider}]\nroutes: [{{upstream: whoami, roles: staff}}]\nfeathers: {{enabled: true}}");
    let gateway = Gateway::start(&settings).await;
    let token = assert_code_is_demanded(&gateway, "ann@corp.test", &slapd.password).await;
    assert_eq!(sign_in(&gateway, "ann", PASSWORD).await, [200, 200]);
    let create = |password: &str| {
        gateway.post("/auth/api-keys").bearer(&token).json(json!({"name": "a", "roles": "staff", "password": password}))
    };
    create(PASSWORD).await.expect(401);
    let key = create(&slapd.password).await.expect(201).json()["key"].as_str().unwrap().to_owned();

    let gateway = gateway.stop().await.env("DOORKEEPER__AUTH__ACCESS_TOKEN_TTL", "1s").start().await;
    gateway.get("/").bearer(&key).await.expect(200);
    for (entry, status) in [(OPERATORS, 403), (ANN, 401)] {
        slapd.as_manager().await.delete(entry).await.unwrap().success().unwrap();
        wait_until("the key follows", async || gateway.get("/").bearer(&key).await.status == status).await;
    }
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn a_directorys_sessions_have_a_maximum_age_only_where_one_is_written() {
    let slapd = Slapd::start(true).await;
    slapd.add_person("cn=Cy,ou=people,dc=test", "cy").await;
    for (written, life) in [("", 14 * 86_400), ("maxSessionAge: 12h, ", 12 * 3600)] {
        let provider = slapd.provider(&slapd.urls[0], "").replacen('{', &format!("{{{written}"), 1);
        let gateway = Gateway::start(&format!("providers: [{provider}]")).await;
        let form = [("login", "cy"), ("password", &slapd.password)];
        let token = claims(&gateway.post("/token/login").form(&form).await.expect(200).text());
        assert_eq!(token["exp"].as_u64().unwrap() - token["iat"].as_u64().unwrap(), life);
    }
}
