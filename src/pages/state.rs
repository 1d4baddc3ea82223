//! What the pages take from the settings, and which paths they have.

use std::sync::Arc;

use super::{
    app_icons::AppIcons, console_page::ConsolePage, cookies::Cookies, site::Site, theme::Branding, way_back::ReturnUrls,
};
use crate::{
    access::{AdminHosts, CorsPolicy},
    config::{Problem, Settings},
    users::{
        Provider,
        external::{SsoProvider, oidc::RelyingParty},
    },
};

pub struct BrowserPages {
    pub(super) settings: Arc<Settings>,
    /// `auth.prefix`, with no slash at the end.
    pub(super) prefix: String,
    pub cookies: Cookies,
    pub(super) site: Site,
    pub(super) branding: Arc<Branding>,
    pub(super) app_icons: AppIcons,
    pub(super) console_hosts: AdminHosts,
    pub(super) cors: CorsPolicy,
    pub(super) parties: Arc<[SsoProvider]>,
    pub(super) return_urls: Arc<ReturnUrls>,
}

#[derive(Clone, Copy)]
pub(super) enum PageRoute<'a> {
    SignIn,
    SignUp,
    SignOut,
    /// Where a provider sends the browser after signing it out.
    SignedOut,
    PasskeyOptions,
    Forgot,
    Link,
    Account,
    Apps,
    Passkeys,
    Console(ConsolePage),
    Enrol,
    Reauthenticate,
    Denied,
    OidcStart(&'a SsoProvider),
    OidcCallback(&'a SsoProvider),
    OidcLogout(&'a RelyingParty),
}

/// The paths below `auth.prefix`.
const PATHS: &[(&str, PageRoute)] = &[
    ("/signin", PageRoute::SignIn),
    ("/signin/signed-out", PageRoute::SignedOut),
    ("/signin/passkey", PageRoute::PasskeyOptions),
    ("/signin/forgot", PageRoute::Forgot),
    ("/signin/link", PageRoute::Link),
    ("/signup", PageRoute::SignUp),
    ("/signout", PageRoute::SignOut),
    ("/account", PageRoute::Account),
    ("/account/second-factor", PageRoute::Enrol),
    ("/account/reauthenticate", PageRoute::Reauthenticate),
    ("/account/apps", PageRoute::Apps),
    ("/account/passkeys", PageRoute::Passkeys),
    ("/denied", PageRoute::Denied),
    ("/admin/console", PageRoute::Console(ConsolePage::Users)),
    ("/admin/console/user", PageRoute::Console(ConsolePage::User)),
    ("/admin/console/invitations", PageRoute::Console(ConsolePage::Invitations)),
    ("/admin/console/sessions", PageRoute::Console(ConsolePage::Sessions)),
    ("/admin/console/api-keys", PageRoute::Console(ConsolePage::ApiKeys)),
    ("/admin/console/routes", PageRoute::Console(ConsolePage::Routes)),
    ("/admin/console/audit", PageRoute::Console(ConsolePage::Audit)),
];

impl BrowserPages {
    /// `None` if the pages are turned off. What is known about OpenID providers carries over from `previous`.
    pub fn new(settings: &Arc<Settings>, previous: Option<&Self>) -> Result<Option<Self>, Problem> {
        if !settings.has_pages() {
            return Ok(None);
        }
        let site = Site::new(settings)?;
        Ok(Some(Self {
            prefix: settings.auth.base_path().into(),
            cookies: Cookies::new(settings, &site),
            site,
            branding: Branding::new(settings)?,
            app_icons: Problem::first_or(AppIcons::collect_errors(settings))?,
            console_hosts: AdminHosts::of_console(settings),
            cors: CorsPolicy::new(&settings.cors, settings, "cors")?,
            parties: match previous {
                Some(previous) => previous.parties.clone(),
                None => SsoProvider::all(settings)?.into(),
            },
            return_urls: previous.map_or_else(|| Arc::new(ReturnUrls::new()), |pages| pages.return_urls.clone()),
            settings: settings.clone(),
        }))
    }

    /// Every problem with the settings under `pages`, and with the icons of applications.
    pub fn faults(settings: &Settings) -> Vec<Problem> {
        let faults = || {
            [
                Vec::from_iter(Site::new(settings).err()),
                Branding::faults(settings),
                AppIcons::collect_errors(settings).1,
            ]
        };
        settings.has_pages().then(faults).unwrap_or_default().concat()
    }

    /// The paths that the pages take with these settings.
    pub fn paths(settings: &Settings) -> Vec<String> {
        let parties = settings.providers.iter().filter(|provider| provider.is_single_sign_on());
        let oidc = parties.flat_map(|party| {
            let ends = ["", "/callback"].into_iter().chain(party.oidc.as_ref().map(|_| "/logout"));
            ends.map(|end| format!("/oidc/{}{end}", party.name))
        });
        let paths = PATHS.iter().map(|(path, _)| path.to_string()).chain(oidc).filter(|_| settings.has_pages());
        paths.map(|path| format!("{}{path}", settings.auth.base_path())).collect()
    }

    /// Whether the path is a page's, so that no backend gets it.
    #[inline]
    pub fn owns(&self, path: &str) -> bool {
        self.find(path).is_some()
    }

    #[inline]
    pub(super) fn find(&self, path: &str) -> Option<PageRoute<'_>> {
        let path = path.strip_prefix(&self.prefix)?;
        let Some(rest) = path.strip_prefix("/oidc/") else {
            return PATHS.iter().find(|(own, _)| *own == path).map(|(_, page)| *page);
        };
        self.parties.iter().find_map(|party| match rest.strip_prefix(party.name())? {
            "" => Some(PageRoute::OidcStart(party)),
            "/callback" => Some(PageRoute::OidcCallback(party)),
            "/logout" => party.as_oidc().map(PageRoute::OidcLogout),
            _ => None,
        })
    }

    /// The address of one of our pages, which leads on to `next` unless that is empty.
    pub(super) fn link(&self, page: &str, next: &str) -> String {
        self.link_with(page, &[], next)
    }

    /// The same with further `parameters`. `next` comes last, since a script may add a fragment to it.
    pub(super) fn link_with(&self, page: &str, parameters: &[(&str, &str)], next: &str) -> String {
        let pairs = parameters.iter().copied().chain([("next", next)]).filter(|(_, value)| !value.is_empty());
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
        format!("{}/{page}{}{query}", self.prefix, if query.is_empty() { "" } else { "?" })
    }

    /// Without a provider to take its place, the form stays whatever `pages.passwordForm` says.
    pub(super) fn shows_password_form(&self) -> bool {
        self.settings.pages.password_form || self.parties.is_empty()
    }

    /// The provider that a sign-in goes straight to, because there is nothing else to choose.
    pub(super) fn only_provider(&self) -> Option<&SsoProvider> {
        self.parties.first().filter(|_| self.parties.len() == 1 && !self.shows_password_form())
    }
}
