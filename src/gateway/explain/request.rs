//! A made-up request, and what becomes of it.

use std::net::IpAddr;

use http::{HeaderName, HeaderValue};

use super::{Explanation, Sender};
use crate::{
    config::{Method, Problem, Settings},
    gateway::dry_run::DryRun,
};

pub struct TrialRequest<'a> {
    pub method: &'a Method,
    /// A URL, or only a path. The path is taken byte for byte.
    pub url: &'a str,
    pub headers: &'a [(HeaderName, HeaderValue)],
    pub from: IpAddr,
    pub sender: Option<&'a Sender>,
}

impl TrialRequest<'_> {
    pub async fn explain(&self, dry_run: &DryRun) -> Result<Explanation, Problem> {
        let plan = dry_run.plan();
        let (head, is_https) = self.head(&plan.settings, self.sender.and_then(|sender| sender.token.as_deref()))?;
        let ran = dry_run.run(&head, self.from, is_https).await;
        let ran = ran.map_err(|error| Problem::new("the request", format!("is not valid HTTP: {error}")))?;
        let route = ran.route.and_then(|index| plan.table.routes().get(index));
        Ok(Explanation::new(&plan.settings, route, self.sender, ran))
    }

    /// The request as a client would write it, and whether it would use TLS.
    fn head(&self, settings: &Settings, token: Option<&str>) -> Result<(Vec<u8>, bool), Problem> {
        let Self { method, url, .. } = *self;
        let url = match url.starts_with('/') {
            true => settings.public_origin().unwrap_or_else(|| format!("http://localhost:{}", settings.port)) + url,
            false => url.to_owned(),
        };
        // Split by hand: a URL parser would tidy away the very things that the gateway refuses.
        let parts = url.split_once("://").filter(|(scheme, _)| scheme.bytes().all(|byte| byte.is_ascii_alphabetic()));
        let (scheme, rest) = parts.unwrap_or(("http", &url));
        let is_https = match scheme.to_ascii_lowercase().as_str() {
            "http" | "ws" => false,
            "https" | "wss" => true,
            _ => return Err(Problem::new("URL", "must begin with http://, https:// or a slash")),
        };
        if rest.contains(|letter: char| letter.is_whitespace() || letter.is_control()) {
            return Err(Problem::new("URL", "cannot hold a space or a control character. Write a space as %20"));
        }
        let rest = rest.split('#').next().unwrap_or_default();
        let (host, target) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        // As a browser sends what is not ASCII.
        let target = percent_encoding::utf8_percent_encode(target, percent_encoding::CONTROLS).to_string();
        let slash = if target.starts_with('/') { "" } else { "/" };

        let mut head = format!("{} {slash}{target} HTTP/1.1\r\n", method.0).into_bytes();
        let mut add = |name: &str, value: &[u8]| head.extend([name.as_bytes(), b": ", value, b"\r\n"].concat());
        if !self.headers.iter().any(|(name, _)| name == http::header::HOST) {
            add("host", host.as_bytes());
        }
        self.headers.iter().for_each(|(name, value)| add(name.as_str(), value.as_bytes()));
        token.into_iter().for_each(|token| add(settings.auth_key.0.as_str(), format!("Bearer {token}").as_bytes()));
        head.extend(b"\r\n");
        Ok((head, is_https))
    }
}
