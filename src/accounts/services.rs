//! Builds the account services.

use std::sync::Arc;

use super::{
    LinkIssuer, OwnPasskeys,
    links::{ForgottenPasswords, Links},
    password_change::PasswordChanges,
    registration::Registrations,
    two_factor::TwoFactor,
};
use crate::{
    config::Settings, directory::UserDirectory, mail::Mailer, revocation::Revocations, session::SessionServices,
    sign_in::SignInServices, store::Stores, throttle::Throttler,
};

pub struct AccountServices {
    pub registrations: Registrations,
    pub password_changes: PasswordChanges,
    pub two_factor: TwoFactor,
    pub passkeys: OwnPasskeys,
    pub forgotten_passwords: Arc<ForgottenPasswords>,
    pub link_issuer: Arc<LinkIssuer>,
    pub links: Links,
}

/// What both the account services and the admin operations are built from.
#[derive(Clone, Copy)]
pub struct AccountParts<'a> {
    pub settings: &'a Arc<Settings>,
    pub stores: &'a Stores,
    pub revocations: &'a Arc<Revocations>,
    pub throttle: &'a Arc<Throttler>,
    pub directory: &'a Arc<UserDirectory>,
    pub mailer: &'a Arc<Mailer>,
}

impl AccountParts<'_> {
    pub fn link_issuer(&self) -> Arc<LinkIssuer> {
        Arc::new(LinkIssuer {
            settings: self.settings.clone(),
            store: self.stores.accounts.clone(),
            directory: self.directory.clone(),
            mailer: self.mailer.clone(),
        })
    }
}

impl AccountServices {
    pub fn new(parts: AccountParts, sessions: &SessionServices, sign_in: &SignInServices) -> Self {
        let AccountParts { settings, stores, revocations, throttle, directory, mailer } = parts;
        let SignInServices { sign_in, reauthenticator, totp, passkeys, .. } = sign_in;
        let link_issuer = parts.link_issuer();
        Self {
            registrations: Registrations {
                settings: settings.clone(),
                directory: directory.clone(),
                throttle: throttle.clone(),
                sign_in: sign_in.clone(),
                links: link_issuer.clone(),
            },
            password_changes: PasswordChanges {
                settings: settings.clone(),
                stores: stores.clone(),
                revocations: revocations.clone(),
                throttle: throttle.clone(),
                directory: directory.clone(),
                browser_logins: sessions.browser_logins.clone(),
                reauthenticator: reauthenticator.clone(),
                mailer: mailer.clone(),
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
                mailer: mailer.clone(),
            },
            passkeys: OwnPasskeys {
                settings: settings.clone(),
                store: stores.accounts.clone(),
                directory: directory.clone(),
                callers: sessions.callers.clone(),
                verifier: passkeys.clone(),
                mailer: mailer.clone(),
            },
            forgotten_passwords: ForgottenPasswords::new(link_issuer.clone(), throttle.clone()),
            link_issuer,
            links: Links {
                settings: settings.clone(),
                stores: stores.clone(),
                revocations: revocations.clone(),
                throttle: throttle.clone(),
                directory: directory.clone(),
                mailer: mailer.clone(),
                sign_in: sign_in.clone(),
                passkeys: passkeys.clone(),
            },
        }
    }
}
