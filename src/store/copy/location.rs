//! Which store a set of settings names for sessions or for accounts.

use std::path::PathBuf;

use crate::{
    config::{Problem, Secret, Settings, StoreKind},
    store::{
        StoreError,
        redis::{RedisStore, describe},
        sql::SqlStore,
        transfer::{StorePart, Transfer},
    },
};

pub struct StoreLocation<'a> {
    pub kind: StoreKind,
    settings: &'a Settings,
}

impl<'a> StoreLocation<'a> {
    pub fn of(part: StorePart, settings: &'a Settings) -> Self {
        Self { kind: part.store(settings), settings }
    }

    pub fn open(&self) -> Result<Box<dyn Transfer>, Problem> {
        Ok(match self.kind {
            StoreKind::Sqlite => Box::new(SqlStore::sqlite(self.settings)?),
            StoreKind::Postgres => Box::new(SqlStore::postgres(self.settings)?),
            StoreKind::Redis => Box::new(RedisStore::for_copy(self.settings)?),
            StoreKind::InMemory => {
                let key = if self.settings.token_store == self.kind { "tokenStore" } else { "users.store" };
                return Err(self.settings.problem(key, "a command cannot reach the in-memory store of a gateway"));
            }
        })
    }

    /// Two spellings of one server's address count as two stores. The copy then finds its target not empty.
    pub fn is(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.settings, other.settings);
        let same = |ours: &String, theirs| ours.eq_ignore_ascii_case(theirs);
        self.kind == other.kind
            && match self.kind {
                StoreKind::InMemory => true,
                StoreKind::Sqlite => {
                    self.file() == other.file() && same(&ours.sqlite.table_prefix, &theirs.sqlite.table_prefix)
                }
                StoreKind::Postgres => {
                    let [url, other_url] = [ours, theirs].map(|side| side.postgres.url.as_ref().map(Secret::expose));
                    url == other_url && same(&ours.postgres.table_prefix, &theirs.postgres.table_prefix)
                }
                StoreKind::Redis => self.to_string() == other.to_string(),
            }
    }

    pub fn file(&self) -> PathBuf {
        let path = &self.settings.sqlite.path;
        path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.clone())
    }

    /// `side` is "source" or "target".
    pub fn problem(&self, side: &str, error: StoreError) -> Problem {
        Problem::new(format!("the {side}, {self}"), error.into_cause())
    }
}

/// Describes the store, without any password.
impl std::fmt::Display for StoreLocation<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Settings { sqlite, postgres, redis, .. } = self.settings;
        match self.kind {
            StoreKind::InMemory => write!(formatter, "memory"),
            StoreKind::Sqlite => write!(formatter, "{} (tables {}_*)", self.file().display(), sqlite.table_prefix),
            StoreKind::Postgres => {
                let url = postgres.url.as_ref().and_then(|url| url::Url::parse(url.expose().trim()).ok());
                let address = url.as_ref().map(|url| &url[url::Position::BeforeHost..url::Position::AfterPath]);
                let address = address.map(|address| format!(" at {address}")).unwrap_or_default();
                write!(formatter, "PostgreSQL{address} (tables {}_*)", postgres.table_prefix)
            }
            StoreKind::Redis => {
                write!(formatter, "Redis at {} (namespace {})", describe(self.settings), redis.namespace)
            }
        }
    }
}
