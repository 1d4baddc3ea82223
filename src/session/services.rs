//! Builds the session services.

use std::sync::Arc;

use super::{
    browser_login::BrowserLogins, browser_renewal::BrowserRenewals, callers::Callers, devices::Devices,
    entity::Entities, issuer::SessionIssuer, lifetimes::Lifetimes, node_doorkeeper::NodeLogins, renewal::Renewals,
    revoker::SessionRevoker, sessions::Sessions, sign_out::SignOut, signer::TokenSigner, token_macs::TokenMacs,
};
use crate::{
    auth::{ControlRuntime, CurrentKeys},
    config::Settings,
    directory::UserDirectory,
    revocation::Revocations,
    store::Store,
    throttle::Throttler,
};

/// Everything that can be done with a session once it is open.
pub struct SessionServices {
    pub live: Arc<Sessions>,
    pub callers: Arc<Callers>,
    pub signer: Arc<TokenSigner>,
    pub renewals: Arc<Renewals>,
    pub browser_renewals: BrowserRenewals,
    pub browser_logins: Arc<BrowserLogins>,
    pub devices: Devices,
    pub sign_out: SignOut,
    pub entities: Entities,
}

impl SessionServices {
    /// The issuer comes separately, so that it can be given to the sign-in service and to nothing else.
    pub fn new(
        settings: &Arc<Settings>,
        keys: &CurrentKeys,
        store: &Arc<dyn Store>,
        revocations: &Arc<Revocations>,
        throttle: &Arc<Throttler>,
        directory: &Arc<UserDirectory>,
    ) -> (Self, Arc<SessionIssuer>) {
        let control = ControlRuntime::current();
        let lifetimes = Lifetimes::new(settings.clone());
        let live = Arc::new(Sessions {
            store: store.clone(),
            revocations: revocations.clone(),
            directory: directory.clone(),
            lifetimes: lifetimes.clone(),
            macs: TokenMacs::new(store.clone(), revocations.clone(), lifetimes.clone(), control.clone()),
        });
        let signer = Arc::new(TokenSigner {
            settings: settings.clone(),
            keys: keys.clone(),
            throttle: throttle.clone(),
            lifetimes,
        });
        let callers = Arc::new(Callers { settings: settings.clone(), keys: keys.clone(), sessions: live.clone() });
        let issuer =
            Arc::new(SessionIssuer { settings: settings.clone(), sessions: live.clone(), signer: signer.clone() });
        let renewals = Arc::new(Renewals {
            settings: settings.clone(),
            sessions: live.clone(),
            signer: signer.clone(),
            node_logins: NodeLogins { settings: settings.clone(), sessions: live.clone(), issuer: issuer.clone() },
        });
        let browser_logins = Arc::new(BrowserLogins { sessions: live.clone() });
        let services = Self {
            browser_renewals: BrowserRenewals::new(renewals.clone(), control.clone()),
            devices: Devices {
                sessions: live.clone(),
                revoker: SessionRevoker::new(store.clone(), revocations.clone()),
                browser_logins: browser_logins.clone(),
                throttle: throttle.clone(),
            },
            sign_out: SignOut { sessions: live.clone(), callers: callers.clone() },
            entities: Entities::new(callers.clone(), revocations.clone(), control),
            live,
            callers,
            signer,
            renewals,
            browser_logins,
        };
        (services, issuer)
    }
}
