//! Finds what would go wrong with this Redis, without writing to it and without CONFIG, which hosts often forbid.

use redis::InfoDict;

use super::{
    RedisStore,
    link::Line,
    refusal::{FULL, is_forbidden},
    script::NO_ARGUMENTS,
};
use crate::store::{
    Finding, StoreResult,
    format::check_format,
    memory::{Eviction, MemoryReport},
};

/// Every command that the gateway cannot do without, with arguments that fit it. `KEY` stands for a key of ours.
const COMMANDS: [&str; 28] = [
    "EVAL 0 0",
    "EVALSHA 0 0",
    "TIME",
    "GET KEY",
    "SET KEY 0",
    "DEL KEY",
    "EXISTS KEY",
    "EXPIRE KEY 0",
    "HGET KEY 0",
    "HMGET KEY 0",
    "HSET KEY 0 0",
    "HSETNX KEY 0 0",
    "HDEL KEY 0",
    "HEXISTS KEY 0",
    "ZADD KEY 0 0",
    "ZREM KEY 0",
    "ZCARD KEY",
    "ZSCORE KEY 0",
    "ZLEXCOUNT KEY - +",
    "ZRANGE KEY 0 0",
    "ZREVRANGE KEY 0 0",
    "ZRANGEBYLEX KEY - +",
    "ZRANGEBYSCORE KEY 0 0",
    "XADD KEY 0 0 0",
    "XDEL KEY 0",
    "XRANGE KEY - +",
    "XREAD STREAMS KEY 0",
    // Last, since only some setups need it.
    "WAIT 0 0",
];

impl RedisStore {
    pub(super) async fn findings(&self) -> StoreResult<Vec<Finding>> {
        let needed = &COMMANDS[..COMMANDS.len() - usize::from(self.replication.is_none())];
        let key = format!("{}revocations", self.base);
        let lines: Vec<_> = needed.iter().map(|command| command.replace(' ', "\n").replace("KEY", &key)).collect();
        let (format, refusal, allowed): (u64, Option<String>, Vec<bool>) =
            self.evaluate("diagnose", lines, self.timeout).await?;
        let refused = needed.iter().zip(allowed).filter(|(_, is_allowed)| !is_allowed);
        let lacking: Vec<_> = refused.filter_map(|(command, _)| command.split(' ').next()).collect();

        let mut errors = Vec::from_iter(check_format(format).err().map(|error| error.to_string()));
        match refusal {
            _ if !lacking.is_empty() => errors.push(format!(
                "the ACL does not allow {} on the keys `{}*`, so calls will fail. docs/redis.md has one that works",
                lacking.join(", "),
                self.base
            )),
            Some(refusal) if refusal.contains("OOM ") => errors.push(FULL.into()),
            Some(refusal) => errors.push(format!("Redis refuses writes: {refusal}")),
            None => {}
        }
        if let Some(replication) = self.replication.as_ref().filter(|_| !lacking.contains(&"WAIT")) {
            errors.extend(replication.shortfall(&self.link).await?);
        }
        let mut findings: Vec<_> = errors.into_iter().map(Finding::Error).collect();
        findings.extend(Finding::upgrade_due(format));
        let info = self.info("default").await?;
        findings.extend(eviction(info.as_ref()).finding());
        findings.extend(info.iter().flat_map(warnings).map(Finding::Warning));
        Ok(findings)
    }

    pub async fn memory(&self) -> StoreResult<MemoryReport> {
        let is_full: bool = self.evaluate("is_full", NO_ARGUMENTS, self.timeout).await?;
        Ok(MemoryReport { eviction: self.eviction().await?, full: is_full.then_some(FULL) })
    }

    pub(super) async fn eviction(&self) -> StoreResult<Eviction> {
        Ok(eviction(self.info("memory").await?.as_ref()))
    }

    /// One section of INFO, or `None` if the ACL forbids the command.
    async fn info(&self, section: &str) -> StoreResult<Option<InfoDict>> {
        match self.link.send(Line::Calls, redis::cmd("INFO").arg(section), self.timeout).await {
            Err(error) if is_forbidden(&error) => Ok(None),
            info => Ok(Some(info?)),
        }
    }
}

/// A policy counts even while there is no `maxmemory`: whoever sets one later would not think of it.
fn eviction(info: Option<&InfoDict>) -> Eviction {
    let Some(policy) = info.and_then(|info| info.get::<String>("maxmemory_policy")) else {
        let message = "cannot read Redis's `maxmemory-policy`. Unless it is `noeviction`, a full Redis silently deletes \
                       logouts, second factors and accounts. Make sure of it, or allow INFO in the ACL";
        return Eviction::Unknown(message.into());
    };
    let consequence = match policy.as_str() {
        "noeviction" => return Eviction::Never,
        // These take only keys that expire.
        volatile if volatile.starts_with("volatile-") => {
            "sessions and throttling counts: users are signed out, and the limits on guessing passwords start over"
        }
        _ => {
            "logouts, second factors and accounts: logged-out tokens pass again, and a password alone signs in a \
             user who had a second factor"
        }
    };
    Eviction::WhenFull(format!(
        "Redis has `maxmemory-policy {policy}`, so at its `maxmemory` it silently evicts {consequence}. \
         Set `maxmemory-policy noeviction`"
    ))
}

fn warnings(info: &InfoDict) -> Vec<String> {
    let mut warnings = Vec::new();
    let used: u64 = info.get("used_memory").unwrap_or(0);
    let limit: u64 = info.get("maxmemory").unwrap_or(0);
    if (limit / 10 * 9..limit).contains(&used) {
        warnings.push("Redis uses over 90% of its `maxmemory`. Once it is full, nobody can sign in".into());
    }
    if info.get::<u8>("aof_enabled") == Some(0) {
        let message = "Redis has no append-only file, so a restart loses everything since its last snapshot, if it \
                       has one: logouts are undone, and new second factors are gone. Set `appendonly yes`";
        warnings.push(message.into());
    }
    warnings
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::{super::script::SOURCE, *};

    #[test]
    fn the_script_uses_no_command_that_is_not_checked() {
        let calls = SOURCE.split("call('").skip(1).filter_map(|rest| rest.split('\'').next());
        // Only a copy scans, and the gateway sends the other four itself.
        let used: BTreeSet<_> =
            calls.filter(|name| *name != "SCAN").chain(["EVAL", "EVALSHA", "XREAD", "WAIT"]).collect();
        assert_eq!(used, COMMANDS.iter().filter_map(|command| command.split(' ').next()).collect());
    }
}
