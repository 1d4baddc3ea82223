//! Lets someone create an account, where registration is open.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::{LinkIssuer, NewPassword, extra_fields::extra_fields};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    config::{self, Settings},
    directory::UserDirectory,
    mail::Mailer,
    session::Grant,
    sign_in::{SignInService, methods::password::PasswordSignIn},
    store::{Dialect, PendingRegistration},
    telemetry::{audit::AuditEvent, clock},
    throttle::Throttler,
    token::amr,
    users::{accounts, check_email},
};

pub struct Registrations {
    pub(super) settings: Arc<Settings>,
    pub(super) directory: Arc<UserDirectory>,
    pub(super) throttle: Arc<Throttler>,
    pub(super) sign_in: Arc<SignInService>,
    pub(super) links: Arc<LinkIssuer>,
}

pub struct NewRegistration<'a> {
    pub email: &'a str,
    pub password: &'a str,
    /// Everything that the client sent. Only what `auth.fields` names is kept.
    pub fields: &'a Map<String, Value>,
}

pub enum Registered {
    SignedIn(Box<Grant>),
    /// The account is made when its owner follows the link, and gets its password then.
    LinkSent,
}

impl Registrations {
    pub fn require_open(&self) -> AuthResult<()> {
        if self.settings.auth.registration == config::Registration::Open { Ok(()) } else { Err(AuthError::Closed) }
    }

    /// Creates the account and signs its owner in, or with `auth.verifyEmail` mails them a link.
    pub async fn register(
        &self,
        dialect: Dialect,
        registration: NewRegistration<'_>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Registered> {
        self.require_open()?;
        let NewRegistration { email, password, fields } = registration;
        check_email(email.trim()).map_err(|fault| AuthError::invalid("email", fault))?;
        let rules = &self.settings.auth;
        let mailbox = if rules.verify_email { Mailer::recipient(email) } else { Ok(email.into()) };
        let mailbox = mailbox.map_err(|fault| AuthError::invalid("email", fault))?;
        let new_password =
            (!rules.verify_email).then(|| NewPassword::new(&rules.passwords, "password", password)).transpose()?;
        let fields = extra_fields(&self.settings, fields)?;

        let now = clock::now();
        let counter = self.directory.counter().await?;
        // The limit comes before the look-up, because the look-up reveals who has an account.
        let slot = self.throttle.admit_registration(client.address, now).await?;
        if self.directory.providers.has_login(email).await? {
            return Err(AuthError::Taken("email"));
        }
        let Some(new_password) = new_password else {
            self.throttle.admit_mailed_link(&mailbox, now).await?;
            self.links.verify(PendingRegistration { email: email.trim().into(), fields }, client).await?;
            return Ok(Registered::LinkSent);
        };
        let mut account = accounts::new_account(email, &new_password.hash(email).await?, now);
        drop(slot);
        account.fields = fields;
        let account = self.directory.create_account(account).await?.ok_or(AuthError::Taken("email"))?;
        let user = account.user();
        AuditEvent::Registered { uid: &user.uid(), login: &user.login, address: client.address }.record();
        let grant =
            match self.sign_in.after_registration(dialect, account, counter, vec![amr::PASSWORD.into()], client).await?
            {
                Some(grant) => grant,
                None => self.sign_in.sign_in(dialect, &PasswordSignIn { login: email, password }, None, client).await?,
            };
        Ok(Registered::SignedIn(grant.into()))
    }
}
