//! A stored password hash, of whichever algorithm.

use std::{fmt, str::FromStr, sync::Arc};

use aws_lc_rs::{
    constant_time::verify_slices_are_equal,
    digest::{SHA256, digest},
};

use super::{
    argon2_hash::Argon2Hash,
    bcrypt_hash::BcryptHash,
    crypt_hash::{Md5CryptHash, ShaCryptHash, YescryptHash},
    derived_key::{Pbkdf2Hash, ScryptHash},
    digest_hash::DigestHash,
    scheme::HashScheme,
    unsupported,
};
use crate::{
    config::Secret,
    pool::{self, Busy},
};

const MAX_HASH_BYTES: usize = 1024;

/// A hash of a known kind, with a cost that we are willing to pay.
#[derive(Clone)]
pub struct Hash {
    text: Arc<str>,
    kind: HashKind,
}

#[derive(Clone)]
enum HashKind {
    /// The text is all that it takes to check a password.
    SelfContained(Arc<dyn HashScheme>),
    /// Node doorkeeper's, which also takes the secrets from the settings.
    Sha256,
}

impl Hash {
    /// Hashes a password with Argon2id, on the pool.
    pub async fn new(password: &str) -> Result<Self, Busy> {
        let password = password.to_owned();
        pool::HASHING.run(move || Argon2Hash::of(&password).map(Self::of_argon2)).await?.ok_or(Busy("hashing"))
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Node doorkeeper's kind, which has no salt and is quick to guess.
    pub fn is_sha256(&self) -> bool {
        matches!(self.kind, HashKind::Sha256)
    }

    /// Whether to store a new hash of `password`, which has just matched this one.
    pub fn needs_upgrade(&self, password: &str) -> bool {
        match &self.kind {
            HashKind::SelfContained(hash) => hash.needs_upgrade(password),
            // Where the old hash ignores a part of what was typed, a new one could lock the real password out.
            HashKind::Sha256 => trim(password) == password,
        }
    }

    /// The name of the algorithm, if it is quick to crack.
    pub(crate) fn weak_name(&self) -> Option<&'static str> {
        match &self.kind {
            HashKind::SelfContained(hash) => hash.weak_name(),
            HashKind::Sha256 => Some("SHA-256"),
        }
    }

    pub(super) fn of_argon2(hash: Argon2Hash) -> Self {
        Self { text: hash.encode().into(), kind: HashKind::SelfContained(Arc::new(hash)) }
    }

    pub(super) fn work(&self, password_bytes: usize) -> u64 {
        match &self.kind {
            HashKind::SelfContained(hash) => hash.work(password_bytes),
            HashKind::Sha256 => 0,
        }
    }

    pub(super) fn suits_as_decoy(&self) -> bool {
        matches!(&self.kind, HashKind::SelfContained(hash) if hash.suits_as_decoy())
    }

    /// Whether the password matches. `None` if the memory for hashing cannot be allocated.
    pub(super) fn matches(&self, password: &str, secrets: &[Secret]) -> Option<bool> {
        match &self.kind {
            HashKind::SelfContained(hash) => hash.matches(password),
            HashKind::Sha256 => {
                let round = |value: String, secret: &Secret| {
                    hex::encode(digest(&SHA256, [secret.expose(), &value].concat().as_bytes()))
                };
                let hashed = secrets.iter().fold(trim(password).to_owned(), round);
                // With no secrets there is no round, and the hash itself would be the password.
                Some(!secrets.is_empty() && verify_slices_are_equal(hashed.as_bytes(), self.text.as_bytes()).is_ok())
            }
        }
    }
}

impl FromStr for Hash {
    /// The error never quotes the text, which may be a password.
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        if text.len() > MAX_HASH_BYTES {
            return Err("is not a password hash, since it is longer than 1024 bytes");
        }
        if text.len() == 64 && text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(Self { text: text.to_lowercase().into(), kind: HashKind::Sha256 });
        }
        let text = without_ldap_scheme(text);
        let id = text.strip_prefix('$').and_then(|rest| rest.split_once('$')).map_or("", |(id, _)| id);
        let hash: Arc<dyn HashScheme> = match id {
            _ if text.starts_with("$argon2") => Arc::new(Argon2Hash::parse(&text)?),
            "2a" | "2b" | "2y" => Arc::new(BcryptHash::parse(&text)?),
            "bcrypt-sha256" => Arc::new(BcryptHash::parse_sha256(&text)?),
            "1" | "apr1" => Arc::new(Md5CryptHash::parse(&text)?),
            "5" | "6" => Arc::new(ShaCryptHash::parse(&text)?),
            "y" => Arc::new(YescryptHash::parse(&text)?),
            "scrypt" => Arc::new(ScryptHash::parse(&text)?),
            _ if id.starts_with("pbkdf2") => Arc::new(Pbkdf2Hash::parse(&text)?),
            _ => Arc::new(DigestHash::parse(&text).ok_or_else(|| unsupported::fault_of(&text))??),
        };
        Ok(Self { text: text.into(), kind: HashKind::SelfContained(hash) })
    }
}

impl PartialEq for Hash {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl fmt::Debug for Hash {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Hash(..)")
    }
}

/// Authelia also takes hashes as an LDAP server stores them, and its older versions wrote `{CRYPT}` themselves.
fn without_ldap_scheme(text: &str) -> String {
    match text.strip_prefix('{').and_then(|rest| rest.split_once('}')) {
        Some(("CRYPT" | "ARGON2", hash)) => hash.into(),
        Some((scheme, rest)) if scheme.starts_with("PBKDF2") => format!("${}${rest}", scheme.to_ascii_lowercase()),
        _ => text.into(),
    }
}

/// Trims white space as JavaScript's `trim` does.
fn trim(password: &str) -> &str {
    password
        .trim_matches(|character: char| character == '\u{FEFF}' || character.is_whitespace() && character != '\u{85}')
}
