//! API keys. Once looked up, one is cached and checked just as a session token is.

use std::rc::Rc;

use crate::{
    access::Refusal,
    gateway::{
        identity::Caller,
        state::{Gateway, View},
    },
    token::Claims,
};

impl Gateway {
    /// For a key that this worker has not cached, or whose cached claims are expired or revoked.
    pub(super) async fn look_up_api_key(&self, view: &View, key: &[u8]) -> Result<Rc<Caller>, Refusal> {
        let claims = self.shared.services.api_keys.claims(key).await.map_err(|error| match error.is_unavailable() {
            true => Refusal::Unavailable(error.to_string()),
            false => Refusal::BadApiKey(error.to_string()),
        })?;
        let caller = Rc::new(Caller::new(Claims::clone(&claims)));
        view.tokens.borrow_mut().insert(key, caller.clone());
        Ok(caller)
    }
}
