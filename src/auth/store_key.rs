//! The key in `keyFile.store`, which encrypts the secrets that the store must be able to give back.

use std::{fs::File, io::Read, path::Path};

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};

use super::{AuthError, AuthResult, digests::mac};
use crate::{
    config::{Problem, Settings, read_text},
    disk,
    store::{STORE_KEY_NOTE, Store},
    token::random,
};

const MIN_BYTES: usize = 32;
const MAX_BYTES: u64 = 4096;
/// Begins every encrypted secret. No secret in base32 can.
const PREFIX: &str = "aes256gcm:";
const REKEY: &str = "Restore the right key, or see `doorkeeper store rekey --help`";
const AFTER_DOMAIN: &str = "After `serve --domain` the key is keys/store.key, and `init` with the same flags writes the \
                            settings for it";

/// The key, or the lack of one. It has no `Debug`.
#[derive(Default)]
pub struct StoreKey(Option<CipherKey>);

struct CipherKey {
    cipher: RandomizedNonceKey,
    /// Tells keys apart, and reveals nothing of this one.
    fingerprint: String,
}

impl StoreKey {
    pub fn of(settings: &Settings) -> Result<Self, Problem> {
        match &settings.key_file.store {
            None => Ok(Self(None)),
            Some(path) if !path.exists() => {
                let advice = "Restore it. If there never was one, run `doorkeeper keys generate --store`";
                Err(settings.problem("keyFile.store", format!("{} is missing. {advice}", path.display())))
            }
            Some(path) => Self::read(path),
        }
    }

    /// Takes random bytes, or random text however an editor has saved it.
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let problem = |message: &str| Problem::new(path.display(), message);
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(|error| problem(&format!("cannot be read: {error}. Check the path and its rights")))?;
        let is_too_long = bytes.len() as u64 > MAX_BYTES;
        if let Some(text) = (!is_too_long).then(|| read_text(path).ok()).flatten().filter(|text| text.is_ascii()) {
            bytes = text.trim().into();
        }
        if bytes.len() < MIN_BYTES || is_too_long || bytes.starts_with(b"-----BEGIN") {
            return Err(problem("is no key for the store, which is 32 to 4096 random bytes or characters, and no PEM"));
        }
        let cipher = RandomizedNonceKey::new(&AES_256_GCM, &mac::<32>(&bytes, b"doorkeeper store key"));
        let fingerprint = hex::encode(mac::<16>(&bytes, b"doorkeeper store key fingerprint"));
        Ok(Self(Some(CipherKey { cipher: cipher.map_err(|_| problem("cannot be used"))?, fingerprint })))
    }

    /// Writes a new key, unless the file exists. It says whether it did.
    pub fn generate(path: &Path) -> Result<bool, Problem> {
        if path.symlink_metadata().is_ok() {
            return Ok(false);
        }
        let key = BASE64.encode(random::bytes::<MIN_BYTES>()) + "\n";
        disk::create(path, key.as_bytes()).map(|()| true)
    }

    pub fn is_set(&self) -> bool {
        self.0.is_some()
    }

    /// Empty without a key.
    pub fn fingerprint(&self) -> &str {
        self.0.as_ref().map_or("", |key| &key.fingerprint)
    }

    fn is_encrypted(stored: &str) -> bool {
        stored.starts_with(PREFIX)
    }

    /// Whether `stored` is what this key makes of a secret.
    pub fn has_stored(&self, stored: &str) -> bool {
        Self::is_encrypted(stored) == self.is_set() && self.decrypt(stored).is_ok()
    }

    /// What to store for `secret`. Without a key, that is the secret itself.
    pub fn encrypt(&self, secret: &str) -> AuthResult<String> {
        let Some(key) = &self.0 else { return Ok(secret.into()) };
        let mut bytes = secret.as_bytes().to_vec();
        let nonce = key.cipher.seal_in_place_append_tag(Aad::empty(), &mut bytes).map_err(AuthError::unavailable)?;
        Ok(format!("{PREFIX}{}", BASE64.encode([&nonce.as_ref()[..], &bytes].concat())))
    }

    /// The secret behind what is stored, which may be from before there was a key.
    pub fn decrypt(&self, stored: &str) -> AuthResult<String> {
        let Some(text) = stored.strip_prefix(PREFIX) else { return Ok(stored.into()) };
        let open = |key: &CipherKey| {
            let mut bytes = BASE64.decode(text).ok()?;
            let (nonce, rest) = bytes.split_first_chunk_mut::<NONCE_LEN>()?;
            let secret = key.cipher.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::empty(), rest).ok()?;
            String::from_utf8(secret.into()).ok()
        };
        self.0.as_ref().and_then(open).ok_or_else(|| AuthError::unavailable(self.mismatch()))
    }

    /// What is wrong, if the store's secrets are encrypted under another key. The error is the store's.
    pub async fn fault_with(&self, store: &dyn Store) -> AuthResult<Option<String>> {
        Ok(store.note(STORE_KEY_NOTE).await?.and_then(|noted| self.fault_beside(&noted)))
    }

    /// The same, given the store's note.
    pub fn fault_beside(&self, noted: &str) -> Option<String> {
        (!noted.is_empty() && noted != self.fingerprint()).then(|| self.mismatch())
    }

    /// Call this before storing a secret. The first key to be used is from then on the only one that the store takes.
    pub async fn claim(&self, store: &dyn Store) -> AuthResult<()> {
        if self.is_set() && store.note_or(STORE_KEY_NOTE, self.fingerprint()).await?.is_empty() {
            store.set_note(STORE_KEY_NOTE, self.fingerprint()).await?;
        }
        self.fault_with(store).await?.map_or(Ok(()), |fault| Err(AuthError::Unavailable(fault)))
    }

    fn mismatch(&self) -> String {
        match self.0 {
            Some(_) => {
                format!("the store has secrets that are encrypted under another key than `keyFile.store`. {REKEY}")
            }
            None => format!("the store has encrypted secrets, and `keyFile.store` is not set. {REKEY}. {AFTER_DOMAIN}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(content: &[u8]) -> Result<StoreKey, Problem> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, content).unwrap();
        StoreKey::read(file.path())
    }

    #[test]
    fn a_secret_opens_only_whole_and_under_its_own_key_however_that_was_saved() {
        let text = "k".repeat(44);
        let stored = key(text.as_bytes()).unwrap().encrypt("SECRET").unwrap();
        let utf16: Vec<u8> = format!("\u{FEFF}{text}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for saved in [format!("\u{FEFF}{text}\r\n").as_bytes(), &utf16] {
            assert_eq!(key(saved).unwrap().decrypt(&stored).unwrap(), "SECRET");
        }
        assert!(key(&[0xFF; 32]).unwrap().decrypt(&stored).is_err() && StoreKey::default().decrypt(&stored).is_err());
        for end in PREFIX.len()..stored.len() {
            assert!(key(text.as_bytes()).unwrap().decrypt(&stored[..end]).is_err());
        }
        assert!(key(b"too short\n").is_err() && key(&[b' '; 64]).is_err());
    }
}
