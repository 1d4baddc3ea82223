//! Limits on what one user can have, and on what a new password, name or list of roles may be.

use super::*;
use crate::{browsers::Jar, servers::Redis};

#[tokio::test]
async fn past_the_limit_the_least_recently_used_session_ends_in_any_dialect() {
    let gateway = start("auth: {maxSessionsPerUser: 3}").await;
    let (first, bob) = (login(&gateway, "ann").await, login(&gateway, "bob").await);
    let (second, third) = (gateway.session_token("ann").await, login(&gateway, "ann").await);
    let first = Pair::from(refresh(&gateway, &first.refresh).await);
    Jar::signed_in(&gateway, "ann").await.open("/").await.expect(200);
    assert_eq!(status(&gateway, &second).await, 401);
    assert_eq!(gateway.logged("session_ended").await["by"], "auth.maxSessionsPerUser");

    login(&gateway, "ann").await;
    assert_ended(&gateway, &third).await;
    assert_eq!((status(&gateway, &first.access).await, status(&gateway, &bob.access).await), (200, 200));
}

#[tokio::test]
async fn of_very_many_sessions_the_newest_are_listed() {
    let gateway = start("tokenStore: in-memory\nthrottle: {failuresPerAccount: 0, failuresPerAddress: 0}").await;
    let mut opened = Vec::new();
    for _ in 0..1050 {
        opened.push(login(&gateway, "ann").await.access);
    }
    let listed = gateway.get("/auth/sessions").bearer(&opened[0]).await.expect(200).json();
    let listed: Vec<_> = listed.as_array().unwrap().iter().map(|session| session["id"].clone()).collect();
    assert!(opened.iter().rev().take(1000).map(|token| claims(token)["sid"].take()).eq(listed));
}

