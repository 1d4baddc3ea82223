//! Checks passwords on the hashing threads, in a time that does not tell whether the login exists.

use std::sync::{Arc, Mutex, PoisonError};

use super::{argon2_hash::Argon2Hash, hash::Hash, length::MAX_PASSWORD_BYTES, scheme::BCRYPT_ROUND_WORK};
use crate::{
    config::{Secret, Settings},
    pool::{self, Busy},
};

/// One very costly hash must not make every unknown login as costly.
const MAX_DECOY_WORK: u64 = BCRYPT_ROUND_WORK << 12;
const USUAL_PASSWORD_BYTES: usize = 12;

/// Checks passwords so that every failure takes about the same time, whatever the hash, or with none.
pub struct Passwords {
    secrets: Arc<[Secret]>,
    /// The costliest hash seen so far, or one that takes about as long. Only the time that it takes is used.
    decoy: Mutex<Hash>,
}

impl Passwords {
    pub fn new(settings: &Settings) -> Self {
        let secrets = settings.users.password_hash_secrets.as_slice().into();
        Self { secrets, decoy: Hash::of_argon2(Argon2Hash::blank()).into() }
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
            if !matches && hash.work(password.len()) * 3 < decoy.work(password.len()) * 2 {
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
    pub(in crate::users) fn note(&self, hash: &Hash) -> Hash {
        let mut decoy = self.decoy.lock().unwrap_or_else(PoisonError::into_inner);
        let work = hash.work(USUAL_PASSWORD_BYTES);
        if (decoy.work(USUAL_PASSWORD_BYTES) + 1..=MAX_DECOY_WORK).contains(&work) {
            if hash.suits_as_decoy() {
                *decoy = hash.clone();
            } else if let Some(stand_in) = Argon2Hash::costing(work).map(Hash::of_argon2)
                && stand_in.work(USUAL_PASSWORD_BYTES) > decoy.work(USUAL_PASSWORD_BYTES)
            {
                *decoy = stand_in;
            }
        }
        decoy.clone()
    }
}
