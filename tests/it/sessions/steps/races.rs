//! Holds one change up before each of its store calls in turn, while the other gateway makes a whole other change.
//!
//! One is the operator's, and the other is by the user whose access it ends. Each takes its turn at being held up.

use std::cell::{Cell, RefCell};

use super::{subject::*, *};
use crate::browsers::jar::set_cookies;

const CHOSEN: &str = "the user's own choice";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Operator {
    Resets,
    Disables,
    TakesRoles,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum User {
    SignsIn,
    Refreshes,
    ChangesPassword,
    MakesKey,
    Enrols,
    ReplacesCookie,
    WritesRightsBack,
}

pub async fn all(site: &Site) {
    use {Operator::*, User::*};
    for (source, operator, user) in [
        ("store", Resets, SignsIn),
        ("store", Resets, ChangesPassword),
        ("store", Resets, Enrols),
        ("store", Resets, MakesKey),
        ("store", Resets, ReplacesCookie),
        ("store", Disables, MakesKey),
        ("store", Disables, WritesRightsBack),
        ("store", TakesRoles, Refreshes),
        ("store", TakesRoles, WritesRightsBack),
        ("file", Resets, SignsIn),
        ("file", Resets, ChangesPassword),
        ("file", Disables, WritesRightsBack),
    ] {
        for is_user_held in [true, false] {
            for number in 0.. {
                println!("{source}: {operator:?} and {user:?}, holding up the user: {is_user_held}, at step {number}");
                if !race(site, source, (operator, user), is_user_held, number).await {
                    assert!(number > 1);
                    break;
                }
            }
        }
    }
}

/// Says whether there were as many steps.
async fn race(
    site: &Site,
    source: &str,
    (operator, user): (Operator, User),
    is_user_held: bool,
    number: usize,
) -> bool {
    let subject = Subject::new(site, source).await;
    let (users_side, operators_side) = if is_user_held { (&site.here, &site.there) } else { (&site.there, &site.here) };
    let by_user = users_call(&subject, user, users_side).await;
    let by_operator = subject.admin(operators_side, "PATCH", "users/").json(match operator {
        Operator::Resets => json!({"password": NEW_PASSWORD}),
        Operator::Disables => json!({"active": false}),
        Operator::TakesRoles => json!({"roles": []}),
    });
    let (held, other) = if is_user_held { (by_user, by_operator) } else { (by_operator, by_user) };
    let (meanwhile, has_added) = (RefCell::new(None), Cell::new(false));
    let run_other = async || meanwhile.replace(Some((other.await, has_added.get()))).is_none();
    let counts = |step: &str| {
        has_added.set(has_added.get() || ["after add_factor", "after add_api_key"].contains(&step.trim()));
        step.starts_with("before")
    };
    let (held, _) = site.step_through(watched(held), number, counts, run_other).await;
    let Some((other, had_added)) = meanwhile.take() else { return false };
    let (to_user, to_operator) = if is_user_held { (held, other) } else { (other, held) };
    to_operator.expect(200);
    if is_user_held && !had_added && [User::Enrols, User::MakesKey].contains(&user) {
        assert_eq!(to_user.status, 401, "a credential was added after the operator's change");
    }

    match operator {
        Operator::Resets => {
            // An enrolment that was answered with success came first. One that was refused leaves nothing.
            let expected =
                if user == User::Enrols && to_user.status == 201 { json!("otp_required") } else { Value::Null };
            assert_eq!(subject.refusal_of(NEW_PASSWORD).await, expected);
        }
        Operator::Disables => {
            assert_eq!(subject.record().await["active"], false);
            subject.patch(json!({"active": true})).await;
        }
        Operator::TakesRoles => assert_eq!(subject.record().await["roles"], json!([])),
    }
    // A key that came first survives a new password.
    if (operator, user) != (Operator::Resets, User::MakesKey) {
        assert_nothing_was_gained(site, &subject, user, to_user).await;
    }
    true
}

async fn users_call(subject: &Subject<'_>, user: User, gateway: &Gateway) -> Call {
    let own = |method, path: &str| gateway.call(method, path).bearer(&subject.pair.access);
    match user {
        User::SignsIn => try_login(gateway, &subject.login, PASSWORD),
        User::Refreshes => refresh(gateway, &subject.pair.refresh),
        User::ChangesPassword => {
            own("POST", "/auth/password").json(json!({"currentPassword": PASSWORD, "newPassword": CHOSEN}))
        }
        User::MakesKey => subject.create_key(gateway),
        User::Enrols => {
            let (secret, otp) = subject.enrolment().await;
            own("POST", "/auth/second-factor").json(json!({"password": PASSWORD, "secret": secret, "otp": otp}))
        }
        User::ReplacesCookie => {
            subject.browser().await.to(gateway).fetch("POST", "/auth/account").form(&[("action", "end-others")])
        }
        User::WritesRightsBack => own("PATCH", &format!("/auth/admin/users/{}", subject.login))
            .json(json!({"active": true, "roles": ["admin"]})),
    }
}

async fn assert_nothing_was_gained(site: &Site, subject: &Subject<'_>, user: User, reply: Reply) {
    subject.assert_token_ended(&subject.pair.access).await;
    match user {
        _ if reply.status >= 400 => {}
        User::SignsIn => subject.assert_session_ended(&reply.into()).await,
        User::Refreshes => {
            let token = Pair::from(reply).access;
            if claims(&token)["roles"] != json!([]) {
                subject.assert_token_ended(&token).await;
            }
        }
        User::MakesKey => {
            let key = reply.json()["key"].as_str().unwrap().to_owned();
            assert!(!subject.is_stored(&key).await);
            subject.assert_token_ended(&key).await;
        }
        User::ReplacesCookie => {
            for cookie in set_cookies(&reply).iter().filter(|cookie| !cookie.value().is_empty()) {
                let visit = || site.there.get("/").header("cookie", cookie.stripped().to_string());
                wait_until("the new cookie has ended", async || visit().await.status == 401).await;
            }
        }
        User::ChangesPassword | User::Enrols | User::WritesRightsBack => {}
    }
}
