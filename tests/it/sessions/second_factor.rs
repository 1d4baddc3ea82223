//! The second factor, through the JSON routes and the command line.

use futures_util::future::join_all;

use super::*;
use crate::harness::{Authenticator, claims};

const FEATHERS: &str = "feathers: {enabled: true}\n";

pub fn with_code(gateway: &Gateway, login: &str, code: &str) -> Call {
    gateway.post("/auth/login").json(json!({"login": login, "password": PASSWORD, "otp": code}))
}

pub async fn enrolled(gateway: &Gateway, name: &str) -> (Pair, Authenticator) {
    let pair = login(gateway, name).await;
    let app = Authenticator::enrol(gateway, &pair.access, PASSWORD).await;
    (pair, app)
}

async fn refused(call: Call) -> Value {
    call.await.expect(401).json()["error"].take()
}

#[tokio::test]
async fn every_password_route_demands_a_code_and_tokens_and_their_renewals_record_it() {
    let gateway = start(&format!("{FEATHERS}{OPEN}")).await;
    let uid = claims(&register(&gateway, "cy@example.test").await.access)["uid"].take();
    for (name, uid) in [("ann", json!("u-ann")), ("cy@example.test", uid)] {
        let (before, mut app) = enrolled(&gateway, name).await;
        assert_eq!(claims(&before.access)["amr"], json!(["pwd"]));
        for (path, accepted, refusal) in
            [("/token/login", 200, 400), ("/auth/login", 200, 401), ("/authentication", 201, 401)]
        {
            let send = |password: &str, otp: Value| {
                gateway.post(path).json(json!({"strategy": "local", "login": name, "password": password, "otp": otp}))
            };
            for otp in [Value::Null, json!(""), json!(" "), json!(app.wrong_code()), json!("0000-0000-0000-0000")] {
                send(PASSWORD, otp).await.expect(refusal);
            }
            let code = json!(if path == "/authentication" { app.recovery_code() } else { app.code() });
            // A wrong password neither passes with a right code, nor uses it up.
            assert!(!send("wrong", code.clone()).await.expect(refusal).text().contains("otp"));
            let reply = send(PASSWORD, code.clone()).await.expect(accepted);
            send(PASSWORD, code).await.expect(refusal);

            let renewed = match path {
                "/token/login" => gateway.renew(&reply.text()).await.expect(200).text(),
                "/auth/login" => Pair::from(refresh(&gateway, &Pair::from(reply).refresh).await).access,
                _ => {
                    let body = json!({"_id": uid, "refreshToken": reply.json()["refreshToken"]});
                    gateway.post("/refresh-tokens").json(body).await.json()["accessToken"].as_str().unwrap().into()
                }
            };
            assert_eq!(claims(&renewed)["amr"], json!(["pwd", "otp"]), "{path}");
        }
        assert_eq!(refused(try_login(&gateway, name, PASSWORD)).await, "otp_required");
        assert_eq!(refused(with_code(&gateway, name, &app.wrong_code())).await, "otp_invalid");
        let local = json!({"strategy": "local", "email": name, "password": PASSWORD});
        assert_eq!(gateway.post("/authentication").json(local).await.json()["data"]["error"], "otp_required");
    }
    // Sending a code gains nothing for a user who has no second factor.
    assert_eq!(claims(&Pair::from(with_code(&gateway, "bob", "123456").await).access)["amr"], json!(["pwd"]));
}

#[tokio::test]
async fn enrolling_takes_the_password_and_a_code_and_ends_the_other_sessions() {
    let gateway = start("pages: {name: A & B}").await;
    let (own, other) = (login(&gateway, "ann").await, login(&gateway, "ann").await);
    let call = |method, path| gateway.call(method, &format!("/auth/second-factor{path}")).bearer(&own.access);
    let offer = call("POST", "/secret").await.expect(200).json();
    let secret = offer["secret"].as_str().unwrap();
    assert_eq!(offer["url"], format!("otpauth://totp/A%20%26%20B:ann?secret={secret}&issuer=A%20%26%20B"));
    let mut app = Authenticator::scan(offer["url"].as_str().unwrap());
    let (code, wrong) = (app.code(), app.wrong_code());
    let confirm = |password, secret, otp: &str| {
        call("POST", "").json(json!({"password": password, "secret": secret, "otp": otp}))
    };
    confirm("", secret, &code).await.expect(400);
    confirm(PASSWORD, "AAAA", &code).await.expect(400);
    assert_eq!(refused(confirm("wrong", secret, &code)).await, "unauthorized");
    assert_eq!(refused(confirm(PASSWORD, secret, &wrong)).await, "otp_invalid");
    assert_eq!(call("GET", "").await.json(), json!({"available": true, "enrolled": false, "recoveryCodesLeft": 0}));
    assert_eq!(status(&gateway, &other.access).await, 200);

    confirm(PASSWORD, secret, &code).await.expect(201);
    assert_eq!(call("GET", "").await.json(), json!({"available": true, "enrolled": true, "recoveryCodesLeft": 10}));
    assert_ended(&gateway, &other).await;
    assert_eq!(claims(&Pair::from(refresh(&gateway, &own.refresh).await).access)["amr"], json!(["pwd", "otp"]));
    assert_eq!(refused(with_code(&gateway, "ann", &code)).await, "otp_invalid");
    confirm(PASSWORD, secret, &code).await.expect(409);
    let as_number = json!({"login": "ann", "password": PASSWORD, "otp": app.code().parse::<u32>().unwrap()});
    gateway.post("/auth/login").json(as_number).await.expect(200);
}

