//! Password hashes: Argon2id, which we write, and bcrypt and Node doorkeeper's SHA-256, which we also read.

use std::{
    fmt,
    str::FromStr,
    sync::{Arc, Mutex, PoisonError},
};

use allocator_api2::alloc::System;
use argon2::{Algorithm, Argon2, Block, Params, Version, password_hash::phc::PasswordHash};
use aws_lc_rs::{
    constant_time::verify_slices_are_equal,
    digest::{SHA256, digest},
};
use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD as BASE64};

use crate::{
    config::{Secret, Settings},
    pool::{self, Busy},
    token::random,
};

pub const MAX_PASSWORD_BYTES: usize = 1024;
const MIN_NEW_PASSWORD_CHARS: usize = 8;

/// 19 MiB and two passes, as OWASP recommends.
const OUR_PARAMS: Params = Params::DEFAULT;
const MAX_ARGON2_KIB: u32 = 256 << 10;
const MAX_BCRYPT_COST: u32 = 15;
const BCRYPT_READS_BYTES: usize = 72;

/// Work is counted in Argon2's passes over one KiB. A round of bcrypt takes about as long as this many.
const BCRYPT_ROUND_WORK: u64 = 100;
const MAX_WORK: u64 = BCRYPT_ROUND_WORK << MAX_BCRYPT_COST;
/// One very costly hash must not make every unknown login as costly.
const MAX_DECOY_WORK: u64 = BCRYPT_ROUND_WORK << 12;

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

/// A hash of a known kind, with a cost that we are willing to pay.
#[derive(Clone)]
pub struct Hash {
    text: Arc<str>,
    kind: HashKind,
}

#[derive(Clone)]
enum HashKind {
    Argon2(Arc<Argon2Hash>),
    Bcrypt { cost: u32 },
    Sha256,
}

struct Argon2Hash {
    algorithm: Algorithm,
    version: Version,
    params: Params,
    salt: Vec<u8>,
    output: Vec<u8>,
}

impl Hash {
    /// Hashes a password with Argon2id, on the pool.
    pub async fn new(password: &str) -> Result<Self, Busy> {
        let mut hash = Argon2Hash::blank();
        let password = password.to_owned();
        let hashed = pool::HASHING.run(move || {
            hash.output = hash.compute(&password)?;
            Some(hash.into_ours())
        });
        hashed.await?.ok_or(Busy("hashing"))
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
        // Where the old hash ignores a part of what was typed, a new one could lock the real password out.
        match &self.kind {
            HashKind::Argon2(hash) => hash.algorithm != Algorithm::Argon2id || self.work() < argon2_work(&OUR_PARAMS),
            HashKind::Bcrypt { .. } => password.len() < BCRYPT_READS_BYTES,
            HashKind::Sha256 => trim(password) == password,
        }
    }

    fn work(&self) -> u64 {
        match &self.kind {
            HashKind::Argon2(hash) => argon2_work(&hash.params),
            HashKind::Bcrypt { cost } => BCRYPT_ROUND_WORK << cost,
            HashKind::Sha256 => 0,
        }
    }

    /// Whether the password matches. `None` if the memory for hashing cannot be allocated.
    fn matches(&self, password: &str, secrets: &[Secret]) -> Option<bool> {
        Some(match &self.kind {
            HashKind::Argon2(hash) => verify_slices_are_equal(&hash.compute(password)?, &hash.output).is_ok(),
            HashKind::Bcrypt { .. } => bcrypt::verify(password, &self.text).unwrap_or(false),
            HashKind::Sha256 => {
                let round = |value: String, secret: &Secret| {
                    hex::encode(digest(&SHA256, [secret.expose(), &value].concat().as_bytes()))
                };
                let hashed = secrets.iter().fold(trim(password).to_owned(), round);
                // With no secrets there is no round, and the hash itself would be the password.
                !secrets.is_empty() && verify_slices_are_equal(hashed.as_bytes(), self.text.as_bytes()).is_ok()
            }
        })
    }
}

