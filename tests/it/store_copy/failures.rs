//! Copies that are refused, fail or are killed.

use doorkeeper::store::Scope;
use rustix::process::{Pid, Signal, kill_process};
use sqlx::PgConnection;
use tokio::process::Child;

use super::*;
use crate::{
    harness::{in_time, wait_until},
    redis_setups::with,
};

/// A copy from PostgreSQL that has written the sessions, and waits for the table of API keys.
struct Stalled {
    child: Child,
    lock: PgConnection,
}

impl Site {
    async fn filled_source(&self) -> String {
        let settings = self.settings("old", ["postgres"; 2]);
        sample::fill(&stores(&settings)).await;
        settings
    }

    async fn stalled_copy(&self, from: &str, to: &str) -> Stalled {
        let (mut lock, mut watcher) = (self.postgres.connect().await, self.postgres.connect().await);
        sqlx::raw_sql("BEGIN; LOCK TABLE old_api_keys").execute(&mut lock).await.unwrap();
        let child = self.copy_command(from, to).spawn().unwrap();
        let waiting = "SELECT 1 FROM pg_locks WHERE NOT granted";
        wait_until("the copy waits", async || {
            sqlx::query(waiting).fetch_optional(&mut watcher).await.unwrap().is_some()
        })
        .await;
        Stalled { child, lock }
    }

    /// No store has anything under the name `new`.
    async fn assert_no_target(&self) {
        let tables = sqlx::query("SELECT 1 FROM pg_tables WHERE tablename LIKE 'new%'");
        assert!(tables.fetch_all(&mut self.postgres.connect().await).await.unwrap().is_empty());
        assert_eq!(self.redis.contents().await, []);
        assert!(!self.folder.path("new").exists());
    }
}

impl Stalled {
    async fn end(mut self, signal: Option<Signal>) -> Output {
        match signal {
            Some(signal) => kill_process(Pid::from_raw(self.child.id().unwrap() as i32).unwrap(), signal).unwrap(),
            None => drop(sqlx::raw_sql("ROLLBACK").execute(&mut self.lock).await.unwrap()),
        }
        let output = in_time("the copy to end", self.child.wait_with_output()).await.unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        Output { code: output.status.code(), stdout: String::new(), stderr }
    }
}

