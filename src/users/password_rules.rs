//! What `auth.passwords` asks of a new password.

use super::password::MAX_PASSWORD_BYTES;
use crate::{config::PasswordRules, token::random};

/// The guesses that a password must take: as many as zxcvbn estimates for eight random characters.
const FEWEST_GUESSES: u64 = 100_000_000;

pub fn check_length(rules: &PasswordRules, password: &str) -> Result<(), String> {
    if password.len() > MAX_PASSWORD_BYTES {
        Err(format!("must be {MAX_PASSWORD_BYTES} bytes or fewer"))
    } else if password.chars().count() < rules.min_length {
        Err(format!("must be {} characters or more", rules.min_length))
    } else {
        Ok(())
    }
}

/// Checks a new password against all the rules. With `refuseCommon` this can take as long as a hash.
pub fn check(rules: &PasswordRules, password: &str, login: &str) -> Result<(), String> {
    check_length(rules, password)?;
    let name = login.split('@').next().unwrap_or(login);
    if rules.refuse_common && zxcvbn::zxcvbn(password, &[login, name, "doorkeeper"]).guesses() < FEWEST_GUESSES {
        return Err("is too common, or too easy to guess. Use a longer one, such as several unrelated words".into());
    }
    Ok(())
}

/// A random password that meets the rules.
pub fn made_up(rules: &PasswordRules) -> String {
    let mut password = random::password();
    while password.len() < rules.min_length {
        password.push_str(&random::password());
    }
    password
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_passwords_and_the_login_are_refused_only_where_that_is_set() {
        let strict = PasswordRules { refuse_common: true, ..PasswordRules::default() };
        for weak in
            ["password", "P@ssw0rd123", "qwertyuiop", "12345678", "aaaaaaaaaaaaaaaa", "Zwolinska1", "Summer2024"]
        {
            assert!(check(&strict, weak, "zwolinska@example.com").is_err(), "{weak}");
            assert_eq!(check(&PasswordRules::default(), weak, "ann"), Ok(()));
        }
        for good in ["correct horse battery", "k7#Vq2!x", "長いパスワードを使います"] {
            assert_eq!(check(&strict, good, "ann"), Ok(()), "{good}");
        }
        let long = PasswordRules { min_length: 60, ..strict };
        assert_eq!(check(&long, &made_up(&long), "ann"), Ok(()));
    }
}
