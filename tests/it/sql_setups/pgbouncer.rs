//! PostgreSQL behind a pooler.

use futures_util::future::join_all;

use super::{
    access, at_url, folder, login,
    meddler::{Meddler, position},
    refresh, store_of, try_login,
};
use crate::{
    harness::{Authenticator, Gateway, PASSWORD, wait_until},
    servers::{PgBouncer, Postgres},
    stores::{Waking, conforms_when},
};

const UNTHROTTLED: &str = "throttle: {failuresPerAccount: 0, failuresPerAddress: 0}\n";

#[tokio::test]
#[ignore = "needs PostgreSQL and pgbouncer"]
async fn pgbouncer_in_session_mode_conforms() {
    let postgres = Postgres::start().await;
    let pooler = PgBouncer::in_session_mode(&postgres).await;
    conforms_when(&at_url(&PgBouncer::url_at(pooler.port)), Waking::Notified).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL and pgbouncer"]
async fn pgbouncer_in_transaction_mode_conforms() {
    let postgres = Postgres::start().await;
    let pooler = PgBouncer::in_transaction_mode(&postgres).await;
    conforms_when(&at_url(&PgBouncer::url_at(pooler.port)), Waking::Polled).await;
}

/// Gives one of the two gateways.
async fn no_sign_in_fails_or_skips_its_code_and_a_logout_travels(url: &str) -> Gateway {
    let start = async || folder(&(at_url(url) + UNTHROTTLED)).start().await;
    let (here, there) = tokio::join!(start(), start());
    assert!(here.is_ready().await && there.is_ready().await);
    Authenticator::enrol(&here, access(&login(&here, "ann").await), PASSWORD).await;

    let sign_in = async |(gateway, user): (&Gateway, &str)| {
        for _ in 0..25 {
            let reply = try_login(gateway, user).await;
            match user {
                "ann" => assert!(reply.expect(401).text().contains("otp_required")),
                _ => drop(refresh(gateway, &reply.expect(200).json()).await.expect(200)),
            }
        }
    };
    let users = ["ann", "bob", "ann", "root"];
    join_all([&here, &there].into_iter().flat_map(|gateway| users.map(|user| sign_in((gateway, user))))).await;

    let bob = login(&here, "bob").await;
    there.get("/").bearer(access(&bob)).await.expect(200);
    assert!(here.post("/auth/logout").bearer(access(&bob)).await.status < 300);
    wait_until("the logout arrives", async || there.get("/").bearer(access(&bob)).await.status == 401).await;
    there
}

#[tokio::test]
#[ignore = "needs PostgreSQL and pgbouncer"]
async fn gateways_work_behind_pgbouncer_in_session_mode() {
    let postgres = Postgres::start().await;
    let pooler = PgBouncer::in_session_mode(&postgres).await;
    let url = PgBouncer::url_at(pooler.port);
    no_sign_in_fails_or_skips_its_code_and_a_logout_travels(&url).await;

    for (right, wrong, cause) in
        [("sesame", "hunter2", "authentication failed"), ("/postgres", "/x", "no such database")]
    {
        let message = folder(&at_url(&url.replace(right, wrong))).refusal_to_start().await;
        assert!(message.contains(cause) && !message.contains("hunter2"), "{message}");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL and pgbouncer"]
async fn behind_pgbouncer_in_transaction_mode_no_sign_in_skips_the_second_factor() {
    for parameters in ["?statement-cache-capacity=0", ""] {
        let postgres = Postgres::start().await;
        let pooler = PgBouncer::in_transaction_mode(&postgres).await;
        let url = PgBouncer::url_at(pooler.port) + parameters;
        no_sign_in_fails_or_skips_its_code_and_a_logout_travels(&url).await.logged("polling for revocations").await;
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL and pgbouncer"]
async fn pgbouncer_in_statement_mode_stops_the_start() {
    let postgres = Postgres::start().await;
    let pooler = PgBouncer::in_statement_mode(&postgres).await;
    let message = folder(&at_url(&PgBouncer::url_at(pooler.port))).refusal_to_start().await;
    assert!(message.contains("statement pooling mode"), "{message}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn an_answer_from_outside_the_calls_own_transaction_is_an_error_and_never_no_row() {
    const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED";
    let postgres = Postgres::start().await;
    let (is_splitting, splits) = tokio::sync::watch::channel(false);
    let pooler = Meddler::before(postgres.port, move |mut bytes| {
        if let Some(at) = position(&bytes, BEGIN).filter(|_| *splits.borrow()) {
            bytes[at..at + BEGIN.len()].fill(b' ');
        }
        std::future::ready(bytes)
    })
    .await;
    let store = store_of(&folder(&Postgres::settings_at(pooler.port)));
    assert!(store.factor("u-ann").await.unwrap().is_none());

    is_splitting.send_replace(true);
    for error in
        [store.factor("u-ann").await.err(), store.account("u-ann").await.err(), store.session("a", 0).await.err()]
    {
        assert!(error.unwrap().to_string().contains("did not keep the statements of one transaction together"));
    }
}
