//! Builds the sign-in services.

use std::sync::Arc;

use super::{Reauthenticator, SignInService, key_owners::KeyOwners, totp::Totp};
use crate::{
    config::Settings,
    directory::UserDirectory,
    revocation::Revocations,
    session::{SessionIssuer, Sessions},
    store::Stores,
    throttle::Throttler,
};

pub struct SignInServices {
    pub sign_in: Arc<SignInService>,
    pub reauthenticator: Arc<Reauthenticator>,
    pub totp: Arc<Totp>,
    pub key_owners: Arc<KeyOwners>,
}

impl SignInServices {
    /// It takes the session issuer, and never gives it out.
    pub fn new(
        settings: &Arc<Settings>,
        issuer: Arc<SessionIssuer>,
        sessions: &Arc<Sessions>,
        stores: &Stores,
        revocations: &Arc<Revocations>,
        throttle: &Arc<Throttler>,
        directory: &Arc<UserDirectory>,
    ) -> Self {
        let totp = Arc::new(Totp::new(stores.accounts.clone(), throttle.clone()));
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
        Self { sign_in: sign_in.into(), reauthenticator: reauthenticator.into(), totp, key_owners }
    }
}
