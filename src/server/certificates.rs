//! Picks the certificate for the name that a client asks for. A reload replaces those from files all at once.

use std::{collections::BTreeMap, sync::Arc};

use arc_swap::ArcSwap;
use rustls::{
    crypto::aws_lc_rs::default_provider,
    server::{ClientHello, ResolvesServerCert},
    sign::CertifiedKey,
};

use crate::{
    acme::{self, OrderedCertificates, Validity, covers},
    config::{Certificate, Problem, Settings},
    pem,
    telemetry::{clock, exposition::Exposition},
};

#[derive(Debug)]
pub struct Certificates {
    /// In the order of `tls.certificates`, each after the path of its file.
    files: ArcSwap<Vec<FileCertificate>>,
    pub(super) ordered: Arc<OrderedCertificates>,
}

type FileCertificate = (String, Arc<CertifiedKey>);

impl Certificates {
    pub fn read(settings: &Settings) -> Result<Vec<FileCertificate>, Problem> {
        settings
            .tls
            .certificates
            .iter()
            .map(|pair| Ok((pair.cert.display().to_string(), Self::read_one(pair)?)))
            .collect()
    }

    pub(super) fn read_one(Certificate { cert, key }: &Certificate) -> Result<Arc<CertifiedKey>, Problem> {
        let certified =
            CertifiedKey::from_der(pem::certificates(cert)?, pem::private_key(key, None)?, &default_provider());
        certified.map(Arc::new).map_err(|error| match error {
            rustls::Error::InconsistentKeys(_) => Problem::new(
                key.display(),
                format!("is not the key of the first certificate in {}. Give the matching pair", cert.display()),
            ),
            error => Problem::new(cert.display(), format!("cannot be used with {}: {error}", key.display())),
        })
    }

    pub(super) fn new(settings: &Settings) -> Result<Arc<Self>, Problem> {
        let certificates = Self { files: ArcSwap::default(), ordered: Arc::default() };
        certificates.reload(settings, Some(Self::read(settings)?));
        Ok(certificates.into())
    }

    /// Takes the hosts of `settings`, and `files` if they could be read.
    pub(super) fn reload(&self, settings: &Settings, files: Option<Vec<FileCertificate>>) {
        // A listener that runs until the restart keeps its certificates until then.
        if let Some(files) = files.filter(|files| !files.is_empty() || settings.tls.acme.is_some()) {
            self.files.store(files.into());
        }
        let files = self.files.load();
        self.ordered.set_hosts(acme::hosts(settings, |host| any_covers(&files, host)));
    }

    /// It reads the files.
    pub(super) fn warnings(settings: &Settings) -> Vec<Problem> {
        let files = settings.tls.acme.as_ref().and_then(|_| Self::read(settings).ok()).unwrap_or_default();
        acme::warnings(settings, |host| any_covers(&files, host))
    }

    /// A host that has no certificate yet counts as one whose certificate has just expired.
    pub(super) fn expose(&self, out: &mut Exposition) {
        let (files, hosts) = (self.files.load(), self.ordered.hosts());
        let of_files = files.iter().map(|(path, certified)| ("file", path, Validity::of(certified)));
        let ordered =
            hosts.iter().map(|host| ("acme", host, self.ordered.get(host).and_then(|one| Validity::of(&one))));
        let all: BTreeMap<_, _> =
            of_files.chain(ordered).map(|(source, name, validity)| ((source, name), validity)).collect();
        let left = |validity: Validity| i128::from(validity.not_after) - i128::from(clock::now());
        out.family(
            "certificate_expiry_seconds",
            "gauge",
            "The time until a certificate expires. 0 while there is none.",
        );
        for ((source, name), validity) in &all {
            out.sample(&[("source", source), ("name", name)], validity.map_or(0, left));
        }
        out.family("certificate_lifetime_seconds", "gauge", "The whole time for which a certificate is valid.");
        for ((source, name), validity) in &all {
            out.sample(&[("source", source), ("name", name)], validity.map_or(0, Validity::lifetime));
        }
        acme::expose(out);
    }
}

impl ResolvesServerCert for Certificates {
    /// One that was ordered for the host, else a file that names it, else a wildcard for it, else the first.
    fn resolve(&self, hello: ClientHello) -> Option<Arc<CertifiedKey>> {
        if let Some(ordered) = hello.server_name().and_then(|name| self.ordered.get(name)) {
            return Some(ordered);
        }
        let files = self.files.load();
        let all = || files.iter().map(|(_, certified)| certified);
        let asked = hello.server_name().filter(|_| files.len() > 1).and_then(|name| {
            let wildcard = format!("*.{}", name.split_once('.').map_or("", |(_, parent)| parent));
            let is_usable = |certified: &CertifiedKey| certified.key.choose_scheme(hello.signature_schemes()).is_some();
            let covering = all().filter(|certified| covers(certified, name) && is_usable(certified));
            covering.min_by_key(|certified| covers(certified, &wildcard))
        });
        asked.or(all().next()).cloned().or_else(|| self.ordered.first())
    }
}

fn any_covers(files: &[FileCertificate], host: &str) -> bool {
    files.iter().any(|(_, certified)| covers(certified, host))
}
