//! Accounts as hashes.

use async_trait::async_trait;

use super::RedisStore;
use crate::store::{
    Account, AccountStore, Cursor, Page, Store, StoreResult,
    json::{decode, encode},
    traits::IMPORT_TIMEOUT,
};

#[async_trait]
impl AccountStore for RedisStore {
    async fn add_accounts(&self, accounts: &[Account]) -> StoreResult<Vec<usize>> {
        let rows = accounts.iter().map(|account| Ok((&account.uid, &account.key, encode(account)?, account.version)));
        let rows = rows.collect::<StoreResult<Vec<_>>>()?;
        self.prepare().await?;
        let timeout = if accounts.len() > 1 { IMPORT_TIMEOUT } else { self.timeout };
        self.replicated(self.evaluate("add_accounts", rows, timeout)).await
    }

    async fn account(&self, uid: &str) -> StoreResult<Option<Account>> {
        self.run::<Option<_>>("account", uid).await?.map(account).transpose()
    }

    async fn account_by_key(&self, key: &str) -> StoreResult<Option<Account>> {
        self.run::<Option<_>>("account_by_key", key).await?.map(account).transpose()
    }

    async fn update_account(&self, account: &Account) -> StoreResult<bool> {
        self.run_durably("update_account", (&account.uid, account.version, encode(account)?)).await
    }

    async fn remove_account(&self, account: &Account) -> StoreResult<()> {
        self.run_durably("remove_account", (&account.uid, &account.key)).await
    }

    async fn accounts(&self, page: Cursor<'_>) -> StoreResult<Page<Account>> {
        page_of(self.run("accounts", (page.after, page.limit + 1)).await?, page)
    }

    async fn search_accounts(&self, text: &str, page: Cursor<'_>) -> StoreResult<Page<Account>> {
        /// The keys that one call looks at, during which Redis serves nobody else.
        const KEYS_AT_ONCE: usize = 5000;
        let mut found = Vec::new();
        let mut next = Some(page.after.to_owned());
        while let Some(after) = next.filter(|_| found.len() <= page.limit) {
            let rows: Vec<_>;
            (rows, next) =
                self.run("search_accounts", (text, after, page.limit + 1 - found.len(), KEYS_AT_ONCE)).await?;
            found.extend(rows);
        }
        page_of(found, page)
    }
}

fn page_of(rows: Vec<(String, u64)>, page: Cursor<'_>) -> StoreResult<Page<Account>> {
    let rows = rows.into_iter().map(|row| account(row).map(|account| (account.key.clone(), account)));
    Ok(Page::of(rows.collect::<StoreResult<_>>()?, page.limit))
}

pub fn account((record, version): (String, u64)) -> StoreResult<Account> {
    Ok(Account { version, ..decode(&record)? })
}
