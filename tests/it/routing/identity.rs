//! The headers that a backend can rely on.

use aws_lc_rs::signature::{RSA_PKCS1_2048_8192_SHA256, RsaPublicKeyComponents};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use serde_json::{Value, json};

use super::{assert_refused, in_front};
use crate::harness::{Backend, Folder, Gateway, PASSWORD, Raw, claims, full, sha256_hash};

const THREE_KINDS: &str = "routes:
  - { path: /, upstream: BACKEND }
  - { path: /optional, access: optional, upstream: BACKEND }
  - { path: /public, access: public, upstream: BACKEND }";

#[tokio::test]
async fn the_backend_learns_who_is_calling_and_not_the_token() {
    let (gateway, backend) = in_front(THREE_KINDS).await;
    for path in ["/", "/optional"] {
        gateway.get(path).bearer(&gateway.session_token("ann").await).header("host", "app.test:81").await.expect(200);
        let seen = backend.last();
        for (name, value) in [
            ("x-user-id", "u-ann"),
            ("x-user-display-name", "Ann"),
            ("x-user-roles", "staff"),
            ("x-user-login", "ann"),
            ("x-user-email", "ann@example.test"),
            ("host", "app.test:81"),
            ("x-forwarded-host", "app.test:81"),
            ("x-forwarded-proto", "http"),
            ("x-forwarded-for", "127.0.0.1"),
        ] {
            assert_eq!(seen.header(name), Some(value), "{name}");
        }
        assert_eq!((seen.header("authorization"), seen.header("x-request-id").unwrap().len()), (None, 32));
    }
    gateway.get("/").bearer(&gateway.session_token("bob").await).await.expect(200);
    assert_eq!((backend.last().header("x-user-roles"), backend.last().header("x-user-email")), (Some(""), None));
}

#[tokio::test]
async fn no_spelling_of_a_header_that_we_set_gets_through_on_any_route() {
    let (gateway, backend) = in_front(&format!("identity: {{ headers: {{ uid: X-Who }} }}\n{THREE_KINDS}")).await;
    let token = gateway.session_token("bob").await;
    let forged = "X-User-Id X_User_Id x.user.id X-User_Roles X-User-Roles X-User-Display-Name X-User-Login X-User-Email \
        X-User-Claims X_USER_ASSERTION X-Who X_Who X-Forwarded-For X_Forwarded_For X-Forwarded-Host X-Forwarded-Proto \
        X-Forwarded-Prefix X-Forwarded-Port Forwarded X-Real-IP X-Request-Id X_Request_Id X-Original-URL X-Rewrite-URL Proxy";
    for (path, token) in [("/", Some(&token)), ("/optional", None), ("/public", None), ("/public", Some(&token))] {
        for call in [gateway.get(path), gateway.get(path).http2()] {
            let call =
                forged.split_whitespace().fold(call, |call, name| call.header(name, "forged").header(name, "forged"));
            let call = token.into_iter().fold(call, |call, token| call.bearer(token));
            call.header("X-User-Agent", "a stranger").await.expect(200);
            let seen = backend.last();
            assert!(seen.headers.values().all(|value| value != "forged"), "{seen:?}");
            assert_eq!(seen.header("x-user-agent"), Some("a stranger"));
            assert_eq!((seen.header("x-who"), seen.header("x-user-id")), ((path == "/").then_some("u-bob"), None));
        }
    }
}

#[tokio::test]
async fn connection_removes_what_it_names_but_never_our_headers() {
    let (gateway, backend) = in_front(THREE_KINDS).await;
    let call = gateway.get("/").bearer(&gateway.session_token("ann").await).header("x-hop", "1");
    call.header("connection", "X-User-Roles, x-hop, Host, X-Forwarded-For").await.expect(200);
    let seen = backend.last();
    assert_eq!((seen.header("x-user-roles"), seen.header("x-forwarded-for")), (Some("staff"), Some("127.0.0.1")));
    assert_eq!((seen.header("x-hop"), seen.header("connection")), (None, None));
    assert!(seen.header("host").is_some());
}