impl FromStr for Hash {
    /// The error never quotes the text, which may be a password.
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        let kind = if text.starts_with("$argon2") {
            let hash = Argon2Hash::parse(text).ok_or("is a damaged Argon2 hash. Copy the whole of it again")?;
            if hash.params.m_cost() > MAX_ARGON2_KIB || argon2_work(&hash.params) > MAX_WORK {
                return Err("is too costly an Argon2 hash. The limits are m=262144, and 3276800 for m times t");
            }
            HashKind::Argon2(hash.into())
        } else if ["$2a$", "$2b$", "$2y$"].iter().any(|prefix| text.starts_with(prefix)) {
            match text.parse::<bcrypt::HashParts>().map(|parts| parts.get_cost()) {
                Ok(cost @ 4..=MAX_BCRYPT_COST) => HashKind::Bcrypt { cost },
                Ok(_) => return Err("is a bcrypt hash with a cost outside the limits of 4 to 15"),
                Err(_) => return Err("is a damaged bcrypt hash. Copy all 60 characters again"),
            }
        } else if text.len() == 64 && text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(Self { text: text.to_lowercase().into(), kind: HashKind::Sha256 });
        } else {
            return Err("is not a password hash: Argon2, bcrypt or 64 hex digits. `doorkeeper users add` makes one");
        };
        Ok(Self { text: text.into(), kind })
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

/// Checks passwords so that every failure takes about the same time, whatever the hash, or with none.
pub struct Passwords {
    secrets: Arc<[Secret]>,
    /// The costliest hash seen so far. Only the time that it takes is used.
    decoy: Mutex<Hash>,
}

impl Passwords {
    pub fn new(settings: &Settings) -> Self {
        let secrets = settings.users.password_hash_secrets.as_slice().into();
        Self { secrets, decoy: Argon2Hash::blank().into_ours().into() }
    }

    pub async fn verify(&self, password: &str, hash: &Hash) -> Result<bool, Busy> {
        if password.len() > MAX_PASSWORD_BYTES {
            return Ok(false);
        }
        let decoy = self.note(hash);
        let password = password.to_owned();
        let hash = hash.clone();
        let secrets = self.secrets.clone();
        let checked = pool::HASHING.run(move || {
            let matches = hash.matches(&password, &secrets)?;
            if !matches && hash.work() * 3 < decoy.work() * 2 {
                std::hint::black_box(decoy.matches(&password, &secrets));
            }
            Some(matches)
        });
        checked.await?.ok_or(Busy("hashing"))
    }

    /// Takes the time of a wrong password, for a login that has no hash here.
    pub async fn decoy(&self, password: &str) -> Result<(), Busy> {
        let decoy = self.decoy.lock().unwrap_or_else(PoisonError::into_inner).clone();
        self.verify(password, &decoy).await.map(drop)
    }

    /// Learns that a user has this hash, and gives the decoy from now on.
    pub(super) fn note(&self, hash: &Hash) -> Hash {
        let mut decoy = self.decoy.lock().unwrap_or_else(PoisonError::into_inner);
        if (decoy.work() + 1..=MAX_DECOY_WORK).contains(&hash.work()) {
            *decoy = hash.clone();
        }
        decoy.clone()
    }
}

impl Argon2Hash {
    /// Our parameters and a fresh salt, with an output that no password gives.
    fn blank() -> Self {
        let salt = random::bytes::<16>().into();
        let output = vec![0; 32];
        Self { algorithm: Algorithm::Argon2id, version: Version::V0x13, params: OUR_PARAMS, salt, output }
    }

    fn into_ours(self) -> Hash {
        let (m, t, p) = (self.params.m_cost(), self.params.t_cost(), self.params.p_cost());
        let salt = BASE64.encode(&self.salt);
        let output = BASE64.encode(&self.output);
        let text = format!("$argon2id$v=19$m={m},t={t},p={p}${salt}${output}");
        Hash { text: text.into(), kind: HashKind::Argon2(self.into()) }
    }

    fn parse(text: &str) -> Option<Self> {
        let hash = PasswordHash::new(text).ok()?;
        Some(Self {
            algorithm: hash.algorithm.as_str().parse().ok()?,
            version: hash.version.map_or(Ok(Version::V0x10), Version::try_from).ok()?,
            params: Params::try_from(&hash).ok()?,
            salt: hash.salt?.as_ref().to_vec(),
            output: hash.hash?.as_bytes().to_vec(),
        })
    }

