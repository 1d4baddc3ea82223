//! Fails each store call of each change in turn: before it is made, and for a write also after, with its answer lost.
//!
//! Whatever the answer was, a change that shows must have ended all that it ends.

use super::{subject::*, *};
use crate::harness::Authenticator;

/// Runs `trial` with each step failing, and last with none. It gives the step's name, if there was one.
async fn each_step(change: &str, trial: impl AsyncFn(usize) -> Option<String>) {
    for number in 0.. {
        println!("{change}: step {number}");
        if trial(number).await.is_none() {
            return assert!(number > 1, "{change} has no failpoints");
        }
    }
}

/// Gives whether the change succeeded, which it must unless a step failed.
async fn failing(site: &Site, number: usize, call: Call) -> (bool, Option<String>) {
    let (reply, step) = site.step_through(watched(call), number, |_| true, async || false).await;
    assert!(reply.status < 400 || reply.status == 503 && step.is_some(), "{step:?}: {reply:?}");
    (reply.status < 400, step)
}

pub async fn of_operators(site: &Site) {
    for source in ["store", "file"] {
        each_step("a reset", async |number| reset(site, source, number).await).await;
        each_step("a change of roles", async |number| roles(site, source, number).await).await;
        for method in ["PATCH", "DELETE"] {
            each_step("keeping a user out", async |number| keep_out(site, source, method, number).await).await;
        }
    }
    each_step("a reset of the second factor", async |number| reset_factor(site, number).await).await;
    each_step("a reset by command", async |number| reset_by_command(site, number).await).await;
    each_step("revoking a key by command", async |number| revoke_key(site, number).await).await;
}

pub async fn of_users(site: &Site) {
    for source in ["store", "file"] {
        each_step("a new password", async |number| in_browser(site, source, "password", number).await).await;
    }
    each_step("a second factor", async |number| in_browser(site, "store", "enrol", number).await).await;
    each_step("signing out others", async |number| in_browser(site, "store", "end-others", number).await).await;
    each_step("a logout", async |number| log_out(site, number).await).await;
    each_step("a refresh", async |number| rotate(site, number).await).await;
}

async fn reset(site: &Site, source: &str, number: usize) -> Option<String> {
    let user = Subject::new(site, source).await;
    let call = user.admin(&site.here, "PATCH", "users/").json(json!({"password": NEW_PASSWORD}));
    let (is_done, step) = failing(site, number, call).await;
    if is_done || user.refusal_of(NEW_PASSWORD).await.is_null() {
        user.assert_session_ended(&user.pair).await;
    }
    step
}

async fn roles(site: &Site, source: &str, number: usize) -> Option<String> {
    let user = Subject::new(site, source).await;
    let (is_done, step) =
        failing(site, number, user.admin(&site.here, "PATCH", "users/").json(json!({"roles": []}))).await;
    if is_done || user.record().await["roles"] == json!([]) {
        assert_eq!(status(&site.here, &user.pair.access).await, 401);
        user.assert_token_ended(&user.pair.access).await;
    }
    step
}

async fn keep_out(site: &Site, source: &str, method: &str, number: usize) -> Option<String> {
    let user = Subject::new(site, source).await;
    let key = user.key().await;
    let (is_done, step) =
        failing(site, number, user.admin(&site.here, method, "users/").json(json!({"active": false}))).await;
    let record = user.record().await;
    if is_done || record["active"] != true {
        // Nothing may come back with the user, however soon.
        if !record.is_null() {
            user.patch(json!({"active": true})).await;
        }
        user.assert_session_ended(&user.pair).await;
        user.assert_token_ended(&key).await;
        wait_until("the key is deleted", async || !user.is_stored(&key).await).await;
    }
    step
}

async fn reset_factor(site: &Site, number: usize) -> Option<String> {
    let user = Subject::new(site, "store").await;
    Authenticator::enrol(&site.here, &user.pair.access, PASSWORD).await;
    let (is_done, step) = failing(site, number, user.admin(&site.here, "DELETE", "second-factors/")).await;
    if is_done || user.refusal_of(PASSWORD).await.is_null() {
        user.assert_session_ended(&user.pair).await;
    }
    step
}

/// A command is gone after its failure, and cannot try again by itself as a gateway does.
async fn reset_by_command(site: &Site, number: usize) -> Option<String> {
    let user = Subject::new(site, "store").await;
    let command = ["users", "passwd", &user.login, "--password-stdin"];
    let run = site.here.folder.run_with_input(&command, NEW_PASSWORD);
    let (output, step) = site.step_through(run, number, |_| true, async || false).await;
    assert_eq!(output.code == Some(0), step.is_none(), "{output:?}");
    if step.is_none() || user.refusal_of(NEW_PASSWORD).await.is_null() {
        user.assert_session_ended(&user.pair).await;
    }
    step
}

async fn revoke_key(site: &Site, number: usize) -> Option<String> {
    let user = Subject::new(site, "store").await;
    let key = user.key().await;
    let command = ["api-keys", "revoke", key.split('_').nth(1).unwrap()];
    let (output, step) = site.step_through(site.here.folder.run(&command), number, |_| true, async || false).await;
    assert_eq!(output.code == Some(0), step.is_none(), "{output:?}");
    // A later revocation shows that the gateway has read all before it.
    logout(&site.here, &user.pair).await.expect(204);
    await_status(&site.there, &user.pair.access, 401).await;
    // A revocation is held for an hour, and a key that outlasted it would work again.
    match status(&site.there, &key).await {
        401 => wait_until("the key is deleted", async || !user.is_stored(&key).await).await,
        _ => assert!(step.is_some() && user.is_stored(&key).await, "{step:?}"),
    }
    step
}

async fn in_browser(site: &Site, source: &str, action: &str, number: usize) -> Option<String> {
    let user = Subject::new(site, source).await;
    let (copy, (secret, code)) = (user.browser().await, user.enrolment().await);
    let form = [
        ("action", action),
        ("currentPassword", PASSWORD),
        ("newPassword", NEW_PASSWORD),
        ("password", PASSWORD),
        ("secret", &secret),
        ("otp", &code),
    ];
    let page = if action == "enrol" { "/auth/account/second-factor" } else { "/auth/account" };
    let (is_done, step) = failing(site, number, copy.fetch("POST", page).form(&form)).await;
    if is_done || action != "end-others" && !user.refusal_of(PASSWORD).await.is_null() {
        user.assert_session_ended(&user.pair).await;
        user.assert_browser_ended(&copy).await;
    }
    step
}

async fn log_out(site: &Site, number: usize) -> Option<String> {
    let user = Subject::new(site, "store").await;
    let (is_done, step) = failing(site, number, logout(&site.here, &user.pair)).await;
    if is_done || refresh(&site.there, &user.pair.refresh).await.status == 401 {
        user.assert_session_ended(&user.pair).await;
    }
    step
}

/// With no grace period, every retry is as late as one after a long outage.
async fn rotate(site: &Site, number: usize) -> Option<String> {
    let user = Subject::new(site, "store").await;
    let first = &user.pair.refresh;
    let (reply, step) = site.step_through(watched(refresh(&site.here, first)), number, |_| true, async || false).await;
    let second = Pair::from(if reply.status == 503 { refresh(&site.there, first).await } else { reply });
    let third = Pair::from(refresh(&site.there, &second.refresh).await);
    refresh(&site.there, first).await.expect(401);
    user.assert_session_ended(&third).await;
    step
}
