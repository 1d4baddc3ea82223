//! `store copy`, and the warnings that lead to it.

mod failures;
mod moves;
mod sample;
mod warnings;

use crate::{
    harness::{Folder, Output},
    redis_setups::{folder, stores},
    servers::{Postgres, Redis},
};

/// A server of each kind, and a folder for SQLite's files and for settings.
struct Site {
    redis: Redis,
    postgres: Postgres,
    folder: Folder,
}

impl Site {
    async fn start() -> Self {
        let (redis, postgres) = tokio::join!(Redis::start(), Postgres::start());
        Self { redis, postgres, folder: folder("") }
    }

    /// Sessions in one kind of store and accounts in another or the same, all under `name`.
    fn settings(&self, name: &str, [sessions, accounts]: [&str; 2]) -> String {
        let settings = serde_json::json!({
            "tokenStore": sessions,
            "users": { "store": accounts },
            "sqlite": { "path": self.folder.path(format!("{name}/store.db")) },
            "postgres": { "url": Postgres::url_at(self.postgres.port), "tablePrefix": name },
            "redis": { "client": { "url": format!("redis://127.0.0.1:{}", self.redis.port) }, "namespace": name },
        });
        settings.to_string()
    }

    fn copy_command(&self, from: &str, to: &str) -> tokio::process::Command {
        self.folder.write("config/local.yml", from);
        self.folder.write("target.yml", to);
        self.folder.command(&["store", "copy", "--to", "target.yml"])
    }

    async fn copy(&self, from: &str, to: &str) -> Output {
        Output::of(&mut self.copy_command(from, to), "").await
    }
}

#[track_caller]
fn assert_fails(output: &Output, cause: &str) {
    assert!(output.code == Some(1) && output.stderr.contains(cause), "{cause}: {output:?}");
}
