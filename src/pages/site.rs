//! The hosts that share a session, and the one that signs people in for them.

use url::Host;

use crate::{
    config::{Problem, Settings},
    web::OwnRequest,
};

pub(super) struct Site {
    /// `publicUrl`, with no slash at the end.
    public_origin: Option<String>,
    /// `pages.cookie.domain`, as browsers spell it.
    pub domain: Option<String>,
    /// The hosts that routes name, other than that of `publicUrl`. A wildcard is kept from its dot on.
    other_hosts: Vec<String>,
}

impl Site {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        let problem = |message| settings.problem("pages.cookie.domain", message);
        let read_domain = |text: &String| match Host::parse(text.trim().trim_start_matches("*.").trim_matches('.')) {
            Ok(Host::Domain(name)) if name.contains('.') && !name.contains([';', ',', '*', '"']) => Ok(name),
            _ => Err(problem("expected a domain with no scheme, port or path, like example.com")),
        };
        let domain = settings.pages.cookie.domain.as_ref().map(read_domain).transpose()?;
        let public_host = settings.public_url.as_ref().and_then(|url| url.0.host_str());
        if domain.as_ref().zip(public_host).is_some_and(|(domain, host)| !is_within(host, domain)) {
            return Err(problem("does not cover the host of `publicUrl`, so browsers would refuse the cookies"));
        }
        let named = settings.routes.iter().filter_map(|route| route.host.as_deref());
        let named = named.filter_map(|host| Some(Host::parse(host.trim().trim_start_matches('*')).ok()?.to_string()));
        Ok(Self {
            public_origin: settings.public_origin(),
            other_hosts: named.filter(|host| Some(host.as_str()) != public_host).collect(),
            domain,
        })
    }

    pub fn is_public(&self, origin: &[u8]) -> bool {
        self.public_origin.as_ref().is_some_and(|public| public.as_bytes() == origin)
    }

    pub fn is_https(&self) -> bool {
        self.public_origin.as_ref().is_some_and(|origin| origin.starts_with("https:"))
    }

    pub fn shares_sessions_with(&self, host: &str) -> bool {
        self.domain.as_ref().is_some_and(|domain| is_within(host, domain))
    }

    /// The origin that signs this browser in, if it is another. With one for all hosts, a password manager and an
    /// OpenID provider need to know only that.
    pub fn signs_in_elsewhere(&self, request: &OwnRequest) -> Option<&str> {
        let is_other = |public: &&str| !public.eq_ignore_ascii_case(&request.base_url());
        self.public_origin.as_deref().filter(is_other).filter(|_| self.shares_sessions_with(&request.host()))
    }

    /// Where an OpenID provider sends the browser back to. The cookie of the attempt must reach it.
    pub fn callback_origin(&self, request: &OwnRequest) -> String {
        let host = request.host();
        let is_named = |named: &String| *named == host || named.starts_with('.') && host.ends_with(named);
        let stands_alone = self.other_hosts.iter().any(is_named) && !self.shares_sessions_with(&host);
        self.public_origin.clone().filter(|_| !stands_alone).unwrap_or_else(|| request.base_url())
    }
}

pub(super) fn is_within(host: &str, domain: &str) -> bool {
    host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}
