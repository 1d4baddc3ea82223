//! The paths at which another proxy may ask, and the dialect of each.

use http::StatusCode;

use crate::config::Settings;

/// Each dialect reads only its own headers, because a proxy passes the other's on from its client.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ForwardAuthDialect {
    /// Traefik and Caddy.
    XForwarded,
    Nginx,
}

/// The path of the first dialect, if forward-auth is on.
#[derive(Clone)]
pub struct ForwardAuthPaths(Option<String>);

impl ForwardAuthPaths {
    pub fn new(settings: &Settings) -> Self {
        Self(settings.has_forward_auth().then(|| format!("{}/verify", settings.auth.base_path())))
    }

    pub fn paths(&self) -> impl Iterator<Item = String> {
        self.0.iter().flat_map(|path| [path.clone(), format!("{path}/nginx")])
    }

    pub fn dialect_at(&self, path: &str) -> Option<ForwardAuthDialect> {
        match path.strip_prefix(self.0.as_ref()?)? {
            "" => Some(ForwardAuthDialect::XForwarded),
            "/nginx" => Some(ForwardAuthDialect::Nginx),
            _ => None,
        }
    }
}

impl ForwardAuthDialect {
    /// The status to send for a refusal. nginx turns every status but 401 and 403 into a 500.
    pub fn status_for(self, status: StatusCode) -> StatusCode {
        if self == Self::Nginx && status != StatusCode::UNAUTHORIZED { StatusCode::FORBIDDEN } else { status }
    }
}
