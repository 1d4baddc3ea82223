//! The `WWW-Authenticate` of a 401, which tells a client how it may authenticate.

use http::{HeaderMap, HeaderValue, StatusCode, header::USER_AGENT, request::Parts};

use crate::{
    access::{CheckedRoute, Refusal},
    gateway::{exchange::Exchange, oauth_resource, state::ForwardAuthDialect},
    web::{RequestOrigin, is_navigation},
};

const BASIC: &str = r#"Basic realm="API key", charset="UTF-8""#;

impl Exchange<'_> {
    /// Prepares the challenges of a 401 that says more than a plain `Bearer`. `path` is one that the route matches.
    #[cold]
    pub(super) fn challenge(
        &mut self,
        route: &CheckedRoute,
        path: &str,
        refusal: &Refusal,
        head: &Parts,
        origin: &RequestOrigin,
    ) {
        let policy = &route.settings;
        let max_age = if let Refusal::NotRecent { max_age, .. } = refusal { Some(max_age.secs()) } else { None };
        let is_plain = !policy.basic_challenge && !policy.oauth_resource && max_age.is_none();
        if refusal.kind().status != StatusCode::UNAUTHORIZED || is_plain {
            return;
        }
        // Basic credentials hold an API key, which never meets `maxAge`.
        let offers_basic = policy.basic_challenge && policy.max_age.is_none() && !is_browser(&head.headers);
        let basic = offers_basic.then(|| BASIC.to_owned());
        // RFC 9470. Behind nginx, which drops our body, this is how a client tells the refusal from other 401s.
        let step_up = max_age.map(|age| format!(r#"error="insufficient_user_authentication", max_age="{age}""#));
        let metadata = policy.oauth_resource.then(|| {
            let url = oauth_resource::metadata_url(&self.view.plan, route, path, origin);
            format!(r#"resource_metadata="{url}""#)
        });
        let parameters: Vec<_> = [step_up, metadata].into_iter().flatten().collect();
        let bearer = Some(format!("Bearer {}", parameters.join(", ")).trim_end().to_owned());
        // Some clients read only the first challenge, so the one that the route was set up for leads.
        let challenges = if policy.oauth_resource { [bearer, basic] } else { [basic, bearer] };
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
