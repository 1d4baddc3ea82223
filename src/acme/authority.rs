//! The certificate authority that the settings name, and the gateway's account there.

use std::sync::Arc;

use instant_acme::{Account, AccountBuilder, NewAccount};
use url::Url;

use super::{
    failure::OrderError,
    records::{AcmeRecords, StoredAccount},
    transport::Transport,
};
use crate::{
    access::read_host_pattern,
    config::{Acme, OutboundProxy, Problem, Settings},
    outbound::ExternalConnector,
    trust,
    users::check_email,
};

pub struct Authority {
    pub(super) directory: String,
    pub(super) email: Option<String>,
    pub(super) transport: Transport,
}

impl Authority {
    /// `None` without `tls.acme`. Nothing is contacted.
    pub fn of(settings: &Settings) -> Result<Option<Self>, Problem> {
        let Some(acme) = &settings.tls.acme else { return Ok(None) };
        Problem::first_or(((), Self::faults(settings)))?;
        let url = directory(settings, acme)?;
        let proxy = OutboundProxy::of(settings).map_err(|fault| settings.problem("outboundProxy", fault))?;
        let connector = Arc::new(ExternalConnector::new(trust::client(acme.ca.as_deref())?, proxy));
        let email = acme.email.as_deref().map(|email| email.trim().to_owned());
        Ok(Some(Self { directory: url.to_string(), email, transport: Transport::new(connector, url) }))
    }

    pub fn faults(settings: &Settings) -> Vec<Problem> {
        const TERMS: &str = "must be true, which says that you accept the authority's terms of service. Those of \
                             Let's Encrypt are at https://letsencrypt.org/repository/";
        let Some(acme) = &settings.tls.acme else { return Vec::new() };
        let mut faults = Vec::from_iter((!acme.accept_terms).then(|| settings.problem("tls.acme.acceptTerms", TERMS)));
        faults.extend(directory(settings, acme).err());
        faults.extend(acme.ca.as_deref().and_then(|ca| trust::client(Some(ca)).err()));
        let in_email = acme.email.as_deref().and_then(|email| check_email(email.trim()).err());
        faults.extend(in_email.map(|fault| settings.problem("tls.acme.email", fault)));
        for (key, host) in settings.items("tls.acme.hosts", &acme.hosts) {
            faults.extend(read_host_pattern(host).err().map(|fault| settings.problem(&key, fault)));
        }
        faults
    }

    /// For `check --connect`: reads the directory, and orders nothing.
    pub async fn probe(&self) -> Result<(), String> {
        self.transport.read_directory().await
    }

    /// The account in the store, or else a new one.
    pub(super) async fn account(&self, records: &AcmeRecords) -> Result<Account, OrderError> {
        let stored = records.account(&self.directory).await?;
        let read = |stored: StoredAccount| Some((serde_json::from_str(&stored.credentials).ok()?, stored));
        let Some((credentials, stored)) = stored.and_then(read) else { return self.register(records).await };
        let account = self.client().from_credentials(credentials).await?;
        if stored.email != self.email {
            // A certificate matters more than the address, so a refusal here stops no order.
            match account.update_contacts(&Vec::from_iter(self.contact().as_deref())).await {
                Ok(()) => {
                    records.save_account(&self.directory, StoredAccount { email: self.email.clone(), ..stored }).await?
                }
                Err(error) => {
                    tracing::warn!(reason = error.to_string(), "the authority has not taken `tls.acme.email`")
                }
            }
        }
        Ok(account)
    }

    pub(super) async fn register(&self, records: &AcmeRecords) -> Result<Account, OrderError> {
        let contact = self.contact();
        let contact = &Vec::from_iter(contact.as_deref());
        let new = NewAccount { contact, terms_of_service_agreed: true, only_return_existing: false };
        let (account, credentials) = self.client().create(&new, self.directory.clone(), None).await?;
        let credentials = serde_json::to_string(&credentials).map_err(instant_acme::Error::from)?;
        records.save_account(&self.directory, StoredAccount { credentials, email: self.email.clone() }).await?;
        tracing::info!(account = account.id(), "registered with the certificate authority");
        Ok(account)
    }

    fn client(&self) -> AccountBuilder {
        Account::builder_with_http(Box::new(self.transport.clone()))
    }

    fn contact(&self) -> Option<String> {
        self.email.as_ref().map(|email| format!("mailto:{email}"))
    }
}

fn directory(settings: &Settings, acme: &Acme) -> Result<Url, Problem> {
    Transport::callable(acme.directory.trim()).map_err(|fault| settings.problem("tls.acme.directory", fault))
}
