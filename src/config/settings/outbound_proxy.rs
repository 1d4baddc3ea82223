//! The forward proxy through which providers and issuers are reached.

use std::env;

use url::Url;

use super::Settings;

/// What `outboundProxy` comes to. It has no `Debug`, since the URL may hold a password.
pub(crate) struct OutboundProxy {
    pub url: Url,
    /// The hosts that are reached directly, in the format of `NO_PROXY`.
    pub exceptions: String,
}

impl OutboundProxy {
    /// `None` if there is no proxy to use. The error never repeats the URL.
    pub fn of(settings: &Settings) -> Result<Option<Self>, String> {
        let Some(written) = settings.outbound_proxy.as_ref().map(|text| text.expose().trim()) else { return Ok(None) };
        if !written.eq_ignore_ascii_case("env") {
            let url = read_url(written).map_err(|fault| format!("{fault}, or `env`"))?;
            return Ok(Some(Self { url, exceptions: String::new() }));
        }
        let Some(text) = Self::in_environment() else { return Ok(None) };
        // Other programs take a bare `host:port` in this variable.
        let text = if text.contains("://") { text } else { format!("http://{text}") };
        let url = read_url(&text).map_err(|fault| format!("is `env`, and HTTPS_PROXY {fault}"))?;
        Ok(Some(Self { url, exceptions: variable("NO_PROXY").unwrap_or_default() }))
    }

    pub fn in_environment() -> Option<String> {
        variable("HTTPS_PROXY")
    }
}

fn read_url(text: &str) -> Result<Url, &'static str> {
    let is_proxy = |url: &Url| url.scheme() == "http" && url.path() == "/" && url.query().or(url.fragment()).is_none();
    Url::parse(text).ok().filter(is_proxy).ok_or(match text.contains('@') {
        true => "must be a plain HTTP proxy, with `#`, `/` and `?` in its password percent-encoded",
        false => "must be a plain HTTP proxy, such as http://proxy.example.com:3128",
    })
}

/// These variables are in use in both upper and lower case.
fn variable(name: &str) -> Option<String> {
    let values = [name.to_owned(), name.to_lowercase()].into_iter().filter_map(|name| env::var(name).ok());
    values.map(|value| value.trim().to_owned()).find(|value| !value.is_empty())
}
