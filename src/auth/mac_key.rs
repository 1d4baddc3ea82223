//! A secret in the store, with which a gateway tells a credential that it once issued from a made-up one.
//!
//! A valid MAC grants no access. It only spares the store a call for each made-up credential.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use arc_swap::ArcSwapOption;
use tokio::sync::Mutex;

use super::{AuthResult, ControlRuntime};
use crate::{store::Store, token::random};

/// How often made-up credentials can make us read the secret again. It changes only if the store loses its data.
const REREAD: Duration = Duration::from_secs(1);

pub struct MacKey {
    store: Arc<dyn Store>,
    note: &'static str,
    known: ArcSwapOption<String>,
    /// When it was last asked for on behalf of a credential, and how that went.
    last_read: Mutex<Option<(Instant, AuthResult<()>)>>,
}

impl MacKey {
    pub fn new(store: Arc<dyn Store>, note: &'static str) -> Arc<Self> {
        Arc::new(Self { store, note, known: ArcSwapOption::empty(), last_read: Mutex::default() })
    }

    /// Reads the secret from the store. The first gateway to ask creates it.
    pub async fn read(&self) -> AuthResult<Arc<String>> {
        let secret = Arc::new(self.store.note_or(self.note, &random::text::<32>()).await?);
        self.known.store(Some(secret.clone()));
        Ok(secret)
    }

    /// The secret as it was last read.
    pub fn known(&self) -> Option<Arc<String>> {
        self.known.load_full()
    }

    /// Whether a credential `matches` the secret. The store's connections belong to `control`.
    pub async fn accepts(
        self: &Arc<Self>,
        control: &ControlRuntime,
        matches: impl Fn(&str) -> bool,
    ) -> AuthResult<bool> {
        let is_match = || self.known.load().as_ref().is_some_and(|secret| matches(secret));
        if is_match() {
            return Ok(true);
        }
        let recent = self.last_read.try_lock().ok().and_then(|last| recent(&last));
        let outcome = match recent {
            Some(outcome) => outcome,
            // In a task of its own, so that a client which leaves cannot cut it short and start the next.
            None => control.run(self.clone().read_again()).await,
        };
        if is_match() { Ok(true) } else { outcome.map(|()| false) }
    }

    async fn read_again(self: Arc<Self>) -> AuthResult<()> {
        let mut last_read = self.last_read.lock().await;
        if let Some(outcome) = recent(&last_read) {
            return outcome;
        }
        let outcome = self.read().await.map(drop);
        *last_read = Some((Instant::now(), outcome.clone()));
        outcome
    }
}

fn recent(last_read: &Option<(Instant, AuthResult<()>)>) -> Option<AuthResult<()>> {
    last_read.as_ref().filter(|(at, _)| at.elapsed() < REREAD).map(|(_, outcome)| outcome.clone())
}
