//! A user as an admin sees them.

use serde::Serialize;

use crate::{
    store::Account,
    telemetry::clock::timestamp,
    users::{Entry, User, accounts},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "Source")]
pub enum UserSource {
    File,
    Store,
}

#[derive(Debug, Serialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(description = "A user, with whatever further fields they have.")]
pub struct UserRecord {
    #[serde(flatten)]
    pub user: User,
    pub active: bool,
    pub source: UserSource,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub created_at: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub updated_at: Option<String>,
}

impl UserRecord {
    fn new(mut user: User, active: bool, source: UserSource, times: Option<(u64, u64)>) -> Self {
        user.fields.retain(|name, _| !["active", "source", "createdAt", "updatedAt"].contains(&name.as_str()));
        let (created_at, updated_at) = times.map(|(created, updated)| (timestamp(created), timestamp(updated))).unzip();
        Self { user, active, source, created_at, updated_at }
    }
}

impl From<&Entry> for UserRecord {
    fn from(entry: &Entry) -> Self {
        Self::new(entry.user.clone(), !entry.disabled, UserSource::File, None)
    }
}

impl From<Account> for UserRecord {
    fn from(account: Account) -> Self {
        let (active, times) = (account.active, (account.created_at, account.updated_at));
        Self::new(accounts::user(account), active, UserSource::Store, Some(times))
    }
}
