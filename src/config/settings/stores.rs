//! Settings for the stores.

use std::{collections::BTreeMap, path::PathBuf};

use serde::de::IgnoredAny;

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
    }
}

section! {
    Redis {
        client: RedisClient,
        sentinel: RedisSentinel,
        cluster: RedisCluster,
        /// The start of every key.
        namespace: String = "doorkeeper.dev".into(),
        token: RedisTokenKeys,
        user: RedisUserKeys,
    }
}

section! {
    /// With neither `url` nor `socket`, Redis is on 127.0.0.1.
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
