//! Names what stands in place of a hash that we can check.

use super::scheme::is_crypt_text;

/// Why `text` is refused, and what to do. It never quotes the text, which may be a password.
pub fn fault_of(text: &str) -> &'static str {
    let starts_with = |prefixes: &[&str]| prefixes.iter().any(|prefix| text.starts_with(prefix));
    if starts_with(&["$$"]) {
        "has each `$` doubled, as a Compose file needs it. Write each of them once"
    } else if starts_with(&["{PLAIN}", "{CLEARTEXT}", "$plaintext$", "$base64$"]) {
        "is a password in plain text, not a hash. Hash it, for example with `htpasswd -nB LOGIN`"
    } else if starts_with(&["!", "*"]) {
        "is not a password hash, but begins with the mark of a locked account. Remove the user, or the mark"
    } else if starts_with(&["$2x$", "$2$"]) {
        "is a hash of a faulty early version of bcrypt. Set a new password, for example with `htpasswd -nB LOGIN`"
    } else if is_crypt_text(text) && text.len() == 13 || text.len() == 20 && starts_with(&["_"]) {
        "is not a password hash that is safe to check: it looks like DES crypt, or else plain text. \
         Set a new password, for example with `htpasswd -nB LOGIN`"
    } else if starts_with(&["$"]) && text.matches('$').count() > 1 || starts_with(&["{"]) && text.contains('}') {
        "is not a password hash of a supported algorithm. Set a new password, for example with `htpasswd -nB LOGIN`"
    } else {
        "is not a password hash, and may be plain text. `doorkeeper users add` makes one, as does `htpasswd -nB LOGIN`"
    }
}
