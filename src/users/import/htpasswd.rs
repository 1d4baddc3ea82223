//! Reads an htpasswd file, as Apache and nginx do: `login:hash` on each line, and perhaps `:comment` after it.

use super::{account, collector::AccountCollector};
use crate::{
    store::Account,
    users::{accounts::new_account, check_email, check_login, password::Hash},
};

pub fn read(text: &str, now: u64, collector: &mut AccountCollector) {
    for (number, line) in (1..).zip(text.lines()) {
        // Files that were joined with `cat` keep their byte-order marks.
        let line = line.trim_start_matches('\u{FEFF}').trim();
        if line.starts_with('#') {
            // Commenting a line out is how a user is disabled in such a file.
            if let Some(login) = commented_login(line) {
                collector.warn(number, format!("{login:?} is commented out, and so is not imported"));
            }
        } else if !line.is_empty() {
            if line.starts_with(';') || line.starts_with("//") {
                collector.warn(number, "is imported as a user, since only `#` begins a comment in such a file".into());
            }
            collector.add(number, user(line, now));
        }
    }
}

/// The login in a comment that looks like a user's line, whether or not we could check its hash.
fn commented_login(line: &str) -> Option<&str> {
    let mut fields = line.trim_start_matches('#').trim().split(':');
    let (login, secret) = (fields.next()?, fields.next()?);
    let is_des = secret.len() == 13 && secret.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"./".contains(&byte));
    let is_hash = is_des || secret.trim_start_matches('!').starts_with(['$', '{']);
    (is_hash && is_login(login) && check_login(login).is_ok()).then_some(login)
}

/// A text that holds a hash must not be quoted as a login.
fn is_login(text: &str) -> bool {
    text.matches('$').count() < 2 && !text.contains('{')
}

/// The error quotes nothing but the login.
fn user(line: &str, now: u64) -> Result<Account, String> {
    let Some((login, rest)) = line.split_once(':').filter(|(login, _)| is_login(login)) else {
        return Err("is not of the form `login:hash`. Correct the line, or put `#` before it".into());
    };
    let login = login.trim();
    check_login(login).map_err(|fault| format!("the login {fault}"))?;
    let (secret, comment) = rest.split_once(':').unwrap_or((rest, ""));
    let hash = hash(secret.trim(), comment).map_err(|fault| format!("the password of {login:?} {fault}"))?;
    Ok(Account { email: check_email(login).ok().map(|()| login.into()), ..new_account(login, &hash, now) })
}

fn hash(secret: &str, comment: &str) -> Result<Hash, &'static str> {
    let is_digest = comment.len() == 32 && comment.bytes().all(|byte| byte.is_ascii_hexdigit());
    // A line break is lost when a user is appended to a file that does not end with one.
    let holds_user = comment.split(':').any(|field| account::foreign_hash(field).is_ok());
    match account::foreign_hash(secret) {
        _ if holds_user => Err("is followed by another hash. Give each user a line of their own"),
        Err(_) if secret.is_empty() => Err("is missing. Set one with `htpasswd -B`, or remove the line"),
        Err(_) if is_digest => Err("is an htdigest hash, which is not supported. Set a new one with `htpasswd -B`"),
        hash => hash,
    }
}
