//! The key files: reading them, generating them, and rotating them.
//!
//! The private file holds the key that signs. The public file holds every key that is accepted. A new key enters the
//! public file before it enters the private one, and they are read in the opposite order, so a gateway that reloads
//! at any moment of a rotation finds a pair that matches.

use std::path::{Path, PathBuf};

use ::pem::{EncodeConfig, LineEnding, Pem};
use pkcs8::{PrivateKeyInfoRef, der::Decode, pkcs5::pbes2};

use super::{
    key_pair::{KeyKind, PrivateKey, PublicKey, SUPPORTED},
    random,
};
use crate::{
    config::{Algorithm, KeyFile, Problem, Secret, Settings},
    disk, pem,
};

const PBKDF2_ROUNDS: u32 = 100_000;

/// The contents of the two key files.
pub(super) struct KeyRing {
    pub private: PrivateKey,
    /// The public half of `private`.
    pub current: PublicKey,
    /// Every key whose signatures are accepted, starting with `current`.
    pub accepted: Vec<PublicKey>,
}

/// A key, as a command reports it.
#[derive(Debug, Clone, PartialEq)]
pub struct KeyInfo {
    pub kid: String,
    pub kind: KeyKind,
}

impl From<&PublicKey> for KeyInfo {
    fn from(key: &PublicKey) -> Self {
        Self { kid: key.kid.clone(), kind: key.kind }
    }
}

/// Generates the key files that are missing, and never replaces one. Returns `None` if both files existed.
pub fn generate(settings: &Settings, kind: Option<KeyKind>) -> Result<Option<KeyInfo>, Problem> {
    let files = &settings.key_file;
    check_kind(settings, kind)?;
    let _lock = disk::lock(&files.private)?;
    let public = match (is_missing(&files.private), is_missing(&files.public)) {
        (false, false) => return Ok(None),
        (true, false) => return Err(missing_private(files)),
        (false, true) => read_private(&files.private, files)?.1,
        (true, true) => {
            let configured = settings.jwt.algorithm.and_then(kind_for);
            create_private(&files.private, kind.or(configured).unwrap_or(KeyKind::Rsa { bits: 2048 }), files)?
        }
    };
    write_public(&files.public, [&public])?;
    Ok(Some((&public).into()))
}

/// Generates the next key and adds it to the accepted keys, without signing with it yet. A second call returns the
/// same key.
pub fn prepare(settings: &Settings, kind: Option<KeyKind>) -> Result<KeyInfo, Problem> {
    let _lock = disk::lock(&settings.key_file.private)?;
    let (ring, next) = with_next(settings, kind)?;
    write_public(&settings.key_file.public, ring.accepted.iter().chain([&next]))?;
    Ok((&next).into())
}

/// Signs with the prepared key from now on, or else with a new one. The earlier keys stay accepted.
pub fn rotate(settings: &Settings, kind: Option<KeyKind>) -> Result<KeyInfo, Problem> {
    let files = &settings.key_file;
    let _lock = disk::lock(&files.private)?;
    let (ring, next) = with_next(settings, kind)?;
    write_public(&files.public, [&next].into_iter().chain(&ring.accepted))?;
    let path = next_path(files);
    let failed = |error| Problem::new(path.display(), format!("cannot be moved into place: {error}"));
    disk::replace_private(&files.private, &std::fs::read(&path).map_err(failed)?)?;
    std::fs::remove_file(&path).map_err(failed)?;
    Ok((&next).into())
}

/// Stops accepting the earlier keys, and returns them.
pub fn retire(settings: &Settings) -> Result<Vec<KeyInfo>, Problem> {
    let files = &settings.key_file;
    check_kind(settings, None)?;
    let _lock = disk::lock(&files.private)?;
    let ring = read(settings)?;
    let next = prepared(files, &ring)?;
    let stays = |key: &&PublicKey| key.kid == ring.current.kid || next.as_ref().is_some_and(|next| next.kid == key.kid);
    let (kept, retired): (Vec<_>, Vec<_>) = ring.accepted.iter().partition(stays);
    if !retired.is_empty() {
        write_public(&files.public, kept)?;
    }
    Ok(retired.into_iter().map(KeyInfo::from).collect())
}

