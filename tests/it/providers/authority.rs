//! A certificate authority, and a certificate from it for 127.0.0.1.

use std::{fs, sync::Arc};

use doorkeeper::pem;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::{ServerConfig, crypto::aws_lc_rs::default_provider};
use tempfile::TempDir;

pub struct Authority(TempDir);

impl Authority {
    pub fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, "test authority");
        let issuer = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let certificate = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap().signed_by(&key, &issuer).unwrap();
        // Ubuntu lets slapd read only a few folders, and this is one of them.
        let authority = Self(TempDir::new_in("/var/tmp").unwrap());
        for (name, text) in [("ca", issuer.pem()), ("cert", certificate.pem()), ("key", key.serialize_pem())] {
            fs::write(authority.file(name), text).unwrap();
        }
        authority
    }

    /// The path of `ca`, `cert` or `key`.
    pub fn file(&self, name: &str) -> String {
        format!("{}/{name}.pem", self.0.path().display())
    }

    pub fn server(&self) -> Arc<ServerConfig> {
        let chain = pem::certificates(self.file("cert").as_ref()).unwrap();
        let key = pem::private_key(self.file("key").as_ref(), None).unwrap();
        let builder = ServerConfig::builder_with_provider(default_provider().into());
        let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        builder.with_single_cert(chain, key).unwrap().into()
    }
}
