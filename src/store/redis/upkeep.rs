//! Preparing, sweeping and inspecting a Redis store, and its notes.

use async_trait::async_trait;

use super::{RedisStore, accounts, client::SWEEP_BATCH, script::NO_ARGUMENTS};
use crate::store::{
    Account, FORMAT, Finding, Store, StoreResult, UPGRADE_NOTE, format::check_format, notice::tell_operator,
    time_limit::within,
};

#[async_trait]
impl Store for RedisStore {
    async fn prepare(&self) -> StoreResult<()> {
        if self.prepared.initialized() {
            return Ok(());
        }
        let prepare = || async {
            let before = self.peek_format().await?;
            check_format(self.evaluate("prepare", UPGRADE_NOTE, self.timeout).await?)?;
            match before {
                0 => tell_operator(format_args!("created a new store in Redis, under the keys {}*", self.base)),
                FORMAT.. => {}
                older => tell_operator(format_args!("upgraded the store from format {older} to format {FORMAT}")),
            }
            self.link.watch_sentinels();
            Ok(())
        };
        within(self.timeout, self.prepared.get_or_try_init(prepare)).await.copied()
    }

    async fn sweep(&self, now: u64) -> StoreResult<bool> {
        self.run("sweep", (now, SWEEP_BATCH)).await
    }

    async fn note(&self, name: &str) -> StoreResult<Option<String>> {
        self.run("note", name).await
    }

    async fn set_note(&self, name: &str, text: &str) -> StoreResult<()> {
        self.run("set_note", (name, text)).await
    }

    async fn note_or(&self, name: &str, text: &str) -> StoreResult<String> {
        self.run("note_or", (name, text)).await
    }

    async fn diagnose(&self) -> StoreResult<Vec<Finding>> {
        self.findings().await
    }

    async fn peek_format(&self) -> StoreResult<u64> {
        self.evaluate("format", NO_ARGUMENTS, self.timeout).await
    }

    async fn peek_note(&self, name: &str) -> StoreResult<Option<String>> {
        self.evaluate("note", name, self.timeout).await
    }

    async fn peek_accounts(&self, uids: &[&str], keys: &[&str]) -> StoreResult<Vec<Account>> {
        let (format, rows): (u64, Vec<_>) =
            self.evaluate("peek_accounts", (uids.len(), uids, keys), self.timeout).await?;
        check_format(format)?;
        rows.into_iter().map(accounts::account).collect()
    }
}
