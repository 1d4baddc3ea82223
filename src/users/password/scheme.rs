//! What each algorithm has to offer, and the limits that hold for all of them.

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};

pub const MAX_BCRYPT_COST: u32 = 15;
pub const MAX_MEMORY_KIB: u64 = 256 << 10;

/// Work is counted in Argon2's passes over one KiB. A round of bcrypt takes about as long as this many.
pub const BCRYPT_ROUND_WORK: u64 = 100;
pub const MAX_WORK: u64 = BCRYPT_ROUND_WORK << MAX_BCRYPT_COST;

/// A parsed hash of one algorithm, with a cost that we are willing to pay.
pub trait HashScheme: Send + Sync {
    /// Whether the password matches. `None` if the memory for hashing cannot be allocated.
    fn matches(&self, password: &str) -> Option<bool>;

    /// The cost of checking a password of this many bytes.
    fn work(&self, password_bytes: usize) -> u64;

    /// Whether to store a new hash of `password`, which has just matched this one.
    fn needs_upgrade(&self, _password: &str) -> bool {
        true
    }

    /// The name of the algorithm, if it makes guessing cheap whatever its parameters are.
    fn weak_name(&self) -> Option<&'static str> {
        None
    }

    /// Whether it may be computed for every unknown login. Its cost must not grow with the password, and it must give
    /// its memory back.
    fn suits_as_decoy(&self) -> bool {
        false
    }
}

/// Base64 with or without padding, and with `.` for `+` as passlib and Authelia write it for PBKDF2.
pub fn decode_base64(text: &str) -> Option<Vec<u8>> {
    // Older versions of Authelia drew a salt letter by letter, so its last one may have bits to spare.
    const CONFIG: GeneralPurposeConfig = GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true);
    GeneralPurpose::new(&alphabet::STANDARD, CONFIG).decode(text.replace('.', "+")).ok()
}

/// The `N` parts between the separators, if there are just that many.
pub fn split<const N: usize>(text: &str, separator: char) -> Option<[&str; N]> {
    text.split(separator).collect::<Vec<_>>().try_into().ok()
}

/// Whether `text` has only the 64 letters in which crypt(3) writes salts and checksums.
pub fn is_crypt_text(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"./".contains(&byte))
}
