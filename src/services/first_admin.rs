//! Gives a gateway that has no users its first one.

use super::Services;
use crate::{
    admin::{NewUser, UserSource},
    auth::AuthError,
    config::Problem,
    store::Cursor,
    users::password_rules,
};

const LOGIN: &str = "admin";

pub enum FirstAdmin {
    /// There are users, or there may be in a store that is unreachable.
    NotNeeded,
    Created {
        login: String,
        password: String,
    },
    /// There are none, and a password must not be printed where others may read it or reach the gateway.
    Refused,
}

impl Services {
    /// `loopback` says whether the gateway listens on this machine alone.
    pub async fn first_admin(&self, loopback: bool) -> Result<FirstAdmin, Problem> {
        if !self.settings.providers.is_empty()
            || !self.settings.issuers.is_empty()
            || self.users_file().entries().len() > 0
        {
            return Ok(FirstAdmin::NotNeeded);
        }
        if !self.revocations.is_ready() {
            return Ok(FirstAdmin::NotNeeded);
        }
        let accounts = self.stores.accounts.accounts(Cursor { after: "", limit: 1 }).await;
        if !accounts.is_ok_and(|page| page.items.is_empty()) {
            return Ok(FirstAdmin::NotNeeded);
        }
        if !(loopback && self.settings.token_store.is_embedded() && self.settings.account_store().is_embedded()) {
            return Ok(FirstAdmin::Refused);
        }
        let password = password_rules::made_up(&self.settings.auth.passwords);
        let admin =
            NewUser { login: LOGIN.into(), roles: vec![self.settings.auth.admin.role.clone()], ..NewUser::default() };
        match self
            .admin
            .users
            .add(&self.operator.acting_as("the first start"), admin, &password, UserSource::Store)
            .await
        {
            Ok(_) => Ok(FirstAdmin::Created { login: LOGIN.into(), password }),
            // Another process on the same file was quicker.
            Err(AuthError::Taken(_)) => Ok(FirstAdmin::NotNeeded),
            Err(error) => Err(Problem::new("the first admin", error)),
        }
    }
}
