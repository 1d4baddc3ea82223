//! A sign-in in two steps, for the page, which asks for the code after the password.
//!
//! A ticket stands for the password in between. It is kept with the factor, so one write uses up both it and the code.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};

use super::audit_code_required;
use crate::{
    session::{Client, Grant, SessionError, SessionResult, Sessions, TRIES, digests::token_hash, sign_in::Vouched},
    store::{Dialect, Factor, Ticket},
    telemetry::clock,
    token::{amr, random},
    users::User,
};

const LIFETIME: u64 = 300;
/// For each user. A further one replaces the oldest.
const MAX_TICKETS: usize = 10;

pub enum Progress {
    Done(Box<Grant>),
    /// With the ticket for [`Sessions::finish_sign_in`].
    NeedsCode(String),
}

impl Sessions {
    pub async fn begin_sign_in(&self, login: &str, password: &str, client: &Client<'_>) -> SessionResult<Progress> {
        for _ in 0..TRIES {
            let vouched = self.check_password(login, password, client).await?;
            if let Some(ticket) = self.issue_ticket(&vouched).await? {
                audit_code_required(&vouched.user.uid, &vouched.user.login, client.address);
                return Ok(Progress::NeedsCode(ticket));
            }
            if let Some(grant) = self.open(Dialect::Page, vouched, client).await? {
                return Ok(Progress::Done(grant.into()));
            }
        }
        Err(SessionError::contended())
    }

    /// After [`SessionError::WrongCode`] the ticket is still good. After [`SessionError::Refused`] it is not.
    pub async fn finish_sign_in(&self, ticket: &str, code: &str, client: &Client<'_>) -> SessionResult<Grant> {
        let uid = ticket.split_once('.').and_then(|(uid, _)| String::from_utf8(BASE64.decode(uid).ok()?).ok());
        let (uid, hash, now) = (uid.ok_or_else(dead)?, token_hash(ticket), clock::now());
        let take = |factor: &mut Factor| {
            factor.tickets.extract_if(.., |held| held.hash == hash && held.expires_at > now).next().ok_or_else(dead)
        };
        // Before the try is counted, or a made-up ticket could lock the user out.
        let held = take(&mut self.admin.stores.accounts.factor(&uid).await?.ok_or_else(dead)?)?;
        let vouched = self.vouched_by_ticket(&held).await?;
        self.spend_code(&uid, code, client.address, take).await?;
        // The ticket's counter is from before the password was checked, so any revocation since then stops this.
        self.open(Dialect::Page, vouched, client).await?.ok_or_else(dead)
    }

    /// `None` if the user has no second factor.
    async fn issue_ticket(&self, vouched: &Vouched<'_>) -> SessionResult<Option<String>> {
        let (uid, now) = (&vouched.user.uid, clock::now());
        let text = format!("{}.{}", BASE64.encode(uid), random::text::<32>());
        let ticket = Ticket {
            hash: token_hash(&text),
            provider: vouched.provider.name().into(),
            user: serde_json::json!(vouched.user),
            counter: vouched.counter,
            password_stamp: vouched.password_stamp.clone(),
            typed_login: vouched.typed_login.clone(),
            // It must not outlive a revocation that would stop it.
            expires_at: (now + LIFETIME).min(self.admin.revocations.keep_until(now)),
        };
        let add = |factor: &mut Factor| {
            factor.tickets.retain(|held| held.expires_at > now);
            factor.tickets.drain(..(factor.tickets.len() + 1).saturating_sub(MAX_TICKETS));
            factor.tickets.push(ticket.clone());
            Ok(())
        };
        Ok(self.change_factor(uid, add).await?.map(|()| text))
    }

    async fn vouched_by_ticket(&self, ticket: &Ticket) -> SessionResult<Vouched<'_>> {
        // Takes up an edit of the users file.
        self.counter().await?;
        let provider = &**self.providers.named(&ticket.provider).ok_or_else(dead)?;
        let mut user: User = serde_json::from_value(ticket.user.clone()).map_err(|_| dead())?;
        if provider.max_session_age().is_none() {
            user = provider.find(&user.uid).await?.ok_or_else(SessionError::no_user)?;
        }
        let password_stamp = ticket.password_stamp.clone();
        if password_stamp.is_some() && password_stamp != self.admin.file.password_stamp(&user.login) {
            return Err(dead());
        }
        let vouched = Vouched::new(user, provider, ticket.counter, vec![amr::PASSWORD.into(), amr::CODE.into()]);
        Ok(Vouched { password_stamp, typed_login: ticket.typed_login.clone(), ..vouched })
    }
}

fn dead() -> SessionError {
    SessionError::refused("the sign-in has run out, and must start over")
}
