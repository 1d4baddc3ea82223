//! Passkeys as a table.

use async_trait::async_trait;
use sqlx::any::AnyRow;

use super::{
    SqlStore,
    rows::{number, record},
};
use crate::store::{Passkey, PasskeyStore, StoreResult, json::encode};

#[async_trait]
impl PasskeyStore for SqlStore {
    async fn add_passkey(&self, passkey: &Passkey) -> StoreResult<bool> {
        let sql = "INSERT INTO {p}_passkeys (record, id, version, uid) VALUES ($1, $2, $3, $4) \
                   ON CONFLICT DO NOTHING RETURNING version";
        self.write_passkey(sql, passkey).await
    }

    async fn passkey(&self, id: &str) -> StoreResult<Option<Passkey>> {
        let sql = "SELECT record, version FROM {p}_passkeys WHERE id = $1";
        self.read(sql, &[id.into()]).await?.first().map(passkey).transpose()
    }

    async fn passkeys(&self, uid: &str) -> StoreResult<Vec<Passkey>> {
        let sql = "SELECT record, version FROM {p}_passkeys WHERE uid = $1 ORDER BY id";
        self.read(sql, &[uid.into()]).await?.iter().map(passkey).collect()
    }

    async fn update_passkey(&self, passkey: &Passkey) -> StoreResult<bool> {
        let sql = "UPDATE {p}_passkeys SET record = $1, version = version + 1 \
                   WHERE id = $2 AND version = $3 AND uid = $4 RETURNING version";
        self.write_passkey(sql, passkey).await
    }

    async fn remove_passkey(&self, passkey: &Passkey) -> StoreResult<bool> {
        let sql = "DELETE FROM {p}_passkeys WHERE id = $1 AND uid = $2 RETURNING version";
        Ok(!self.write(sql, &[(&passkey.id).into(), (&passkey.uid).into()]).await?.is_empty())
    }
}

impl SqlStore {
    /// Says whether `sql` wrote a row.
    async fn write_passkey(&self, sql: &str, passkey: &Passkey) -> StoreResult<bool> {
        let text = encode(passkey)?;
        let values = [(&text).into(), (&passkey.id).into(), passkey.version.into(), (&passkey.uid).into()];
        Ok(!self.write(sql, &values).await?.is_empty())
    }
}

fn passkey(row: &AnyRow) -> StoreResult<Passkey> {
    Ok(Passkey { version: number(row, 1)?, ..record(row, 0)? })
}
