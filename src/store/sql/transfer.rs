//! Reads and writes whole tables, for a copy. A target gets all of it in one transaction, its tables too.

use std::{fs, path::Path, time::Duration};

use async_trait::async_trait;
use sqlx::{Row, any::AnyRow};

use super::{
    SqlStore,
    engine::Engine,
    events,
    link::SqlValue,
    pool::LentConnection,
    rows::{number, only, record},
};
use crate::store::{
    Account, FORMAT, Factor, Page, Passkey, Revocation, Session, Store, StoreError, StoreResult, WindowCount,
    format::{UNFINISHED_COPY, check_format},
    json::encode,
    time_limit::within,
    transfer::{Closing, IncomingCopy, Record, StorePart, StoreState, Table, Transfer},
};

const PAGE: usize = 1000;
const ROWS_AT_ONCE: usize = 100;
/// The time limit of one step. A commit or an index of millions takes far longer than a gateway's call.
const PATIENCE: Duration = Duration::from_secs(300);

struct SqlImport<'a> {
    sql: &'a SqlStore,
    parts: Vec<StorePart>,
    /// Dropping it rolls it back.
    transaction: Option<LentConnection<'a>>,
    is_held: bool,
    /// The file, if the copy created it, and then the folders that it created.
    created: Vec<&'a Path>,
}

enum OwnedValue {
    Text(String),
    Number(u64),
}

#[async_trait]
impl Transfer for SqlStore {
    async fn state(&self, _part: StorePart) -> StoreResult<Option<StoreState>> {
        let format = within(self.timeout, self.stored_format()).await?;
        if format == 0 || format > FORMAT {
            return Ok((format > 0).then_some(StoreState { format, ..StoreState::default() }));
        }
        let rows =
            within(self.timeout, self.peek("SELECT counter, sessions_from, horizon FROM {p}_state", &[])).await?;
        let column = |column| number(only(&rows)?, column);
        Ok(Some(StoreState { format, counter: column(0)?, sessions_from: column(1)?, horizon: column(2)? }))
    }

    async fn export(&self, table: Table, after: &str) -> StoreResult<Page<Record>> {
        let (key, columns) = match table {
            Table::Sessions | Table::Passkeys => ("id", "record, version"),
            Table::Revocations => ("number", "first_number, keep_until, scope"),
            Table::WindowCounts => ("name", "total, ends_at"),
            Table::Accounts | Table::Factors => ("uid", "record, version"),
            Table::ApiKeys | Table::Links | Table::Events => ("id", "record"),
            Table::Notes => ("name", "note"),
        };
        let is_numbered = table == Table::Revocations;
        let from: SqlValue = if is_numbered { after.parse().unwrap_or(0u64).into() } else { after.into() };
        let sql = format!(
            "SELECT {key}, {columns} FROM {{p}}_{} WHERE {key} > $1 ORDER BY {key} LIMIT {}",
            table.name(),
            PAGE + 1
        );
        let with_cursor = |row: &AnyRow| {
            let cursor = if is_numbered { number(row, 0)?.to_string() } else { row.try_get(0)? };
            Ok((cursor, read(table, row)?))
        };
        let rows = within(PATIENCE, self.peek(&sql, &[from])).await?;
        Ok(Page::of(rows.iter().map(with_cursor).collect::<StoreResult<_>>()?, PAGE))
    }

    async fn receive<'a>(&'a self, parts: &[StorePart]) -> StoreResult<Box<dyn IncomingCopy + 'a>> {
        let format = within(self.timeout, self.stored_format()).await?;
        if format != UNFINISHED_COPY {
            check_format(format)?;
        }
        let mut import =
            SqlImport { sql: self, parts: parts.into(), transaction: None, is_held: false, created: Vec::new() };
        match within(PATIENCE, import.begin()).await {
            Ok(()) => Ok(Box::new(import)),
            Err(error) => import.abandon().await.and(Err(error)),
        }
    }
}

