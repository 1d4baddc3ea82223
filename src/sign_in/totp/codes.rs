//! The codes of an authenticator (RFC 6238), and recovery codes.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use totp_rs::{Builder, Secret};

use crate::{
    auth::{AuthResult, StoreKey, digests::token_hash},
    store::Factor,
    token::random,
};

const SECRET_BYTES: usize = 20;
const RECOVERY_CODES: usize = 10;
/// Five bits each. So many need no slow hash.
const RECOVERY_LETTERS: usize = 16;
/// Crockford's base32, in which no two look alike.
const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

/// What someone typed, without the spaces and dashes that apps and lists show.
pub struct Code(String);

impl Code {
    pub fn new(typed: &str) -> Self {
        let read = |letter: char| match letter.to_ascii_lowercase() {
            'o' => '0',
            'i' | 'l' => '1',
            letter => letter,
        };
        Self(typed.chars().filter(|letter| letter.is_alphanumeric()).map(read).collect())
    }

    pub fn is_recovery(&self) -> bool {
        self.0.len() == RECOVERY_LETTERS
    }

    /// Takes the code out of what `factor` accepts, and says whether it was in there. A recovery code needs no key.
    pub fn spend(&self, factor: &mut Factor, key: &StoreKey, now: u64) -> AuthResult<bool> {
        if self.is_recovery() {
            let hash = token_hash(&self.0);
            return Ok(factor.recovery_hashes.extract_if(.., |left| *left == hash).count() > 0);
        }
        let step = self.step(&key.decrypt(&factor.secret)?, now).filter(|step| *step > factor.last_step);
        Ok(step.inspect(|step| factor.last_step = *step).is_some())
    }

    /// The 30-second step in which this is the code: the current one, or one to either side.
    pub fn step(&self, secret: &str, now: u64) -> Option<u64> {
        let secret = Secret::try_from_base32(secret).ok()?;
        Builder::new().with_secret(secret).with_skew(1).build_noncompliant().check(&self.0, now)
    }
}

pub fn new_secret() -> String {
    Secret::from(random::bytes::<SECRET_BYTES>()).to_base32()
}

pub fn is_secret(text: &str) -> bool {
    Secret::try_from_base32(text).is_ok_and(|secret| secret.as_bytes().len() == SECRET_BYTES)
}

/// What a QR code tells an authenticator.
pub fn url(issuer: &str, login: &str, secret: &str) -> String {
    // Apps split the label at a colon, even at an encoded one.
    let [issuer, login] =
        [issuer, login].map(|text| utf8_percent_encode(&text.replace(':', " "), NON_ALPHANUMERIC).to_string());
    format!("otpauth://totp/{issuer}:{login}?secret={secret}&issuer={issuer}")
}

/// The codes to show, and their hashes.
pub fn new_recovery_codes() -> (Vec<String>, Vec<String>) {
    let new = |_| {
        let letters = random::bytes::<RECOVERY_LETTERS>().map(|byte| ALPHABET[usize::from(byte % 32)]);
        let code = letters.chunks(4).map(String::from_utf8_lossy).collect::<Vec<_>>().join("-");
        let hash = token_hash(&Code::new(&code).0);
        (code, hash)
    };
    (0..RECOVERY_CODES).map(new).unzip()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn factor(recovery_hashes: Vec<String>) -> Factor {
        let (uid, secret) = ("u".into(), Secret::from(*b"12345678901234567890").to_base32());
        Factor { uid, secret, last_step: 0, recovery_hashes, tickets: Vec::new(), created_at: 0, version: 0 }
    }

    #[test]
    fn a_code_of_rfc_6238_is_good_one_step_to_either_side_and_once() {
        const AT: u64 = 1_111_111_109;
        let spend = |typed, now| Code::new(typed).spend(&mut factor(Vec::new()), &StoreKey::default(), now).unwrap();
        assert!([AT - 30, AT, AT + 30].into_iter().all(|now| spend("081 804", now)));
        assert!(!spend("081804", AT - 60) && !spend("081804", AT + 60));
        assert!(["", "81804", "+81804", "0818040", "０８１８０４"].into_iter().all(|typed| !spend(typed, AT)));

        let mut factor = factor(Vec::new());
        assert!(Code::new("050471").spend(&mut factor, &StoreKey::default(), AT).unwrap());
        assert!(
            !Code::new("050471").spend(&mut factor, &StoreKey::default(), AT).unwrap()
                && !Code::new("081804").spend(&mut factor, &StoreKey::default(), AT).unwrap()
        );
    }

    #[test]
    fn a_recovery_code_works_once_however_it_is_typed() {
        let (codes, hashes) = new_recovery_codes();
        let mut factor = factor(hashes);
        for code in &codes {
            let typed = format!(" {}\n", code.to_uppercase().replace('-', "\u{A0}").replace('0', "O"));
            assert!(
                Code::new(&typed).spend(&mut factor, &StoreKey::default(), 0).unwrap()
                    && !Code::new(code).spend(&mut factor, &StoreKey::default(), 0).unwrap()
            );
        }
        assert_eq!((codes.len(), factor.recovery_hashes.len()), (10, 0));
    }

    #[test]
    fn names_stay_text_in_the_url() {
        assert_eq!(url("A&B", "x:y?z", "S"), "otpauth://totp/A%26B:x%20y%3Fz?secret=S&issuer=A%26B");
    }
}
