//! Carries a sign-in from its first step to the page that asks for the code.
//!
//! A ticket stands for the first factor in between. Its text is the uid, a secret and the `amr` so far, joined by dots.
//! The hash of that whole text is stored with the factor, so one write uses up both the ticket and the code.

use std::{net::IpAddr, sync::Arc};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};

use super::Totp;
use crate::{
    auth::{AuthError, AuthResult, digests::token_hash},
    directory::UserDirectory,
    revocation::Revocations,
    session::Authenticated,
    store::{Factor, Ticket},
    telemetry::{audit::AuditEvent, clock},
    token::{amr, random},
    uid::Uid,
    users::User,
};

const LIFETIME: u64 = 300;
/// The most tickets of one user. A further one replaces the oldest.
const MAX_TICKETS: usize = 10;

pub struct Tickets {
    totp: Arc<Totp>,
    directory: Arc<UserDirectory>,
    revocations: Arc<Revocations>,
}

impl Tickets {
    pub fn new(totp: Arc<Totp>, directory: Arc<UserDirectory>, revocations: Arc<Revocations>) -> Self {
        Self { totp, directory, revocations }
    }

    /// `None` if the user has no second factor.
    pub async fn issue(&self, proof: &Authenticated<'_>, address: IpAddr) -> AuthResult<Option<String>> {
        let uid = &proof.user.uid();
        let now = clock::now();
        let text = format!("{}.{}.{}", BASE64.encode(uid.as_str()), random::text::<32>(), proof.amr.join("."));
        let ticket = Ticket {
            hash: token_hash(&text),
            provider: proof.provider.name().into(),
            user: serde_json::json!(proof.user),
            counter: proof.counter,
            password_stamp: proof.password_stamp.clone(),
            typed_login: proof.typed_login.clone(),
            // It must not outlive a revocation that would stop it.
            expires_at: (now + LIFETIME).min(self.revocations.keep_until(now)),
        };
        let add = |factor: &mut Factor| {
            factor.tickets.retain(|held| held.expires_at > now);
            factor.tickets.drain(..(factor.tickets.len() + 1).saturating_sub(MAX_TICKETS));
            factor.tickets.push(ticket.clone());
            Ok(())
        };
        let Some(()) = self.totp.change_factor(uid, add).await? else { return Ok(None) };
        AuditEvent::CodeRequired { uid, login: &proof.user.login, address }.record();
        Ok(Some(text))
    }

    /// Uses up a ticket and a code together.
    pub async fn redeem(&self, ticket: &str, code: &str, address: IpAddr) -> AuthResult<Authenticated<'_>> {
        let uid = ticket.split_once('.').and_then(|(uid, _)| String::from_utf8(BASE64.decode(uid).ok()?).ok());
        let uid = Uid::new(uid.ok_or_else(Self::expired)?);
        let hash = token_hash(ticket);
        let now = clock::now();
        let take = |factor: &mut Factor| {
            let mut matching = factor.tickets.extract_if(.., |held| held.hash == hash && held.expires_at > now);
            matching.next().ok_or_else(Self::expired)
        };
        // The ticket is checked before the attempt is counted, or a made-up ticket could lock the user out.
        let held = take(&mut self.totp.store.factor(&uid).await?.ok_or_else(Self::expired)?)?;
        // A ticket of format 1 names no `amr`, and always follows a password.
        let methods = ticket.splitn(3, '.').nth(2).unwrap_or(amr::PASSWORD);
        let mut proof = self.proof_in(&held, methods.split_terminator('.').map(str::to_owned).collect()).await?;
        self.totp.spend_code(&uid, code, address, take).await?;
        proof.add_code();
        Ok(proof)
    }

    pub fn expired() -> AuthError {
        AuthError::refused("the sign-in has expired, and must start over")
    }

    async fn proof_in(&self, ticket: &Ticket, amr: Vec<String>) -> AuthResult<Authenticated<'_>> {
        self.directory.refresh().await?;
        let provider = self.directory.provider_named(&ticket.provider).ok_or_else(Self::expired)?;
        let mut user: User = serde_json::from_value(ticket.user.clone()).map_err(|_| Self::expired())?;
        if provider.max_session_age().is_none() {
            user = provider.find(&user.uid).await?.ok_or_else(AuthError::no_user)?;
        }
        let password_stamp = ticket.password_stamp.clone();
        if password_stamp.is_some() && password_stamp != self.directory.file.password_stamp(&user.login) {
            return Err(Self::expired());
        }
        let proof = Authenticated::new(user, provider, ticket.counter, amr);
        Ok(Authenticated { password_stamp, typed_login: ticket.typed_login.clone(), ..proof })
    }
}
