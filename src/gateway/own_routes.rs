//! Hands a request for one of the gateway's own routes to the service that answers them.

use std::sync::Arc;

use http::{Method, Request, Response};
use tower::ServiceExt;

use super::{
    exchange::Exchange,
    response::{Body, DryRunOutcome, respond},
    state::{ForwardAuthPaths, Gateway},
};
use crate::{
    access::{Refusal, WrongNetwork, preflight_method},
    api::Api,
    auth::AuthError,
    config::{Problem, Settings},
    pages::{BrowserPages, RunningRoutes},
    proxy::ClientBody,
    web::{RequestId, RequestOrigin},
};

/// Every path that no backend gets. `{id}` stands for any one segment.
pub fn own_paths(settings: &Settings) -> Result<Vec<String>, Problem> {
    let mut paths = Api::paths(settings)?;
    paths.extend(BrowserPages::paths(settings).into_iter().chain(ForwardAuthPaths::new(settings).paths()));
    paths.sort_unstable();
    paths.dedup();
    Ok(paths)
}

pub(super) async fn serve(
    gateway: &Gateway,
    exchange: &mut Exchange<'_>,
    mut request: Request<ClientBody>,
    origin: RequestOrigin,
) -> Result<Response<Body>, Refusal> {
    let view = exchange.view;
    exchange.matched_own_route(request.headers());
    if gateway.shared.is_dry_run {
        let guard = &gateway.shared.services.admin_guard;
        let is_admins = is_admin_route(&view.plan.settings, &request);
        if is_admins && guard.require_open_to(origin.client().known()) == Err(AuthError::WrongNetwork) {
            return Err(WrongNetwork::NoAdmins(origin.address).into());
        }
        return Ok(DryRunOutcome::OwnRoute.into_response());
    }
    if preflight_method(request.method(), request.headers()).is_some() {
        return respond::preflight(&view.plan.cors, request.headers());
    }
    request.extensions_mut().insert(origin);
    request.extensions_mut().insert(RequestId(exchange.id.clone()));
    request.extensions_mut().insert::<Arc<dyn RunningRoutes>>(view.plan.clone());
    Ok(view.own_routes.clone().oneshot(request).await?.map(Body::whole))
}

/// For a path that is one of our own.
fn is_admin_route(settings: &Settings, request: &Request<ClientBody>) -> bool {
    let path = request.uri().path();
    path.strip_prefix(settings.auth.base_path()).is_some_and(|rest| rest.starts_with("/admin/"))
        || request.method() == Method::DELETE && path.strip_prefix(settings.token.base_path()) == Some("/tokens")
}
