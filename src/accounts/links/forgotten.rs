//! Takes the requests of people who have forgotten their password.

use std::{net::IpAddr, sync::Arc};

use http::HeaderMap;
use tokio::sync::Semaphore;

use super::{LinkIssuer, reset_target::ResetTarget};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    mail::Mailer,
    telemetry::{audit::AuditEvent, clock},
    throttle::Throttler,
    uid::Uid,
    users::check_login,
};

/// The most requests that are looked into at once.
const MAX_PENDING: usize = 200;

pub struct ForgottenPasswords {
    issuer: Arc<LinkIssuer>,
    throttle: Arc<Throttler>,
    pending: Arc<Semaphore>,
}

impl ForgottenPasswords {
    pub fn new(issuer: Arc<LinkIssuer>, throttle: Arc<Throttler>) -> Arc<Self> {
        Arc::new(Self { issuer, throttle, pending: Semaphore::new(MAX_PENDING).into() })
    }

    pub fn require_offered(&self) -> AuthResult<()> {
        match self.issuer.settings.can_mail_links() {
            true => Ok(()),
            false => Err(AuthError::NotFound("page, since resetting a password needs `mail` and `publicUrl`")),
        }
    }

    /// It returns before the login is looked up, so neither its answer nor its time can tell whether there is such a user.
    pub async fn request(self: &Arc<Self>, login: &str, client: &ClientInfo<'_>) -> AuthResult<()> {
        self.require_offered()?;
        check_login(login).map_err(|fault| AuthError::invalid("login", fault))?;
        self.throttle.admit_reset_request(client.address, clock::now()).await?;
        let turn = self.pending.clone().try_acquire_owned();
        let turn =
            turn.map_err(|_| AuthError::unavailable("too many requests for a reset are waiting for the store"))?;
        let (this, login, address, headers) = (self.clone(), login.to_owned(), client.address, client.headers.clone());
        tokio::spawn(async move {
            this.look_into(&login, address, &headers).await;
            drop(turn);
        });
        Ok(())
    }

    async fn look_into(&self, login: &str, address: IpAddr, headers: &HeaderMap) {
        let LinkIssuer { directory, store, .. } = &*self.issuer;
        let found =
            async { directory.refresh().await.and(ResetTarget::uid_of(login, directory, &**store).await) }.await;
        let outcome = match &found {
            Ok(Some(uid)) => self.send(uid, &ClientInfo::new(address, headers)).await,
            // The login stays out of the log, since it may be a password in the wrong field.
            Ok(None) => Err(AuthError::refused("no user of the users file or of the store has the login")),
            Err(error) => Err(error.clone()),
        };
        if let Err(reason) = &outcome {
            AuditEvent::ResetRefused { uid: found.as_ref().ok().and_then(Option::as_ref), address, reason }.record();
        }
    }

    async fn send(&self, uid: &Uid, client: &ClientInfo<'_>) -> AuthResult<()> {
        let LinkIssuer { directory, store, mailer, .. } = &*self.issuer;
        let target = ResetTarget::by_uid(uid, directory, &**store).await?;
        let user = target.user();
        let mailbox = mailer.address_of(&user).ok_or_else(|| AuthError::refused("the user has no email address"))?;
        let mailbox = Mailer::recipient(mailbox);
        let mailbox = mailbox.map_err(|_| AuthError::refused("no mail can be sent to the user's address"))?;
        match self.throttle.admit_mailed_link(&mailbox, clock::now()).await {
            Err(AuthError::Throttled { .. }) => {
                Err(AuthError::refused("the user has had `throttle.linksPerMailbox` links"))
            }
            admitted => admitted,
        }?;
        self.issuer.reset(&target, None, Some(client)).await.map(drop)
    }
}
