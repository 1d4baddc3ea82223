//! The algorithms of crypt(3), which htpasswd and Authelia write too: MD5-crypt, SHA-crypt and yescrypt.

use aws_lc_rs::constant_time::verify_slices_are_equal;
use crypt3_rs::crypt::{apr1, md5};
use sha_crypt::{PasswordHashRef, PasswordVerifier, ShaCrypt};
use yescrypt::Yescrypt;

use super::{
    memory,
    scheme::{HashScheme, MAX_MEMORY_KIB, MAX_WORK, is_crypt_text, split},
};

const MAX_SHA_CRYPT_ROUNDS: u64 = 1_000_000;

/// `$1$`, or Apache's `$apr1$`.
pub struct Md5CryptHash(String);

/// `$5$` or `$6$`.
pub struct ShaCryptHash {
    text: String,
    rounds: u64,
}

/// `$y$`.
pub struct YescryptHash {
    text: String,
    memory_kib: u64,
}

impl Md5CryptHash {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        match split(text, '$') {
            Some([_, _, salt, checksum]) if salt.len() <= 8 && is_crypt_text(salt) && is_checksum(checksum, 22) => {
                Ok(Self(text.into()))
            }
            _ => Err("is a damaged MD5-crypt hash, or has an unusual salt. Copy it again, or set a new password"),
        }
    }
}

impl HashScheme for Md5CryptHash {
    #[allow(deprecated, reason = "the crate's `verify` does not compare in constant time")]
    fn matches(&self, password: &str) -> Option<bool> {
        let text = self.0.as_str();
        let hashed =
            if text.starts_with("$1$") { md5::hash_with(text, password) } else { apr1::hash_with(text, password) };
        Some(hashed.is_ok_and(|hashed| verify_slices_are_equal(hashed.as_str().as_bytes(), text.as_bytes()).is_ok()))
    }

    fn work(&self, _: usize) -> u64 {
        0
    }

    fn weak_name(&self) -> Option<&'static str> {
        Some("MD5")
    }
}

impl ShaCryptHash {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const DAMAGED: &str = "is a damaged SHA-crypt hash. Copy the whole of it again";
        let (id, rounds, salt, checksum) = match (split(text, '$'), split(text, '$')) {
            (Some([_, id, rounds, salt, checksum]), _) => {
                (id, rounds.strip_prefix("rounds=").and_then(|rounds| rounds.parse().ok()), salt, checksum)
            }
            (_, Some([_, id, salt, checksum])) => (id, Some(5000), salt, checksum),
            _ => return Err(DAMAGED),
        };
        let has_salt = !salt.is_empty() && !salt.starts_with("rounds=");
        if !has_salt || !is_checksum(checksum, if id == "5" { 43 } else { 86 }) || PasswordHashRef::new(text).is_err() {
            return Err(DAMAGED);
        }
        match rounds.ok_or(DAMAGED)? {
            rounds @ 1000..=MAX_SHA_CRYPT_ROUNDS => Ok(Self { text: text.into(), rounds }),
            _ => Err("is a SHA-crypt hash with rounds outside the limits of 1000 to 1000000"),
        }
    }

    /// Each round hashes the password about twice, so whoever signs in has a say in the cost.
    fn affordable_work(&self, password_bytes: usize) -> Option<u64> {
        Some(self.rounds * (64 + password_bytes as u64) / 96).filter(|work| *work <= MAX_WORK)
    }
}

impl HashScheme for ShaCryptHash {
    fn matches(&self, password: &str) -> Option<bool> {
        let is_right = || ShaCrypt::default().verify_password(password.as_bytes(), self.text.as_str()).is_ok();
        Some(self.affordable_work(password.len()).is_some() && is_right())
    }

    fn work(&self, password_bytes: usize) -> u64 {
        self.affordable_work(password_bytes).unwrap_or(0)
    }
}

impl YescryptHash {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const DAMAGED: &str = "is a damaged yescrypt hash, or has unusual parameters. Copy the whole of it again";
        let [_, _, params, salt, checksum] = split(text, '$').ok_or(DAMAGED)?;
        // Further letters would add a cost in time, which the crate does not show.
        let has_usual_params = params.len() == 3 && is_crypt_text(params);
        let has_salt = PasswordHashRef::new(text).is_ok() && is_crypt_text(salt) && salt.len() % 4 != 1;
        if !has_usual_params || !has_salt || !is_checksum(checksum, 43) {
            return Err(DAMAGED);
        }
        let params: yescrypt::Params = params.parse().map_err(|_| DAMAGED)?;
        match params.n().saturating_mul(params.r().into()) / 8 {
            memory_kib @ ..=MAX_MEMORY_KIB => Ok(Self { text: text.into(), memory_kib }),
            _ => Err("is too costly a yescrypt hash. The limit is 256 MiB of memory"),
        }
    }
}

impl HashScheme for YescryptHash {
    fn matches(&self, password: &str) -> Option<bool> {
        let verified = Yescrypt::default().verify_password(password.as_bytes(), self.text.as_str());
        memory::release_soon();
        Some(verified.is_ok())
    }

    fn work(&self, _: usize) -> u64 {
        self.memory_kib * 3
    }
}

fn is_checksum(text: &str, letters: usize) -> bool {
    text.len() == letters && is_crypt_text(text)
}
