//! The paths at which another proxy may ask, and the dialect of each.

use http::StatusCode;

use crate::config::Settings;

const ENVOY: &str = "/envoy";

/// Each dialect reads only its own headers, because a proxy passes the other's on from its client.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ForwardAuthDialect {
    /// Traefik and Caddy.
    XForwarded,
    Nginx,
    /// Envoy asks with the client's own method and host, and puts the client's target after our path.
    Envoy,
}

/// The path of the first dialect, if forward-auth is on.
#[derive(Clone)]
pub struct ForwardAuthPaths(Option<String>);

impl ForwardAuthPaths {
    pub fn new(settings: &Settings) -> Self {
        Self(settings.has_forward_auth().then(|| format!("{}/verify", settings.auth.base_path())))
    }

    pub fn paths(&self) -> impl Iterator<Item = String> {
        self.0.iter().flat_map(|path| [path.clone(), format!("{path}/nginx"), format!("{path}{ENVOY}/{{id}}")])
    }

    pub fn dialect_at(&self, path: &str) -> Option<ForwardAuthDialect> {
        match path.strip_prefix(self.0.as_ref()?)? {
            "" => Some(ForwardAuthDialect::XForwarded),
            "/nginx" => Some(ForwardAuthDialect::Nginx),
            // Whatever target follows. A check that went to a backend instead could be answered with a 200.
            rest => {
                let is_other_name = rest.strip_prefix(ENVOY)?.starts_with(|next: char| next.is_ascii_alphanumeric());
                (!is_other_name).then_some(ForwardAuthDialect::Envoy)
            }
        }
    }

    /// The client's target within that of Envoy's request.
    pub fn after_envoy<'a>(&self, target: &'a str) -> Option<&'a str> {
        target.strip_prefix(self.0.as_ref()?)?.strip_prefix(ENVOY)
    }
}

impl ForwardAuthDialect {
    /// The status to send for a refusal. nginx turns every status but 401 and 403 into a 500.
    pub fn status_for(self, status: StatusCode) -> StatusCode {
        if self == Self::Nginx && status != StatusCode::UNAUTHORIZED { StatusCode::FORBIDDEN } else { status }
    }
}
