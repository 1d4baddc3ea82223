//! Changes taken one store call at a time, through the failpoints of a debug build, on two gateways and every store.

mod failures;
mod races;
mod subject;

use std::sync::atomic::AtomicUsize;

use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::TcpListener,
};

use super::*;
use crate::servers::{Postgres, Redis};

macro_rules! on_every_store {
    ($($scenario:ident: $run:path,)*) => {$(
        mod $scenario {
            use super::*;

            #[tokio::test]
            async fn on_sqlite() {
                $run(&Site::start("").await).await;
            }

            #[tokio::test]
            #[ignore = "needs redis-server"]
            async fn on_redis() {
                let redis = Redis::start().await;
                $run(&Site::start(&redis.settings()).await).await;
            }

            #[tokio::test]
            #[ignore = "needs PostgreSQL"]
            async fn on_postgres() {
                let postgres = Postgres::start().await;
                $run(&Site::start(&postgres.settings()).await).await;
            }
        }
    )*};
}

on_every_store! {
    a_failure_at_any_step_of_an_operators_change_leaves_access_ended: failures::of_operators,
    a_failure_at_any_step_of_a_users_own_change_leaves_access_ended: failures::of_users,
    no_race_brings_back_what_an_operator_ended: races::all,
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn a_failure_between_two_stores_leaves_access_ended() {
    let (redis, postgres) = (Redis::start().await, Postgres::start().await);
    let apart = format!("users: {{store: postgres}}\npostgres: {{url: '{}'}}\n", Postgres::url_at(postgres.port));
    failures::of_operators(&Site::start(&(apart + &redis.settings())).await).await;
}

/// Two gateways on one store and one users file. Only `here` has failpoints.
struct Site {
    here: Gateway,
    there: Gateway,
    root: String,
    root_login: String,
    failpoints: TcpListener,
    users: AtomicUsize,
}

impl Site {
    async fn start(store: &str) -> Self {
        let failpoints = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let folder = folder(&format!("auth: {{rotationGrace: 0}}\nthrottle: {{exempt: 127.0.0.1}}\n{store}"));
        let there = folder.start().await;
        let port = failpoints.local_addr().unwrap().port().to_string();
        let here = folder.env("DOORKEEPER_FAILPOINTS", &port).start().await;
        let (root, root_login) = (there.session_token("root").await, there.login_token("root").await);
        Self { root, root_login, here, there, failpoints, users: AtomicUsize::new(0) }
    }

    /// Drives `work`, and awaits `at_step` at its step `number`, which fails unless that gives true. It gives the name
    /// of that step, if there were as many.
    async fn step_through<T>(
        &self,
        work: impl IntoFuture<Output = T>,
        number: usize,
        counts: impl Fn(&str) -> bool,
        at_step: impl AsyncFnOnce() -> bool,
    ) -> (T, Option<String>) {
        let (mut work, mut at_step) = (std::pin::pin!(work.into_future()), Some(at_step));
        let (mut seen, mut reached) = (0, None);
        loop {
            let mut stream = tokio::select! {
                outcome = &mut work => return (outcome, reached),
                accepted = self.failpoints.accept() => BufReader::new(accepted.unwrap().0),
            };
            let mut name = String::new();
            stream.read_line(&mut name).await.unwrap();
            let mut goes_on = true;
            if counts(&name) {
                if let Some(at_step) = at_step.take_if(|_| seen == number) {
                    (goes_on, reached) = (at_step().await, Some(name.trim().to_owned()));
                }
                seen += 1;
            }
            stream.write_all(if goes_on { b"go" } else { b"no" }).await.unwrap();
        }
    }
}

fn watched(call: Call) -> Call {
    call.header("x-failpoints", "1")
}