#[tokio::test]
async fn new_recovery_codes_and_removal_take_the_password_and_no_secret_is_logged() {
    let gateway = start("log: {httpRequests: true, level: debug}").await;
    let (pair, mut app) = enrolled(&gateway, "ann").await;
    let change = |method, path: &str, password| {
        gateway.call(method, path).bearer(&pair.access).json(json!({"password": password}))
    };
    let used = app.recovery_code();
    with_code(&gateway, "ann", &used.to_uppercase()).await.expect(200);
    assert_eq!(gateway.logged("recovery_code_used").await["left"], 9);
    for (password, status) in [("", 400), ("wrong", 401)] {
        change("POST", "/auth/second-factor/recovery-codes", password).await.expect(status);
        change("DELETE", "/auth/second-factor", password).await.expect(status);
    }
    let renewed = change("POST", "/auth/second-factor/recovery-codes", PASSWORD).await.expect(200).json();
    let (old, new) = (app.recovery_code(), renewed["recoveryCodes"][0].as_str().unwrap());
    with_code(&gateway, "ann", &old).await.expect(401);
    let stored = query(&gateway.folder, "SELECT record FROM auth_factors").await.concat();
    assert!(stored.contains("recoveryHashes") && !stored.contains(new) && !stored.contains(&new.replace('-', "")));
    with_code(&gateway, "ann", new).await.expect(200);

    change("DELETE", "/auth/second-factor", PASSWORD).await.expect(204);
    change("DELETE", "/auth/second-factor", PASSWORD).await.expect(404);
    login(&gateway, "ann").await;
    for event in ["second_factor_added", "code_refused", "recovery_codes_renewed", "second_factor_removed"] {
        assert_eq!(gateway.logged(event).await["uid"], "u-ann");
    }
    assert!([&app.secret(), &used, &old, new, PASSWORD].iter().all(|secret| !gateway.log().contains(secret)));
}

#[tokio::test]
async fn guessing_codes_is_throttled_from_any_address_and_a_recovery_code_still_works() {
    for limits in ["wrongCodes: 3", "wrongCodesPerDay: 3"] {
        let gateway = start(&format!("throttle: {{{limits}}}")).await;
        let (_, mut app) = enrolled(&gateway, "ann").await;
        let guess =
            async |host| with_code(&gateway, "ann", &app.wrong_code()).from(&format!("127.0.0.{host}")).await.status;
        let mut statuses = join_all((2..10).map(guess)).await;
        statuses.sort();
        assert_eq!(statuses, [401, 401, 401, 429, 429, 429, 429, 429]);
        let code = app.code();
        assert!(with_code(&gateway, "ann", &code).await.expect(429).header("retry-after").is_some());
        with_code(&gateway, "ann", &app.recovery_code()).await.expect(200);
        with_code(&gateway, "ann", &code).await.expect(200);
    }
}

#[tokio::test]
async fn asking_for_the_password_again_is_no_way_to_guess_it() {
    let gateway = start("throttle: {failuresPerAccount: 2}").await;
    let pair = login(&gateway, "ann").await;
    for (password, status) in [("wrong", 401), ("wrong", 401), (PASSWORD, 429)] {
        let body = json!({"password": password, "name": "a"});
        gateway.post("/auth/api-keys").bearer(&pair.access).json(body).await.expect(status);
    }
}

#[tokio::test]
async fn an_admin_resets_a_lost_factor_and_a_removed_user_leaves_none_behind() {
    let gateway = start("").await;
    let (root, bob) = (enrolled(&gateway, "root").await.0, login(&gateway, "bob").await);
    let reset = |name, by: &Pair| gateway.delete(&format!("/auth/admin/second-factors/{name}")).bearer(&by.access);
    let (lost, _) = enrolled(&gateway, "ann").await;
    reset("ann", &bob).await.expect(403);
    reset("u-root", &root).await.expect(403);
    reset("bob", &root).await.expect(404);
    reset("ann", &root).await.expect(204);
    assert_ended(&gateway, &lost).await;
    assert_eq!(gateway.logged("second_factor_removed").await["by"], "root");

    let (lost, _) = enrolled(&gateway, "ann").await;
    gateway.folder.run(&["users", "reset-second-factor", "ann"]).await.ok();
    await_status(&gateway, &lost.access, 401).await;
    assert_eq!(gateway.folder.run(&["users", "reset-second-factor", "ann"]).await.code, Some(1));

    enrolled(&gateway, "ann").await;
    gateway.folder.run_with_input(&["users", "passwd", "ann", "--password-stdin"], PASSWORD).await.ok();
    gateway.folder.run(&["users", "disable", "ann"]).await.ok();
    gateway.folder.run(&["users", "enable", "ann"]).await.ok();
    assert_eq!(refused(try_login(&gateway, "ann", PASSWORD)).await, "otp_required");
    gateway.folder.run(&["users", "remove", "ann"]).await.ok();
    assert_eq!(query(&gateway.folder, "SELECT uid FROM auth_factors").await, ["u-root"]);
}
