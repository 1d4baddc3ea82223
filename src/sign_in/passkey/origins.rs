//! The origins that passkeys are accepted from.

use std::sync::{Arc, OnceLock};

use url::Url;
use webauthn_rs::{Webauthn, WebauthnBuilder};

use crate::{
    auth::{AuthError, AuthResult},
    config::Settings,
};

pub struct PasskeyOrigins {
    settings: Arc<Settings>,
    /// `localhost` with the ports that the gateway has, which the settings may leave to the system.
    local: OnceLock<Vec<Url>>,
}

impl PasskeyOrigins {
    pub(super) fn new(settings: Arc<Settings>) -> Self {
        Self { settings, local: OnceLock::new() }
    }

    pub fn listen_at(&self, http_port: u16, https_port: Option<u16>) {
        let ports = [("http", Some(http_port)), ("https", https_port)].into_iter();
        let urls = ports.filter_map(|(scheme, port)| Url::parse(&format!("{scheme}://localhost:{}", port?)).ok());
        self.local.get_or_init(|| urls.collect());
    }

    /// Whether to offer passkeys on a page at `base_url`. That comes from a header, so it decides nothing else.
    pub fn are_offered_at(&self, base_url: &str) -> bool {
        let Ok(page) = Url::parse(base_url) else { return false };
        // A proxy in front may hide the scheme and the port.
        let is_proxied = self.settings.public_url.is_some();
        let is_same_port = |own: &Url| own.port_or_known_default() == page.port_or_known_default();
        self.all()
            .iter()
            .any(|own| own.host() == page.host() && (is_same_port(own) || is_proxied && page.port().is_none()))
    }

    pub(super) fn relying_party(&self) -> AuthResult<Webauthn> {
        const OFF: AuthError = AuthError::NotFound("passkey, since `auth.passkeys` is off or `publicUrl` allows none");
        let (first, others) = self.all().split_first().ok_or(OFF)?;
        let builder = WebauthnBuilder::new(first.domain().ok_or(OFF)?, first).map_err(AuthError::unavailable)?;
        let builder = others.iter().fold(builder, WebauthnBuilder::append_allowed_origin);
        builder.rp_name(self.settings.pages.name.trim()).build().map_err(AuthError::unavailable)
    }

    fn all(&self) -> &[Url] {
        match &self.settings.public_url {
            _ if !self.settings.has_passkeys() => &[],
            Some(public) => std::slice::from_ref(&public.0),
            None => self.local.get().map_or(&[], Vec::as_slice),
        }
    }
}
