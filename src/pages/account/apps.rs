//! The page of the applications that a user may open.

use askama::Template;
use http::StatusCode;

use super::navigation::{Navigation, origin_of};
use crate::{
    access::{CheckedRoute, NetworkPermit, Refusal, authorize},
    auth::AuthResult,
    pages::{
        app_icons::AppIcon,
        browser_session::BrowserSession,
        context::PageContext,
        theme::{FormTarget, Theme, with_remote_images},
    },
    telemetry::clock,
    web::Reply,
};

#[derive(Template)]
#[template(path = "apps.html")]
struct AppsPage<'a> {
    theme: &'a Theme,
    navigation: Navigation,
    apps: Vec<AppTile<'a>>,
    /// The account page, if a second factor would open more of them.
    second_factor_help: Option<String>,
}

struct AppTile<'a> {
    name: &'a str,
    description: Option<&'a str>,
    icon: AppIcon,
    address: String,
}

pub(in crate::pages) async fn apps(context: &PageContext<'_>) -> AuthResult<Reply> {
    let Some(session) = BrowserSession::find(context).await? else {
        return Ok(context.redirect_to_sign_in(&context.link("account/apps", "")));
    };
    let (mut apps, mut lacks_second_factor) = (Vec::new(), false);
    for route in context.running_routes()?.table().routes().iter().filter(|route| route.settings.app.is_some()) {
        let Ok(network) = NetworkPermit::check(route, context.request.origin.client()) else { continue };
        match authorize(network, Some(&session.claims), clock::now) {
            // Such a route asks the user to confirm who they are, and then lets them in.
            Ok(_) | Err(Refusal::NotRecent { .. }) => apps.extend(tile(context, route)),
            Err(refusal) => lacks_second_factor |= matches!(refusal, Refusal::NoSecondFactor),
        }
    }
    let page = AppsPage {
        theme: context.theme(),
        navigation: Navigation::new(context, &session.claims, "nav-apps"),
        apps,
        second_factor_help: lacks_second_factor.then(|| context.link("account", "")),
    };
    Ok(session.keep(with_remote_images(context.theme().render(StatusCode::OK, FormTarget::SameOrigin, &page))))
}

fn tile<'a>(context: &PageContext, route: &'a CheckedRoute) -> Option<AppTile<'a>> {
    let (app, (host, path)) = (route.settings.app.as_ref()?, route.entrance()?);
    let name = app.name.as_deref().map(str::trim).filter(|name| !name.is_empty()).unwrap_or(&route.label);
    let initial = || {
        AppIcon::Symbol(name.chars().find(|letter| letter.is_alphanumeric()).unwrap_or('·').to_uppercase().collect())
    };
    Some(AppTile {
        name,
        description: app.description.as_deref(),
        icon: context.pages.app_icons.of_route(route.index).cloned().unwrap_or_else(initial),
        address: if host.is_empty() { path } else { origin_of(context, host) + &path },
    })
}
