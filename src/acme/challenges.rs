//! Answers the authority's pending challenge, whichever gateway has placed the order.

use std::{sync::Arc, time::Duration};

use arc_swap::ArcSwapOption;
use rcgen::{CertificateParams, CustomExtension, KeyPair};
use rustls::{
    ServerConfig,
    crypto::aws_lc_rs::default_provider,
    pki_types::PrivateKeyDer,
    sign::{CertifiedKey, SingleCertAndKey},
};
use serde::{Deserialize, Serialize};
use tokio::{
    sync::Mutex,
    time::{Instant, sleep_until},
};

use crate::{
    auth::{AuthResult, ControlRuntime, digests::sha256},
    store::Store,
    telemetry::clock,
};

/// The protocol that the authority asks for in a TLS-ALPN-01 handshake (RFC 8737).
pub const ACME_TLS: &[u8] = b"acme-tls/1";
const PATH: &str = "/.well-known/acme-challenge/";
/// Orders are placed one at a time, so one note is enough.
const NOTE: &str = "acme-challenge";
/// Anyone can ask for a challenge, so the store is read no more often than this.
const READ_INTERVAL: Duration = Duration::from_millis(200);
/// In seconds. It ends a challenge whose gateway has died.
const LIFETIME: u64 = 180;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum ChallengeKind {
    #[default]
    #[serde(rename = "http-01")]
    Http,
    #[serde(rename = "tls-alpn-01")]
    TlsAlpn,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct PendingChallenge {
    kind: ChallengeKind,
    host: String,
    /// The token, a dot, and the thumbprint of the account's public key.
    key_authorization: String,
    expires_at: u64,
}

pub struct Challenges {
    store: Arc<dyn Store>,
    control: ControlRuntime,
    /// The one that this gateway has published, which it can answer even while the store is down.
    own: ArcSwapOption<PendingChallenge>,
    /// When the latest read began, and what it found.
    latest: Mutex<(Instant, Option<PendingChallenge>)>,
}

impl ChallengeKind {
    pub fn other(self) -> Self {
        if self == Self::Http { Self::TlsAlpn } else { Self::Http }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Http { "HTTP-01" } else { "TLS-ALPN-01" }
    }
}

impl Challenges {
    /// Must be called on the control runtime.
    pub(super) fn new(store: Arc<dyn Store>) -> Arc<Self> {
        Arc::new(Self {
            store,
            control: ControlRuntime::current(),
            own: ArcSwapOption::empty(),
            latest: Mutex::new((Instant::now(), None)),
        })
    }

    /// The token in a path that could be that of an HTTP-01 challenge.
    #[inline]
    pub fn token_in(path: &str) -> Option<&str> {
        let is_in_token = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        path.strip_prefix(PATH).filter(|token| !token.is_empty() && token.bytes().all(is_in_token))
    }

    /// The body that answers the HTTP-01 challenge with this token, if that is pending.
    pub async fn http_answer(self: &Arc<Self>, token: &str) -> Option<String> {
        let has_token = |pending: &PendingChallenge| {
            pending.key_authorization.rsplit_once('.').is_some_and(|(own, _)| own == token)
        };
        Some(self.pending(ChallengeKind::Http, has_token).await?.key_authorization)
    }

    /// The TLS settings that answer the TLS-ALPN-01 challenge for this name, if that is pending.
    pub async fn tls_answer(self: &Arc<Self>, name: &str) -> Option<Arc<ServerConfig>> {
        let pending = self.pending(ChallengeKind::TlsAlpn, |pending| pending.host == name).await?;
        let mut params = CertificateParams::new([pending.host]).ok()?;
        params.custom_extensions.push(CustomExtension::new_acme_identifier(&sha256(pending.key_authorization)));
        let (provider, key) = (Arc::new(default_provider()), KeyPair::generate().ok()?);
        let signer = provider.key_provider.load_private_key(PrivateKeyDer::Pkcs8(key.serialize_der().into())).ok()?;
        // Not `with_single_cert`, which refuses the critical extension that makes this an answer.
        let certified = CertifiedKey::new(vec![params.self_signed(&key).ok()?.into()], signer);
        let builder = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions().ok()?;
        let mut config = builder.with_no_client_auth().with_cert_resolver(Arc::new(SingleCertAndKey::from(certified)));
        config.alpn_protocols = vec![ACME_TLS.into()];
        Some(config.into())
    }

    pub(super) async fn publish(&self, kind: ChallengeKind, host: &str, key_authorization: &str) -> AuthResult<()> {
        let (host, key_authorization) = (host.into(), key_authorization.into());
        let pending = PendingChallenge { kind, host, key_authorization, expires_at: clock::now() + LIFETIME };
        self.own.store(Some(pending.clone().into()));
        Ok(self.store.set_note(NOTE, &serde_json::json!(pending).to_string()).await?)
    }

    pub(super) async fn withdraw(&self) {
        self.own.store(None);
        // It also expires.
        let _ = self.store.set_note(NOTE, "null").await;
    }

    async fn pending(
        self: &Arc<Self>,
        kind: ChallengeKind,
        is_wanted: impl Fn(&PendingChallenge) -> bool,
    ) -> Option<PendingChallenge> {
        let fits = |pending: &PendingChallenge| {
            pending.kind == kind && clock::now() < pending.expires_at && is_wanted(pending)
        };
        match self.own.load_full().filter(|own| fits(own)) {
            Some(own) => Some(Arc::unwrap_or_clone(own)),
            None => self.read().await.filter(fits),
        }
    }

    /// Each caller gets the result of a read that began after the call, and callers share reads. A flood therefore
    /// costs the store little, and cannot hide a new challenge from the authority.
    async fn read(self: &Arc<Self>) -> Option<PendingChallenge> {
        let (this, asked) = (self.clone(), Instant::now());
        let read = self.control.spawn(async move {
            let mut latest = this.latest.lock().await;
            if latest.0 <= asked {
                sleep_until(latest.0 + READ_INTERVAL).await;
                latest.0 = Instant::now();
                // The follower reports an outage.
                let note = this.store.note(NOTE).await.ok().flatten();
                latest.1 = note.and_then(|text| serde_json::from_str(&text).ok());
            }
            latest.1.clone()
        });
        read.await.ok()?
    }
}
