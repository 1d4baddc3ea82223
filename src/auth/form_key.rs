//! Shows that a value which a browser sends back in a form came from a gateway on this store.

use std::sync::Arc;

use aws_lc_rs::constant_time::verify_slices_are_equal;

use super::{AuthResult, digests::mac};
use crate::{store::Store, token::random};

const NOTE: &str = "form-key";

#[derive(Clone)]
pub struct FormKey(Arc<dyn Store>);

impl FormKey {
    pub fn new(store: Arc<dyn Store>) -> Self {
        Self(store)
    }

    /// The MAC of `value`, which holds for one `purpose` only.
    pub async fn sign(&self, purpose: &str, value: &str) -> AuthResult<String> {
        let key = self.0.note_or(NOTE, &random::text::<32>()).await?;
        Ok(hex::encode(mac::<32>(key.as_bytes(), format!("{purpose}\n{value}").as_bytes())))
    }

    pub async fn has_signed(&self, purpose: &str, value: &str, tag: &str) -> AuthResult<bool> {
        Ok(verify_slices_are_equal(self.sign(purpose, value).await?.as_bytes(), tag.as_bytes()).is_ok())
    }
}
