//! What a user has besides a password: a second factor, passkeys and API keys.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::uid::Uid;

/// A user's authenticator. It has no `Debug`, since it holds a secret.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Factor {
    pub uid: String,
    /// The TOTP secret in base32, or else encrypted under `keyFile.store`. Checking a code takes the secret itself, so
    /// it cannot be hashed.
    pub secret: String,
    /// The time step of the last code that was accepted. Only later ones are.
    pub last_step: u64,
    /// The SHA-256 of each recovery code that is left.
    pub recovery_hashes: Vec<String>,
    /// The sign-ins that wait for a code, oldest first.
    pub tickets: Vec<Ticket>,
    pub created_at: u64,
    /// Rises with each write, from a random start, so that a late write cannot land on a factor that replaced it.
    #[serde(skip)]
    pub version: u64,
}

/// A sign-in on the page whose password was right.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Ticket {
    pub hash: String,
    pub provider: String,
    /// The user as the provider gave them.
    pub user: Value,
    /// The revocation counter from before the password was checked.
    pub counter: u64,
    pub password_stamp: Option<String>,
    pub typed_login: Option<String>,
    pub expires_at: u64,
}

/// A WebAuthn credential. It holds only a public key.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Passkey {
    /// The SHA-256 of the credential's id.
    pub id: String,
    pub uid: String,
    /// The name of the provider that its user comes from.
    pub provider: String,
    /// The login that an external provider takes with this user's password.
    pub typed_login: Option<String>,
    /// For a user of the users file, the fingerprints of the passwords that it is valid beside. The user's own change
    /// adds one, so that any other edit of the password ends the passkey, however it is made.
    pub password_stamps: Vec<String>,
    /// The random id by which authenticators know the user.
    pub user_handle: String,
    pub name: String,
    /// As the webauthn-rs crate writes it.
    pub credential: Value,
    pub created_at: u64,
    pub last_used_at: Option<u64>,
    #[serde(skip)]
    pub version: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ApiKey {
    /// Has the form of a session's id, and is revoked like one.
    pub id: String,
    pub uid: String,
    pub login: String,
    pub name: String,
    /// The SHA-256 of the key.
    pub hash: String,
    /// The roles that the key may carry. Of these it has only those that its owner still has.
    pub roles: Vec<String>,
    pub created_at: u64,
    pub expires_at: u64,
    /// Only for an owner whose provider cannot be asked about them again. Without it, such a key is suspended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_sign_in: Option<LastSignIn>,
}

/// When a provider last vouched for the owner of a key, and what it said.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LastSignIn {
    pub at: u64,
    pub user: Value,
}

impl ApiKey {
    pub(crate) fn uid(&self) -> Uid {
        Uid::new(&*self.uid)
    }
}
