//! Reads `postgres.url`. The driver drops a parameter that it does not know, and with it a demand for TLS.

use std::sync::OnceLock;

use rustls::RootCertStore;
use sqlx::{
    ConnectOptions,
    postgres::{PgConnectOptions, PgSslMode},
};
use url::Url;

use crate::{
    config::{Problem, Settings, StoreKind},
    store::url_parameters::{is_about_tls, shown},
};

const KEY: &str = "postgres.url";
const AUTHORITY: [&str; 3] = ["sslrootcert", "ssl-root-cert", "ssl-ca"];
/// With [`AUTHORITY`] and `options[NAME]`, all that the driver reads.
const KNOWN: [&str; 15] = [
    "sslmode",
    "ssl-mode",
    "sslcert",
    "ssl-cert",
    "sslkey",
    "ssl-key",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
    "statement-cache-capacity",
];

pub struct Address {
    url: Url,
    /// The system's authorities or those of `SSL_CERT_FILE`, as PEM.
    system_roots: OnceLock<Vec<u8>>,
}

impl Address {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        let wrong = || settings.problem(KEY, "expected a URL such as postgres://user:password@host/database");
        let url = settings.postgres.url.as_ref().and_then(|url| Url::parse(url.expose().trim()).ok());
        let url = url.filter(|url| ["postgres", "postgresql"].contains(&url.scheme()) && url.has_authority());
        let address = Self { url: url.ok_or_else(wrong)?, system_roots: OnceLock::new() };
        if let Some(fault) = address.tls_fault() {
            return Err(settings.problem(KEY, fault));
        }
        PgConnectOptions::from_url(&address.url).map_err(|_| wrong())?;
        Ok(address)
    }

    /// Made anew for each connection, so that it gets the certificates and the password file as they are now.
    pub fn options(&self) -> sqlx::Result<PgConnectOptions> {
        // PgBouncer refuses a client that sets `extra_float_digits`, and no column holds a float.
        let options = PgConnectOptions::from_url(&self.url)?.extra_float_digits(None).disable_statement_logging();
        let verifies = matches!(options.get_ssl_mode(), PgSslMode::VerifyCa | PgSslMode::VerifyFull);
        if verifies && self.authority().is_none_or(|file| file == "system") {
            return Ok(options.ssl_root_cert_from_pem(self.system_roots.get_or_init(system_roots).clone()));
        }
        Ok(options)
    }

    fn authority(&self) -> Option<String> {
        let written = self.url.query_pairs().filter(|(name, _)| AUTHORITY.contains(&&**name)).last();
        written.map(|(_, file)| file.into_owned()).or_else(|| std::env::var("PGSSLROOTCERT").ok())
    }

    fn tls_fault(&self) -> Option<String> {
        const MODES: &str = "disable, allow, prefer, require, verify-ca or verify-full";
        if self.url.fragment().is_some_and(|fragment| {
            fragment
                .split(['&', '?'])
                .any(|pair| pair.split_once('=').is_some_and(|(name, value)| is_about_tls(name, value)))
        }) {
            return Some("a TLS setting stands after #, where it would be ignored. Put ? before the parameters".into());
        }
        let mut mode = None;
        for (name, value) in self.url.query_pairs() {
            if name == "sslmode" || name == "ssl-mode" {
                if value.parse::<PgSslMode>().is_err() {
                    return Some(format!("`sslmode` must be {MODES}"));
                }
                if mode.replace(value.to_lowercase()).is_some_and(|earlier| earlier != value.to_lowercase()) {
                    return Some("`sslmode` has two values. Remove one".into());
                }
            } else if name != "password" && value.to_lowercase().contains("sslmode=") {
                return Some(format!("`sslmode` stands inside the value of {}. Put & between them", shown(&name)));
            } else if !is_known(&name) && is_about_tls(&name, &value) {
                return Some(format!(
                    "{} looks like a TLS setting, and would be ignored. \
                     The ones that count are sslmode, sslrootcert, sslcert and sslkey, as in ?sslmode=verify-full",
                    shown(&name)
                ));
            }
        }
        let is_wrong = mode.is_none()
            && std::env::var("PGSSLMODE").is_ok_and(|mode| !mode.is_empty() && mode.parse::<PgSslMode>().is_err());
        is_wrong.then(|| format!("has no `sslmode`, and the variable PGSSLMODE is not {MODES}"))
    }

    fn warnings(&self) -> Vec<String> {
        let ignored = self.url.query_pairs().filter_map(|(name, value)| match &*name {
            "statement-cache-capacity" if value != "0" => {
                Some("`statement-cache-capacity` is ignored: the gateway keeps no prepared statements".into())
            }
            // Some hosts put this into every URL that they hand out, so it does not stop the start.
            "channel_binding" => {
                Some("`channel_binding` is ignored. Use sslmode=verify-full to be sure of the server".into())
            }
            name if !is_known(name) => Some(format!("{} is unknown, and ignored", shown(name))),
            _ => None,
        });
        let unchecked = match PgConnectOptions::from_url(&self.url).map(|options| options.get_ssl_mode()) {
            Ok(PgSslMode::VerifyFull) | Err(_) => None,
            Ok(PgSslMode::VerifyCa) => Some(
                "sslmode=verify-ca accepts a certificate for any name, from any public authority as well as from \
                 `sslrootcert`. Use sslmode=verify-full",
            ),
            Ok(_) => self
                .authority()
                .map(|_| "`sslrootcert` has no effect, and any certificate passes, without sslmode=verify-full"),
        };
        let unreadable = self.authority().filter(|file| file != "system" && !file.contains("-----BEGIN"));
        let unreadable = unreadable.and_then(|file| {
            std::fs::File::open(&file).err().map(|error| format!("`sslrootcert` {file:?} cannot be read: {error}"))
        });
        let fragment = self.url.fragment().map(|_| "what stands after # is ignored. In a password, write it as %23");
        ignored.chain(unchecked.into_iter().chain(fragment).map(String::from)).chain(unreadable).collect()
    }
}

/// What the URL says to no effect.
pub fn warnings(settings: &Settings) -> Vec<Problem> {
    if !settings.uses_store(StoreKind::Postgres) {
        return Vec::new();
    }
    let warnings = Address::new(settings).map(|address| address.warnings()).unwrap_or_default();
    warnings.into_iter().map(|warning| settings.problem(KEY, warning)).collect()
}

fn is_known(name: &str) -> bool {
    KNOWN.contains(&name) || AUTHORITY.contains(&name) || name.starts_with("options[") && name.ends_with(']')
}

fn system_roots() -> Vec<u8> {
    // The driver would refuse them all for one that it cannot read.
    let certificates = rustls_native_certs::load_native_certs().certs.into_iter();
    let readable = certificates.filter(|certificate| RootCertStore::empty().add(certificate.clone()).is_ok());
    let blocks: Vec<_> = readable.map(|certificate| pem::Pem::new("CERTIFICATE", certificate.to_vec())).collect();
    pem::encode_many(&blocks).into_bytes()
}
