//! bcrypt, and the variant of passlib and Authelia that first passes the password through HMAC-SHA-256.

use aws_lc_rs::hmac;
use base64::{Engine, prelude::BASE64_STANDARD};

use super::scheme::{BCRYPT_ROUND_WORK, HashScheme, MAX_BCRYPT_COST, split};

const BCRYPT_READS_BYTES: usize = 72;
const SALT_LETTERS: usize = 22;

pub struct BcryptHash {
    text: String,
    cost: u32,
    /// In the SHA-256 variant, the salt as it is written.
    hmac_key: Option<String>,
}

impl BcryptHash {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        match text.parse::<bcrypt::HashParts>().map(|parts| parts.get_cost()) {
            Ok(cost @ 4..=MAX_BCRYPT_COST) => Ok(Self { text: text.into(), cost, hmac_key: None }),
            Ok(_) => Err("is a bcrypt hash with a cost outside the limits of 4 to 15"),
            Err(_) => Err("is a damaged bcrypt hash. Copy all 60 characters again"),
        }
    }

    pub fn parse_sha256(text: &str) -> Result<Self, &'static str> {
        const DAMAGED: &str = "is a damaged bcrypt-sha256 hash, or not of version 2. Copy the whole of it again";
        let [_, _, params, salt, checksum] = split(text, '$').ok_or(DAMAGED)?;
        let cost = ["v=2,t=2b,r=", "v=2,t=2a,r="].iter().find_map(|start| params.strip_prefix(start));
        let cost: u8 = cost.and_then(|cost| cost.parse().ok()).ok_or(DAMAGED)?;
        let inner = format!("$2b${cost:02}${salt}{checksum}");
        if salt.len() != SALT_LETTERS || inner.parse::<bcrypt::HashParts>().is_err() {
            return Err(DAMAGED);
        }
        Ok(Self { hmac_key: Some(salt.into()), ..Self::parse(&inner)? })
    }
}

impl HashScheme for BcryptHash {
    fn matches(&self, password: &str) -> Option<bool> {
        let digested = self.hmac_key.as_ref().map(|key| {
            BASE64_STANDARD.encode(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes()), password.as_bytes()))
        });
        Some(bcrypt::verify(digested.as_deref().unwrap_or(password), &self.text).unwrap_or(false))
    }

    fn work(&self, _: usize) -> u64 {
        BCRYPT_ROUND_WORK << self.cost
    }

    /// Where bcrypt ignored a part of what was typed, a new hash could lock the real password out.
    fn needs_upgrade(&self, password: &str) -> bool {
        self.hmac_key.is_some() || password.len() < BCRYPT_READS_BYTES
    }

    fn suits_as_decoy(&self) -> bool {
        true
    }
}
