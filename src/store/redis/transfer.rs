//! Reads and writes all keys, for a copy.
//!
//! A copy takes many steps, and Redis cannot roll them back. So it first marks the parts that it writes.
//! Gateways refuse a marked part, and the next copy erases one.

use std::time::Duration;

use async_trait::async_trait;
use redis::{FromRedisValue, ToRedisArgs};

use super::{
    RedisStore, events,
    keys::{device_prefix, literal, member},
    link::Line,
    log::{LogEntry, revocation},
    one_time_links, passkeys,
    refusal::is_full,
    script::{NO_ARGUMENTS, Script},
};
use crate::{
    config::{Problem, Settings},
    store::{
        Account, Factor, Page, Session, StoreError, StoreResult, UPGRADE_NOTE, WindowCount,
        format::check_format,
        json::{decode, encode},
        memory::Eviction,
        transfer::{Closing, IncomingCopy, Record, StorePart, StoreState, Table, Transfer},
    },
};

const BATCH: usize = 1000;
/// Deleting an index of millions takes Redis some seconds.
const PATIENCE: Duration = Duration::from_secs(60);

struct RedisImport<'a> {
    redis: &'a RedisStore,
    /// Written into the markers, so that of two copies into one store only the later goes on.
    id: String,
    parts: Vec<StorePart>,
}

impl RedisStore {
    /// A store that ignores the markers of a copy: a target sets them itself, and `state` checks a source for them.
    pub fn for_copy(settings: &Settings) -> Result<Self, Problem> {
        let redis = Self::new(settings)?;
        Ok(Self { script: Script::new(&redis.base, &[]), ..redis })
    }

    async fn step<T: FromRedisValue>(&self, operation: &str, arguments: impl ToRedisArgs) -> StoreResult<T> {
        let timeout = PATIENCE.max(self.timeout);
        match self.script.run(&self.link, Line::Calls, operation, arguments, timeout).await {
            Err(error) if is_full(&error) => Err(StoreError::Unavailable("it has reached its `maxmemory`".into())),
            answer => Ok(answer?),
        }
    }

    async fn scan<T: FromRedisValue>(
        &self,
        table: Table,
        after: &str,
        record: impl Fn(T) -> StoreResult<Record>,
    ) -> StoreResult<Page<Record>> {
        let pattern = format!("{}{}.*", literal(&self.base), kind(table));
        let cursor = after.parse().unwrap_or(0u64);
        let (next, rows): (String, Vec<T>) = self.step("export", (kind(table), pattern, cursor, BATCH)).await?;
        Ok(Page {
            items: rows.into_iter().map(record).collect::<StoreResult<_>>()?,
            next: (next != "0").then_some(next),
        })
    }

    async fn read_state(&self) -> StoreResult<Option<StoreState>> {
        // The first call, so an address that leads nowhere costs only the usual time.
        let fields: [Option<u64>; 4] = self.evaluate("export_state", NO_ARGUMENTS, self.timeout).await?;
        let [format, counter, sessions_from, horizon] = fields.map(Option::unwrap_or_default);
        Ok((format > 0).then_some(StoreState { format, counter, sessions_from, horizon }))
    }

    async fn require_empty(&self, parts: &[StorePart]) -> StoreResult<()> {
        for table in parts.iter().flat_map(|part| part.telling_tables()) {
            let mut next = Some(String::new());
            while let Some(after) = next {
                let page = self.export(table, &after).await?;
                if !page.items.is_empty() {
                    return Err(table.is_in_the_way());
                }
                next = page.next;
            }
        }
        Ok(())
    }
}

#[async_trait]
impl Transfer for RedisStore {
    async fn state(&self, part: StorePart) -> StoreResult<Option<StoreState>> {
        let state = self.read_state().await?;
        if self.step("is_marked", part.name()).await? {
            return Err(StoreError::Unusable("it holds a part of a copy that has not finished".into()));
        }
        Ok(state)
    }

    async fn export(&self, table: Table, after: &str) -> StoreResult<Page<Record>> {
        type Versioned = (String, u64);
        match table {
            Table::Sessions => {
                let read =
                    |(text, version): Versioned| Ok(Record::Session(Session { version, ..decode(&text)? }.into()));
                self.scan(table, after, read).await
            }
            Table::Accounts => {
                let read = |(text, version): Versioned| Ok(Record::Account(Account { version, ..decode(&text)? }));
                self.scan(table, after, read).await
            }
            Table::Factors => {
                let read = |(text, version): Versioned| Ok(Record::Factor(Factor { version, ..decode(&text)? }));
                self.scan(table, after, read).await
            }
            Table::WindowCounts => {
                self.scan(table, after, |(name, count, ends_at)| {
                    Ok(Record::WindowCount(name, WindowCount { count, ends_at }))
                })
                .await
            }
            Table::ApiKeys => self.scan(table, after, |(text,): (String,)| decode(&text).map(Record::ApiKey)).await,
            Table::Passkeys => self.scan(table, after, |row| passkeys::passkey(row).map(Record::Passkey)).await,
            Table::Links => self.scan(table, after, |(text,): (String,)| decode(&text).map(Record::Link)).await,
            Table::Events => {
                let members: Vec<String> = self.step("export_events", (after, BATCH + 1)).await?;
                let rows = members.into_iter().map(|member| events::event(&member).map(|event| (member, event)));
                Ok(Page::of(rows.collect::<StoreResult<_>>()?, BATCH).map(Record::Event))
            }
            Table::Notes => self.scan(table, after, |(name, text)| Ok(Record::Note(name, text))).await,
            Table::Revocations => {
                let from = after.parse().map_or(0, |last: u64| last + 1);
                let entries: Vec<LogEntry> = self.step("export_revocations", (from, BATCH + 1)).await?;
                let rows = entries.into_iter().map(|entry| Ok((entry.0.to_string(), revocation(entry)?)));
                Ok(Page::of(rows.collect::<StoreResult<_>>()?, BATCH).map(Record::Revocation))
            }
        }
    }