impl<'a> SqlImport<'a> {
    async fn begin(&mut self) -> StoreResult<()> {
        let sql = self.sql;
        let mut tuning = "SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL statement_timeout = 0";
        if let Engine::File(file) = &sql.engine {
            self.created = file.path.ancestors().take_while(|path| path.symlink_metadata().is_err()).collect();
            // 64 MB, so that the indexes of a large copy mostly stay in memory.
            tuning = "PRAGMA cache_size = -64000";
        }
        sql.create_file().await?;
        let transaction = self.transaction.insert(sql.begin().await?);
        transaction.script(tuning).await?;
        if transaction.format().await? == UNFINISHED_COPY {
            return set_format(transaction, FORMAT).await;
        }
        sql.migrate_within(transaction).await?;
        if self.parts.contains(&StorePart::Sessions) {
            // The lock that sign-ins and revocations take.
            transaction.query("UPDATE {p}_state SET counter = counter", &[]).await?;
        }
        for table in self.parts.iter().flat_map(|part| part.telling_tables()) {
            if !transaction.query(&format!("SELECT 1 FROM {{p}}_{} LIMIT 1", table.name()), &[]).await?.is_empty() {
                return Err(table.is_in_the_way());
            }
        }
        Ok(())
    }

    fn transaction(&mut self) -> StoreResult<&mut LentConnection<'a>> {
        self.transaction.as_mut().ok_or_else(|| StoreError::Unusable("the copy's transaction has ended".into()))
    }

    async fn run(&mut self, sql: &str, values: &[SqlValue<'_>]) -> StoreResult<()> {
        within(PATIENCE, self.transaction()?.query(sql, values)).await.map(drop)
    }

    async fn commit_as(&mut self, format: u64) -> StoreResult<()> {
        within(PATIENCE, set_format(self.transaction()?, format)).await?;
        let Some(transaction) = self.transaction.take() else { return Ok(()) };
        within(PATIENCE, transaction.commit()).await
    }

    async fn begin_again(&mut self) -> StoreResult<()> {
        self.transaction = Some(within(self.sql.timeout, self.sql.begin()).await?);
        Ok(())
    }
}

#[async_trait]
impl IncomingCopy for SqlImport<'_> {
    async fn clear(&mut self) -> StoreResult<()> {
        for table in self.parts.clone().into_iter().flat_map(StorePart::tables) {
            self.run(&format!("DELETE FROM {{p}}_{}", table.name()), &[]).await?;
        }
        Ok(())
    }

    async fn write(&mut self, table: Table, records: &[Record], _now: u64) -> StoreResult<()> {
        let columns = match table {
            Table::Sessions => "id, uid, device_id, record, opened, expires_at, recency, version",
            Table::Revocations => "fence, scope, number, first_number, keep_until",
            Table::WindowCounts => "name, total, ends_at",
            Table::Accounts => "uid, login_key, record, version",
            Table::Factors => "uid, record, version",
            Table::ApiKeys => "id, uid, record, expires_at",
            Table::Passkeys => "id, uid, record, version",
            Table::Links => "id, link_group, record, expires_at",
            Table::Events => events::COLUMNS,
            Table::Notes => "name, note",
        };
        for batch in records.chunks(ROWS_AT_ONCE) {
            let rows = batch.iter().map(fields).collect::<StoreResult<Vec<_>>>()?;
            let mut numbers = 1..;
            let mut places = |row: &Vec<OwnedValue>| {
                numbers.by_ref().take(row.len()).map(|number| format!("${number}")).collect::<Vec<_>>().join(",")
            };
            let places = rows.iter().map(&mut places).collect::<Vec<_>>().join("),(");
            let sql =
                format!("INSERT INTO {{p}}_{} ({columns}) VALUES ({places}) ON CONFLICT DO NOTHING", table.name());
            self.run(&sql, &rows.iter().flatten().map(OwnedValue::value).collect::<Vec<_>>()).await?;
        }
        Ok(())
    }

    async fn commit(&mut self, Closing { state, notes }: &Closing, is_held: bool) -> StoreResult<()> {
        if self.parts.contains(&StorePart::Sessions) {
            let sql = "UPDATE {p}_state SET counter = $1, sessions_from = $2, horizon = $3";
            self.run(sql, &[state.counter.into(), state.sessions_from.into(), state.horizon.into()]).await?;
        }
        for (name, note) in notes {
            let action = if note.replaces { "UPDATE SET note = $2" } else { "NOTHING" };
            let sql = format!("INSERT INTO {{p}}_notes (name, note) VALUES ($1, $2) ON CONFLICT (name) DO {action}");
            self.run(&sql, &[name.into(), (&note.text).into()]).await?;
        }
        self.commit_as(if is_held { UNFINISHED_COPY } else { FORMAT }).await?;
        self.is_held = is_held;
        Ok(())
    }

    async fn release(&mut self) -> StoreResult<()> {
        if self.is_held {
            self.begin_again().await?;
            self.commit_as(FORMAT).await?;
        }
        Ok(())
    }

    async fn abandon(&mut self) -> StoreResult<()> {
        self.transaction = None;
        if self.is_held {
            self.begin_again().await?;
            self.clear().await?;
            self.commit_as(FORMAT).await?;
        }
        let Some((file, folders)) = self.created.split_first().filter(|(file, _)| file.exists()) else { return Ok(()) };
        // A gateway that started meanwhile may have made the file its own.
        if self.is_held || !matches!(within(PATIENCE, self.sql.stored_format()).await, Ok(1..)) {
            let _ = self.sql.close().await;
            for ending in ["-wal", "-shm", ""] {
                let _ = fs::remove_file(format!("{}{ending}", file.display()));
            }
            let _ = folders.iter().try_for_each(fs::remove_dir);
        }
        Ok(())
    }
}

