//! Lets a test hold up or fail each call that a change makes to its stores. Release builds do not have this.
//!
//! With a port in `DOORKEEPER_FAILPOINTS`, a command, or a request with the header `x-failpoints`, connects to that
//! loopback port before each call, and again after each write. It sends the name of the step, and goes on if the answer
//! is `go`.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use http::HeaderMap;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::store::*;

tokio::task_local! {
    static IS_WATCHED: bool;
}

struct FailpointStore {
    store: Arc<dyn Store>,
    port: u16,
    is_command: bool,
}

pub(super) fn around(stores: Stores, is_command: bool) -> Stores {
    let Some(port) = std::env::var("DOORKEEPER_FAILPOINTS").ok().and_then(|port| port.parse().ok()) else {
        return stores;
    };
    let watch = |store: &Arc<dyn Store>| -> Arc<dyn Store> {
        Arc::new(FailpointStore { store: store.clone(), port, is_command })
    };
    let sessions = watch(&stores.sessions);
    let accounts =
        if Arc::ptr_eq(&stores.sessions, &stores.accounts) { sessions.clone() } else { watch(&stores.accounts) };
    Stores { sessions, accounts }
}

pub fn is_asked_for(headers: &HeaderMap) -> bool {
    headers.contains_key("x-failpoints")
}

/// Marks the work on a request, so that what a gateway does in the background goes on undisturbed.
pub async fn watch<T>(is_asked_for: bool, work: impl Future<Output = T>) -> T {
    IS_WATCHED.scope(is_asked_for, work).await
}

impl FailpointStore {
    async fn step(&self, name: &str) -> StoreResult<()> {
        if !IS_WATCHED.try_get().unwrap_or(self.is_command) {
            return Ok(());
        }
        let ask = async {
            let (mut test, mut answer) = (TcpStream::connect(("127.0.0.1", self.port)).await?, String::new());
            test.write_all(format!("{name}\n").as_bytes()).await?;
            test.read_to_string(&mut answer).await.map(|_| answer == "go")
        };
        if ask.await.unwrap_or(false) { Ok(()) } else { Err(StoreError::Unavailable(format!("the failpoint {name}"))) }
    }
}

/// Passes each method on to the store, with a step before it, and another after it if it is in `writes`.
macro_rules! pass_on {
    ($store:ident {
        reads { $($read:ident($($r:ident: $r_type:ty),*) -> $read_gives:ty;)* }
        writes { $($write:ident($($w:ident: $w_type:ty),*) -> $write_gives:ty;)* }
    }) => {
        #[async_trait]
        impl $store for FailpointStore {
            $(async fn $read(&self, $($r: $r_type),*) -> StoreResult<$read_gives> {
                self.step(concat!("before ", stringify!($read))).await?;
                self.store.$read($($r),*).await
            })*
            $(async fn $write(&self, $($w: $w_type),*) -> StoreResult<$write_gives> {
                self.step(concat!("before ", stringify!($write))).await?;
                let written = self.store.$write($($w),*).await?;
                self.step(concat!("after ", stringify!($write))).await.map(|()| written)
            })*
        }
    };
}

pass_on!(Store {
    reads {
        prepare() -> ();
        note(name: &str) -> Option<String>;
        note_or(name: &str, text: &str) -> String;
    }
    writes {
        sweep(now: u64) -> bool;
        set_note(name: &str, text: &str) -> ();
    }
});

pass_on!(SessionStore {
    reads {
        session(id: &str, now: u64) -> (Option<Session>, u64);
        sessions(uid: Option<&str>, page: Cursor<'_>, now: u64) -> Page<Session>;
        recent_sessions(uid: &str, limit: usize, now: u64) -> Vec<Session>;
        node_login(hash: &str, uid: &str, renew_for: Option<u64>) -> Option<u64>;
    }
    writes {
        open_session_within(session: &Session, limit: u64, until: u64, now: u64) -> Opening;
        update_session(session: &Session, now: u64) -> bool;
    }
});

pass_on!(RevocationLog {
    reads {
        counter() -> u64;
        revocations(from: u64, limit: usize) -> Vec<Revocation>;
        await_revocation(after: u64, patience: Duration) -> ();
    }
    writes {
        revoke(scope: &Scope, until: u64, repeats: Option<u64>) -> Revocation;
        extend_horizon(until: u64) -> ();
    }
});

pass_on!(TallyStore {
    reads {
        tallies(names: &[&str], now: u64) -> Vec<WindowCount>;
    }
    writes {
        add_to_tally(name: &str, window: u64, now: u64) -> WindowCount;
        set_tally(name: &str, tally: WindowCount, now: u64) -> ();
        add_to_tallies(quotas: &[Quota<'_>], now: u64) -> Option<Vec<WindowCount>>;
        take_from_tallies(amounts: &[(&str, u64)], now: u64) -> ();
    }
});

pass_on!(AccountStore {
    reads {
        account(uid: &str) -> Option<Account>;
        account_by_key(key: &str) -> Option<Account>;
        accounts(page: Cursor<'_>) -> Page<Account>;
        search_accounts(text: &str, page: Cursor<'_>) -> Page<Account>;
    }
    writes {
        add_accounts(accounts: &[Account]) -> Vec<usize>;
        update_account(account: &Account) -> bool;
        remove_account(account: &Account) -> ();
    }
});

pass_on!(CredentialStore {
    reads {
        factor(uid: &str) -> Option<Factor>;
        factors(after: &str) -> Page<Factor>;
        api_key(id: &str, now: u64) -> Option<ApiKey>;
        api_keys(uid: Option<&str>, page: Cursor<'_>, now: u64) -> Page<ApiKey>;
    }
    writes {
        add_factor(factor: &Factor) -> bool;
        update_factor(factor: &Factor) -> bool;
        remove_factor(uid: &str) -> bool;
        add_api_key(key: &ApiKey) -> ();
        update_api_key(key: &ApiKey) -> ();
        remove_api_key(key: &ApiKey) -> ();
    }
});

pass_on!(PasskeyStore {
    reads {
        passkey(id: &str) -> Option<Passkey>;
        passkeys(uid: &str) -> Vec<Passkey>;
    }
    writes {
        add_passkey(passkey: &Passkey) -> bool;
        update_passkey(passkey: &Passkey) -> bool;
        remove_passkey(passkey: &Passkey) -> bool;
    }
});

pass_on!(LinkStore {
    reads {
        link(hash: &str, now: u64) -> Option<OneTimeLink>;
        links(group: &str, page: Cursor<'_>, now: u64) -> Page<OneTimeLink>;
    }
    writes {
        add_link(link: &OneTimeLink) -> ();
        take_link(link: &OneTimeLink) -> bool;
    }
});

pass_on!(AuditStore {
    reads {
        events(term: Option<&str>, before: &str, limit: usize) -> Vec<StoredEvent>;
        event_beyond(count: u64) -> Option<String>;
    }
    writes {
        add_events(events: &[StoredEvent]) -> ();
        remove_events(before: &str) -> bool;
    }
});
