//! The released items of `doorkeeper::store`.

use std::{
    fmt::{Debug, Display},
    sync::Arc,
    time::Duration,
};

use doorkeeper::{
    config::{Problem, Settings},
    store::{
        Account, AccountStore, ApiKey, CredentialStore, Cursor, Device, Dialect, FORMAT, Factor, Opening, Page,
        Revocation, RevocationLog, Rotation, Scope, Session, SessionStore, Step, Store, StoreError, StoreResult,
        Stores, Tally, TallyStore, Ticket,
    },
};
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};

use crate::any;

async fn opening() {
    let _: u64 = FORMAT;

    implements! { StoreError:
        Clone, Debug, Display, From<redis::RedisError>, From<sqlx::Error>, std::error::Error, Send, Sync,
    }
    let _: fn(String) -> StoreError = StoreError::Unavailable;
    let _: fn(String) -> StoreError = StoreError::Unusable;

    let _: Result<u8, StoreError> = any::<StoreResult<u8>>();

    implements! { Stores: Clone, Send, Sync }
    fields! { Stores { sessions: Arc<dyn Store>, accounts: Arc<dyn Store> } }
    let _: fn(&Settings) -> Result<Stores, Problem> = Stores::new;
    let _: Result<(), Problem> = any::<&Stores>().prepare(any::<&Settings>()).await;
}

async fn store_trait(store: &dyn Store) {
    implements! { dyn Store: SessionStore, RevocationLog, TallyStore, AccountStore, CredentialStore }
    let _: StoreResult<()> = store.prepare().await;
    let _: StoreResult<bool> = store.sweep(any::<u64>()).await;
    let _: StoreResult<Option<String>> = store.note(any::<&str>()).await;
    let _: StoreResult<()> = store.set_note(any::<&str>(), any::<&str>()).await;
    let _: StoreResult<String> = store.note_or(any::<&str>(), any::<&str>()).await;
}

async fn session_store(store: &dyn SessionStore) {
    implements! { dyn SessionStore: Send, Sync }
    let _: StoreResult<Opening> = store.open_session(any::<&Session>(), any::<u64>(), any::<u64>()).await;
    let _: StoreResult<(Option<Session>, u64)> = store.session(any::<&str>(), any::<u64>()).await;
    let _: StoreResult<bool> = store.update_session(any::<&Session>(), any::<u64>()).await;
    let _: StoreResult<Page<Session>> = store.sessions(any::<Option<&str>>(), any::<Cursor>(), any::<u64>()).await;
    let _: StoreResult<Option<u64>> = store.node_login(any::<&str>(), any::<&str>(), any::<Option<u64>>()).await;
}

async fn revocation_log(store: &dyn RevocationLog) {
    implements! { dyn RevocationLog: Send, Sync }
    let _: StoreResult<u64> = store.counter().await;
    let _: StoreResult<Revocation> = store.revoke(any::<&Scope>(), any::<u64>(), any::<Option<u64>>()).await;
    let _: StoreResult<Vec<Revocation>> = store.revocations(any::<u64>(), any::<usize>()).await;
    let _: StoreResult<()> = store.await_revocation(any::<u64>(), any::<Duration>()).await;
    let _: StoreResult<()> = store.extend_horizon(any::<u64>()).await;
}

async fn tally_store(store: &dyn TallyStore) {
    implements! { dyn TallyStore: Send, Sync }
    let _: StoreResult<Vec<Tally>> = store.tallies(any::<&[&str]>(), any::<u64>()).await;
    let _: StoreResult<Tally> = store.add_to_tally(any::<&str>(), any::<u64>(), any::<u64>()).await;
    let _: StoreResult<()> = store.set_tally(any::<&str>(), any::<Tally>(), any::<u64>()).await;
}

async fn account_store(store: &dyn AccountStore) {
    implements! { dyn AccountStore: Send, Sync }
    let _: StoreResult<Vec<usize>> = store.add_accounts(any::<&[Account]>()).await;
    let _: StoreResult<Option<Account>> = store.account(any::<&str>()).await;
    let _: StoreResult<Option<Account>> = store.account_by_key(any::<&str>()).await;
    let _: StoreResult<bool> = store.update_account(any::<&Account>()).await;
    let _: StoreResult<()> = store.remove_account(any::<&Account>()).await;
    let _: StoreResult<Page<Account>> = store.accounts(any::<Cursor>()).await;
}

async fn credential_store(store: &dyn CredentialStore) {
    implements! { dyn CredentialStore: Send, Sync }
    let _: StoreResult<bool> = store.add_factor(any::<&Factor>()).await;
    let _: StoreResult<Option<Factor>> = store.factor(any::<&str>()).await;
    let _: StoreResult<bool> = store.update_factor(any::<&Factor>()).await;
    let _: StoreResult<bool> = store.remove_factor(any::<&str>()).await;
    let _: StoreResult<()> = store.add_api_key(any::<&ApiKey>()).await;
    let _: StoreResult<Option<ApiKey>> = store.api_key(any::<&str>(), any::<u64>()).await;
    let _: StoreResult<Page<ApiKey>> = store.api_keys(any::<Option<&str>>(), any::<Cursor>(), any::<u64>()).await;
    let _: StoreResult<()> = store.remove_api_key(any::<&ApiKey>()).await;
}

