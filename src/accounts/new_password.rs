//! Checks a new password against the rules, and hashes it. Every password that is set goes through here.

use crate::{
    auth::{AuthError, AuthResult},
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
    pub fn new(rules: &'a PasswordRules, field: &'static str, text: &'a str) -> AuthResult<Self> {
        password_rules::check_length(rules, text).map_err(|fault| AuthError::invalid(field, fault))?;
        Ok(Self { rules, field, text })
    }

    pub async fn hash(&self, login: &str) -> AuthResult<Hash> {
        if self.rules.refuse_common {
            let (rules, text, login) = (self.rules.clone(), self.text.to_owned(), login.to_owned());
            let checked = HASHING.run(move || password_rules::check(&rules, &text, &login)).await?;
            checked.map_err(|fault| AuthError::invalid(self.field, fault))?;
        }
        Ok(Hash::new(self.text).await?)
    }
}
