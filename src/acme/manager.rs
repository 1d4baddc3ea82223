//! Keeps each host's certificate loaded from the store, and does what is due for it.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use tokio::time::sleep;

use super::{
    Authority, Challenges, OrderedCertificates,
    lease::with_lease,
    records::AcmeRecords,
    schedule::{AcmeJob, HostRecord, Orderer},
    worker::AcmeWorker,
};
use crate::{
    auth::{AuthResult, StoreKey},
    config::{Problem, Settings},
    store::Stores,
    telemetry::clock,
};

const TICK: Duration = Duration::from_secs(1);
/// How often a host's note is read while nothing is due, in seconds: usually, and while its orders fail.
const READ_INTERVAL: u64 = 60;
const READ_INTERVAL_WHILE_FAILING: u64 = 5;
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(5);

pub struct CertificateManager {
    worker: AcmeWorker,
    served: Arc<OrderedCertificates>,
    hosts: BTreeMap<String, HostState>,
    /// Keys from before `keyFile.store` was set may still be in clear.
    may_have_clear_keys: bool,
}

#[derive(Default)]
struct HostState {
    /// As it was last read or written.
    record: HostRecord,
    /// The stored form of the key of the certificate that was last opened.
    opened_key: String,
    /// Its certificate cannot be served, so a new one is due.
    is_unusable: bool,
    read_at: u64,
}

impl CertificateManager {
    /// Must be called on the control runtime.
    pub fn new(
        settings: &Arc<Settings>,
        authority: Authority,
        stores: &Stores,
        served: Arc<OrderedCertificates>,
    ) -> Result<Self, Problem> {
        let records = AcmeRecords::new(settings, stores, StoreKey::of(settings)?);
        let (may_have_clear_keys, challenges) = (records.key.is_set(), Challenges::new(records.store.clone()));
        let worker = AcmeWorker { settings: settings.clone(), authority, records, challenges, started: clock::now() };
        Ok(Self { worker, served, hosts: BTreeMap::new(), may_have_clear_keys })
    }

    pub fn challenges(&self) -> Arc<Challenges> {
        self.worker.challenges.clone()
    }

    /// Serves the certificates that the store has. If it is unreachable, [`Self::run`] loads them later.
    pub async fn load(&mut self) {
        let _ = self.read_what_is_due().await;
    }

    pub async fn run(mut self) {
        let mut last_error = None;
        loop {
            match self.step().await {
                Ok(()) => last_error = None,
                Err(error) => {
                    if last_error.as_ref() != Some(&error) {
                        tracing::warn!(reason = error.to_string(), "cannot load or renew certificates for now");
                    }
                    last_error = Some(error);
                    sleep(PAUSE_AFTER_ERROR).await;
                }
            }
            sleep(TICK).await;
        }
    }

    async fn step(&mut self) -> AuthResult<()> {
        self.read_what_is_due().await?;
        let store = self.worker.records.store.clone();
        if self.may_have_clear_keys {
            let encrypted = with_lease(&*store, self.worker.records.reencrypt(&StoreKey::default())).await?;
            self.may_have_clear_keys = encrypted.is_none();
        }
        let orderer = self.worker.orderer();
        let next = self.hosts.iter().map(|(host, state)| (state.next(&orderer), host)).min();
        if let Some(host) = next.filter(|((due, _), _)| *due <= clock::now()).map(|(_, host)| host.clone()) {
            // The future is large, and is needed once in weeks.
            with_lease(&*store, Box::pin(self.work_on(&host))).await?;
        }
        Ok(())
    }

    async fn read_what_is_due(&mut self) -> AuthResult<()> {
        let wanted = self.served.hosts();
        for (host, _) in self.hosts.extract_if(.., |host, _| !wanted.contains(host)) {
            self.served.set(&host, None);
        }
        for host in wanted.iter() {
            let is_new = !self.hosts.contains_key(host);
            if self.hosts.get(host).is_none_or(|state| state.read_at <= clock::now()) {
                let record = self.read(host).await?;
                if is_new {
                    self.worker.tell_of_wait(host, &record);
                }
            }
        }
        Ok(())
    }

    /// Needs the lease. Another gateway may have done the job since this one last read the note.
    async fn work_on(&mut self, host: &str) -> AuthResult<()> {
        let record = self.read(host).await?;
        let next = self.hosts.get(host).map(|state| state.next(&self.worker.orderer()));
        let (record, report) = match next.filter(|(due, _)| *due <= clock::now()) {
            Some((_, AcmeJob::Order)) => {
                self.worker.order(host, record).await.map(|(record, report)| (record, Some(report)))?
            }
            Some((_, AcmeJob::AskForAdvice)) => (self.worker.ask_for_advice(host, record).await?, None),
            None => return Ok(()),
        };
        // First, so that a new certificate is served even if the store has just gone. The next read then stores it.
        self.take(host, record.clone());
        let saved = self.worker.records.save_host(host, &record).await;
        if let Some(report) = report {
            self.worker.tell_of_order(host, &record, report);
        }
        saved
    }

    /// A certificate that the store has lost, or never got, is put back and not ordered again.
    async fn read(&mut self, host: &str) -> AuthResult<HostRecord> {
        let mut record = self.worker.records.host(host).await?.unwrap_or_default();
        let directory = &self.worker.authority.directory;
        let issued_at =
            |record: &HostRecord| record.certificates.get(directory).map(|stored| stored.validity.not_before);
        if let Some(own) =
            self.hosts.get(host).filter(|own| !own.is_unusable && issued_at(&own.record) > issued_at(&record))
        {
            // The operator may have retired what a restored store held, which covers the newer one too.
            let is_retired = record.certificates.values().any(|stored| stored.is_retired);
            record = own.record.clone();
            record.certificates.values_mut().for_each(|stored| stored.is_retired |= is_retired);
            self.worker.records.claim_key().await?;
            self.worker.records.save_host(host, &record).await?;
        }
        self.take(host, record.clone());
        Ok(record)
    }

    fn take(&mut self, host: &str, record: HostRecord) {
        let state = self.hosts.entry(host.into()).or_default();
        let directory = &self.worker.authority.directory;
        if let Some(stored) = record.to_serve(directory, clock::now()).filter(|stored| stored.key != state.opened_key) {
            state.opened_key.clone_from(&stored.key);
            let opened = self.worker.records.open(host, stored);
            state.is_unusable = opened.is_err();
            match opened {
                Ok(certified) => self.served.set(host, Some(certified)),
                Err(fault) => tracing::warn!(host, "the certificate in the store {fault}"),
            }
        }
        state.record = record;
        let orderer = self.worker.orderer();
        let is_failing = state.record.last_failure(orderer.directory).is_some();
        let interval = if is_failing { READ_INTERVAL_WHILE_FAILING } else { READ_INTERVAL };
        state.read_at = state.next(&orderer).0.min(clock::now() + interval);
    }
}

impl HostState {
    fn next(&self, orderer: &Orderer) -> (u64, AcmeJob) {
        match self.is_unusable {
            true => HostRecord { certificates: BTreeMap::new(), ..self.record.clone() }.next(orderer),
            false => self.record.next(orderer),
        }
    }
}
