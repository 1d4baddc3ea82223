//! The `WWW-Authenticate` of a 401, which tells a client how it may authenticate.

use http::{HeaderMap, HeaderValue, StatusCode, header::USER_AGENT, request::Parts};

use crate::{
    access::{CheckedRoute, Refusal},
    gateway::{exchange::Exchange, oauth_resource, state::ForwardAuthDialect},
    web::{RequestOrigin, is_navigation},
};

const BASIC: &str = r#"Basic realm="API key", charset="UTF-8""#;

impl Exchange<'_> {
    /// Prepares the challenges of a route that offers more than a plain `Bearer`.
    #[cold]
    pub(super) fn challenge(&mut self, route: &CheckedRoute, refusal: &Refusal, head: &Parts, origin: &RequestOrigin) {
        let policy = &route.settings;
        if refusal.kind().status != StatusCode::UNAUTHORIZED || !policy.basic_challenge && !policy.oauth_resource {
            return;
        }
        let basic = (policy.basic_challenge && !is_browser(&head.headers)).then(|| BASIC.to_owned());
        // Some clients read only the first challenge, so the one that the route was set up for leads.
        let challenges = if policy.oauth_resource {
            let url = oauth_resource::metadata_url(&self.view.plan, route, origin);
            [Some(format!(r#"Bearer resource_metadata="{url}""#)), basic]
        } else {
            [basic, Some("Bearer".into())]
        };
        let mut lines: Vec<_> = challenges.into_iter().flatten().collect();
        // nginx passes on only the first line.
        if self.forward_auth == Some(ForwardAuthDialect::Nginx) {
            lines = vec![lines.join(", ")];
        }
        self.challenges = lines.into_iter().filter_map(|line| HeaderValue::try_from(line).ok()).collect();
    }
}

/// A browser would answer a Basic challenge with a dialog, into which people type their account's password.
fn is_browser(headers: &HeaderMap) -> bool {
    let agent = headers.get(USER_AGENT).and_then(|agent| agent.to_str().ok()).unwrap_or_default();
    // Over plain HTTP, only the user agent marks a page's scripts and images. Every browser's mentions Gecko.
    let has_marks = headers.contains_key("sec-fetch-mode") || agent.contains("Gecko") || is_navigation(headers);
    // A CalDAV client that is built on a browser's engine.
    has_marks && !agent.contains("Thunderbird/")
}
