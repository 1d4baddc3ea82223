//! The keys that a gateway signs and verifies with.

use std::{fmt, path::PathBuf, sync::Arc};

use aws_lc_rs::hmac;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use jsonwebtoken::{Algorithm, DecodingKey};
use serde_json::{Value, json};

use super::{
    claims::{Claims, TokenType},
    key_files::{self, KeyRing},
    key_pair::KeyKind,
    random,
};
use crate::{
    config::{self, Problem, Secret, Settings},
    pool::{self, Busy},
};

const MIN_SECRET_BYTES: usize = 32;

/// The keys, with the issuer and the audience. Two values are equal when they sign and accept the same tokens.
#[derive(Clone)]
pub struct Keys {
    pub(super) issuer: Box<str>,
    pub(super) audience: Option<Box<str>>,
    pub(super) material: KeyMaterial,
    files: Vec<PathBuf>,
}

#[derive(Clone)]
pub(super) enum KeyMaterial {
    Pair(Arc<KeyRing>),
    Secrets(Arc<Secrets>),
}

/// The HMAC keys. Login tokens have a key of their own if `jwt.refreshSecret` is set.
pub(super) struct Secrets {
    pub algorithm: Algorithm,
    session: HmacKey,
    login: HmacKey,
}

/// One secret, in the forms that signing and verifying take.
pub(super) struct HmacKey {
    signing: hmac::Key,
    pub verifying: DecodingKey,
}

impl Keys {
    /// Reads the keys, and writes nothing.
    pub fn load(settings: &Settings) -> Result<Self, Problem> {
        let (jwt, key_file) = (&settings.jwt, &settings.key_file);
        let (material, files) = match (&jwt.secret, &jwt.refresh_secret) {
            (Some(secret), _) => (KeyMaterial::Secrets(Secrets::new(settings, secret)?.into()), Vec::new()),
            (None, Some(_)) => return Err(settings.problem("jwt.refreshSecret", "needs `jwt.secret` beside it")),
            (None, None) => (
                KeyMaterial::Pair(key_files::read(settings)?.into()),
                vec![key_file.private.clone(), key_file.public.clone()],
            ),
        };
        Ok(Self::of(settings, material, files))
    }

    /// Loads the keys at startup, and first generates missing ones unless other gateways may share the store. The flag
    /// says whether any were generated.
    pub fn load_or_generate(settings: &Settings) -> Result<(Self, bool), Problem> {
        let generated = Self::are_made_at_start(settings) && key_files::generate(settings, None)?.is_some();
        Ok((Self::load(settings)?, generated))
    }

    /// Whether [`Keys::load_or_generate`] would generate a key file.
    pub fn are_made_at_start(settings: &Settings) -> bool {
        // The public file is written last, so if it exists, there is nothing left to generate.
        uses_pair(settings) && settings.token_store.is_embedded() && key_files::is_missing(&settings.key_file.public)
    }

    /// Every problem that [`Keys::load_or_generate`] could report. This writes nothing.
    pub fn faults(settings: &Settings) -> Vec<Problem> {
        match uses_pair(settings) {
            true => key_files::faults(settings, Self::are_made_at_start(settings)),
            false => {
                let secrets =
                    [("jwt.secret", &settings.jwt.secret), ("jwt.refreshSecret", &settings.jwt.refresh_secret)];
                let short = secrets
                    .into_iter()
                    .filter_map(|(name, secret)| long_enough(settings, name, secret.as_ref()?).err());
                Self::load(settings).err().into_iter().chain(short).collect()
            }
        }
    }

    /// Loads the keys for a dry run. If the key files cannot be read, this uses a temporary pair, held only in memory.
    pub fn load_or_invent(settings: &Settings) -> Result<Self, Problem> {
        Self::load(settings).or_else(|problem| {
            let ring = key_files::temporary().filter(|_| uses_pair(settings)).ok_or(problem)?;
            Ok(Self::of(settings, KeyMaterial::Pair(ring.into()), Vec::new()))
        })
    }

    fn of(settings: &Settings, material: KeyMaterial, files: Vec<PathBuf>) -> Self {
        let jwt = &settings.jwt;
        Self { issuer: jwt.iss.as_str().into(), audience: jwt.audience.as_deref().map(Box::from), material, files }
    }

    /// The key files, which the gateway watches for changes.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The algorithm of new tokens.
    pub fn algorithm(&self) -> Algorithm {
        match &self.material {
            KeyMaterial::Pair(ring) => ring.current.kind.algorithm(),
            KeyMaterial::Secrets(secrets) => secrets.algorithm,
        }
    }

    /// The public keys as a JWKS, starting with the current signing key. The set is empty if a secret signs the tokens.
    pub fn jwks(&self) -> Value {
        let keys = match &self.material {
            KeyMaterial::Pair(ring) => ring.accepted.iter().map(|key| &key.jwk).collect(),
            KeyMaterial::Secrets(_) => Vec::new(),
        };
        json!({ "keys": keys })
    }

