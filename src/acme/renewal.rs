//! A stored certificate, and when to renew it: as the authority's renewal information says (RFC 9773), or else by its
//! lifetime.

use instant_acme::{Account, CertificateIdentifier, Error};
use rustls::pki_types::{CertificateDer, pem::PemObject};
use serde::{Deserialize, Serialize};

use super::certificate::Validity;
use crate::{
    telemetry::clock::{DAY, HOUR},
    token::random,
};

/// The least time between two questions about one certificate, in seconds.
const MIN_INTERVAL: u64 = 10;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct StoredCertificate {
    /// In PEM.
    pub chain: String,
    /// In PEM, encrypted if there is a store key.
    pub key: String,
    pub validity: Validity,
    pub advice: RenewalAdvice,
    /// The operator wants it replaced. It is served until then.
    #[serde(default)]
    pub is_retired: bool,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct RenewalAdvice {
    /// The start and the end of the time in which the authority would like the renewal.
    window: Option<(u64, u64)>,
    /// A random time in the window, which spreads the authority's load.
    chosen: u64,
    pub ask_at: u64,
}

impl RenewalAdvice {
    pub fn renew_at(&self, validity: Validity) -> u64 {
        match self.window {
            // Whatever the authority says, there must be time for a failure.
            Some(_) => self.chosen.min(validity.not_after - validity.lifetime() / 10),
            None => validity.not_after - validity.lifetime() / 3,
        }
    }

    pub fn take_window(&mut self, start: u64, end: u64) {
        if self.window != Some((start, end)) {
            self.window = Some((start, end));
            self.chosen = start + u64::from_ne_bytes(random::bytes()) % end.saturating_sub(start).max(1);
        }
    }
}

impl StoredCertificate {
    /// Names it in the order that replaces it, which Let's Encrypt then exempts from its limits. `None` if the
    /// authority has given no advice, and so may not know that field.
    pub fn to_replace(&self) -> Option<CertificateIdentifier<'static>> {
        self.advice.window.and_then(|_| self.identifier())
    }

    /// Call this first. If the question fails, the last advice stands until the next.
    pub fn postpone_advice(&mut self, now: u64) {
        self.advice.ask_at = now + (self.validity.lifetime() / 10).clamp(MIN_INTERVAL, HOUR);
    }

    pub async fn ask_for_advice(&mut self, account: &Account, now: u64) -> Result<(), Error> {
        let answer = match self.identifier().filter(|_| now < self.validity.not_after) {
            Some(identifier) => account.renewal_info(&identifier).await,
            None => Err(Error::Unsupported("advice on this certificate")),
        };
        let (info, interval) = match answer {
            Err(Error::Unsupported(_)) => {
                self.advice.ask_at = now + DAY;
                return Ok(());
            }
            answer => answer?,
        };
        let window = [info.suggested_window.start, info.suggested_window.end];
        let [start, end] = window.map(|time| time.unix_timestamp().try_into().unwrap_or(0));
        if end <= start {
            return Err(Error::Other("its window ends before it begins".into()));
        }
        self.advice.take_window(start, end);
        self.advice.ask_at = now + interval.as_secs().clamp(MIN_INTERVAL, DAY);
        Ok(())
    }

    fn identifier(&self) -> Option<CertificateIdentifier<'static>> {
        let certificate = CertificateDer::from_pem_slice(self.chain.as_bytes()).ok()?;
        CertificateIdentifier::try_from(&certificate).ok().map(CertificateIdentifier::into_owned)
    }
}
