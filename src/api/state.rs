//! What the JSON routes share, and how they find a request's token.

use std::sync::Arc;

use http::header;

use super::{paths::Paths, refresh_cookie::RefreshTokenCookie};
use crate::{
    access::AdminHosts,
    admin::AdminProof,
    auth::{AuthError, AuthResult},
    config::{Problem, Settings},
    services::Services,
    telemetry::clock,
    token::Claims,
    web::OwnRequest,
};

pub struct Api {
    pub(super) services: Arc<Services>,
    pub(super) paths: Paths,
    pub(super) refresh_cookie: Option<RefreshTokenCookie>,
    pub(super) admin_hosts: AdminHosts,
}

impl Api {
    pub fn new(services: Arc<Services>) -> Result<Self, Problem> {
        let settings = &services.settings;
        let paths = Paths::new(settings)?;
        let refresh_cookie = RefreshTokenCookie::new(settings, paths.refresh());
        Ok(Self { admin_hosts: AdminHosts::new(settings), paths, refresh_cookie, services })
    }

    /// The paths that the routes take with these settings. `{id}` stands for any one segment.
    pub fn paths(settings: &Settings) -> Result<Vec<String>, Problem> {
        Ok(Paths::new(settings)?.all().collect())
    }

    /// Every problem with `token.prefix`, `auth.prefix` and `auth.paths`.
    pub fn faults(settings: &Settings) -> Vec<Problem> {
        Paths::collect_errors(settings).1
    }

    /// Whether the path is one of these routes, so that no backend gets it.
    #[inline]
    pub fn owns(&self, path: &str) -> bool {
        self.paths.find(path).is_some()
    }

    /// The claims of the request's session token.
    pub(super) async fn caller(&self, request: &OwnRequest<'_>) -> AuthResult<Claims> {
        let callers = &self.services.sessions.callers;
        let caller = callers.authenticate(self.bearer(request)?, clock::now()).await?;
        if request.is_write() {
            callers.refuse_forwarded(&caller).await?;
        }
        Ok(caller)
    }

    pub(super) async fn admin_proof(&self, request: &OwnRequest<'_>) -> AuthResult<AdminProof<'_>> {
        self.services.admin_guard.admit(self.bearer(request), request.known_address(), request.is_write()).await
    }

    /// The token after `Bearer`. In a header other than `Authorization`, that word may be left out.
    pub(super) fn bearer<'a>(&self, request: &OwnRequest<'a>) -> AuthResult<&'a str> {
        self.token_in(request, self.services.settings.auth_key.0 != header::AUTHORIZATION)
    }

    /// The token with or without `Bearer`, as Feathers clients send it.
    pub(super) fn bearer_or_bare<'a>(&self, request: &OwnRequest<'a>) -> AuthResult<&'a str> {
        self.token_in(request, true)
    }

    fn token_in<'a>(&self, request: &OwnRequest<'a>, may_be_bare: bool) -> AuthResult<&'a str> {
        let name = &self.services.settings.auth_key.0;
        let mut values = request.headers().get_all(name).iter();
        let text = values.next().and_then(|value| value.to_str().ok()).unwrap_or("").trim();
        if values.next().is_some() {
            return Err(AuthError::invalid(name.as_str(), "must be sent once"));
        }
        match text.split_once([' ', '\t']) {
            Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => Ok(token.trim_start()),
            Some((scheme, _)) if scheme.eq_ignore_ascii_case("basic") => Err(AuthError::refused(
                "the request has no token, and this route takes no Basic credentials or API key",
            )),
            None if may_be_bare && !text.is_empty() => Ok(text),
            _ => Err(AuthError::refused("the request has no token")),
        }
    }
}
