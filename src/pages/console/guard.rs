//! Decides who gets a page of the console.
//!
//! A backend's script on the console's origin runs with the admin's cookies, and passes the CSRF check. So it must not be
//! able to read a page, and every form needs a token that only a page holds. The script cannot fetch a page, since only
//! navigations are answered. It cannot frame one, and a window that it opens is cut off from it.

use http::StatusCode;

use super::forms::ConsoleForm;
use crate::{
    auth::{AuthError, AuthResult},
    pages::{context::PageContext, errors::ErrorText},
    token::Claims,
    web::{Reply, is_navigation},
};

pub(in crate::pages) const OPENER_POLICY: (&str, &str) = ("cross-origin-opener-policy", "noopener-allow-popups");
const TOKEN_PURPOSE: &str = "console";
const STALE_FORM: ErrorText = ErrorText("console-form");

/// The refusal of a request that the console does not answer, whoever has sent it.
pub(super) fn refusal(context: &PageContext) -> AuthResult<Option<Reply>> {
    let PageContext { pages, request, .. } = context;
    if !pages.settings.has_console() {
        return Err(AuthError::NotFound("page, since `auth.admin.console` or `auth.admin.enabled` is off"));
    }
    if !pages.console_hosts.has(&request.host()) {
        return Err(AuthError::NotFound(
            "console on this host. It is on `auth.admin.hosts`, or else on that of `publicUrl`, or else on loopback",
        ));
    }
    context.services.admin_guard.require_open_to(request.known_address())?;
    // Stricter than for other pages: a service worker that has passed the request on could read the answer.
    let is_as_expected = |name, expected| request.headers().get(name).is_none_or(|value| value == expected);
    if is_navigation(request.headers())
        && is_as_expected("sec-fetch-mode", "navigate")
        && is_as_expected("sec-fetch-dest", "document")
    {
        return Ok(None);
    }
    request.report_reason(
        StatusCode::FORBIDDEN,
        "the console answers only a browser's navigation. Programs use the admin routes",
    );
    Ok(Some(pages.page_for_status(request.id, request.headers(), StatusCode::FORBIDDEN)))
}

/// The token for this session's forms.
pub(super) async fn token(context: &PageContext<'_>, admin: &Claims) -> AuthResult<String> {
    context.services.form_key.sign(TOKEN_PURPOSE, &session_of(admin)?).await
}

/// The refusal of a form that lacks this session's token.
pub(super) async fn refusal_of_form(
    context: &PageContext<'_>,
    admin: &Claims,
    form: &ConsoleForm,
) -> AuthResult<Option<Reply>> {
    if context.services.form_key.has_signed(TOKEN_PURPOSE, &session_of(admin)?, &form.csrf).await? {
        return Ok(None);
    }
    let request = context.request;
    request.report_reason(StatusCode::FORBIDDEN, "the console's form lacks the token of this session");
    Ok(Some(context.pages.error_page(
        request,
        StatusCode::FORBIDDEN,
        STALE_FORM,
        Some(("try-again", request.target())),
    )))
}

fn session_of(admin: &Claims) -> AuthResult<String> {
    admin
        .sid
        .map(|sid| sid.to_string())
        .ok_or_else(|| AuthError::refused("the console needs a token that names its session"))
}
