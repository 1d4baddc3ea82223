//! Builds the sign-in services.

use std::sync::Arc;

use super::{Reauthenticator, SignInService, key_owners::KeyOwners, passkey::PasskeyVerifier, totp::Totp};
use crate::{
    auth::{FormKey, StoreKey},
    config::Settings,
    directory::UserDirectory,
    session::{SessionIssuer, Sessions},
    store::Stores,
    throttle::Throttler,
};

pub struct SignInServices {
    pub sign_in: Arc<SignInService>,
    pub reauthenticator: Arc<Reauthenticator>,
    pub totp: Arc<Totp>,
    pub passkeys: Arc<PasskeyVerifier>,
    pub key_owners: Arc<KeyOwners>,
}

impl SignInServices {
    /// It takes the session issuer, and never gives it out.
    pub fn new(
        settings: &Arc<Settings>,
        issuer: Arc<SessionIssuer>,
        store_key: StoreKey,
        sessions: &Arc<Sessions>,
        stores: &Stores,
        throttle: &Arc<Throttler>,
        directory: &Arc<UserDirectory>,
    ) -> Self {
        let revocations = &sessions.revocations;
        let totp = Arc::new(Totp::new(stores.accounts.clone(), store_key, throttle.clone()));
        let form_key = FormKey::new(stores.sessions.clone());
        let passkeys = PasskeyVerifier::new(settings.clone(), stores.accounts.clone(), form_key, throttle.clone());
        let reauthenticator =
            Reauthenticator::new(issuer.clone(), sessions.clone(), directory.clone(), throttle.clone(), totp.clone());
        let key_owners = Arc::new(KeyOwners {
            settings: settings.clone(),
            stores: stores.clone(),
            revocations: revocations.clone(),
        });
        let sign_in = SignInService::new(
            issuer,
            sessions.clone(),
            directory.clone(),
            revocations.clone(),
            throttle.clone(),
            totp.clone(),
            key_owners.clone(),
        );
        Self {
            sign_in: sign_in.into(),
            reauthenticator: reauthenticator.into(),
            totp,
            passkeys: passkeys.into(),
            key_owners,
        }
    }
}
