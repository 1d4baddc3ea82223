//! Passkeys as hashes, with a sorted set to find a user's by.

use async_trait::async_trait;

use super::{RedisStore, keys::user_prefix};
use crate::store::{
    Passkey, PasskeyStore, StoreResult,
    json::{decode, encode},
};

#[async_trait]
impl PasskeyStore for RedisStore {
    async fn add_passkey(&self, passkey: &Passkey) -> StoreResult<bool> {
        self.run_durably("add_passkey", (member(passkey), passkey.version, encode(passkey)?)).await
    }

    async fn passkey(&self, id: &str) -> StoreResult<Option<Passkey>> {
        self.run::<Option<_>>("passkey", id).await?.map(passkey).transpose()
    }

    async fn passkeys(&self, uid: &str) -> StoreResult<Vec<Passkey>> {
        let rows: Vec<(String, Option<_>)> = self.run("passkeys", user_prefix(uid)).await?;
        rows.into_iter().filter_map(|(_, stored)| stored).map(passkey).collect()
    }

    async fn update_passkey(&self, passkey: &Passkey) -> StoreResult<bool> {
        self.run_durably("update_passkey", (member(passkey), passkey.version, encode(passkey)?)).await
    }

    async fn remove_passkey(&self, passkey: &Passkey) -> StoreResult<bool> {
        self.run_durably("remove_passkey", member(passkey)).await
    }
}

pub fn member(passkey: &Passkey) -> String {
    user_prefix(&passkey.uid) + &passkey.id
}

pub fn passkey((record, version): (String, u64)) -> StoreResult<Passkey> {
    Ok(Passkey { version, ..decode(&record)? })
}