    fn compute(&self, password: &str) -> Option<Vec<u8>> {
        // The memory must go back to the system at once. mimalloc would keep it while the process is idle, and glibc
        // keeps what is under 32 MiB. So ask the system's allocator for more than that; untouched pages cost nothing.
        const ALWAYS_MAPPED_BLOCKS: usize = 33 << 10;
        let mut memory = allocator_api2::vec::Vec::new_in(System);
        memory.try_reserve_exact(self.params.block_count().max(ALWAYS_MAPPED_BLOCKS)).ok()?;
        memory.resize(self.params.block_count(), Block::new());
        let mut output = vec![0; self.output.len()];
        let argon2 = Argon2::new(self.algorithm, self.version, self.params.clone());
        argon2.hash_password_into_with_memory(password.as_bytes(), &self.salt, &mut output, &mut memory[..]).ok()?;
        Some(output)
    }
}

fn argon2_work(params: &Params) -> u64 {
    u64::from(params.m_cost()) * u64::from(params.t_cost())
}

/// Trims white space as JavaScript's `trim` does.
fn trim(password: &str) -> &str {
    password
        .trim_matches(|character: char| character == '\u{FEFF}' || character.is_whitespace() && character != '\u{85}')
}

#[cfg(test)]
mod tests {
    use argon2::{PasswordHasher, PasswordVerifier};

    use super::*;

    fn passwords() -> Passwords {
        Passwords::new(&Settings::default())
    }

    #[tokio::test]
    async fn each_kind_of_hash_accepts_its_password_and_no_other() {
        let ours = Hash::new("pässword").await.unwrap();
        Argon2::default().verify_password("pässword".as_bytes(), ours.as_str()).unwrap();
        let cheap = Argon2::new(Algorithm::Argon2i, Version::V0x10, Params::new(64, 1, 2, Some(16)).unwrap());
        let bcrypt = bcrypt::hash_with_result("pässword", 4).unwrap();
        for (text, is_outdated) in [
            (ours.as_str().to_owned(), false),
            (cheap.hash_password("pässword".as_bytes()).unwrap().to_string(), true),
            (bcrypt.format_for_version(bcrypt::Version::TwoA), true),
            (bcrypt.format_for_version(bcrypt::Version::TwoY), true),
            ("551954D4558E878CF1D469DD0993540467E8CB46D98397DE1D28B6170352E66A".to_owned(), true),
        ] {
            let hash: Hash = text.parse().unwrap();
            assert_eq!(passwords().verify("pässword", &hash).await, Ok(true), "{text}");
            assert_eq!(passwords().verify("password", &hash).await, Ok(false), "{text}");
            assert_eq!(passwords().verify(" pässword\n", &hash).await, Ok(!text.starts_with('$')), "{text}");
            assert_eq!(hash.needs_upgrade("pässword"), is_outdated, "{text}");
        }
    }

    #[test]
    fn a_hash_that_is_damaged_or_too_costly_is_refused_with_the_cause() {
        let (ours, bcrypt) = (Argon2Hash::blank().into_ours(), bcrypt::hash("x", 4).unwrap());
        for (text, cause) in [
            (ours.as_str().replace("m=19456", "m=4000000"), "too costly"),
            (ours.as_str().replace("t=2", "t=4000000000"), "too costly"),
            (ours.as_str()[..40].to_owned(), "damaged"),
            (bcrypt.replace("$04$", "$31$"), "cost"),
            (bcrypt[..59].to_owned(), "damaged"),
            ("hunter2".to_owned(), "not a password hash"),
        ] {
            assert!(text.parse::<Hash>().unwrap_err().contains(cause), "{text}");
        }
    }

    #[test]
    fn the_decoy_follows_the_costliest_hash_up_to_a_limit() {
        let passwords = passwords();
        let with_cost = |cost: &str| bcrypt::hash("x", 4).unwrap().replace("$04$", cost).parse().unwrap();
        assert_eq!(passwords.note(&with_cost("$04$")).work(), argon2_work(&OUR_PARAMS));
        assert_eq!(passwords.note(&with_cost("$11$")).work(), BCRYPT_ROUND_WORK << 11);
        assert_eq!(passwords.note(&with_cost("$15$")).work(), BCRYPT_ROUND_WORK << 11);
    }
}
