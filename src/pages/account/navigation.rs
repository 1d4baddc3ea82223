//! The links at the top of the pages for someone who is signed in.

use crate::{pages::context::PageContext, token::Claims};

pub(in crate::pages) struct Navigation {
    /// The id of each link's label, and its address.
    pub links: Vec<(&'static str, String)>,
    /// The id of the label of the page that is shown.
    pub current: &'static str,
}

impl Navigation {
    pub fn new(context: &PageContext, user: &Claims, current: &'static str) -> Self {
        let PageContext { pages, request, .. } = context;
        let settings = &pages.settings;
        let mut links =
            vec![("nav-apps", context.link("account/apps", "")), ("nav-account", context.link("account", ""))];
        let origin = match pages.console_hosts.has(&request.host()) {
            true => Some(String::new()),
            false => pages.console_hosts.first_name().map(|host| origin_of(context, host)),
        };
        let is_open = context.services.admin_guard.require_open_to(request.known_address()).is_ok();
        let is_admin = settings.has_console() && is_open && user.has_role(&settings.auth.admin.role);
        links.extend(
            origin.filter(|_| is_admin).map(|origin| ("nav-console", origin + &context.link("admin/console", ""))),
        );
        Self { links, current }
    }
}

/// Another of the gateway's hosts, with the scheme and the port by which browsers reach the gateway.
pub(super) fn origin_of(context: &PageContext, host: &str) -> String {
    let base = context.pages.settings.public_origin().unwrap_or_else(|| context.request.base_url());
    let url = url::Url::parse(&base).ok().and_then(|mut url| url.set_host(Some(host)).ok().map(|()| url));
    url.map_or(base, |url| url.origin().ascii_serialization())
}