    /// The claims of a new token that expires after `lifetime` seconds. The caller adds the user and the session.
    pub fn claims(&self, toktyp: TokenType, now: u64, lifetime: u64) -> Claims {
        Claims {
            iss: self.issuer.clone(),
            aud: self.audience.iter().cloned().collect(),
            toktyp,
            iat: now,
            exp: now.saturating_add(lifetime),
            jti: Some(random::text::<12>().into()),
            ..Claims::default()
        }
    }

    pub async fn sign(&self, claims: &Claims) -> Result<String, Busy> {
        self.sign_as("JWT", claims).await
    }

    /// Signs with this `typ` in the header.
    pub async fn sign_as(&self, typ: &str, claims: &Claims) -> Result<String, Busy> {
        // Neither step can fail with a key that loaded. If one ever does, 503 is the right answer too.
        const FAILED: Busy = Busy("signing");
        let kid = match &self.material {
            KeyMaterial::Pair(ring) => &ring.current.kid,
            KeyMaterial::Secrets(_) => "secret",
        };
        let mut header = jsonwebtoken::Header::new(self.algorithm());
        header.typ = Some(typ.into());
        header.kid = Some(kid.into());
        let header = serde_json::to_vec(&header).map_err(|_| FAILED)?;
        let payload = serde_json::to_vec(claims).map_err(|_| FAILED)?;
        let message = format!("{}.{}", BASE64.encode(header), BASE64.encode(payload));
        match &self.material {
            KeyMaterial::Secrets(secrets) => {
                let tag = hmac::sign(&secrets.key_for(claims.toktyp).signing, message.as_bytes());
                Ok(format!("{message}.{}", BASE64.encode(tag)))
            }
            KeyMaterial::Pair(ring) => {
                // Only RSA goes to the thread pool. The other kinds sign in less time than a switch of threads takes.
                let is_slow = matches!(ring.current.kind, KeyKind::Rsa { .. });
                let ring = ring.clone();
                let sign = move || {
                    let signature = ring.private.sign(message.as_bytes()).map_err(|_| FAILED)?;
                    Ok(format!("{message}.{}", BASE64.encode(signature)))
                };
                if is_slow { pool::SIGNING.run(sign).await? } else { sign() }
            }
        }
    }

    fn fingerprints(&self) -> Vec<Vec<u8>> {
        match &self.material {
            KeyMaterial::Pair(ring) => ring.accepted.iter().map(|key| key.der.clone()).collect(),
            KeyMaterial::Secrets(secrets) => {
                [&secrets.session, &secrets.login].map(|key| hmac::sign(&key.signing, b"").as_ref().to_vec()).into()
            }
        }
    }
}

fn long_enough<'a>(settings: &Settings, name: &str, secret: &'a Secret) -> Result<&'a [u8], Problem> {
    let bytes = Some(secret.expose().as_bytes()).filter(|bytes| bytes.len() >= MIN_SECRET_BYTES);
    bytes.ok_or_else(|| settings.problem(name, "must be 32 bytes or more. Make one with `openssl rand -hex 32`"))
}

fn uses_pair(settings: &Settings) -> bool {
    settings.jwt.secret.is_none() && settings.jwt.refresh_secret.is_none()
}

impl PartialEq for Keys {
    fn eq(&self, other: &Self) -> bool {
        self.issuer == other.issuer && self.audience == other.audience && self.fingerprints() == other.fingerprints()
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Keys").field("algorithm", &self.algorithm()).finish_non_exhaustive()
    }
}

impl Secrets {
    fn new(settings: &Settings, secret: &Secret) -> Result<Self, Problem> {
        let (algorithm, hash) = match settings.jwt.algorithm {
            None | Some(config::Algorithm::Hs256) => (Algorithm::HS256, hmac::HMAC_SHA256),
            Some(config::Algorithm::Hs384) => (Algorithm::HS384, hmac::HMAC_SHA384),
            Some(config::Algorithm::Hs512) => (Algorithm::HS512, hmac::HMAC_SHA512),
            Some(_) => {
                let message = "needs a key pair, but `jwt.secret` is set. Remove one of the two";
                return Err(settings.problem("jwt.algorithm", message));
            }
        };
        let key = |name, secret| -> Result<HmacKey, Problem> {
            let bytes = long_enough(settings, name, secret)?;
            let verifying = DecodingKey::from_secret(bytes).map_err(|_| settings.problem(name, "must not be empty"))?;
            Ok(HmacKey { signing: hmac::Key::new(hash, bytes), verifying })
        };
        let session = key("jwt.secret", secret)?;
        let login = key("jwt.refreshSecret", settings.jwt.refresh_secret.as_ref().unwrap_or(secret))?;
        Ok(Self { algorithm, session, login })
    }

    pub fn key_for(&self, toktyp: TokenType) -> &HmacKey {
        if toktyp == TokenType::Login { &self.login } else { &self.session }
    }
}
