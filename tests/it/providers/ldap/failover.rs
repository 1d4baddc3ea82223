//! Several servers of one directory.

use std::time::Duration;

use doorkeeper::users::{Provider, Verdict};
use serde_json::{Value, json};

use super::{directory, faulty::*, login_token, renewed};
use crate::{
    harness::{Folder, Gateway, PASSWORD, claims, free_port, wait_until},
    providers::{assert_code_is_demanded, load, sign_in, slapd::*},
};

const PLAIN: &str = "startTls: false";
const BY_SEARCH: &str = "startTls: false, attributes: {groups: ''}, groupSearch: {baseDn: 'ou=groups,dc=test'}";

fn provider(slapd: &Slapd, urls: &[&str], more: &str) -> String {
    slapd.provider("URLS", more).replace("'URLS'", &json!(urls).to_string())
}

async fn assert_ann_signs_in(directory: &dyn Provider, slapd: &Slapd, case: &str) {
    let verdict = directory.authenticate("ann", &slapd.password).await;
    assert!(matches!(&verdict, Ok(Verdict::Accepted(ann)) if ann.roles == ["staff"]), "{case}: {verdict:?}");
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn the_next_server_answers_however_the_first_fails_and_the_first_is_then_spared() {
    let slapd = Slapd::start(true).await;
    let not_a_result = Fault::Bytes(b"\x30\x05\x02\x01\x01\x61\x00");
    // With StartTLS, the first request is that operation, and the second begins the TLS handshake.
    for (more, position, fault) in [
        ("", 0, Fault::Stall),
        ("", 1, Fault::Stall),
        ("", 0, Fault::HangUp),
        ("", 0, Fault::Answer(52, "")),
        ("", 0, not_a_result),
        (PLAIN, SERVICE_BIND, Fault::Stall),
        (PLAIN, SERVICE_BIND, Fault::Answer(51, "")),
        (PLAIN, SERVICE_BIND, not_a_result),
        (PLAIN, SERVICE_BIND, Fault::Bytes(b"HTTP/1.1 400 Bad Request\r\n\r\n")),
        (PLAIN, SEARCH, Fault::Stall),
        (PLAIN, SEARCH, Fault::HangUp),
        (PLAIN, SEARCH, Fault::Answer(52, "")),
        (PLAIN, SEARCH, Fault::Bytes(b"\x30\x05\x02\x01\x02\x64\x00")),
        (PLAIN, USER_BIND, Fault::Answer(51, "")),
        (PLAIN, USER_BIND, Fault::Answer(52, "")),
        (BY_SEARCH, GROUP_SEARCH, Fault::Stall),
        (BY_SEARCH, GROUP_SEARCH, Fault::Answer(51, "")),
    ] {
        let case = format!("{more} {position} {fault:?}");
        let first = FaultyServer::before(&slapd.urls[0]).await;
        first.fail(position, fault);
        let directory = directory(&provider(&slapd, &[&first.url(), &slapd.urls[0]], more));
        assert_ann_signs_in(&*directory, &slapd, &case).await;
        assert_ann_signs_in(&*directory, &slapd, &case).await;
        assert_eq!(first.connections(), 1, "{case}");
    }
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn every_kind_of_call_gets_past_dead_and_untrusted_servers_within_the_timeout() {
    let (slapd, stranger, hole) = (Slapd::start(true).await, Slapd::start(true).await, BlackHole::new().await);
    let silent = FaultyServer::before(&slapd.urls[0]).await;
    silent.fail(0, Fault::Stall);
    let closed = format!("ldap://127.0.0.1:{}", free_port());
    let urls = [&hole.url, &closed, &stranger.urls[1], &silent.url(), &slapd.urls[1]].map(String::clone);
    let fresh = || directory(&provider(&slapd, &urls.each_ref().map(String::as_str), "").replace(" 30s", " 5s"));

    let Ok(Verdict::Accepted(ann)) = fresh().authenticate("ann", &slapd.password).await else { panic!("refused") };
    assert_eq!(fresh().find(&ann.uid).await, Ok(Some(ann)));
    assert_eq!(fresh().has_login("ann").await, Ok(true));
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn a_slow_server_keeps_its_chance_while_the_others_are_silent() {
    let (slapd, hole) = (Slapd::start(false).await, BlackHole::new().await);
    let slow = FaultyServer::before(&slapd.urls[0]).await;
    slow.fail(SEARCH, Fault::Delay(Duration::from_secs(2)));
    assert_ann_signs_in(&*directory(&provider(&slapd, &[&slow.url(), &hole.url], PLAIN)), &slapd, "slow").await;
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn a_password_that_may_have_been_checked_goes_to_no_other_server() {
    const WRONG: &str = "a wrong password";
    let slapd = Slapd::start(false).await;
    for fault in [None, Some(Fault::Stall), Some(Fault::HangUp), Some(Fault::Answer(80, WRONG))] {
        let (first, second) = (FaultyServer::before(&slapd.urls[0]).await, FaultyServer::before(&slapd.urls[0]).await);
        fault.into_iter().for_each(|fault| first.fail(USER_BIND, fault));
        let directory = directory(&provider(&slapd, &[&first.url(), &second.url()], PLAIN).replace(" 30s", " 4s"));
        let outcome = directory.authenticate("ann", WRONG).await;
        assert!(!format!("{outcome:?}").contains(WRONG), "{outcome:?}");
        assert_eq!(outcome.ok(), fault.is_none().then_some(Verdict::WrongPassword), "{fault:?}");
        assert_eq!(first.times_received(WRONG) + second.times_received(WRONG), 1, "{fault:?}");
        assert_ann_signs_in(&*directory, &slapd, &format!("after {fault:?}")).await;
    }

    let (first, second) = (FaultyServer::before(&slapd.urls[0]).await, FaultyServer::before(&slapd.urls[0]).await);
    let directory = directory(&provider(&slapd, &[&first.url(), &second.url()], PLAIN).replace(&slapd.password, WRONG));
    assert!(directory.has_login("ann").await.unwrap_err().reason.contains("`bindPassword`"));
    assert_eq!((first.times_received(WRONG), second.connections()), (1, 0));
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn when_every_server_fails_nobody_passes_and_each_is_named_in_few_clean_words() {
    let slapd = Slapd::start(false).await;
    let (first, second) = (FaultyServer::before(&slapd.urls[0]).await, FaultyServer::before(&slapd.urls[0]).await);
    first.fail(SEARCH, Fault::Answer(51, "forged\nline ".repeat(500).leak()));
    second.fail(SEARCH, Fault::Bytes(b"\x30\x05\x02\x01\x02\x65\x00"));
    let directory = directory(&provider(&slapd, &[&first.url(), &second.url()], PLAIN));
    let reason = directory.authenticate("ann", &slapd.password).await.unwrap_err().reason;
    assert!(reason.contains(&format!("{}: cannot search for users: rc=51 (busy)", first.url())), "{reason}");
    assert!(reason.contains(&format!("{}: cannot search for users", second.url())), "{reason}");
    assert!(reason.len() < 600 && !reason.contains('\n'), "{reason}");
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn an_answer_that_is_nested_without_end_gives_503_and_the_gateway_lives() {
    let slapd = Slapd::start(false).await;
    let server = FaultyServer::before(&slapd.urls[0]).await;
    let sequence = |inner: u32| [&[0x30, 0x84][..], &(inner * 6).to_be_bytes()].concat();
    server.fail(0, Fault::Bytes(Vec::from_iter((0..100_000).rev().flat_map(sequence)).leak()));
    for more in ["", PLAIN] {
        let gateway = Gateway::start(&format!("providers: [{}]", slapd.provider(&server.url(), more))).await;
        assert_eq!(sign_in(&gateway, "cy", &slapd.password).await, [503, 503]);
        gateway.logged("its answer is not LDAP").await;
        assert_eq!(sign_in(&gateway, "ann", PASSWORD).await, [200, 200]);
    }
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn a_user_keeps_uid_and_second_factor_through_an_outage_and_the_first_server_returns() {
    let slapd = Slapd::start(false).await;
    slapd.add_person("cn=Cy,ou=people,dc=test", "cy").await;
    let first = FaultyServer::before(&slapd.urls[0]).await;
    let providers = format!("[{}]", provider(&slapd, &[&first.url(), &slapd.urls[0]], PLAIN));
    let gateway = Folder::with("feathers: {enabled: true}").env("DOORKEEPER__PROVIDERS", &providers).start().await;
    let token = login_token(&gateway, "cy", &slapd.password).await;
    let uid = renewed(&gateway, &token).await["uid"].clone();

    first.fail(SERVICE_BIND, Fault::Stall);
    assert_eq!(renewed(&gateway, &token).await["uid"], uid);
    let failure = gateway.logged("an LDAP server failed").await;
    assert_eq!(failure["server"], first.url());
    assert!(failure["reason"].as_str().unwrap().contains("no answer to the bind as `bindDn`"), "{failure}");
    let token = assert_code_is_demanded(&gateway, "cy", &slapd.password).await;
    assert_eq!(claims(&token)["uid"], uid);

    first.mend();
    wait_until("the first server is used again", async || {
        gateway.get("/auth/me").bearer(&token).await.expect(200);
        gateway.log().contains("an LDAP server answers again")
    })
    .await;
    assert_eq!(sign_in(&gateway, "cy", &slapd.password).await, [400, 401]);
}

#[tokio::test]
#[ignore = "needs slapd and libnss-wrapper"]
async fn each_address_of_a_name_counts_as_a_server() {
    let slapd = Slapd::start(false).await;
    slapd.add_person("cn=Cy,ou=people,dc=test", "cy").await;
    let port = free_port();
    let silent = FaultyServer::at(&format!("127.0.0.2:{port}"), &slapd.urls[0]).await;
    let _working = FaultyServer::at(&format!("127.0.0.3:{port}"), &slapd.urls[0]).await;
    silent.fail(0, Fault::Stall);
    let provider =
        slapd.provider(&format!("ldap://corp.test:{port}"), PLAIN).replace(" 30s", " 5s, allowPlaintext: true");
    let folder = Folder::with(&format!("providers: [{provider}]"));
    let folder = folder.env("LD_PRELOAD", "libnss_wrapper.so").env("NSS_WRAPPER_HOSTS", "hosts");
    folder.write("hosts", "127.0.0.2 corp.test\n127.0.0.3 corp.test\n");
    let gateway = folder.start().await;

    renewed(&gateway, &login_token(&gateway, "cy", &slapd.password).await).await;
    assert_eq!(silent.connections(), 1);
    assert_eq!(gateway.logged("an LDAP server failed").await["server"], format!("ldap://corp.test:{port} (127.0.0.2)"));
    assert_eq!(sign_in(&gateway, "cy", PASSWORD).await, [400, 401]);
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn check_tries_every_server_and_sees_that_two_are_not_replicas() {
    let (slapd, other) = (Slapd::start(false).await, Slapd::start(false).await);
    other.set("cn=search,dc=test", "userPassword", &slapd.password).await;
    let silent = FaultyServer::before(&slapd.urls[0]).await;
    silent.fail(SEARCH, Fault::Stall);
    let (good, closed) = (&slapd.urls[0], &format!("ldap://127.0.0.1:{}", free_port()));
    for (urls, kind, said) in [
        ([good, &silent.url()], "warnings", format!("{}: no answer within 3s to a search", silent.url())),
        ([closed, good], "warnings", format!("{closed}: cannot connect")),
        ([closed, &silent.url()], "errors", "would get 503".into()),
        ([good, &other.urls[0]], "errors", "different values of entryUUID".into()),
    ] {
        let provider = provider(&slapd, &urls.map(String::as_str), PLAIN).replace(" 30s", " 3s");
        let output = Folder::with(&format!("providers: [{provider}]")).run(&["check", "--connect", "--json"]).await;
        let report: Value = serde_json::from_str(&output.stdout).unwrap();
        assert!(report[kind].to_string().contains(&said), "{report:#}");
    }
}

#[test]
fn a_mistake_in_any_url_is_named() {
    for (url, cause) in [
        ("[]", "ldap.url: is missing"),
        ("[ldaps://a.test, https://b.test]", "ldap.url[1]: expected a server"),
        ("[ldaps://a.test, ldap://b.test], startTls: false", "ldap.url[1]: has no TLS"),
        ("'ldaps://a.test ldaps://b.test'", "as a list"),
        ("'ldaps://a.test,ldaps://b.test'", "[a, b]"),
    ] {
        let settings = load(&format!("providers: [{{name: a, ldap: {{baseDn: dc=x, url: {url}}}}}]"));
        let problem = settings.and_then(|settings| doorkeeper::users::external::providers(&settings)).err().unwrap();
        assert!(problem.to_string().contains(cause), "{url} gave {problem}");
    }
}
