//! How long a password may be.

pub const MAX_PASSWORD_BYTES: usize = 1024;
const MIN_NEW_PASSWORD_CHARS: usize = 8;

/// Says what is wrong with a new password by the default of `auth.passwords`, if anything.
pub fn check_new(password: &str) -> Result<(), &'static str> {
    if password.len() > MAX_PASSWORD_BYTES {
        Err("must be 1024 bytes or fewer")
    } else if password.chars().count() < MIN_NEW_PASSWORD_CHARS {
        Err("must be 8 characters or more")
    } else {
        Ok(())
    }
}