/// The path of a prepared key: `private.next.pem` beside `private.pem`.
pub fn next_path(files: &KeyFile) -> PathBuf {
    files.private.with_extension("next.pem")
}

/// The usual key for an algorithm; `None` for those that take a secret.
fn kind_for(algorithm: Algorithm) -> Option<KeyKind> {
    match algorithm {
        Algorithm::Rs256 => Some(KeyKind::Rsa { bits: 2048 }),
        Algorithm::Es256 => Some(KeyKind::P256),
        Algorithm::EdDsa => Some(KeyKind::Ed25519),
        Algorithm::Hs256 | Algorithm::Hs384 | Algorithm::Hs512 => None,
    }
}

pub(super) fn read(settings: &Settings) -> Result<KeyRing, Problem> {
    let files = &settings.key_file;
    if is_missing(&files.private) {
        return Err(missing_private(files));
    }
    let (private, current) = read_private(&files.private, files)?;
    check_kind(settings, Some(current.kind))?;
    let mut accepted = read_public(&files.public)?;
    if !accepted.iter().any(|key| key.kid == current.kid) {
        let message = format!(
            "does not match the private key {}: they are a mismatched pair. Restore the right file, or remove this \
             one and run `doorkeeper keys generate` to derive it again",
            files.private.display()
        );
        return Err(Problem::new(files.public.display(), message));
    }
    accepted.sort_by_key(|key| key.kid != current.kid);
    Ok(KeyRing { private, current, accepted })
}

/// The problems of each key file. If each is valid by itself, this checks that the two match.
pub(super) fn faults(settings: &Settings, may_be_made: bool) -> Vec<Problem> {
    let files = &settings.key_file;
    let has_private = !is_missing(&files.private);
    let private = has_private.then(|| read_private(&files.private, files)).transpose();
    let kind = private.as_ref().ok().and_then(|private| Some(private.as_ref()?.1.kind));
    let mut faults: Vec<_> = [private.err(), check_kind(settings, kind).err()].into_iter().flatten().collect();
    if !may_be_made {
        faults.extend((!has_private).then(|| missing_private(files)));
        if has_private || !is_missing(&files.public) {
            faults.extend(read_public(&files.public).err());
        }
        if faults.is_empty() {
            faults.extend(read(settings).err());
        }
    }
    faults
}

/// A key pair that is held only in memory.
pub(super) fn temporary() -> Option<KeyRing> {
    let private = PrivateKey::generate(KeyKind::Ed25519).ok()?;
    Some(KeyRing { current: private.public()?, accepted: vec![private.public()?], private })
}

/// A dangling symlink or an unreadable folder does not count as a missing file, because a key may be behind it.
pub(super) fn is_missing(path: &Path) -> bool {
    path.symlink_metadata().is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound)
}

/// Whether the settings allow a key pair, and one of this kind.
fn check_kind(settings: &Settings, kind: Option<KeyKind>) -> Result<(), Problem> {
    if settings.jwt.secret.is_some() {
        return Err(settings.problem("jwt.secret", "tokens are signed with this secret. Remove it to use a key pair"));
    }
    let message = match (settings.jwt.algorithm.map(kind_for), kind) {
        (Some(None), _) => "needs `jwt.secret`. Set that, or remove this to use a key pair".into(),
        (Some(Some(wanted)), Some(kind)) if wanted.algorithm() != kind.algorithm() => format!(
            "is {:?}, but the key is for {:?}. Remove this setting: the algorithm follows the key",
            wanted.algorithm(),
            kind.algorithm()
        ),
        _ => return Ok(()),
    };
    Err(settings.problem("jwt.algorithm", message))
}

/// The keys in use and the prepared key, which is generated now if there is none.
fn with_next(settings: &Settings, kind: Option<KeyKind>) -> Result<(KeyRing, PublicKey), Problem> {
    let files = &settings.key_file;
    check_kind(settings, kind)?;
    let ring = read(settings)?;
    let next = match prepared(files, &ring)? {
        Some(next) if kind.is_some_and(|kind| kind != next.kind) => {
            let message = "is a prepared key of another kind. Leave out --algorithm and --bits, or remove this file";
            return Err(Problem::new(next_path(files).display(), message));
        }
        Some(next) => next,
        None => create_private(&next_path(files), kind.unwrap_or(ring.current.kind), files)?,
    };
    check_kind(settings, Some(next.kind))?;
    Ok((ring, next))
}

