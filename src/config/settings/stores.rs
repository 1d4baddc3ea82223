//! Settings for the stores.

use std::{collections::BTreeMap, path::PathBuf};

use serde::de::IgnoredAny;

use super::macros::{choice, section};
use crate::config::Secret;

choice! {
    StoreKind {
        Sqlite,
        InMemory,
        Redis,
        Postgres,
    }
}

impl StoreKind {
    /// Whether the store lives in this process, so that no other gateway shares it.
    pub fn is_embedded(self) -> bool {
        matches!(self, Self::Sqlite | Self::InMemory)
    }
}

section! {
    Sqlite {
        path: PathBuf = "data/doorkeeper.db".into(),
        table_prefix: String = "auth".into(),
    }
}

section! {
    Postgres {
        /// Such as `postgres://user:password@host/database`.
        url: Option<Secret>,
        table_prefix: String = "auth".into(),
        /// The most connections for calls. One more listens for revocations.
        connections: usize = 8,
    }
}

section! {
    Redis {
        client: RedisClient,
        sentinel: RedisSentinel,
        cluster: RedisCluster,
        /// A sign-in, a renewal, a logout or a change to an account is acknowledged only once this many replicas hold it.
        min_replicas: usize,
        /// The start of every key.
        namespace: String = "doorkeeper.dev".into(),
        token: RedisTokenKeys,
        user: RedisUserKeys,
    }
}

section! {
    /// With neither `url` nor `socket`, Redis is on 127.0.0.1.
    #[schemars(extend("additionalProperties" = true))]
    RedisClient {
        url: Option<Secret>,
        socket: RedisSocket,
        username: Option<String>,
        password: Option<Secret>,
        database: Option<u32>,
        /// Node's client has many more options, and settings written for it must still load.
        #[serde(flatten)]
        #[schemars(skip)]
        unknown: BTreeMap<String, IgnoredAny>,
    }
}

section! {
    #[schemars(extend("additionalProperties" = true))]
    RedisSocket {
        host: Option<String>,
        port: Option<u16>,
        tls: Option<bool>,
        #[serde(flatten)]
        #[schemars(skip)]
        unknown: BTreeMap<String, IgnoredAny>,
    }
}

section! {
    RedisSentinel {
        /// The name under which the sentinels know the master.
        master: Option<String>,
        nodes: Vec<Secret>,
    }
}

section! {
    RedisCluster {
        nodes: Vec<Secret>,
    }
}

section! {
    RedisTokenKeys {
        namespace: String = "token".into(),
    }
}

section! {
    RedisUserKeys {
        namespace: String = "user".into(),
    }
}

/// Reads a URL, or `host:port`.
pub(crate) fn read_redis_url(text: &Secret) -> Option<url::Url> {
    let text = text.expose().trim();
    url::Url::parse(&if text.contains("://") { text.into() } else { format!("redis://{text}") }).ok()
}

impl RedisClient {
    pub(in crate::config) fn unknown_keys(&self) -> impl Iterator<Item = String> {
        let own = self.unknown.keys().map(|key| format!("redis.client.{key}"));
        own.chain(self.socket.unknown.keys().map(|key| format!("redis.client.socket.{key}")))
    }
}