fn credentials() {
    implements! { Factor: Clone, DeserializeOwned, PartialEq, Serialize, Send, Sync }
    fields! { Factor {
        uid: String, secret: String, last_step: u64, recovery_hashes: Vec<String>, tickets: Vec<Ticket>,
        created_at: u64, version: u64,
    } }

    implements! { Ticket: Clone, DeserializeOwned, PartialEq, Serialize, Send, Sync }
    fields! { Ticket {
        hash: String, provider: String, user: Value, counter: u64, password_stamp: Option<String>,
        typed_login: Option<String>, expires_at: u64,
    } }

    implements! { ApiKey: Clone, Debug, DeserializeOwned, PartialEq, Serialize, Send, Sync }
    fields! { ApiKey {
        id: String, uid: String, login: String, name: String, hash: String, roles: Vec<String>, created_at: u64,
        expires_at: u64,
    } }
}

fn records() {
    implements! { Session: Clone, Debug, DeserializeOwned, PartialEq, Serialize, Send, Sync }
    fields! { Session {
        id: String, uid: String, login: String, provider: String, dialect: Dialect, token_hash: String,
        rotation: Option<Rotation>, password_stamp: Option<String>, provider_sid: Option<String>,
        typed_login: Option<String>, amr: Vec<String>, user: Option<Value>, device: Device, created_at: u64,
        last_used_at: u64, expires_at: u64, ends_by: Option<u64>, opened: u64, version: u64,
    } }

    implements! { Dialect: Clone, Copy, Debug, DeserializeOwned, Eq, JsonSchema, PartialEq, Serialize, Send, Sync }
    let _: [Dialect; _] =
        [Dialect::Token, Dialect::Auth, Dialect::Feathers, Dialect::Page, Dialect::Handoff, Dialect::Node];

    implements! { Rotation: Clone, Debug, DeserializeOwned, PartialEq, Serialize, Send, Sync }
    fields! { Rotation { mark_key: String, recent: Vec<Step>, tally: Tally } }

    implements! { Step: Clone, Debug, DeserializeOwned, PartialEq, Serialize, Send, Sync }
    fields! { Step { token_hash: String, salt: String, at_millis: u64 } }

    implements! { Device: Clone, Debug, Default, DeserializeOwned, JsonSchema, PartialEq, Serialize, Send, Sync }
    fields! { Device {
        device_id: Option<String>, location: Option<Value>, address: String, user_agent: Option<String>,
        device_type: Option<String>, device_name: Option<String>, browser: Option<String>, system: Option<String>,
        system_version: Option<String>,
    } }

    implements! { Opening: Debug, PartialEq, Send, Sync }
    let _: Opening = Opening::Overtaken;
    let _: fn(Vec<Revocation>) -> Opening = Opening::Opened;

    implements! { Account: Clone, Debug, DeserializeOwned, PartialEq, Serialize, Send, Sync }
    fields! { Account {
        uid: String, login: String, key: String, email: Option<String>, display_name: Option<String>,
        password_hash: String, active: bool, roles: Vec<String>, fields: Map<String, Value>, created_at: u64,
        updated_at: u64, version: u64,
    } }

    implements! { Tally: Clone, Copy, Debug, Default, DeserializeOwned, Eq, PartialEq, Serialize, Send, Sync }
    fields! { Tally { count: u64, ends_at: u64 } }

    implements! { Cursor: Clone, Copy, Debug, Send, Sync }
    fields! { Cursor { after: &str, limit: usize } }

    implements! { Page<Account>: Debug, PartialEq, Serialize, Send, Sync }
    fields! { Page<Account> { items: Vec<Account>, next: Option<String> } }
    let _: fn(Vec<(String, Account)>, usize) -> Page<Account> = Page::of;
    let _: Page<String> = any::<Page<Account>>().map(|account: Account| account.uid);
}

fn revocation() {
    implements! { Revocation: Clone, Debug, Eq, PartialEq, Send, Sync }
    fields! { Revocation { number: u64, first_number: u64, until: u64, scope: Scope } }

    implements! { Scope: Clone, Debug, DeserializeOwned, Eq, PartialEq, Serialize, Send, Sync }
    let _: [Scope; _] = [Scope::LoginTokens, Scope::Everyone];
    if let Scope::Session { id, .. } = any() {
        let _: String = id;
    }
    if let Scope::User { uid, keep, .. } = any() {
        let _: String = uid;
        let _: Option<String> = keep;
    }
    if let Scope::UserTokens { uid, .. } = any() {
        let _: String = uid;
    }
    if let Scope::UserRecord { uid, .. } = any() {
        let _: String = uid;
    }
}
