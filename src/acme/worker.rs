//! Does the jobs that need the authority, and logs what came of them.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use super::{
    Authority, Challenges,
    challenges::ChallengeKind,
    failure::OrderError,
    order::CertificateOrder,
    records::AcmeRecords,
    schedule::{FailureKind, HostRecord, OrderFailure, Orderer},
};
use crate::{
    auth::AuthResult,
    config::Settings,
    telemetry::{clock, exposition::Exposition},
};

static ISSUED: AtomicU64 = AtomicU64::new(0);
static FAILED: AtomicU64 = AtomicU64::new(0);

/// Its jobs need the lease. Each gives the host's record as it is to be stored.
pub(super) struct AcmeWorker {
    pub settings: Arc<Settings>,
    pub authority: Authority,
    pub records: AcmeRecords,
    pub challenges: Arc<Challenges>,
    pub started: u64,
}

pub(super) enum OrderReport {
    Issued { expires_at: u64 },
    Failed { error: OrderError, challenge: ChallengeKind },
}

impl AcmeWorker {
    pub fn orderer(&self) -> Orderer<'_> {
        Orderer { directory: &self.authority.directory, email: self.authority.email.as_deref(), started: self.started }
    }

    pub async fn order(&self, host: &str, mut record: HostRecord) -> AuthResult<(HostRecord, OrderReport)> {
        let Self { authority, records, challenges, .. } = self;
        let directory = &*authority.directory;
        records.claim_key().await?;
        // If this gateway dies during the order, the worst that can have happened is on record.
        let mut if_cut_short = record.clone();
        let cut_short = OrderError::new(FailureKind::Validation, "the order is under way, or was cut short");
        if_cut_short.history(directory).failed(self.failure(&cut_short));
        records.save_host(host, &if_cut_short).await?;

        tracing::info!(host, directory, "ordering a certificate");
        let replaces = record.certificate_from(directory).and_then(|current| current.to_replace());
        let challenge = record.history(directory).challenge;
        let mut order = CertificateOrder { authority, records, challenges, host, challenge, replaces };
        let outcome = order.run().await;
        record.history(directory).challenge = order.challenge;
        let report = match outcome {
            Ok(certificate) => {
                let expires_at = certificate.validity.not_after;
                record.add_certificate(directory, certificate, clock::now());
                OrderReport::Issued { expires_at }
            }
            Err(error) => {
                let history = record.history(directory);
                history.failed(self.failure(&error));
                if error.is_of_challenge {
                    history.challenge = order.challenge.other();
                }
                OrderReport::Failed { error, challenge: order.challenge }
            }
        };
        Ok((record, report))
    }

    /// Call it once the record is served and stored, since an operator may act on the line at once.
    pub fn tell_of_order(&self, host: &str, record: &HostRecord, report: OrderReport) {
        match report {
            OrderReport::Issued { expires_at } => {
                ISSUED.fetch_add(1, Relaxed);
                tracing::info!(host, expires = clock::timestamp(expires_at), "certificate issued");
            }
            OrderReport::Failed { error, challenge } => {
                FAILED.fetch_add(1, Relaxed);
                tracing::warn!(
                    host,
                    challenge = error.is_of_challenge.then(|| challenge.name()),
                    reason = error.reason,
                    advice = error.advice(&self.settings, host, challenge),
                    next_try = self.next_try(record),
                    "certificate order failed"
                );
            }
        }
    }

    pub async fn ask_for_advice(&self, host: &str, mut record: HostRecord) -> AuthResult<HostRecord> {
        self.records.claim_key().await?;
        let Some(certificate) = record.certificates.get_mut(&self.authority.directory) else { return Ok(record) };
        let now = clock::now();
        certificate.postpone_advice(now);
        let asked: Result<(), OrderError> =
            async { Ok(certificate.ask_for_advice(&self.authority.account(&self.records).await?, now).await?) }.await;
        certificate.advice.ask_at = certificate.advice.ask_at.max(self.authority.transport.take_retry_after());
        if let Err(OrderError { reason, .. }) = asked {
            tracing::info!(host, reason, renews = self.next_try(&record), "no renewal information from the authority");
        }
        Ok(record)
    }

    /// Otherwise a gateway that starts during a wait would have no certificate, and not say why.
    pub fn tell_of_wait(&self, host: &str, record: &HostRecord) {
        if record.order_at(&self.orderer()) <= clock::now() {
            return;
        }
        if let Some(OrderFailure { reason, .. }) = record.last_failure(&self.authority.directory) {
            tracing::warn!(host, reason, next_try = self.next_try(record), "waiting after a failed certificate order");
        }
    }

    fn failure(&self, error: &OrderError) -> OrderFailure {
        OrderFailure {
            kind: error.kind,
            at: clock::now(),
            reason: error.reason.clone(),
            retry_after: self.authority.transport.take_retry_after().max(error.retry_after),
            email: self.authority.email.clone(),
        }
    }

    fn next_try(&self, record: &HostRecord) -> String {
        clock::timestamp(record.order_at(&self.orderer()).max(clock::now()))
    }
}

pub fn expose(out: &mut Exposition) {
    out.family("certificate_orders_total", "counter", "The ACME orders that this gateway has placed, by outcome.");
    out.sample(&[("outcome", "issued")], ISSUED.load(Relaxed));
    out.sample(&[("outcome", "failed")], FAILED.load(Relaxed));
}
