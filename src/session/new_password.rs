//! The one way from a password that someone wants to set to its hash.

use super::{SessionError, SessionResult};
use crate::{
    config::PasswordRules,
    pool::HASHING,
    users::{password::Hash, password_rules},
};

/// A password of a length that the rules allow. The rules that take time are left to [`NewPassword::hash`].
pub struct NewPassword<'a> {
    rules: &'a PasswordRules,
    /// The field that a refusal names.
    field: &'static str,
    text: &'a str,
}

impl<'a> NewPassword<'a> {
    pub fn new(rules: &'a PasswordRules, field: &'static str, text: &'a str) -> SessionResult<Self> {
        password_rules::check_length(rules, text).map_err(|fault| SessionError::invalid(field, fault))?;
        Ok(Self { rules, field, text })
    }

    pub async fn hash(&self, login: &str) -> SessionResult<Hash> {
        if self.rules.refuse_common {
            let (rules, text, login) = (self.rules.clone(), self.text.to_owned(), login.to_owned());
            let checked = HASHING.run(move || password_rules::check(&rules, &text, &login)).await?;
            checked.map_err(|fault| SessionError::invalid(self.field, fault))?;
        }
        Ok(Hash::new(self.text).await?)
    }
}
