//! The gateway's own routes and pages, as one tower service. No proxied request comes here.

mod body_limit;
mod control;
mod csrf;
mod router;

use std::sync::Arc;

use http::Request;
use tower::{ServiceBuilder, util::BoxCloneService};

use self::{body_limit::BodyLimit, control::OnControlRuntime, csrf::Csrf, router::Router};
use crate::{
    access::{CorsPolicy, Refusal},
    api::Api,
    config::Settings,
    pages::BrowserPages,
    proxy::ClientBody,
    services::Services,
    web::Reply,
};

/// Each request must carry its `RequestOrigin`, its `RequestId` and the `RunningRoutes` as extensions.
pub type OwnRoutes = BoxCloneService<Request<ClientBody>, Reply, Refusal>;

/// Builds the whole stack. A request passes the layers from top to bottom.
pub fn service(
    settings: &Settings,
    cors: Arc<CorsPolicy>,
    services: Arc<Services>,
    api: Arc<Api>,
    pages: Option<Arc<BrowserPages>>,
) -> OwnRoutes {
    let control = services.control.clone();
    let public_origin: Option<Arc<str>> = settings.public_origin().map(Into::into);
    let stack = ServiceBuilder::new()
        // The body is read on the worker, so that a slow client never holds a task of the control runtime.
        .layer_fn(|inner| BodyLimit { inner, timeout: settings.limits.header_timeout.get() })
        // From here on, the work is off the worker, and a write finishes even if the client leaves.
        .layer_fn(|inner| OnControlRuntime { inner, control: control.clone() })
        .layer_fn(|inner| Csrf { inner, public_origin: public_origin.clone(), cors: cors.clone() })
        .service(Router { services, api, pages });
    BoxCloneService::new(stack)
}
