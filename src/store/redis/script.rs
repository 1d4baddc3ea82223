//! Runs the operations in `lua/`.

use std::{sync::LazyLock, time::Duration};

use redis::{FromRedisValue, RedisResult, ToRedisArgs};

use super::link::{Line, MasterLink};
use crate::store::transfer::StorePart;

pub const NO_ARGUMENTS: &[&str] = &[];

pub const SOURCE: &str = concat!(
    include_str!("lua/0-common.lua"),
    include_str!("lua/1-notes.lua"),
    include_str!("lua/2-log.lua"),
    include_str!("lua/3-node-doorkeeper.lua"),
    include_str!("lua/4-sessions.lua"),
    include_str!("lua/5-tallies.lua"),
    include_str!("lua/6-accounts.lua"),
    include_str!("lua/6-events.lua"),
    include_str!("lua/6-links.lua"),
    include_str!("lua/6-passkeys.lua"),
    include_str!("lua/7-upkeep.lua"),
    include_str!("lua/8-copy.lua"),
    include_str!("lua/9-dispatch.lua"),
);
static HASH: LazyLock<String> = LazyLock::new(|| redis::Script::new(SOURCE).get_hash().into());

pub struct Script {
    keys: Vec<String>,
}

impl Script {
    /// Every operation is refused while a copy into one of `parts` is unfinished.
    pub fn new(base: &str, parts: &[StorePart]) -> Self {
        let markers = parts.iter().map(|part| format!("{base}copying.{}", part.name()));
        Self { keys: std::iter::once(format!("{base}state")).chain(markers).collect() }
    }

    pub async fn run<T: FromRedisValue>(
        &self,
        link: &MasterLink,
        line: Line,
        operation: &str,
        arguments: impl ToRedisArgs,
        timeout: Duration,
    ) -> RedisResult<T> {
        let command = |name, script: &str| {
            let mut command = redis::cmd(name);
            command.arg(script).arg(self.keys.len()).arg(&self.keys).arg(operation).arg(&arguments);
            command
        };
        match link.send(line, &command("EVALSHA", &HASH), timeout).await {
            Err(error) if error.code() == Some("NOSCRIPT") => link.send(line, &command("EVAL", SOURCE), timeout).await,
            answer => answer,
        }
    }
}
