//! Which URLs of an external service we may call.

use url::Url;

use crate::{config::ExternalProvider, outbound::is_loopback};

#[derive(Clone, Copy)]
pub struct UrlPolicy {
    pub allow_plaintext: bool,
}

impl UrlPolicy {
    pub fn of(provider: &ExternalProvider) -> Self {
        Self { allow_plaintext: provider.allow_plaintext }
    }

    /// Reads an HTTP or HTTPS URL that we may call.
    pub fn http_url(self, text: &str) -> Result<Url, &'static str> {
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or("is not a URL. Write it like https://id.example.com/path")?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("must not hold a user or a password");
        }
        if url.scheme() == "http" {
            self.check_plaintext(&url)?;
        }
        Ok(url)
    }

    /// Whether passwords and keys may travel to this host without TLS.
    pub fn check_plaintext(self, url: &Url) -> Result<(), &'static str> {
        if is_loopback(url) || self.allow_plaintext {
            Ok(())
        } else {
            Err("has no TLS. Use TLS, or set `allowPlaintext: true` if the network in between is private")
        }
    }
}
