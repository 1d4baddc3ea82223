//! `--domain`, which sets a gateway up for HTTPS at one name.

use serde_json::json;

use crate::{
    access::read_host_pattern,
    acme,
    auth::StoreKey,
    config::{Acme, Problem, Settings, Sources},
    users::check_email,
};

pub const ALL_ADDRESSES: &str = "::";
const STORE_KEY: &str = "keys/store.key";

#[derive(clap::Args, Default, PartialEq)]
pub struct DomainFlags {
    /// Serve this name over HTTPS, on the ports 80 and 443, with a certificate from Let's Encrypt
    #[arg(long, value_name = "NAME")]
    domain: Option<String>,
    /// Where the certificate authority can reach you
    #[arg(long, value_name = "ADDRESS", requires = "domain")]
    email: Option<String>,
    /// Accept the authority's terms of service: https://letsencrypt.org/repository/
    #[arg(long, requires = "domain")]
    accept_terms: bool,
}

pub struct Domain {
    /// In ASCII and lower case.
    pub name: String,
    pub email: Option<String>,
}

impl DomainFlags {
    /// `None` without `--domain`. `settings` may name another authority.
    pub fn read(&self, settings: impl FnOnce() -> Settings) -> Result<Option<Domain>, Problem> {
        let Some(name) = &self.domain else { return Ok(None) };
        let no_name =
            |_| Problem::new("--domain", "expected a name with no scheme, port or path, like app.example.com");
        let name = read_host_pattern(name).map_err(no_name)?;
        let acme: Acme = settings().tls.acme.unwrap_or_default();
        acme::check_name(&name, &acme).map_err(|fault| Problem::new("--domain", format!("{name} {fault}")))?;
        let email = self.email.as_deref().map(str::trim);
        email.map(check_email).transpose().map_err(|fault| Problem::new("--email", fault))?;
        if !self.accept_terms && !acme.accept_terms {
            let message = "needs --accept-terms, which says that you accept the certificate authority's terms of \
                           service. Those of Let's Encrypt are at https://letsencrypt.org/repository/";
            return Err(Problem::new("--domain", message));
        }
        Ok(Some(Domain { name, email: email.map(Into::into) }))
    }
}

impl Domain {
    /// The settings may change the ports and what `init` would write. The rest goes over them.
    pub fn apply(&self, sources: &mut Sources) -> Result<(), Problem> {
        const FLAG: &str = "--domain";
        let defaults = json!({
            "port": 80,
            "tls": { "port": 443 },
            "keyFile": { "store": STORE_KEY },
            "auth": { "admin": { "maxAge": "15m", "forwardedTokens": false }, "passwords": { "refuseCommon": true } },
        });
        let written = sources.collect_errors().0;
        sources.set_defaults(FLAG, &defaults)?;
        sources.set(FLAG, "host", &json!(ALL_ADDRESSES))?;
        sources.set(FLAG, "tls.redirect", &json!(true))?;
        sources.set("--accept-terms", "tls.acme.acceptTerms", &json!(true))?;
        if let Some(email) = &self.email {
            sources.set("--email", "tls.acme.email", &json!(email))?;
        }
        // Behind a port mapping, only the settings know the port that browsers reach.
        let is_ours = |url: &url::Url| url.scheme() == "https" && url.host_str() == Some(&self.name);
        if !written.public_url.is_some_and(|url| is_ours(&url.0)) {
            let port = written.tls.port.filter(|port| *port != 0).unwrap_or(443);
            sources.set(FLAG, "publicUrl", &json!(format!("https://{}:{port}", self.name)))?;
        }
        Ok(())
    }

    /// Makes the store key that [`Self::apply`] has named. One that the settings name is the operator's to make.
    pub fn make_store_key(settings: &Settings) -> Result<(), Problem> {
        let is_ours = settings.problem("keyFile.store", "").place == "--domain";
        if let Some(path) = settings.key_file.store.as_ref().filter(|_| is_ours)
            && StoreKey::generate(path)?
        {
            tracing::info!(file = %path.display(), "made the key that encrypts secrets in the store; back it up");
        }
        Ok(())
    }
}