    async fn receive<'a>(&'a self, parts: &[StorePart]) -> StoreResult<Box<dyn IncomingCopy + 'a>> {
        check_format(self.read_state().await?.unwrap_or_default().format)?;
        if let Eviction::WhenFull(consequence) = self.eviction().await? {
            return Err(StoreError::Unusable(consequence));
        }
        let mut unmarked = Vec::new();
        for part in parts {
            if !self.step::<bool>("is_marked", part.name()).await? {
                unmarked.push(*part);
            }
        }
        // Before the marker, which would stop the gateways that use this store.
        self.require_empty(&unmarked).await?;
        let import = RedisImport { redis: self, id: uuid::Uuid::new_v4().to_string(), parts: parts.into() };
        import.for_parts("mark", parts).await?;
        // One of them may have written in between.
        if let Err(error) = self.require_empty(&unmarked).await {
            return import.for_parts("unmark", &unmarked).await.and(Err(error));
        }
        Ok(Box::new(import))
    }
}

impl RedisImport<'_> {
    async fn for_parts(&self, operation: &str, parts: &[StorePart]) -> StoreResult<()> {
        for part in parts {
            let () = self.redis.step(operation, (part.name(), &self.id)).await?;
        }
        Ok(())
    }

    async fn erase(&self) -> StoreResult<()> {
        for part in &self.parts {
            let beginnings: &[&str] = match part {
                StorePart::Sessions => &["session", "expiries", "recent.", "revocations", "tally."],
                StorePart::Accounts => &["account", "factor.", "api-key", "passkey", "link", "event"],
            };
            for beginning in beginnings {
                let pattern = format!("{}{beginning}*", literal(&self.redis.base));
                let mut cursor = 0u64;
                loop {
                    cursor = self.redis.step("erase", (part.name(), &self.id, &pattern, cursor, BATCH)).await?;
                    if cursor == 0 {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// The arguments of the script's writer for that kind of record.
    fn fields(&self, record: &Record, now: u64) -> StoreResult<Vec<Vec<u8>>> {
        Ok(match record {
            Record::Session(session) => {
                let Session { id, version, opened, expires_at, .. } = &**session;
                let stored = (device_prefix(session) + id, encode(session)?, version, opened);
                let life = expires_at.saturating_sub(now);
                (stored, self.redis.node_key(session), expires_at, life, session.recency()).to_redis_args()
            }
            Record::Revocation(entry) => {
                (entry.number, entry.first_number, entry.until, entry.scope.fence(), encode(&entry.scope)?)
                    .to_redis_args()
            }
            Record::WindowCount(name, counted) => (name, counted.count, counted.ends_at, now).to_redis_args(),
            Record::Account(account) => (&account.uid, &account.key, encode(account)?, account.version).to_redis_args(),
            Record::Factor(factor) => (&factor.uid, factor.version, encode(factor)?).to_redis_args(),
            Record::ApiKey(key) => (member(key), encode(key)?, key.expires_at).to_redis_args(),
            Record::Passkey(passkey) => (passkeys::member(passkey), passkey.version, encode(passkey)?).to_redis_args(),
            Record::Link(link) => (one_time_links::member(link), encode(link)?, link.expires_at).to_redis_args(),
            Record::Event(event) => events::member(event)?.to_redis_args(),
            Record::Note(..) => Vec::new(),
        })
    }
}

#[async_trait]
impl IncomingCopy for RedisImport<'_> {
    async fn clear(&mut self) -> StoreResult<()> {
        self.erase().await
    }

    async fn write(&mut self, table: Table, records: &[Record], now: u64) -> StoreResult<()> {
        let part =
            if StorePart::Sessions.tables().contains(&table) { StorePart::Sessions } else { StorePart::Accounts };
        let rows = records.iter().map(|record| self.fields(record, now)).collect::<StoreResult<Vec<_>>>()?;
        self.redis.step("import", (part.name(), &self.id, kind(table), rows.concat())).await
    }

    /// Redis commits last, and so is never held.
    async fn commit(&mut self, Closing { state, notes }: &Closing, _is_held: bool) -> StoreResult<()> {
        // The replicas must have the data before the markers go. If a failover then brings a marker back,
        // gateways refuse the store.
        self.redis.replicated(async { Ok(()) }).await?;
        let parts: Vec<_> = self.parts.iter().map(|part| part.name()).collect();
        let notes: Vec<_> = notes.iter().map(|(name, note)| (name, &note.text, note.replaces)).collect();
        let numbers = (state.counter, state.sessions_from, state.horizon);
        self.redis.step("finish_copy", (parts.join(" "), &self.id, UPGRADE_NOTE, numbers, notes)).await
    }

    async fn release(&mut self) -> StoreResult<()> {
        Ok(())
    }

    async fn abandon(&mut self) -> StoreResult<()> {
        self.erase().await?;
        self.for_parts("unmark", &self.parts).await
    }
}

/// The script's name for it, which also begins the name of each key.
fn kind(table: Table) -> &'static str {
    match table {
        Table::Sessions => "session",
        Table::Revocations => "revocation",
        Table::WindowCounts => "tally",
        Table::Accounts => "account",
        Table::Factors => "factor",
        Table::ApiKeys => "api-key",
        Table::Passkeys => "passkey",
        Table::Links => "link",
        Table::Events => "event",
        Table::Notes => "note",
    }
}