#[tokio::test]
async fn a_missing_source_the_source_itself_and_memory_are_refused() {
    let here = folder("");
    let copy = async |folder: &Folder, to: &str| {
        folder.write("target.yml", to);
        folder.run(&["store", "copy", "--to", "target.yml"]).await
    };
    let (other, source) = ("sqlite: {path: new.db}", here.path("data/doorkeeper.db"));
    assert_fails(&copy(&here, other).await, "data/doorkeeper.db (tables auth_*): there is no such store");
    assert!(!source.exists());
    here.start().await.stop().await;

    std::os::unix::fs::symlink(&source, here.path("link.db")).unwrap();
    assert_fails(&copy(&here, "sqlite: {path: link.db}").await, "it is the source itself");
    assert_fails(&copy(&here, "tokenStore: in-memory").await, "cannot reach the in-memory store");
    assert_fails(&copy(&folder("tokenStore: in-memory"), other).await, "cannot reach the in-memory store");
    let with_variable = here.clone().env("DOORKEEPER__SQLITE__PATH", "data/doorkeeper.db");
    assert_fails(&copy(&with_variable, other).await, "these name a store: DOORKEEPER__SQLITE__PATH");
    assert_fails(&here.run(&["store", "copy", "--to", "nowhere.yml"]).await, "nowhere.yml: does not exist");
    assert!(!here.path("new.db").exists());
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn a_target_that_is_in_use_and_a_source_that_never_was_are_refused() {
    let site = Site::start().await;
    let from = site.filled_source().await;
    for kind in ["redis", "postgres"] {
        let never_used = site.copy(&site.settings("new", [kind; 2]), &site.settings("new", ["sqlite"; 2])).await;
        assert_fails(&never_used, "there is no such store");
    }
    site.assert_no_target().await;
    for kind in ["sqlite", "postgres", "redis"] {
        let to = site.settings("used", [kind; 2]);
        let target = stores(&to);
        sample::add_session(&target, "theirs", "ann").await;
        let before = sample::held(&target).await;
        assert_fails(&site.copy(&from, &to).await, "it is not empty: it holds sessions");
        assert_eq!(sample::held(&target).await, before);
    }
    site.redis.ask::<()>(&["CONFIG", "SET", "maxmemory-policy", "allkeys-lru"]).await;
    assert_fails(&site.copy(&from, &site.settings("new", ["redis"; 2])).await, "silently evicts");
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn a_copy_that_fails_names_the_cause_and_leaves_nothing() {
    let site = Site::start().await;
    let from = site.filled_source().await;

    // The first of two targets has committed by the time that the second fails.
    let strict = site.settings("new", ["redis", "sqlite"]).replace(r#""redis":{"#, r#""redis":{"minReplicas":1,"#);
    assert_fails(&site.copy(&from, &strict).await, "0 of 1 replicas confirmed the write. Nothing was changed");
    site.assert_no_target().await;

    let stalled = site.stalled_copy(&from, &with("namespace: new", &site.redis.settings())).await;
    site.redis.ask::<()>(&["CONFIG", "SET", "maxmemory", "1"]).await;
    assert_fails(&stalled.end(None).await, "it has reached its `maxmemory`");
    site.redis.ask::<()>(&["CONFIG", "SET", "maxmemory", "0"]).await;
    site.assert_no_target().await;

    sqlx::query("UPDATE old_api_keys SET record = '{'").execute(&mut site.postgres.connect().await).await.unwrap();
    for kind in ["sqlite", "postgres", "redis"] {
        assert_fails(&site.copy(&from, &site.settings("new", [kind; 2])).await, "a record is damaged");
        site.assert_no_target().await;
    }
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn a_copy_that_is_stopped_leaves_nothing_that_a_gateway_would_run_on() {
    let site = Site::start().await;
    let from = site.filled_source().await;
    let (whole, targets) = (sample::held(&stores(&from)).await, ["sqlite", "postgres", "redis"]);
    for kind in targets {
        let stalled = site.stalled_copy(&from, &site.settings("new", [kind; 2])).await;
        assert_fails(&stalled.end(Some(Signal::INT)).await, "was interrupted. Nothing was changed");
        site.assert_no_target().await;
    }
    for kind in targets {
        let to = site.settings("new", [kind; 2]);
        site.stalled_copy(&from, &to).await.end(Some(Signal::KILL)).await;
        match kind {
            "redis" => {
                assert!(folder(&to).refusal_to_start().await.contains("a copy that has not finished"));
                // An older gateway knows no mark, only a format that is too new for it.
                assert_eq!(
                    site.redis.ask::<u64>(&["HGET", "new.{dk}.state", "format"]).await,
                    doorkeeper::store::FORMAT
                );
            }
            _ => assert_eq!(sample::held(&stores(&to)).await["listed"], 0),
        }
        site.copy(&from, &to).await.ok();
        assert_eq!(sample::held(&stores(&to)).await, whole);
    }
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn a_gateway_that_already_runs_on_the_target_does_not_use_half_a_copy() {
    let site = Site::start().await;
    let (from, to) = (site.filled_source().await, site.settings("new", ["redis"; 2]));
    let gateway = folder(&to).start().await;
    let stalled = site.stalled_copy(&from, &to).await;
    crate::redis_setups::sign_in(&gateway, "bob").await.expect(503);
    stalled.end(None).await.ok();
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn a_write_to_the_source_during_the_copy_fails_it() {
    let site = Site::start().await;
    let (from, to) = (site.filled_source().await, site.settings("new", ["redis"; 2]));
    let source = stores(&from);
    for change in ["logout", "sign-in", "factor"] {
        let stalled = site.stalled_copy(&from, &to).await;
        match change {
            "logout" => drop(source.sessions.revoke(&Scope::UserTokens { uid: "ann".into() }, 0, None).await.unwrap()),
            "sign-in" => drop(sample::add_session(&source, "late", "ann").await),
            _ => assert!(source.accounts.remove_factor("ann").await.unwrap()),
        }
        assert_fails(&stalled.end(None).await, "it was written to during the copy");
        site.assert_no_target().await;
    }
}
