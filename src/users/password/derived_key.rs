//! PBKDF2 and scrypt, as Authelia and passlib encode them.

use std::num::NonZeroU32;

use aws_lc_rs::{
    constant_time::verify_slices_are_equal,
    pbkdf2::{Algorithm, PBKDF2_HMAC_SHA1, PBKDF2_HMAC_SHA256, PBKDF2_HMAC_SHA384, PBKDF2_HMAC_SHA512, verify},
};

use super::{
    memory,
    scheme::{HashScheme, MAX_MEMORY_KIB, MAX_WORK, decode_base64, split},
};

/// Both algorithms accept a key that was cut short, and a short enough one would match other passwords.
const MIN_KEY_BYTES: usize = 16;
/// scrypt holds 128 times `r` times `p` bytes besides its table.
const MAX_SCRYPT_BLOCKS: u64 = 1024;

pub struct Pbkdf2Hash {
    /// `None` for SHA-224, which aws-lc-rs does not offer here.
    algorithm: Option<Algorithm>,
    iterations: NonZeroU32,
    salt: Vec<u8>,
    key: Vec<u8>,
    work: u64,
}

pub struct ScryptHash {
    params: scrypt::Params,
    salt: Vec<u8>,
    key: Vec<u8>,
    work: u64,
}

impl Pbkdf2Hash {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let hash = Self::decode(text).ok_or("is a damaged PBKDF2 hash. Copy the whole of it again")?;
        if hash.work > MAX_WORK {
            return Err("is too costly a PBKDF2 hash. The limit is 3276800 iterations, and less for a long key");
        }
        Ok(hash)
    }

    fn decode(text: &str) -> Option<Self> {
        let [_, id, iterations, salt, key] = split(text, '$')?;
        let (algorithm, digest_bytes) = match id {
            "pbkdf2" | "pbkdf2-sha1" => (Some(PBKDF2_HMAC_SHA1), 20),
            "pbkdf2-sha224" => (None, 28),
            "pbkdf2-sha256" => (Some(PBKDF2_HMAC_SHA256), 32),
            "pbkdf2-sha384" => (Some(PBKDF2_HMAC_SHA384), 48),
            "pbkdf2-sha512" => (Some(PBKDF2_HMAC_SHA512), 64),
            _ => return None,
        };
        let iterations: NonZeroU32 = iterations.parse().ok()?;
        let key = decode_key(key)?;
        // All iterations are repeated for each digest's length of key.
        let work = u64::from(iterations.get()) * key.len().div_ceil(digest_bytes) as u64;
        Some(Self { algorithm, iterations, salt: decode_base64(salt)?, key, work })
    }
}

impl HashScheme for Pbkdf2Hash {
    fn matches(&self, password: &str) -> Option<bool> {
        if let Some(algorithm) = self.algorithm {
            return Some(verify(algorithm, self.iterations, &self.salt, password.as_bytes(), &self.key).is_ok());
        }
        let mut key = vec![0; self.key.len()];
        pbkdf2::pbkdf2_hmac::<sha2::Sha224>(password.as_bytes(), &self.salt, self.iterations.get(), &mut key);
        Some(verify_slices_are_equal(&key, &self.key).is_ok())
    }

    fn work(&self, _: usize) -> u64 {
        self.work
    }

    fn needs_upgrade(&self, password: &str) -> bool {
        is_read_in_full(password)
    }

    fn suits_as_decoy(&self) -> bool {
        true
    }
}

impl ScryptHash {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const DAMAGED: &str = "is a damaged scrypt hash. Copy the whole of it again";
        let [_, _, params, salt, key] = split(text, '$').ok_or(DAMAGED)?;
        let params: [&str; 3] = split(params, ',').ok_or(DAMAGED)?;
        let number = |name: &str| {
            let value = params.iter().find_map(|param| param.strip_prefix(name)?.parse::<NonZeroU32>().ok());
            value.map(NonZeroU32::get).ok_or(DAMAGED)
        };
        let (log_n, r, p) = (number("ln=")?, number("r=")?, number("p=")?);
        let blocks = 2u64.saturating_pow(log_n).saturating_mul(r.into());
        let work = blocks.saturating_mul(p.into()) / 2;
        if blocks / 8 > MAX_MEMORY_KIB || work > MAX_WORK || u64::from(r) * u64::from(p) > MAX_SCRYPT_BLOCKS {
            return Err(
                "is too costly a scrypt hash. The limits are 256 MiB of memory, 6553600 for N times r times p, \
                        and 1024 for r times p",
            );
        }
        let params = u8::try_from(log_n).ok().and_then(|log_n| scrypt::Params::new(log_n, r, p).ok()).ok_or(DAMAGED)?;
        Ok(Self { params, salt: decode_base64(salt).ok_or(DAMAGED)?, key: decode_key(key).ok_or(DAMAGED)?, work })
    }
}

impl HashScheme for ScryptHash {
    fn matches(&self, password: &str) -> Option<bool> {
        let mut key = vec![0; self.key.len()];
        let derived = scrypt::scrypt(password.as_bytes(), &self.salt, &self.params, &mut key);
        memory::release_soon();
        Some(derived.is_ok() && verify_slices_are_equal(&key, &self.key).is_ok())
    }

    fn work(&self, _: usize) -> u64 {
        self.work
    }

    fn needs_upgrade(&self, password: &str) -> bool {
        is_read_in_full(password)
    }
}

fn decode_key(text: &str) -> Option<Vec<u8>> {
    decode_base64(text).filter(|key| key.len() >= MIN_KEY_BYTES)
}

/// HMAC ignores NULs at the end of a password. A new hash with them would lock the real password out.
fn is_read_in_full(password: &str) -> bool {
    !password.ends_with('\0')
}
