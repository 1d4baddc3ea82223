//! Argon2, the one algorithm that we also write.

use allocator_api2::alloc::System;
use argon2::{Algorithm, Argon2, Block, Params, Version, password_hash::phc::PasswordHash};
use aws_lc_rs::constant_time::verify_slices_are_equal;
use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD as BASE64};

use super::scheme::{HashScheme, MAX_MEMORY_KIB, MAX_WORK, decode_base64};
use crate::token::random;

/// 19 MiB and two passes, as OWASP recommends.
const OUR_PARAMS: Params = Params::DEFAULT;
const MIN_OUTPUT_BYTES: usize = 10;

pub struct Argon2Hash {
    algorithm: Algorithm,
    version: Version,
    params: Params,
    salt: Vec<u8>,
    output: Vec<u8>,
}

impl Argon2Hash {
    pub fn of(password: &str) -> Option<Self> {
        let blank = Self::blank();
        Some(Self { output: blank.compute(password)?, ..blank })
    }

    /// Our parameters and a fresh salt, with an output that no password gives.
    pub fn blank() -> Self {
        let salt = random::bytes::<16>().into();
        let output = vec![0; 32];
        Self { algorithm: Algorithm::Argon2id, version: Version::V0x13, params: OUR_PARAMS, salt, output }
    }

    /// A blank one with as many passes as `work` pays for.
    pub fn costing(work: u64) -> Option<Self> {
        let passes = u32::try_from(work / u64::from(OUR_PARAMS.m_cost())).ok()?;
        Some(Self { params: Params::new(OUR_PARAMS.m_cost(), passes, 1, None).ok()?, ..Self::blank() })
    }

    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let hash = Self::decode(text).ok_or("is a damaged Argon2 hash. Copy the whole of it again")?;
        if u64::from(hash.params.m_cost()) > MAX_MEMORY_KIB || work(&hash.params) > MAX_WORK {
            return Err("is too costly an Argon2 hash. The limits are m=262144, and 3276800 for m times t");
        }
        Ok(hash)
    }

    pub fn encode(&self) -> String {
        let (m, t, p) = (self.params.m_cost(), self.params.t_cost(), self.params.p_cost());
        let salt = BASE64.encode(&self.salt);
        let output = BASE64.encode(&self.output);
        format!("${}$v={}$m={m},t={t},p={p}${salt}${output}", self.algorithm, u32::from(self.version))
    }

    /// The crate reads only the parameters, since Authelia allows longer salts and outputs than it does.
    fn decode(text: &str) -> Option<Self> {
        let (rest, output) = text.rsplit_once('$')?;
        let (head, salt) = rest.rsplit_once('$')?;
        let output = BASE64.decode(output).ok().filter(|output| output.len() >= MIN_OUTPUT_BYTES)?;
        // Older versions of Authelia add the length of the output.
        let head = PasswordHash::new(head.strip_suffix(&format!(",k={}", output.len())).unwrap_or(head)).ok()?;
        head.salt.is_none().then_some(())?;
        Some(Self {
            algorithm: head.algorithm.as_str().parse().ok()?,
            version: head.version.map_or(Ok(Version::V0x10), Version::try_from).ok()?,
            params: Params::try_from(&head).ok()?,
            salt: decode_base64(salt).filter(|salt| salt.len() >= argon2::MIN_SALT_LEN)?,
            output,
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

impl HashScheme for Argon2Hash {
    fn matches(&self, password: &str) -> Option<bool> {
        Some(verify_slices_are_equal(&self.compute(password)?, &self.output).is_ok())
    }

    fn work(&self, _: usize) -> u64 {
        work(&self.params)
    }

    fn needs_upgrade(&self, _: &str) -> bool {
        self.algorithm != Algorithm::Argon2id || work(&self.params) < work(&OUR_PARAMS)
    }

    fn suits_as_decoy(&self) -> bool {
        true
    }
}

fn work(params: &Params) -> u64 {
    u64::from(params.m_cost()) * u64::from(params.t_cost())
}