#[tokio::test]
async fn an_identity_header_in_the_trailers_is_removed() {
    let backend = Backend::serving(async |request| {
        let body = http_body_util::BodyExt::collect(request).await.unwrap();
        http::Response::new(full(format!("{:?}", body.trailers().unwrap())))
    })
    .await;
    let gateway = Gateway::start(&THREE_KINDS.replace("BACKEND", &backend.url())).await;
    let request = "POST /public HTTP/1.1\nHost: a\nConnection: close\nTransfer-Encoding: chunked\n\
        Trailer: X-User-Roles, X_User_Id, X-Sum\n\n2\nhi\n0\nX-User-Roles: admin\nX_User_Id: 1\nX-Sum: 7\n\n";
    assert!(Raw::sent(gateway.address, request).await.rest().await.ends_with(r#"{"x-sum": "7"}"#));
}

#[tokio::test]
async fn names_and_roles_stay_one_value_each() {
    let backend = Backend::start().await;
    let folder = Folder::with(&THREE_KINDS.replace("BACKEND", &backend.url()));
    let user =
        json!({ "secret": sha256_hash(PASSWORD), "uid": 7, "displayName": "Jörn\nX: y", "roles": ["cn=a,ou=b", "c"] });
    folder.write("config/users.json", json!({ "jorn": user }).to_string());
    let gateway = folder.start().await;
    gateway.get("/").bearer(&gateway.session_token("jorn").await).await.expect(200);
    let seen = backend.last();
    let values = ["x-user-id", "x-user-display-name", "x-user-roles"].map(|name| seen.header(name).unwrap());
    assert_eq!(values, ["7", "J%C3%B6rn%0AX: y", "cn=a%2Cou=b,c"]);
}

#[tokio::test]
async fn only_a_trusted_proxy_is_believed() {
    let settings = "trustedProxies: [127.0.0.2]
routes: [{ access: public, upstream: BACKEND, rateLimit: { requests: 1, per: 1h } }]";
    let (gateway, backend) = in_front(settings).await;
    let call = |peer: &str, client: &str| {
        let call = gateway.get("/").from(peer).header("x-forwarded-for", client).header("x-forwarded-proto", "https");
        call.header("x-forwarded-host", "app.test").header("x-request-id", "theirs").header("x_forwarded_for", "forged")
    };
    call("127.0.0.2", "192.0.2.1").await.expect(200);
    let seen = backend.last();
    let values = ["x-forwarded-for", "x-forwarded-proto", "x-forwarded-host", "x-request-id"]
        .map(|name| seen.header(name).unwrap());
    assert_eq!(
        (values, seen.header("x_forwarded_for")),
        (["192.0.2.1, 127.0.0.2", "https", "app.test", "theirs"], None)
    );
    call("127.0.0.2", "192.0.2.2").await.expect(200);
    call("127.0.0.2", "192.0.2.9, 192.0.2.2").await.expect(429);

    call("127.0.0.3", "192.0.2.3").await.expect(200);
    assert_eq!(backend.last().header("x-forwarded-for"), Some("127.0.0.3"));
    call("127.0.0.3", "192.0.2.4").await.expect(429);
}

#[tokio::test]
async fn the_presets_use_the_other_gateways_names() {
    for (preset, names) in [
        ("authelia", ["remote-user", "remote-name", "remote-groups", "remote-email"]),
        (
            "oauth2-proxy",
            ["x-forwarded-user", "x-forwarded-preferred-username", "x-forwarded-groups", "x-forwarded-email"],
        ),
    ] {
        let (gateway, backend) = in_front(&format!("identity: {{ preset: {preset} }}\n{THREE_KINDS}")).await;
        let forging = |path| names.iter().fold(gateway.get(path), |call, name| call.header(name, "forged"));
        forging("/").header("x-user-id", "forged").bearer(&gateway.session_token("ann").await).await.expect(200);
        let seen = backend.last();
        assert_eq!(names.map(|name| seen.header(name).unwrap()), ["u-ann", "Ann", "staff", "ann@example.test"]);
        assert_eq!((seen.header("x-user-id"), seen.header("x-user-login")), (None, Some("ann")));
        forging("/public").await.expect(200);
        assert!(names.iter().all(|name| backend.last().header(name).is_none()));
    }
}

#[tokio::test]
async fn payload_adds_all_the_claims() {
    let (gateway, backend) = in_front("routes: [{ identity: payload, upstream: BACKEND }]").await;
    let token = gateway.session_token("ann").await;
    gateway.get("/").bearer(&token).await.expect(200);
    let sent = BASE64.decode(backend.last().header("x-user-claims").unwrap()).unwrap();
    assert_eq!(serde_json::from_slice::<Value>(&sent).unwrap(), claims(&token));
}

#[tokio::test]
async fn an_assertion_is_signed_once_for_a_token_and_route_and_opens_nothing() {
    let (gateway, backend) = in_front(
        "routes: [{ name: a, path: /a, assertion: true, upstream: BACKEND }, { name: b, assertion: true, upstream: BACKEND }]",
    )
    .await;
    let (token, other) = (gateway.session_token("ann").await, gateway.session_token("bob").await);
    let assertion = async |path, token| {
        gateway.get(path).bearer(token).await.expect(200);
        backend.last().header("x-user-assertion").unwrap().to_owned()
    };
    let first = assertion("/a", &token).await;
    // An open connection sends the next ones to the other worker.
    let _open = Raw::connect(gateway.address).await;
    for _ in 0..4 {
        assert_eq!(assertion("/a", &token).await, first);
    }
    let said = claims(&first);
    assert_eq!([&said["toktyp"], &said["aud"], &said["uid"]], ["assertion", "a", "u-ann"]);
    assert_eq!(said["exp"].as_u64().unwrap() - said["iat"].as_u64().unwrap(), 60);
    assert_eq!(claims(&assertion("/b", &token).await)["aud"], "b");
    assert_eq!(claims(&assertion("/a", &other).await)["uid"], "u-bob");

    let key = &gateway.get("/.well-known/jwks.json").await.json()["keys"][0];
    let [n, e] = ["n", "e"].map(|part| BASE64.decode(key[part].as_str().unwrap()).unwrap());
    let (signed, signature) = first.rsplit_once('.').unwrap();
    let signature = BASE64.decode(signature).unwrap();
    RsaPublicKeyComponents { n, e }.verify(&RSA_PKCS1_2048_8192_SHA256, signed.as_bytes(), &signature).unwrap();
    assert_refused(&gateway, &backend, gateway.get("/a").bearer(&first), 401, "token").await;
}
