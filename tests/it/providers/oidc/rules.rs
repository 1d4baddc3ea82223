//! Who may sign in at an OpenID provider, which roles they get, and what the log says of the others.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

use super::scripted::{ScriptedProvider, call_back, request_in};
use crate::{browsers::Jar, providers::assert_refused_for};

fn verified(email: &str) -> Value {
    json!({"email": email, "email_verified": true})
}

#[tokio::test]
async fn every_named_claim_must_match_in_addition_to_any_other_rule() {
    let provider = ScriptedProvider::start().await;
    let allow = "allow: { groups: ops, emails: ann@work.test, claims: { org.id: [7, 8], active: true } }";
    let (gateway, backend) = provider.gateway("", "", allow).await;
    let with = |changes: Value| {
        let mut claims = json!({"groups": ["ops"], "org": {"id": 7}, "active": true});
        claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        claims
    };
    for (changes, causes) in [
        (json!({"org": null}), &["work:ann", "`org.id` is missing", "`allow.claims`"][..]),
        (json!({"org": {"id": 70}}), &["`org.id` holds \"70\""]),
        (json!({"active": false}), &["`active` holds \"false\""]),
        (json!({"groups": ["/ops"]}), &["`email` is missing", "holds \"/ops\"", "`allow.groups`"]),
        (json!({"groups": {"ops": "false", "a": false, "b": 0}}), &["`groups` holds none"]),
        (json!({"groups": [{"name": "ops"}]}), &["not a list of names", "`claims.groups`"]),
        (json!({"groups": null, "email": "ann@work.test"}), &["ann@work.test", "unverified", "`trustEmail`", "absent"]),
        (json!({"groups": [], "email": "bob@work.test", "email_verified": true}), &["bob@work.test", "`allow.emails`"]),
    ] {
        let (jar, reply) = provider.sign_in(&gateway, with(changes)).await;
        assert_refused_for(&gateway, reply, 403, causes).await;
        assert!(jar.cookies.is_empty() && backend.count() == 0);
    }
    for changes in
        [json!({}), json!({"org": {"id": ["1", "8"]}, "groups": null, "email": "ANN@work.test", "xms_edov": "1"})]
    {
        provider.sign_in(&gateway, with(changes)).await.1.expect(303);
    }
}

#[tokio::test]
async fn claims_alone_are_a_rule_but_an_unverified_email_does_not_meet_it() {
    let provider = ScriptedProvider::start().await;
    let (gateway, _backend) = provider.gateway("", "", "allow: { claims: { email: ann@work.test } }").await;
    provider.sign_in(&gateway, verified("ann@work.test")).await.1.expect(303);
    for (claims, cause) in [
        (json!({"email": "ann@work.test", "email_verified": false}), "`email_verified` is false"),
        (json!({"email": "ann@work.test"}), "unverified"),
        (json!({"email": ["ann@work.test"]}), "`email` is missing"),
    ] {
        assert_refused_for(&gateway, provider.sign_in(&gateway, claims).await.1, 403, &[cause]).await;
    }
}

#[tokio::test]
async fn user_roles_go_to_a_uid_or_a_verified_email_and_never_to_a_trusted_one() {
    let provider = ScriptedProvider::start().await;
    let roles = "defaultRoles: guest, userRoles: { Ann@Work.test: staff, 'work:42': admin, 'work:x@y.test': root },";
    let (gateway, backend) = provider.gateway("", roles, "trustEmail: true, allow: { everyone: true }").await;
    for (claims, roles, email) in [
        (verified("ann@WORK.test"), "guest,staff", Some("ann@WORK.test")),
        (json!({"sub": 42}), "admin,guest", None),
        (json!({"email": "ann@work.test"}), "guest", Some("ann@work.test")),
        (json!({"email": "ann@work.test", "xms_edov": false}), "guest", None),
        (verified("work:x@y.test"), "guest", Some("work:x@y.test")),
        (verified("ann@wor\u{212A}.test"), "guest", Some("ann@wor%E2%84%AA.test")),
    ] {
        let (mut jar, _) = provider.sign_in(&gateway, claims.clone()).await;
        jar.open("/").await.expect(200);
        let seen = backend.last();
        assert_eq!((seen.header("x-user-roles"), seen.header("x-user-email")), (Some(roles), email), "{claims}");
    }
    assert_eq!(gateway.logged("earns no `userRoles`").await["uid"], "work:ann");
}

