//! What people see in a browser: the sign-in and account pages, and the cookies that hold their session.
//!
//! Like the dialects of `api`, these are adapters over the session service.

mod account;
mod cookies;
mod fault;
mod look;
mod next;
mod notice;
mod oidc;
mod sign_in;
mod sign_up;
mod site;
mod visit;
mod visitor;
mod words;

use std::sync::Arc;

use bytes::Bytes;
pub use cookies::{Cookies, Kind as CookieKind, keep_out_of_caches};
use http::{HeaderValue, Method, Response, StatusCode, header};
pub use notice::TurnedBy;
pub use visit::{Visit, is_navigation};

use self::{look::Look, notice::Notice, site::Site};
use crate::{
    access::{Cors, check_csrf},
    config::{Problem, Settings},
    session::{SessionError, SessionResult, Sessions},
    users::{Provider, external::oidc::RelyingParty},
};

pub type Reply = Response<Bytes>;

pub struct Pages {
    settings: Arc<Settings>,
    /// `auth.prefix`, with no slash at the end.
    prefix: String,
    pub cookies: Cookies,
    site: Site,
    look: Look,
    cors: Cors,
    parties: Arc<[RelyingParty]>,
}

#[derive(Clone, Copy)]
enum Page<'a> {
    SignIn,
    SignUp,
    SignOut,
    Account,
    Enrol,
    Reauthenticate,
    Denied,
    OidcStart(&'a RelyingParty),
    OidcCallback(&'a RelyingParty),
    OidcLogout(&'a RelyingParty),
}

/// Under `auth.prefix`.
const PAGES: &[(&str, Page)] = &[
    ("/signin", Page::SignIn),
    ("/signup", Page::SignUp),
    ("/signout", Page::SignOut),
    ("/account", Page::Account),
    ("/account/second-factor", Page::Enrol),
    ("/account/reauthenticate", Page::Reauthenticate),
    ("/denied", Page::Denied),
];

impl Pages {
    /// `None` where they are turned off. What is known of OpenID providers carries over from `previous`.
    pub fn new(settings: &Arc<Settings>, previous: Option<&Self>) -> Result<Option<Self>, Problem> {
        if !settings.has_pages() {
            return Ok(None);
        }
        let site = Site::new(settings)?;
        Ok(Some(Self {
            prefix: settings.auth.base_path().into(),
            cookies: Cookies::new(settings, &site),
            site,
            look: Look::new(settings)?,
            cors: Cors::new(&settings.cors, settings, "cors")?,
            parties: match previous {
                Some(previous) => previous.parties.clone(),
                None => RelyingParty::all(settings)?.into(),
            },
            settings: settings.clone(),
        }))
    }

    /// Every problem with the settings under `pages`.
    pub fn faults(settings: &Settings) -> Vec<Problem> {
        let faults = settings.has_pages().then(|| [Site::new(settings).err(), Look::new(settings).err()]);
        faults.into_iter().flatten().flatten().collect()
    }

    /// The paths that the pages take with these settings.
    pub fn paths(settings: &Settings) -> Vec<String> {
        let parties = settings.providers.iter().filter(|provider| provider.oidc.is_some());
        let oidc =
            parties.flat_map(|party| ["", "/callback", "/logout"].map(|end| format!("/oidc/{}{end}", party.name)));
        let paths = PAGES.iter().map(|(path, _)| path.to_string()).chain(oidc).filter(|_| settings.has_pages());
        paths.map(|path| format!("{}{path}", settings.auth.base_path())).collect()
    }

    /// Whether the path is a page's, so that no backend gets it.
    #[inline]
    pub fn owns(&self, path: &str) -> bool {
        self.find(path).is_some()
    }

    pub async fn handle(&self, sessions: &Arc<Sessions>, visit: &Visit<'_>, body: &[u8]) -> Reply {
        let answer = self.answer(sessions, visit, body).await;
        let mut reply = answer.unwrap_or_else(|error| self.failure(visit, &error));
        keep_out_of_caches(reply.headers_mut());
        reply
    }

    async fn answer(&self, sessions: &Arc<Sessions>, visit: &Visit<'_>, body: &[u8]) -> SessionResult<Reply> {
        let page = self.find(visit.head.uri.path()).ok_or(SessionError::NotFound("page"))?;
        let (method, headers) = (&visit.head.method, &visit.head.headers);
        // This covers signing in too: or another site could sign a visitor in to an account that it controls.
        if check_csrf(method, headers, visit.authority.as_bytes(), |origin| self.site.is_public(origin)).is_err() {
            return Err(SessionError::Forbidden);
        }
        let (query, form) = (visit.query()?, visit::Form::read(body)?);
        match (page, if method == Method::HEAD { "GET" } else { method.as_str() }) {
            (Page::SignIn, "GET") => self.show_sign_in(sessions, visit, &query).await,
            (Page::SignIn, "POST") => self.sign_in(sessions, visit, &form.or(query, "next")).await,
            (Page::SignUp, "GET") => self.show_sign_up(sessions, visit, &query),
            (Page::SignUp, "POST") => self.sign_up(sessions, visit, &form.or(query, "next")).await,
            (Page::SignOut, "GET") => Ok(self.show_sign_out(visit, &query)),
            (Page::SignOut, "POST") => self.sign_out(sessions, visit, &form.or(query, "next")).await,
            (Page::Account, "GET") => self.account(sessions, visit, &query, None).await,
            (Page::Account, "POST") => self.account(sessions, visit, &query, Some(&form)).await,
            (Page::Enrol, "GET") => self.enrol(sessions, visit, &query, None).await,
            (Page::Enrol, "POST") => self.enrol(sessions, visit, &query, Some(&form)).await,
            (Page::Reauthenticate, "GET") => self.reauthenticate(sessions, visit, &query, None).await,
            (Page::Reauthenticate, "POST") => self.reauthenticate(sessions, visit, &query, Some(&form)).await,
            (Page::Denied, "GET") => self.show_denied(sessions, visit, &query).await,
            (Page::OidcStart(party), "GET") => self.leave_for(party, visit, &query).await,
            (Page::OidcCallback(party), "GET") => self.return_from(party, sessions, visit, &query).await,
            (Page::OidcLogout(party), "POST") => Ok(oidc::log_out(party, sessions, visit, &form).await),
            (Page::OidcLogout(_), _) => Ok(wrong_method("POST")),
            (Page::Denied | Page::OidcStart(_) | Page::OidcCallback(_), _) => Ok(wrong_method("GET, HEAD")),
            _ => Ok(wrong_method("GET, HEAD, POST")),
        }
    }

    #[inline]
    fn find(&self, path: &str) -> Option<Page<'_>> {
        let path = path.strip_prefix(&self.prefix)?;
        let Some(rest) = path.strip_prefix("/oidc/") else {
            return PAGES.iter().find(|(own, _)| *own == path).map(|(_, page)| *page);
        };
        self.parties.iter().find_map(|party| match rest.strip_prefix(party.name())? {
            "" => Some(Page::OidcStart(party)),
            "/callback" => Some(Page::OidcCallback(party)),
            "/logout" => Some(Page::OidcLogout(party)),
            _ => None,
        })
    }

    /// The address of one of our pages, which leads on to `next`.
    fn link(&self, page: &str, next: &str) -> String {
        let mut link = format!("{}/{page}", self.prefix);
        if !next.is_empty() {
            link.push_str("?next=");
            link.extend(form_urlencoded::byte_serialize(next.as_bytes()));
        }
        link
    }

    /// The page for an error that no form shows in its place.
    fn failure(&self, visit: &Visit, error: &SessionError) -> Reply {
        let status = visit.report(error);
        let notice = match error {
            SessionError::Forbidden => Notice::FOREIGN_ORIGIN,
            SessionError::Closed => Notice::REGISTRATION_CLOSED,
            SessionError::Unavailable(_) => Notice::UNAVAILABLE,
            _ => Notice::UNREADABLE,
        };
        self.notice(status, notice, None)
    }
}

fn redirect(status: StatusCode, location: &str) -> Reply {
    bare(status, header::LOCATION, HeaderValue::try_from(location).unwrap_or(HeaderValue::from_static("/")))
}

fn wrong_method(allowed: &'static str) -> Reply {
    bare(StatusCode::METHOD_NOT_ALLOWED, header::ALLOW, HeaderValue::from_static(allowed))
}

fn bare(status: StatusCode, name: header::HeaderName, value: HeaderValue) -> Reply {
    let mut reply = Reply::default();
    *reply.status_mut() = status;
    reply.headers_mut().insert(name, value);
    reply
}
