//! Admits an admin, does what their form asks, and hands the request to its page.

use super::{
    ConsolePage, actions,
    actions::ActionOutcome,
    audit,
    forms::{ConsoleForm, ConsoleQuery},
    frame::ConsoleFrame,
    guard, invitations, lists, routes, users,
};
use crate::{
    auth::{AuthError, AuthResult},
    pages::{browser_session::BrowserSession, context::PageContext, form_error::IfRefused},
    sign_in::require_recent,
    telemetry::clock,
    token::Claims,
    web::Reply,
};

pub(in crate::pages) async fn handle(
    context: &PageContext<'_>,
    page: ConsolePage,
    query: ConsoleQuery,
    form: Option<ConsoleForm>,
) -> AuthResult<Reply> {
    if let Some(refusal) = guard::refusal(context)? {
        return Ok(refusal);
    }
    let PageContext { pages, request, .. } = context;
    let Some(session) = BrowserSession::find(context).await? else {
        return Ok(context.redirect_to_sign_in(request.target()));
    };
    let caller = &session.claims;
    let reply =
        Box::pin(answer(context, caller, page, &query, form.as_ref())).await.unwrap_or_else(|error| match error {
            AuthError::Forbidden => {
                request.report_reason(error.status(), "the console needs the role that `auth.admin.role` names");
                pages.denied(request, caller, "", "", request.target())
            }
            AuthError::SecondFactorRequired => {
                request.report(&error);
                pages.factor_needed(request, caller, "", request.target())
            }
            _ => pages.page_for_error(request, &error),
        });
    Ok(session.keep(reply))
}

async fn answer(
    context: &PageContext<'_>,
    caller: &Claims,
    page: ConsolePage,
    query: &ConsoleQuery,
    form: Option<&ConsoleForm>,
) -> AuthResult<Reply> {
    let is_recent = require_recent(caller, context.pages.settings.auth.admin.max_age, clock::now()).is_ok();
    let empty = ConsoleForm::default();
    let mut frame = ConsoleFrame {
        context,
        page,
        query,
        proof: &context
            .services
            .admin_guard
            .admit_session(caller.clone(), context.request.known_address(), false)
            .await?,
        caller,
        csrf: guard::token(context, caller).await?,
        sent: form.unwrap_or(&empty),
        error: None,
        confirm: (!is_recent).then(|| context.link("account/reauthenticate", context.request.target())),
    };
    if let Some(form) = form {
        if let Some(refusal) = guard::refusal_of_form(context, caller, form).await? {
            return Ok(refusal);
        }
        match Box::pin(actions::act(&frame, form)).await {
            // After a redirect, reloading the page repeats nothing.
            Ok(ActionOutcome::Done) => return Ok(context.redirect(&after(&frame, &form.action))),
            Ok(ActionOutcome::Link(issued)) => return Ok(invitations::show_link(&frame, &issued)),
            Err(error) => frame.error = Some(context.form_error(&error, IfRefused::OTHER)),
        }
    }
    match page {
        ConsolePage::Users => Box::pin(users::list(&frame)).await,
        ConsolePage::User => Box::pin(users::one(&frame)).await,
        ConsolePage::Invitations => Box::pin(invitations::list(&frame)).await,
        ConsolePage::Sessions => Box::pin(lists::sessions(frame)).await,
        ConsolePage::ApiKeys => Box::pin(lists::api_keys(frame)).await,
        ConsolePage::Routes => Box::pin(routes::list(frame)).await,
        ConsolePage::Audit => Box::pin(audit::list(frame)).await,
    }
}

fn after(frame: &ConsoleFrame, action: &str) -> String {
    match action {
        "remove" => frame.link(ConsolePage::Users, &[("done", action)]),
        _ => frame.link(frame.page, &[("user", &frame.query.user), ("done", action)]),
    }
}
