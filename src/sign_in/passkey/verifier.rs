//! Begins the ceremonies, and checks what authenticators answer. Both require user verification.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use uuid::Uuid;
use webauthn_rs::prelude::{
    DiscoverableAuthentication, Passkey as WebauthnKey, PasskeyRegistration, PublicKeyCredential,
    RegisterPublicKeyCredential, WebauthnError,
};

use super::{CeremonyAnswer, CeremonyOptions, ceremony::Ceremonies, origins::PasskeyOrigins};
use crate::{
    auth::{AuthError, AuthResult, FormKey, TRIES, digests::sha256},
    config::Settings,
    store::{Passkey, Store},
    throttle::Throttler,
    token::amr,
};

const SIGN_IN: &str = "passkey sign-in";

pub struct PasskeyVerifier {
    pub origins: PasskeyOrigins,
    /// The store of accounts.
    store: Arc<dyn Store>,
    ceremonies: Ceremonies,
}

/// The user for whom a passkey is being made.
pub struct PasskeyOwner<'a> {
    pub login: &'a str,
    pub display_name: &'a str,
    /// Their authenticator must not make a second one, which would replace the first.
    pub passkeys: &'a [Passkey],
}

/// The proof that an authenticator has just made a passkey.
pub struct NewCredential {
    pub id: String,
    pub user_handle: String,
    pub credential: Value,
}

impl PasskeyVerifier {
    pub fn new(settings: Arc<Settings>, store: Arc<dyn Store>, key: FormKey, throttle: Arc<Throttler>) -> Self {
        Self { origins: PasskeyOrigins::new(settings), store, ceremonies: Ceremonies { key, throttle } }
    }

    /// How a user has proved who they are by a passkey. Its PIN or fingerprint is the second factor.
    pub fn methods() -> Vec<String> {
        vec![amr::PASSKEY.into(), amr::SEVERAL.into()]
    }

    /// Only a call with the same `purpose` can finish it.
    pub async fn begin_registration(
        &self,
        purpose: &str,
        owner: PasskeyOwner<'_>,
        now: u64,
    ) -> AuthResult<CeremonyOptions> {
        let handle =
            owner.passkeys.iter().find_map(|passkey| passkey.user_handle.parse().ok()).unwrap_or_else(Uuid::new_v4);
        let known = owner.passkeys.iter().filter_map(|passkey| Some(key_of(passkey).ok()?.cred_id().clone()));
        let name = if owner.display_name.is_empty() { owner.login } else { owner.display_name };
        let begun =
            self.origins.relying_party()?.start_passkey_registration(handle, owner.login, name, Some(known.collect()));
        let (options, state) = begun.map_err(AuthError::unavailable)?;
        let mut public_key = json!(options.public_key);
        // The crate does not ask for a discoverable credential, and a sign-in without a name finds no other.
        public_key["authenticatorSelection"] =
            json!({ "residentKey": "required", "requireResidentKey": true, "userVerification": "required" });
        Ok(CeremonyOptions {
            ceremony: self.ceremonies.begin(purpose, &(handle.to_string(), state), now).await?,
            public_key,
        })
    }

    pub async fn finish_registration(
        &self,
        purpose: &str,
        answer: CeremonyAnswer<'_>,
        now: u64,
    ) -> AuthResult<NewCredential> {
        let (user_handle, state): (String, PasskeyRegistration) =
            self.ceremonies.resume(purpose, answer.ceremony, now).await?;
        let credential: RegisterPublicKeyCredential = read(answer.credential)?;
        let key = self.origins.relying_party()?.finish_passkey_registration(&credential, &state).map_err(refusal)?;
        self.ceremonies.end(answer.ceremony, now).await?;
        Ok(NewCredential { id: id_of(key.cred_id()), user_handle, credential: json!(key) })
    }

    /// For a sign-in or a re-authentication. It names no user, so it reveals nothing about any.
    pub async fn begin_authentication(&self, now: u64) -> AuthResult<CeremonyOptions> {
        let begun = self.origins.relying_party()?.start_discoverable_authentication();
        let (options, state) = begun.map_err(AuthError::unavailable)?;
        Ok(CeremonyOptions {
            ceremony: self.ceremonies.begin(SIGN_IN, &state, now).await?,
            public_key: json!(options.public_key),
        })
    }

    /// The id of the passkey that an answer claims to come from, or an empty text.
    pub(in crate::sign_in) fn claimed_id(answer: CeremonyAnswer) -> String {
        read(answer.credential).map(|credential: PublicKeyCredential| id_of(&credential.raw_id)).unwrap_or_default()
    }

    /// Checks the answer, and uses its ceremony up.
    pub(in crate::sign_in) async fn finish_authentication(
        &self,
        answer: CeremonyAnswer<'_>,
        now: u64,
    ) -> AuthResult<()> {
        let state: DiscoverableAuthentication = self.ceremonies.resume(SIGN_IN, answer.ceremony, now).await?;
        let credential: PublicKeyCredential = read(answer.credential)?;
        // The crate checks this only at a registration.
        let client_data: Value = serde_json::from_slice(&credential.response.client_data_json).unwrap_or_default();
        if client_data["crossOrigin"] == true {
            return Err(AuthError::refused("the passkey was used inside a frame of another origin"));
        }
        for attempt in 0..TRIES {
            let mut passkey = self.stored(&id_of(&credential.raw_id)).await?;
            let handle = credential.get_user_unique_id().and_then(|handle| Uuid::from_slice(handle).ok());
            if handle.is_none_or(|handle| handle.to_string() != passkey.user_handle) {
                return Err(AuthError::refused("the authenticator names another user than the passkey's"));
            }
            let mut key = key_of(&passkey)?;
            let party = self.origins.relying_party()?;
            let proof = party.finish_discoverable_authentication_v2(&credential, state.clone(), &key);
            key.update_credential(&proof.map_err(refusal)?);
            if attempt == 0 {
                self.ceremonies.end(answer.ceremony, now).await?;
            }
            (passkey.credential, passkey.last_used_at) = (json!(key), Some(now));
            if self.store.update_passkey(&passkey).await? {
                return Ok(());
            }
        }
        Err(AuthError::contended())
    }

    pub(in crate::sign_in) async fn stored(&self, id: &str) -> AuthResult<Passkey> {
        self.store.passkey(id).await?.ok_or_else(|| AuthError::refused("the passkey is not known, or was removed"))
    }
}

fn id_of(credential_id: &[u8]) -> String {
    hex::encode(sha256(credential_id))
}

fn key_of(passkey: &Passkey) -> AuthResult<WebauthnKey> {
    let damaged = |error| AuthError::unavailable(format!("the stored passkey {} is damaged: {error}", passkey.id));
    serde_json::from_value(passkey.credential.clone()).map_err(damaged)
}

fn read<T: DeserializeOwned>(credential: &str) -> AuthResult<T> {
    serde_json::from_str(credential)
        .map_err(|_| AuthError::refused("the `credential` is not an authenticator's answer"))
}

fn refusal(error: WebauthnError) -> AuthError {
    AuthError::refused(match error {
        WebauthnError::InvalidRPOrigin => "the passkey was used on another origin than that of `publicUrl`".into(),
        WebauthnError::UserNotVerified => {
            "the authenticator did not verify its user, as by a PIN or a fingerprint".into()
        }
        WebauthnError::CredentialPossibleCompromise => {
            "the passkey's counter has not risen, so it may be a copy".into()
        }
        other => format!("the passkey's answer is not valid: {other}"),
    })
}