#[tokio::test]
async fn auth_params_reach_the_provider_and_second_factor_stands_in_for_amr() {
    let provider = ScriptedProvider::start().await;
    let options = "allow: { everyone: true }, authParams: { acr_values: 'a b&c', max_age: 600, prompt: login }";
    for (second_factor, status) in [(false, 403), (true, 200)] {
        let (gateway, _backend) = provider.gateway("", "", &format!("secondFactor: {second_factor}, {options}")).await;
        let (mut jar, _) = provider.sign_in(&gateway, json!({})).await;
        jar.open("/vault").await.expect(status);
        for (query, max_age) in [("", "600"), ("prompt=select_account", "600"), ("reauthenticate=true", "0")] {
            let sent_off = jar.open(&format!("/auth/oidc/work?{query}")).await;
            assert_eq!(sent_off.header("location").unwrap().matches("max_age=").count(), 1);
            let request = request_in(&sent_off);
            assert_eq!([&request["acr_values"], &request["max_age"], &request["prompt"]], ["a b&c", max_age, "login"]);
        }
    }
}

#[tokio::test]
async fn a_provider_that_answers_nonsense_signs_nobody_in_and_the_log_has_its_reason() {
    let provider = ScriptedProvider::start().await;
    let (gateway, backend) = provider.gateway("", "", "allow: { everyone: true }").await;
    let mut jar = Jar::at(gateway.address);
    let long = format!("no such scope\r\n\u{1b}[2J{}", "x".repeat(3000));
    let basic = BASE64_STANDARD.encode("door:the-client-secret");
    let echo = json!({"error": "invalid_client", "error_description": format!("the-client-secret is wrong: {basic}, the%2dclient%2dsecret")});
    let (echo, okta) = (echo.to_string(), r#"{"errorCode": "invalid_client", "errorSummary": "Bad id"}"#);
    for (answer, status, causes) in [
        (
            &[("error", "invalid_scope"), ("error_description", &long)][..],
            403,
            &["no such scope   [2Jx", "`scopes`"][..],
        ),
        (&[("code", &echo)], 503, &["invalid_client", "is wrong", "`clientSecret`"]),
        (&[("code", okta)], 503, &["Bad id", "`clientId`"]),
        (&[("code", r#"{"error": "Client not known"}"#)], 503, &["Client not known"]),
        (&[("code", "{}")], 503, &["token endpoint", "400"]),
        (&[("code", "opaque")], 400, &["not a JWT"]),
        (&[("code", "eyJhbGciOiJFUzUxMiJ9.e30.AA")], 400, &["\"ES512\" is unsupported"]),
        (&[("code", "eyJhbGciOiJub25lIn0.e30.")], 400, &["\"none\" is unsupported"]),
        (&[("code", "eyJhbGciOiJkaXIiLCJlbmMiOiJBMTI4R0NNIn0..a.b.c")], 400, &["encrypted"]),
        (&[("code", "a"), ("iss", "https://other.test")], 400, &["https://other.test", "`issuer`"]),
    ] {
        let sent_off = jar.open("/auth/oidc/work").await;
        assert_refused_for(&gateway, call_back(&mut jar, &sent_off, answer).await, status, causes).await;
    }
    for (claims, causes) in [
        (json!({"iss": format!("{}/", provider.issuer)}), &["trailing slash"][..]),
        (json!({"aud": "other"}), &["\"other\"", "`clientId`"]),
        (json!({"exp": 1}), &["expired", "clocks"]),
        (json!({"sub": null}), &["`sub`"]),
        (json!({"nonce": null}), &["`nonce`"]),
    ] {
        assert_refused_for(&gateway, provider.sign_in(&gateway, claims).await.1, 400, causes).await;
    }
    assert!(jar.cookies.is_empty() && backend.count() == 0);
    let log = gateway.log();
    assert!(
        !log.contains("client-secret")
            && !log.contains("%2dsecret")
            && !log.contains(&basic)
            && log.lines().all(|line| line.len() < 1500),
        "{log}"
    );
}

#[tokio::test]
async fn whatever_goes_wrong_with_userinfo_the_log_names_the_setting_that_skips_it() {
    for (endpoint, cause) in [("@/page", "not the JSON"), ("@/silent", "no answer"), ("http://x.test", "no TLS")] {
        let provider = ScriptedProvider::start_with(None, json!({"userinfo_endpoint": endpoint})).await;
        let (gateway, _backend) = provider.gateway("", "timeout: 5s,", "allow: { everyone: true }").await;
        let (_, reply) = provider.sign_in(&gateway, json!({})).await;
        assert_refused_for(&gateway, reply, 503, &[cause, "`userinfo: false`"]).await;
        let (gateway, _backend) = provider.gateway("", "", "userinfo: false, allow: { everyone: true }").await;
        provider.sign_in(&gateway, json!({})).await.1.expect(303);
    }
}

#[tokio::test]
async fn a_provider_that_is_reached_by_another_name_is_called_there_and_browsers_go_to_its_public_one() {
    let public = "https://id.invalid/realm";
    let document = json!({
        "issuer": public, "authorization_endpoint": format!("{public}/authorize"),
        "jwks_uri": "https://id.invalid/keys", "token_endpoint": "https://id.invalid/token",
        // Members that are not needed may be of any type.
        "scopes_supported": "openid", "prompt_values_supported": [null], "end_session_endpoint": false,
        "userinfo_endpoint": "",
    });
    let provider = ScriptedProvider::start_with(None, document).await;
    let url = format!("{}/realm/.well-known/openid-configuration", provider.service.url);
    let (gateway, _backend) =
        provider.gateway("", "", &format!("discoveryUrl: '{url}', allow: {{ everyone: true }}")).await;
    let sent_off = gateway.get("/auth/oidc/work").await.expect(302);
    assert!(sent_off.header("location").unwrap().starts_with("https://id.invalid/realm/authorize?"));
    provider.sign_in(&gateway, json!({})).await.1.expect(303);
}

#[tokio::test]
async fn a_private_google_account_meets_no_domain_of_a_provider_or_a_route() {
    let provider = ScriptedProvider::start_with(None, json!({"issuer": "https://accounts.google.com"})).await;
    let url = format!("{}/.well-known/openid-configuration", provider.service.url);
    let allow = "allow: { domains: [work.test, gmail.com], emails: guest@work.test }";
    let (gateway, backend) = provider.gateway("", "", &format!("discoveryUrl: '{url}', {allow}")).await;
    let sign_in = async |email: &str, hd: Option<&str>| {
        let claims = json!({"iss": "accounts.google.com", "email": email, "email_verified": true, "hd": hd});
        provider.sign_in(&gateway, claims).await
    };
    for (hd, cause) in
        [(None, "`hd` is missing"), (Some(""), "`hd` is missing"), (Some("a.test"), "`hd` is \"a.test\"")]
    {
        assert_refused_for(&gateway, sign_in("ann@work.test", hd).await.1, 403, &[cause, "ann@work.test"]).await;
    }
    let (mut guest, _) = sign_in("guest@work.test", None).await;
    for _ in 0..2 {
        assert_refused_for(&gateway, guest.open("/company").await, 403, &["private Google account"]).await;
        guest.lose_session_token();
    }
    assert_eq!(backend.count(), 0);
    sign_in("ann@gmail.com", None).await.0.open("/").await.expect(200);
    sign_in("ann@work.test", Some("work.test")).await.0.open("/company").await.expect(200);
}

#[tokio::test]
async fn a_private_google_account_earns_user_roles_only_where_allow_lists_its_address() {
    let provider = ScriptedProvider::start_with(None, json!({"issuer": "https://accounts.google.com"})).await;
    let url = format!("{}/.well-known/openid-configuration", provider.service.url);
    for (allow, status) in [("everyone: true", 403), ("emails: ann@work.test", 200)] {
        let oidc = format!("discoveryUrl: '{url}', allow: {{ {allow} }}");
        let (gateway, _backend) = provider.gateway("", "userRoles: { ann@work.test: staff },", &oidc).await;
        provider.sign_in(&gateway, verified("ann@work.test")).await.0.open("/staff").await.expect(status);
    }
}
