//! An authenticator in software, with one ES256 passkey and no attestation. Its fields make it misbehave.

use aws_lc_rs::{
    digest::{SHA256, digest},
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair},
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use doorkeeper::token::random;
use serde_json::{Value, json};

const USER_PRESENT: u8 = 0x01;
const USER_VERIFIED: u8 = 0x04;
const HAS_CREDENTIAL: u8 = 0x40;

pub struct SoftwareKey {
    pub id: [u8; 16],
    pub pair: EcdsaKeyPair,
    pub user_handle: Value,
    /// The origin that the browser reports.
    pub origin: String,
    pub is_framed: bool,
    pub verifies_user: bool,
    /// Synced passkeys leave it at 0.
    pub counter: u32,
}

/// The end of a ceremony.
#[derive(Clone)]
pub struct Answer {
    pub ceremony: String,
    pub credential: String,
}

impl SoftwareKey {
    pub fn at(origin: &str) -> Self {
        Self {
            id: random::bytes(),
            pair: EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).unwrap(),
            user_handle: Value::Null,
            origin: origin.into(),
            is_framed: false,
            verifies_user: true,
            counter: 0,
        }
    }

    pub fn create(&mut self, options: &Value) -> Answer {
        let wanted = &options["publicKey"];
        self.user_handle = wanted["user"]["id"].clone();
        let (x, y) = self.pair.public_key().as_ref()[1..].split_at(32);
        // In CBOR: { kty: EC2, alg: ES256, crv: P-256, x, y }.
        let public_key = [b"\xa5\x01\x02\x03\x26\x20\x01\x21\x58\x20", x, b"\x22\x58\x20", y].concat();
        let head = self.authenticator_data(&wanted["rp"]["id"], HAS_CREDENTIAL);
        let data = [&head[..], &[0; 16], &[0, 16], &self.id, &public_key].concat();
        // In CBOR: { fmt: "none", attStmt: {}, authData }.
        let attestation = [&b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x58"[..], &[data.len() as u8], &data];
        let response = json!({
            "clientDataJSON": BASE64.encode(self.client_data("webauthn.create", wanted)),
            "attestationObject": BASE64.encode(attestation.concat()),
        });
        self.answer(options, response)
    }

    pub fn prove(&self, options: &Value) -> Answer {
        let wanted = &options["publicKey"];
        let (data, client) = (self.authenticator_data(&wanted["rpId"], 0), self.client_data("webauthn.get", wanted));
        let signed = [&data, digest(&SHA256, client.as_bytes()).as_ref()].concat();
        let response = json!({
            "clientDataJSON": BASE64.encode(client),
            "authenticatorData": BASE64.encode(data),
            "signature": BASE64.encode(self.pair.sign(&SystemRandom::new(), &signed).unwrap()),
            "userHandle": self.user_handle,
        });
        self.answer(options, response)
    }

    fn authenticator_data(&self, party: &Value, flags: u8) -> Vec<u8> {
        let flags = flags | USER_PRESENT | if self.verifies_user { USER_VERIFIED } else { 0 };
        [digest(&SHA256, party.as_str().unwrap().as_bytes()).as_ref(), &[flags], &self.counter.to_be_bytes()].concat()
    }

    fn client_data(&self, kind: &str, wanted: &Value) -> String {
        json!({ "type": kind, "challenge": wanted["challenge"], "origin": self.origin, "crossOrigin": self.is_framed })
            .to_string()
    }

    fn answer(&self, options: &Value, response: Value) -> Answer {
        let id = BASE64.encode(self.id);
        Answer {
            ceremony: options["ceremony"].as_str().unwrap().into(),
            credential: json!({ "id": id, "rawId": id, "type": "public-key", "response": response }).to_string(),
        }
    }
}

impl Answer {
    /// The form that the page's script sends, with `more` fields.
    pub fn form<'a>(&'a self, more: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
        [&[("ceremony", &*self.ceremony), ("credential", &*self.credential)], more].concat()
    }
}
