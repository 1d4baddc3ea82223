//! HTTP Basic credentials (RFC 7617), which is all that git, pip and WebDAV clients can send.

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};

use crate::auth::is_api_key;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// `user:password`, decoded.
pub struct BasicCredentials(Vec<u8>);

impl BasicCredentials {
    /// `None` if the header's value has another scheme, or is not base64.
    pub fn parse(value: &[u8]) -> Option<Self> {
        let (scheme, encoded) = value.split_at_checked("Basic ".len())?;
        scheme.eq_ignore_ascii_case(b"Basic ").then(|| BASE64.decode(encoded.trim_ascii()).ok().map(Self))?
    }

    /// The API key that is the password, or the user name where there is no password.
    pub fn api_key(&self) -> Option<&[u8]> {
        // No key has a colon, so the last one separates, even after a user name that has some.
        let mut parts = self.0.rsplitn(2, |byte| *byte == b':').map(<[u8]>::trim_ascii);
        parts.find(|part| !part.is_empty()).filter(|part| is_api_key(part))
    }

    /// The user name and the password, cut at every colon.
    pub fn parts(&self) -> impl Iterator<Item = &[u8]> {
        self.0.split(|byte| *byte == b':').map(<[u8]>::trim_ascii)
    }
}
