//! Accounts as a table.

use std::collections::HashSet;

use async_trait::async_trait;
use sqlx::{Row, any::AnyRow};

use super::{
    SqlStore,
    engine::Engine,
    link::SqlValue,
    pool::LentConnection,
    rows::{number, record},
};
use crate::store::{
    Account, AccountStore, Cursor, Page, Store, StoreResult, format::check_format, json::encode, time_limit::within,
    traits::IMPORT_TIMEOUT,
};

const ROWS_AT_ONCE: usize = 100;

#[async_trait]
impl AccountStore for SqlStore {
    async fn add_accounts(&self, accounts: &[Account]) -> StoreResult<Vec<usize>> {
        self.prepare().await?;
        within(if accounts.len() > 1 { IMPORT_TIMEOUT } else { self.timeout }, async {
            let mut transaction = self.begin().await?;
            let mut taken = Vec::new();
            for (index, batch) in accounts.chunks(ROWS_AT_ONCE).enumerate() {
                taken.extend(insert(&mut transaction, batch).await?.into_iter().map(|row| index * ROWS_AT_ONCE + row));
            }
            if taken.is_empty() {
                transaction.commit().await?
            } else {
                transaction.roll_back().await?
            }
            Ok(taken)
        })
        .await
    }

    async fn account(&self, uid: &str) -> StoreResult<Option<Account>> {
        let sql = "SELECT record, version FROM {p}_accounts WHERE uid = $1";
        self.read(sql, &[uid.into()]).await?.first().map(account).transpose()
    }

    async fn account_by_key(&self, key: &str) -> StoreResult<Option<Account>> {
        let sql = "SELECT record, version FROM {p}_accounts WHERE login_key = $1";
        self.read(sql, &[key.into()]).await?.first().map(account).transpose()
    }

    async fn update_account(&self, account: &Account) -> StoreResult<bool> {
        let sql = "UPDATE {p}_accounts SET record = $1, version = version + 1 \
                   WHERE uid = $2 AND version = $3 RETURNING version";
        let text = encode(account)?;
        Ok(!self.write(sql, &[(&text).into(), (&account.uid).into(), account.version.into()]).await?.is_empty())
    }

    async fn remove_account(&self, account: &Account) -> StoreResult<()> {
        self.write("DELETE FROM {p}_accounts WHERE uid = $1", &[(&account.uid).into()]).await.map(drop)
    }

    async fn accounts(&self, page: Cursor<'_>) -> StoreResult<Page<Account>> {
        let sql = "SELECT record, version FROM {p}_accounts WHERE login_key > $1 ORDER BY login_key LIMIT $2";
        page_of(&self.read(sql, &[page.after.into(), (page.limit as u64 + 1).into()]).await?, page)
    }

    async fn search_accounts(&self, text: &str, page: Cursor<'_>) -> StoreResult<Page<Account>> {
        let find = if matches!(self.engine, Engine::Postgres(_)) { "strpos" } else { "instr" };
        // The inner query reads only the index.
        let sql = format!(
            "SELECT record, version FROM {{p}}_accounts WHERE login_key IN (SELECT login_key FROM {{p}}_accounts \
             WHERE login_key > $1 AND {find}(login_key, $3) > 0 ORDER BY login_key LIMIT $2) ORDER BY login_key"
        );
        page_of(&self.read(&sql, &[page.after.into(), (page.limit as u64 + 1).into(), text.into()]).await?, page)
    }
}

impl SqlStore {
    pub(super) async fn accounts_among(&self, uids: &[&str], keys: &[&str]) -> StoreResult<Vec<Account>> {
        let format = self.stored_format().await?;
        check_format(format)?;
        let mut accounts = Vec::new();
        for (column, wanted) in [("uid", uids), ("login_key", keys)] {
            if format == 0 || wanted.is_empty() {
                continue;
            }
            let places: Vec<_> = (1..=wanted.len()).map(|at| format!("${at}")).collect();
            let sql = format!("SELECT record, version FROM {{p}}_accounts WHERE {column} IN ({})", places.join(","));
            for row in self.peek(&sql, &wanted.iter().copied().map(SqlValue::from).collect::<Vec<_>>()).await? {
                accounts.push(account(&row)?);
            }
        }
        Ok(accounts)
    }
}

/// Gives the positions of the accounts that did not go in.
async fn insert(transaction: &mut LentConnection<'_>, batch: &[Account]) -> StoreResult<Vec<usize>> {
    let records = batch.iter().map(encode).collect::<StoreResult<Vec<_>>>()?;
    let rows = batch.iter().zip(&records);
    let values: Vec<SqlValue> = rows
        .flat_map(|(account, record)| {
            [(&account.uid).into(), (&account.key).into(), record.into(), account.version.into()]
        })
        .collect();
    let places: Vec<_> =
        (1..values.len()).step_by(4).map(|at| format!("(${at}, ${}, ${}, ${})", at + 1, at + 2, at + 3)).collect();
    let sql = format!(
        "INSERT INTO {{p}}_accounts (uid, login_key, record, version) VALUES {} \
         ON CONFLICT DO NOTHING RETURNING uid, login_key",
        places.join(",")
    );
    let mut added = HashSet::<(String, String)>::new();
    for row in transaction.query(&sql, &values).await? {
        added.insert((row.try_get(0)?, row.try_get(1)?));
    }
    let refused =
        batch.iter().enumerate().filter(|(_, account)| !added.remove(&(account.uid.clone(), account.key.clone())));
    Ok(refused.map(|(position, _)| position).collect())
}

fn page_of(rows: &[AnyRow], page: Cursor<'_>) -> StoreResult<Page<Account>> {
    let rows = rows.iter().map(|row| account(row).map(|account| (account.key.clone(), account)));
    Ok(Page::of(rows.collect::<StoreResult<_>>()?, page.limit))
}

fn account(row: &AnyRow) -> StoreResult<Account> {
    Ok(Account { version: number(row, 1)?, ..record(row, 0)? })
}
