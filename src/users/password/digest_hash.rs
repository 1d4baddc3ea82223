//! One pass of SHA-1 or SHA-2, with or without a salt, as htpasswd, nginx and LDAP servers write it: `{SSHA}…`.

use aws_lc_rs::{
    constant_time::verify_slices_are_equal,
    digest::{Algorithm, SHA1_FOR_LEGACY_USE_ONLY as SHA1, SHA256, SHA512, digest},
};

use super::scheme::{HashScheme, decode_base64};

pub struct DigestHash {
    algorithm: &'static Algorithm,
    name: &'static str,
    output: Vec<u8>,
    salt: Vec<u8>,
}

impl DigestHash {
    /// `None` if the text does not begin with one of these schemes.
    pub fn parse(text: &str) -> Option<Result<Self, &'static str>> {
        let (scheme, encoded) = text.strip_prefix('{')?.split_once('}')?;
        let (algorithm, name) = match scheme {
            "SHA" | "SSHA" => (&SHA1, "SHA-1"),
            "SHA256" | "SSHA256" => (&SHA256, "SHA-256"),
            "SHA512" | "SSHA512" => (&SHA512, "SHA-512"),
            _ => return None,
        };
        let hash = decode_base64(encoded).and_then(|bytes| {
            let (output, salt) = bytes.split_at_checked(algorithm.output_len())?;
            let is_whole = salt.is_empty() || scheme.starts_with("SS");
            is_whole.then(|| Self { algorithm, name, output: output.into(), salt: salt.into() })
        });
        Some(hash.ok_or("is a damaged SHA hash. Copy the whole of it again"))
    }
}

impl HashScheme for DigestHash {
    fn matches(&self, password: &str) -> Option<bool> {
        let output = digest(self.algorithm, &[password.as_bytes(), &self.salt].concat());
        Some(verify_slices_are_equal(output.as_ref(), &self.output).is_ok())
    }

    fn work(&self, _: usize) -> u64 {
        0
    }

    fn weak_name(&self) -> Option<&'static str> {
        Some(self.name)
    }
}
