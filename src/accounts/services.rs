//! Builds the account services.

use std::sync::Arc;

use super::{password_change::PasswordChanges, registration::Registrations, two_factor::TwoFactor};
use crate::{
    config::Settings, directory::UserDirectory, revocation::Revocations, session::SessionServices,
    sign_in::SignInServices, store::Stores, throttle::Throttler,
};

pub struct AccountServices {
    pub registrations: Registrations,
    pub password_changes: PasswordChanges,
    pub two_factor: TwoFactor,
}

impl AccountServices {
    pub fn new(
        settings: &Arc<Settings>,
        stores: &Stores,
        revocations: &Arc<Revocations>,
        throttle: &Arc<Throttler>,
        directory: &Arc<UserDirectory>,
        sessions: &SessionServices,
        SignInServices { sign_in, reauthenticator, totp, .. }: &SignInServices,
    ) -> Self {
        Self {
            registrations: Registrations {
                settings: settings.clone(),
                directory: directory.clone(),
                throttle: throttle.clone(),
                sign_in: sign_in.clone(),
            },
            password_changes: PasswordChanges {
                settings: settings.clone(),
                stores: stores.clone(),
                revocations: revocations.clone(),
                throttle: throttle.clone(),
                directory: directory.clone(),
                browser_logins: sessions.browser_logins.clone(),
                reauthenticator: reauthenticator.clone(),
            },
            two_factor: TwoFactor {
                settings: settings.clone(),
                store: stores.accounts.clone(),
                revocations: revocations.clone(),
                throttle: throttle.clone(),
                directory: directory.clone(),
                sessions: sessions.live.clone(),
                callers: sessions.callers.clone(),
                browser_logins: sessions.browser_logins.clone(),
                totp: totp.clone(),
                reauthenticator: reauthenticator.clone(),
            },
        }
    }
}
