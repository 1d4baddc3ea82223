//! Reads keys and certificates from PEM files, however they were saved.

use std::path::Path;

use ::pem::Pem;
use pkcs8::{EncryptedPrivateKeyInfoRef, PrivateKeyInfoRef, der::Decode, pkcs5};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::config::{Problem, Secret, read_text};

/// Every certificate in the file, in its order. There is at least one.
pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Problem> {
    let blocks = blocks(path)?;
    let certificates = blocks.iter().filter(|block| block.tag() == "CERTIFICATE");
    let certificates: Vec<_> = certificates.map(|block| block.contents().to_vec().into()).collect();
    if certificates.is_empty() { Err(lacks(path, "certificate", &blocks)) } else { Ok(certificates) }
}

/// The file's private key: PKCS#1, SEC1 or PKCS#8, the last also encrypted. A plain key ignores the passphrase.
pub fn private_key(path: &Path, passphrase: Option<&Secret>) -> Result<PrivateKeyDer<'static>, Problem> {
    let problem = |message: &str| Problem::new(path.display(), message);
    let blocks = blocks(path)?;
    let mut keys = blocks.iter().filter(|block| block.tag().ends_with("PRIVATE KEY"));
    let key = keys.next().ok_or_else(|| lacks(path, "private key", &blocks))?;
    if keys.next().is_some() {
        return Err(problem("holds more than one private key. Keep only the one to use"));
    }
    if key.headers().get("DEK-Info").is_some() {
        return Err(problem(OLD_ENCRYPTION));
    }
    let der = key.contents().to_vec();
    match key.tag() {
        "PRIVATE KEY" => Ok(PrivateKeyDer::Pkcs8(der.into())),
        "RSA PRIVATE KEY" => Ok(PrivateKeyDer::Pkcs1(der.into())),
        "EC PRIVATE KEY" => Ok(PrivateKeyDer::Sec1(der.into())),
        "ENCRYPTED PRIVATE KEY" => decrypt(&der, passphrase).map_err(problem),
        "OPENSSH PRIVATE KEY" => Err(problem("is in OpenSSH's format. Convert it: ssh-keygen -p -m PKCS8 -f FILE")),
        _ => Err(problem("holds an unknown kind of private key. Use RSA, ECDSA or Ed25519")),
    }
}

/// Every block in the file. There is at least one.
pub(crate) fn blocks(path: &Path) -> Result<Vec<Pem>, Problem> {
    let text = read_text(path).map_err(|problem| {
        // Binary content fails as text, with advice about code pages that would mislead here.
        let is_der = path.is_file() && std::fs::read(path).is_ok_and(|bytes| bytes.starts_with(&[0x30]));
        if is_der { Problem::new(path.display(), "is binary DER. Convert it to PEM with openssl") } else { problem }
    })?;
    // Indentation comes with a key that was pasted from YAML, and a written `\n` with one from JSON or a variable.
    let text: String = text.replace("\\n", "\n").lines().flat_map(|line| [line.trim(), "\n"]).collect();
    let damaged = |cause: &str| Problem::new(path.display(), format!("{cause}. Copy the whole file again"));
    let blocks = ::pem::parse_many(&text).map_err(|_| damaged("has damaged text between its BEGIN and END lines"))?;
    if blocks.len() < text.matches("-----BEGIN ").count() {
        return Err(damaged("is cut off: a BEGIN line has no END line"));
    }
    if blocks.is_empty() {
        return Err(Problem::new(path.display(), "is not a PEM file: it has no -----BEGIN line. Check the path"));
    }
    Ok(blocks)
}

pub(crate) fn lacks(path: &Path, wanted: &str, found: &[Pem]) -> Problem {
    let found = found.first().map_or("", Pem::tag).to_lowercase();
    Problem::new(path.display(), format!("holds no {wanted}, but this: {found}. Check that the paths are not swapped"))
}

const OLD_ENCRYPTION: &str =
    "is encrypted in an outdated way. Convert it: openssl pkcs8 -topk8 -v2 aes-256-cbc -in FILE -out NEW_FILE";

fn decrypt(der: &[u8], passphrase: Option<&Secret>) -> Result<PrivateKeyDer<'static>, &'static str> {
    const WRONG: &str = "the passphrase is wrong. Check `keyFile.passphrase` or DOORKEEPER_KEY_PASSPHRASE";
    let passphrase = passphrase.ok_or(
        "is encrypted, and there is no passphrase. For the key that signs tokens, set `keyFile.passphrase` or \
         DOORKEEPER_KEY_PASSPHRASE; decrypt any other with `openssl pkey`",
    )?;
    let encrypted = EncryptedPrivateKeyInfoRef::from_der(der).map_err(|_| OLD_ENCRYPTION)?;
    let plain = encrypted.decrypt(passphrase.expose()).map_err(|error| match error {
        pkcs8::Error::EncryptedPrivateKey(
            pkcs5::Error::NoPbes1CryptSupport | pkcs5::Error::UnsupportedAlgorithm { .. },
        ) => OLD_ENCRYPTION,
        _ => WRONG,
    })?;
    // Now and then a wrong passphrase gives valid padding.
    PrivateKeyInfoRef::from_der(plain.as_bytes()).map_err(|_| WRONG)?;
    Ok(PrivateKeyDer::Pkcs8(plain.as_bytes().to_vec().into()))
}