async fn set_format(transaction: &mut LentConnection<'_>, format: u64) -> StoreResult<()> {
    transaction.query("UPDATE {p}_state SET format = $1", &[format.into()]).await.map(drop)
}

fn read(table: Table, row: &AnyRow) -> StoreResult<Record> {
    Ok(match table {
        Table::Sessions => Record::Session(Session { version: number(row, 2)?, ..record(row, 1)? }.into()),
        Table::Revocations => Record::Revocation(Revocation {
            number: number(row, 0)?,
            first_number: number(row, 1)?,
            until: number(row, 2)?,
            scope: record(row, 3)?,
        }),
        Table::WindowCounts => {
            Record::WindowCount(row.try_get(0)?, WindowCount { count: number(row, 1)?, ends_at: number(row, 2)? })
        }
        Table::Accounts => Record::Account(Account { version: number(row, 2)?, ..record(row, 1)? }),
        Table::Factors => Record::Factor(Factor { version: number(row, 2)?, ..record(row, 1)? }),
        Table::ApiKeys => Record::ApiKey(record(row, 1)?),
        Table::Passkeys => Record::Passkey(Passkey { version: number(row, 2)?, ..record(row, 1)? }),
        Table::Links => Record::Link(record(row, 1)?),
        Table::Events => Record::Event(record(row, 1)?),
        Table::Notes => Record::Note(row.try_get(0)?, row.try_get(1)?),
    })
}

/// In the order of the columns in `write`: the texts, and then the numbers.
fn fields(record: &Record) -> StoreResult<Vec<OwnedValue>> {
    let row = |texts: &[&str], numbers: &[u64]| {
        let texts = texts.iter().map(|text| OwnedValue::Text((*text).into()));
        texts.chain(numbers.iter().copied().map(OwnedValue::Number)).collect()
    };
    Ok(match record {
        Record::Session(session) => row(
            &[&session.id, &session.uid, session.device.device_id.as_deref().unwrap_or(""), &encode(session)?],
            &[session.opened, session.expires_at, session.recency(), session.version],
        ),
        Record::Revocation(entry) => {
            row(&[&entry.scope.fence(), &encode(&entry.scope)?], &[entry.number, entry.first_number, entry.until])
        }
        Record::WindowCount(name, counted) => row(&[name], &[counted.count, counted.ends_at]),
        Record::Account(account) => row(&[&account.uid, &account.key, &encode(account)?], &[account.version]),
        Record::Factor(factor) => row(&[&factor.uid, &encode(factor)?], &[factor.version]),
        Record::ApiKey(key) => row(&[&key.id, &key.uid, &encode(key)?], &[key.expires_at]),
        Record::Passkey(passkey) => row(&[&passkey.id, &passkey.uid, &encode(passkey)?], &[passkey.version]),
        Record::Link(link) => row(&[&link.hash, &link.group(), &encode(link)?], &[link.expires_at]),
        Record::Event(event) => events::texts(event)?.into_iter().map(OwnedValue::Text).collect(),
        Record::Note(name, text) => row(&[name, text], &[]),
    })
}

impl OwnedValue {
    fn value(&self) -> SqlValue<'_> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(number) => (*number).into(),
        }
    }
}