fn prepared(files: &KeyFile, ring: &KeyRing) -> Result<Option<PublicKey>, Problem> {
    let path = next_path(files);
    let next = if is_missing(&path) { None } else { Some(read_private(&path, files)?.1) };
    // A rotation that was interrupted may have left the current key here.
    Ok(next.filter(|next| next.kid != ring.current.kid))
}

fn missing_private(files: &KeyFile) -> Problem {
    let fix = if is_missing(&files.public) {
        "Run `doorkeeper keys generate` once, and give every gateway on this store the same two files"
    } else {
        "Its public half is there, so restore it; or remove that too and run `doorkeeper keys generate`"
    };
    Problem::new(files.private.display(), format!("the private key is missing. {fix}"))
}

fn read_private(path: &Path, files: &KeyFile) -> Result<(PrivateKey, PublicKey), Problem> {
    let private = PrivateKey::parse(&pem::private_key(path, passphrase(files))?);
    private.and_then(|private| private.public().map(|public| (private, public))).ok_or_else(|| unsupported(path))
}

fn read_public(path: &Path) -> Result<Vec<PublicKey>, Problem> {
    if is_missing(path) {
        let message = "the public key is missing. Restore it, or run `doorkeeper keys generate` to derive it again";
        return Err(Problem::new(path.display(), message));
    }
    let blocks = pem::blocks(path)?;
    let keys = blocks.iter().filter(|block| block.tag().ends_with("PUBLIC KEY"));
    let keys: Option<Vec<_>> = keys.map(|block| PublicKey::parse(block.contents())).collect();
    match keys {
        None => Err(unsupported(path)),
        Some(keys) if keys.is_empty() => Err(pem::lacks(path, "public key", &blocks)),
        Some(keys) => Ok(keys),
    }
}

fn unsupported(path: &Path) -> Problem {
    Problem::new(path.display(), format!("holds a key that is damaged or of an unsupported kind. Use {SUPPORTED}"))
}

fn create_private(path: &Path, kind: KeyKind, files: &KeyFile) -> Result<PublicKey, Problem> {
    let made = PrivateKey::generate(kind).ok().and_then(|key| Some((private_pem(&key, files)?, key.public()?)));
    let (text, public) = made.ok_or_else(|| Problem::new(path.display(), "the key could not be generated"))?;
    disk::replace_private(path, text.as_bytes())?;
    Ok(public)
}

fn private_pem(key: &PrivateKey, files: &KeyFile) -> Option<String> {
    let der = key.to_pkcs8().ok()?;
    let Some(passphrase) = passphrase(files) else { return Some(encode("PRIVATE KEY", &der)) };
    let scheme =
        pbes2::Parameters::generate_pbkdf2_sha256_aes256cbc(PBKDF2_ROUNDS, &random::bytes::<16>(), random::bytes());
    let encrypted = PrivateKeyInfoRef::from_der(&der).ok()?.encrypt_with_params(scheme.ok()?, passphrase.expose());
    Some(encode("ENCRYPTED PRIVATE KEY", encrypted.ok()?.as_bytes()))
}

fn write_public<'a>(path: &Path, keys: impl IntoIterator<Item = &'a PublicKey>) -> Result<(), Problem> {
    let mut seen = std::collections::HashSet::new();
    let keys = keys.into_iter().filter(|key| seen.insert(&key.kid));
    disk::replace_public(path, keys.map(|key| encode("PUBLIC KEY", &key.der)).collect::<String>().as_bytes())
}

fn encode(tag: &str, der: &[u8]) -> String {
    ::pem::encode_config(&Pem::new(tag, der), EncodeConfig::new().set_line_ending(LineEnding::LF))
}

fn passphrase(files: &KeyFile) -> Option<&Secret> {
    files.passphrase.as_ref().filter(|passphrase| !passphrase.expose().is_empty())
}
