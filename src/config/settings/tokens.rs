//! Settings for keys and tokens.

use std::path::PathBuf;

use super::macros::{choice, section};
use crate::config::{Secret, Span};

section! {
    /// What tokens say, and how they are signed.
    Jwt {
        /// The issuer that tokens name, and must name.
        iss: String = "doorkeeper".into(),
        /// The audience that tokens name, and must name.
        audience: Option<String>,
        /// By default it follows the key, or is HS256 with a secret.
        algorithm: Option<Algorithm>,
        /// Sign with this secret of 32 bytes or more, instead of a key pair.
        secret: Option<Secret>,
        /// A separate secret for login tokens.
        refresh_secret: Option<Secret>,
    }
}

choice! {
    Algorithm {
        #[serde(rename = "RS256")]
        Rs256,
        #[serde(rename = "ES256")]
        Es256,
        #[serde(rename = "EdDSA")]
        EdDsa,
        #[serde(rename = "HS256")]
        Hs256,
        #[serde(rename = "HS384")]
        Hs384,
        #[serde(rename = "HS512")]
        Hs512,
    }
}

section! {
    /// The key pair that signs tokens, as PEM files, and the key for secrets in the store.
    KeyFile {
        public: PathBuf = "keys/public.pem".into(),
        private: PathBuf = "keys/private.pem".into(),
        /// Unlocks the private key. Also read from `DOORKEEPER_KEY_PASSPHRASE`.
        passphrase: Option<Secret>,
        /// A file with the key that encrypts TOTP secrets and certificates' keys in the store.
        /// `doorkeeper keys generate --store` writes one.
        store: Option<PathBuf>,
    }
}

section! {
    /// The `/token` routes, and the lifetimes of their tokens.
    Token {
        /// Serve `/token`, `/token/login`, `/token/session`, `/tokens` and `/.well-known/jwks.json`.
        enabled: bool = true,
        /// A path to put before those, such as `/gateway`, where a backend needs them for itself.
        prefix: String,
        login: LoginToken,
        session: SessionToken,
    }
}

impl Token {
    /// `prefix` without a slash at its end.
    pub fn base_path(&self) -> &str {
        self.prefix.trim_end_matches('/')
    }
}

section! {
    LoginToken {
        /// The longest life of a login token.
        ttl: Span = Span::from_secs(1_209_600),
        /// The longest time that it may go unused.
        last_login_expire: Span = Span::from_secs(604_800),
    }
}

section! {
    SessionToken {
        /// The life of a session token.
        expires_in: Span = Span::from_secs(3600),
    }
}

section! {
    Revocation {
        /// If the store is unreachable for longer than this, the gateway answers protected routes with 503.
        max_staleness: Span = Span::from_secs(300),
    }
}
