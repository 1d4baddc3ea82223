//! Gives a gateway that has no users its first one.

use std::time::Duration;

use tokio::time::sleep;

use super::Services;
use crate::{
    accounts::{FIRST_LOGIN, IssuedLink},
    admin::{NewUser, UserSource},
    auth::AuthError,
    config::Problem,
    telemetry::clock,
    users::password_rules,
};

/// How soon the first admin's link is deleted once there is a user. It is refused from the first moment.
const USER_CHECK: Duration = Duration::from_secs(1);

pub enum FirstAdmin {
    /// There are users, or there may be in a store that is unreachable.
    NotNeeded,
    Created {
        login: String,
        password: String,
    },
    /// A gateway that orders its own certificate is public, so its operator gets a link to choose a password at.
    Invited(IssuedLink),
    /// There are none, and a password must not be printed where others may read it or reach the gateway.
    Refused,
}

impl Services {
    /// `loopback` says whether the gateway listens on this machine alone.
    pub async fn first_admin(&self, loopback: bool) -> Result<FirstAdmin, Problem> {
        if !self.revocations.is_ready() {
            return Ok(FirstAdmin::NotNeeded);
        }
        if self.directory.is_empty().await != Ok(true) {
            if self.settings.tls.acme.is_some() {
                // Otherwise the link of an earlier start would hold again once the users are removed.
                let _ = self.accounts.link_issuer.end_first_admin().await;
            }
            return Ok(FirstAdmin::NotNeeded);
        }
        if self.settings.tls.acme.is_some() {
            return match self.accounts.link_issuer.first_admin().await {
                Ok(link) => Ok(FirstAdmin::Invited(link)),
                Err(error) => {
                    tracing::warn!(reason = error.to_string(), "there is no link for the first admin");
                    Ok(FirstAdmin::Refused)
                }
            };
        }
        if !(loopback && self.settings.token_store.is_embedded() && self.settings.account_store().is_embedded()) {
            return Ok(FirstAdmin::Refused);
        }
        let password = password_rules::made_up(&self.settings.auth.passwords);
        let admin = NewUser {
            login: FIRST_LOGIN.into(),
            roles: vec![self.settings.auth.admin.role.clone()],
            ..NewUser::default()
        };
        match self
            .admin
            .users
            .add(&self.operator.acting_as("the first start"), admin, &password, UserSource::Store)
            .await
        {
            Ok(_) => Ok(FirstAdmin::Created { login: FIRST_LOGIN.into(), password }),
            // Another process on the same file was quicker.
            Err(AuthError::Taken(_)) => Ok(FirstAdmin::NotNeeded),
            Err(error) => Err(Problem::new("the first admin", error)),
        }
    }

    /// Ends when the link has expired, or there is a user. It is deleted then, so that removing the user does not
    /// bring it back.
    pub async fn outlast_first_admin_link(&self, link: &IssuedLink) {
        while clock::now() < clock::seconds(&link.expires_at) {
            if self.directory.is_empty().await == Ok(false) && self.accounts.link_issuer.end_first_admin().await.is_ok()
            {
                return;
            }
            sleep(USER_CHECK).await;
        }
    }
}
