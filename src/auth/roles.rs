//! Checks the roles that are given to a user or an API key.

use super::{AuthError, AuthResult};
use crate::users::{check_role, check_roles_fit};

/// The roles, trimmed and without repeats.
pub fn checked_roles(roles: Vec<String>) -> AuthResult<Vec<String>> {
    check_roles_fit(&roles).map_err(|fault| AuthError::invalid("roles", fault))?;
    let mut checked: Vec<String> = Vec::new();
    for role in roles.iter().map(|role| role.trim()) {
        check_role(role).map_err(|fault| AuthError::invalid("roles", fault))?;
        if !checked.iter().any(|held| held == role) {
            checked.push(role.into());
        }
    }
    Ok(checked)
}
