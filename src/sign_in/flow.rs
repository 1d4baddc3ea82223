//! The steps of every sign-in, in order: throttling, the method, the second factor, and the new session.

use std::{net::IpAddr, sync::Arc};

use super::{
    SignInMethod,
    attempts::{cause_of, record_failure, throttled},
    key_owners::KeyOwners,
    methods::oidc::{self, ProviderSignIn},
    totp::{Tickets, Totp},
};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo, TRIES},
    directory::{NewAccount, UserDirectory},
    revocation::Revocations,
    session::{Authenticated, Grant, SessionIssuer, Sessions},
    store::Dialect,
    telemetry::{clock, sign_ins},
    throttle::Throttler,
    uid::Uid,
    users::external::{
        Explained, SsoProvider,
        oidc::{Attempt, Failure},
    },
};

pub struct SignInService {
    issuer: Arc<SessionIssuer>,
    sessions: Arc<Sessions>,
    directory: Arc<UserDirectory>,
    throttle: Arc<Throttler>,
    totp: Arc<Totp>,
    tickets: Tickets,
    key_owners: Arc<KeyOwners>,
}

/// Where a sign-in on the page stands.
pub enum SignInStep {
    Done(Box<Grant>),
    /// It holds the ticket for [`SignInService::finish`].
    NeedsCode(String),
}

impl SignInService {
    pub(super) fn new(
        issuer: Arc<SessionIssuer>,
        sessions: Arc<Sessions>,
        directory: Arc<UserDirectory>,
        revocations: Arc<Revocations>,
        throttle: Arc<Throttler>,
        totp: Arc<Totp>,
        key_owners: Arc<KeyOwners>,
    ) -> Self {
        let tickets = Tickets::new(totp.clone(), directory.clone(), revocations);
        Self { issuer, sessions, directory, throttle, totp, tickets, key_owners }
    }

    /// Signs in with one request. A user with a second factor needs its code as `otp`. For anyone else it is ignored.
    pub async fn sign_in(
        &self,
        dialect: Dialect,
        method: &impl SignInMethod,
        otp: Option<&str>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Grant> {
        // A code works only once, so it must still count if the sign-in has to start over.
        let mut code_shown_for = None;
        for _ in 0..TRIES {
            let mut proof = self.first_factor(method, client).await?;
            let uid = proof.user.uid();
            if !proof.has_several_factors()
                && (code_shown_for.as_ref() == Some(&uid)
                    || self.totp.require_code(&uid, &proof.user.login, otp, client.address).await?)
            {
                proof.add_code();
                code_shown_for = Some(uid);
            }
            if let Some(grant) = self.open(dialect, &proof, client).await? {
                return Ok(grant);
            }
        }
        Err(AuthError::contended())
    }

    /// Begins a sign-in on the page, which asks for the code of a second factor in a second request.
    pub async fn begin(&self, method: &impl SignInMethod, client: &ClientInfo<'_>) -> AuthResult<SignInStep> {
        for _ in 0..TRIES {
            let proof = self.first_factor(method, client).await?;
            if !proof.has_several_factors()
                && let Some(ticket) = self.tickets.issue(&proof, client.address).await?
            {
                return Ok(SignInStep::NeedsCode(ticket));
            }
            if let Some(grant) = self.open(Dialect::Page, &proof, client).await? {
                return Ok(SignInStep::Done(grant.into()));
            }
        }
        Err(AuthError::contended())
    }

    /// After [`AuthError::WrongCode`] the ticket is still valid. After [`AuthError::Refused`] it is not.
    pub async fn finish(&self, ticket: &str, code: &str, client: &ClientInfo<'_>) -> AuthResult<Grant> {
        let proof = self.tickets.redeem(ticket, code, client.address).await?;
        // The ticket's counter is from before the first step, so any revocation since then stops the sign-in.
        self.open(Dialect::Page, &proof, client).await?.ok_or_else(Tickets::expired)
    }

    /// Verifies a provider's answer to `attempt`, which is the `query` of the callback.
    pub async fn verify_callback(
        &self,
        provider: &SsoProvider,
        attempt: &Attempt,
        query: &str,
        address: IpAddr,
    ) -> AuthResult<Result<ProviderSignIn, Explained<Failure>>> {
        let outcome = oidc::finish(provider, attempt, query, address).await;
        match outcome.as_ref().map_err(|failure| &failure.error) {
            Ok(signed_in) => self.key_owners.confirm(signed_in.user(), clock::now()).await?,
            Err(Failure::NotAllowed { uid }) => self.key_owners.suspend(&Uid::new(uid), clock::now()).await?,
            Err(_) => {}
        }
        Ok(outcome)
    }

    /// Opens a session for someone whom an OpenID provider or GitHub has just signed in.
    pub async fn after_provider(
        &self,
        dialect: Dialect,
        signed_in: &ProviderSignIn,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Grant> {
        for _ in 0..TRIES {
            let proof = signed_in.authenticated(&self.directory, self.directory.counter().await?)?;
            if let Some(grant) = self.open(dialect, &proof, client).await? {
                return Ok(grant);
            }
        }
        Err(AuthError::contended())
    }

    /// Trades the login token of a [`Dialect::Handoff`] session, once, for a session in the client's own dialect.
    pub async fn redeem_handoff(&self, dialect: Dialect, token: &str, client: &ClientInfo<'_>) -> AuthResult<Grant> {
        let (signed_in, counter) = ProviderSignIn::from_handoff(&self.sessions, token).await?;
        let grant = self.open(dialect, &signed_in.authenticated(&self.directory, counter)?, client).await?;
        grant.ok_or_else(|| AuthError::refused("the user's sessions were ended meanwhile"))
    }

    /// Opens the first session of someone who has just registered or accepted an invitation, with the credential that
    /// `amr` names. `counter` was read before the account was stored.
    ///
    /// `None` if a revocation has come since then. The user must then sign in as anyone else does.
    pub async fn after_registration(
        &self,
        dialect: Dialect,
        account: NewAccount,
        counter: u64,
        amr: Vec<String>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Option<Grant>> {
        let proof = Authenticated::new(account.user().clone(), &*self.directory.accounts, counter, amr);
        self.open(dialect, &proof, client).await
    }

    async fn first_factor(&self, method: &impl SignInMethod, client: &ClientInfo<'_>) -> AuthResult<Authenticated<'_>> {
        let counter = self.directory.counter().await;
        let counter =
            counter.inspect_err(|error| record_failure(cause_of(error), None, None, client.address, error))?;
        throttled(&self.throttle, method.login(), client, None, method.verify(&self.directory, counter)).await
    }

    async fn open(
        &self,
        dialect: Dialect,
        proof: &Authenticated<'_>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Option<Grant>> {
        let now = clock::now();
        // For single sign-on, the callback has done this.
        if proof.provider.takes_passwords() {
            self.key_owners.confirm(&proof.user, now).await?;
        }
        let Some(grant) = self.issuer.open(dialect, proof, client, now).await? else { return Ok(None) };
        if proof.provider.takes_passwords() {
            let login = proof.typed_login.as_deref().unwrap_or(&proof.user.login);
            // The session is open already. If this fails, the client only keeps the limits of an unknown one.
            let _ = self.throttle.remember(login, client, proof.counter, now).await;
        }
        // A handoff is counted when it is traded for a session.
        sign_ins::count_sign_ins(proof.provider.name(), u64::from(dialect != Dialect::Handoff));
        Ok(Some(grant))
    }
}
