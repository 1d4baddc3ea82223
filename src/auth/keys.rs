//! The keys that sign and verify tokens, which a reload can replace.

use std::sync::Arc;

use arc_swap::ArcSwap;

use crate::token::Keys;

#[derive(Clone)]
pub struct CurrentKeys(Arc<ArcSwap<Keys>>);

impl CurrentKeys {
    pub fn new(keys: Arc<Keys>) -> Self {
        Self(Arc::new(ArcSwap::new(keys)))
    }

    pub fn get(&self) -> Arc<Keys> {
        self.0.load_full()
    }

    pub fn replace(&self, keys: Arc<Keys>) {
        self.0.store(keys);
    }
}