#[tokio::test]
async fn ending_other_sessions_again_and_again_adds_nothing_for_gateways_to_hold() {
    let gateway = start("").await;
    let (pair, mut jar) = (login(&gateway, "ann").await, Jar::signed_in(&gateway, "bob").await);
    let end_others = || gateway.delete("/auth/sessions?others=true").bearer(&pair.access);
    let mut statuses = Vec::new();
    for _ in 0..50 {
        end_others().await.expect(204);
        statuses.push(jar.submit("/auth/account", &[("action", "end-others")]).await.status);
    }
    assert!(statuses[..10] == [303; 10] && statuses[10..].contains(&429), "{statuses:?}");
    assert!(gateway.metric("doorkeeper_revocations_held").await <= 5.0);
    assert_eq!(query(&gateway.folder, "SELECT scope FROM auth_revocations WHERE scope LIKE '%u-ann%'").await.len(), 1);

    let other = login(&gateway, "ann").await;
    end_others().await.expect(204);
    assert_ended(&gateway, &other).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn one_users_flood_does_not_push_anothers_logout_out_of_the_failover_journal() {
    let redis = Redis::start().await;
    let gateway = start(&redis.settings()).await;
    let pair = login(&gateway, "bob").await;
    logout(&gateway, &pair).await.expect(204);
    // What 11,000 sign-ins and logouts of `ann` leave in the log.
    let flood = r#"local last = redis.call('HGET', KEYS[1], 'counter')
        for n = 1, 11000 do
          local number = string.format('%.0f', last + n)
          local scope = string.format('{"ends":"userSession","id":"%032x","uid":"u-ann"}', n)
          redis.call('XADD', KEYS[2], number .. '-0', 'first', number, 'until', 9999999999, 'fence', '', 'scope', scope)
          redis.call('HSET', KEYS[1], 'counter', number)
        end"#;
    let [state, log] = ["state", "revocations"].map(|key| format!("doorkeeper.dev.{{dk}}.{key}"));
    redis.ask::<()>(&["EVAL", flood, "2", &state, &log]).await;
    let last = login(&gateway, "root").await;
    gateway.folder.run(&["sessions", "revoke", "--user", "root"]).await.ok();
    await_status(&gateway, &last.access, 401).await;
    assert_eq!(gateway.metric("doorkeeper_revocations_held").await, 10_003.0);

    redis.ask::<()>(&["FLUSHALL"]).await;
    let sid = claims(&pair.access)["sid"].take();
    let first = async || redis.ask::<Vec<(String, Vec<String>)>>(&["XRANGE", &log, "-", "+", "COUNT", "1"]).await;
    let is_back = async || first().await.iter().any(|(_, fields)| fields.concat().contains(sid.as_str().unwrap()));
    wait_until("the logout is published again", is_back).await;
}

#[tokio::test]
async fn a_name_or_roles_that_no_token_could_carry_are_refused_where_they_are_entered() {
    let gateway = start("auth: {registration: open, fields: {displayName: {max: 60000}}}").await;
    let root = gateway.session_token("root").await;
    let roles = |count, length| (0..count).map(|role| format!("{role:0length$}")).collect::<Vec<_>>();
    let add = |mut user: Value| {
        (user["login"], user["password"]) = ("cy".into(), PASSWORD.into());
        gateway.post("/auth/admin/users").bearer(&root).json(user)
    };
    let long = "x".repeat(60_000);
    for (call, limit) in [
        (add(json!({"displayName": long})), "1000 characters"),
        (add(json!({"roles": roles(1700, 4), "source": "file"})), "1000 or fewer"),
        (
            gateway.call("PATCH", "/auth/admin/users/ann").bearer(&root).json(json!({"roles": roles(200, 250)})),
            "32 KiB",
        ),
        (
            gateway
                .post("/auth/register")
                .json(json!({"email": "a@b.test", "password": PASSWORD, "displayName": long})),
            "1000",
        ),
    ] {
        assert!(call.await.expect(400).text().contains(limit), "{limit}");
    }
    assert!(
        gateway
            .folder
            .run(&["users", "roles", "ann", &roles(1700, 4).join(",")])
            .await
            .stderr
            .contains("1000 or fewer")
    );

    add(json!({"displayName": "\u{1}".repeat(1000), "roles": roles(1000, 29)})).await.expect(201);
    assert_eq!(status(&gateway, &login(&gateway, "cy").await.access).await, 200);

    gateway.reloaded_after(|folder| edit_users(folder, |users| users["bob"]["roles"] = roles(1700, 30).into())).await;
    assert!(try_login(&gateway, "bob", PASSWORD).await.expect(409).text().contains("64 KiB"));
}

#[tokio::test]
async fn new_passwords_meet_the_rules_wherever_they_are_set_and_old_ones_go_on() {
    let gateway = start("auth: {registration: open, passwords: {minLength: 22, refuseCommon: true}}").await;
    let (root, mut jar) = (login(&gateway, "root").await.access, Jar::signed_in(&gateway, "ann").await);
    assert!(jar.open("/auth/signup").await.text().contains(r#"minlength="22""#));
    for (password, fault) in [("k7#Vq2!x-Zt9", "22 characters or more"), ("passwordpasswordpassword", "too common")] {
        let own = [("action", "password"), ("currentPassword", PASSWORD), ("newPassword", password)];
        for reply in [
            gateway.post("/auth/register").json(json!({"email": "a@b.test", "password": password})).await,
            gateway.post("/auth/password").bearer(&root).form(&own).await,
            gateway.post("/auth/admin/users").bearer(&root).json(json!({"login": "cy", "password": password})).await,
            gateway.call("PATCH", "/auth/admin/users/bob").bearer(&root).json(json!({"password": password})).await,
            jar.submit("/auth/account", &own).await,
        ] {
            assert!(reply.expect(400).text().contains(fault), "{fault}");
        }
        for command in [["users", "add", "cy", "--password-stdin"], ["users", "passwd", "bob", "--password-stdin"]] {
            let refused = gateway.folder.run_with_input(&command, password).await;
            assert!(refused.code == Some(1) && refused.stderr.contains(fault), "{refused:?}");
        }
    }
    let good = json!({"email": "a@b.test", "password": "otter lantern gravel mosaic"});
    gateway.post("/auth/register").json(good).await.expect(201);
}
