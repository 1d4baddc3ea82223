//! The console's routes with the health of their upstreams, and its form that explains a request.

use askama::Template;

use super::{
    frame::{ConsoleFrame, ROWS},
    lists::{or_unknown_user, wanted_user},
};
use crate::{
    access::CheckedRoute,
    auth::AuthResult,
    config::{Access, Method},
    pages::{RouteAnswer, RouteQuestion, form_error::FormError, theme::Theme},
    web::Reply,
};

#[derive(Template)]
#[template(path = "console/routes.html")]
struct RoutesPage<'a> {
    theme: &'a Theme,
    frame: &'a ConsoleFrame<'a>,
    error: Option<&'a FormError>,
    routes: Vec<RouteRow<'a>>,
    next: Option<String>,
    answer: Option<RouteAnswer>,
}

struct RouteRow<'a> {
    route: &'a CheckedRoute,
    /// Its methods, host and path.
    matches: String,
    /// The id of the message for who may pass.
    access: &'static str,
    targets: Vec<(String, bool)>,
}

pub(super) async fn list(mut frame: ConsoleFrame<'_>) -> AuthResult<Reply> {
    let running = frame.context.running_routes()?;
    let answer = explain(&mut frame).await?;
    let first: usize = frame.query.after.parse().unwrap_or(0);
    let all = running.table().routes();
    let routes = all.iter().skip(first).take(ROWS).map(|route| RouteRow::new(route, running.health(route))).collect();
    let next = first.checked_add(ROWS).filter(|next| *next < all.len()).map(|next| next.to_string());
    Ok(frame.render(&RoutesPage {
        theme: frame.theme(),
        frame: &frame,
        error: frame.error.as_ref(),
        routes,
        next,
        answer,
    }))
}

/// `None` if nothing was asked, or if the form has an error.
async fn explain(frame: &mut ConsoleFrame<'_>) -> AuthResult<Option<RouteAnswer>> {
    let (context, query) = (frame.context, frame.query);
    if query.url.trim().is_empty() {
        return Ok(None);
    }
    let method = Some(query.method.trim()).filter(|method| !method.is_empty()).unwrap_or("GET");
    let Ok(method) = Method::try_from(method.to_owned()) else {
        frame.error = Some(context.field_error("method", "console-bad-method"));
        return Ok(None);
    };
    let from = if query.from.trim().is_empty() { Ok(context.request.address()) } else { query.from.trim().parse() };
    let Ok(from) = from else {
        frame.error = Some(context.field_error("from", "console-bad-from"));
        return Ok(None);
    };
    let mut user = None;
    if let Some(name) = wanted_user(frame).await? {
        let found = frame.admin().users.find(frame.proof, &name).await;
        let Some(record) = or_unknown_user(frame, found)? else { return Ok(None) };
        user = Some((record.user, record.active));
    }
    let with_second_factor = query.second_factor == "true";
    let question = RouteQuestion { method, url: query.url.trim().into(), user, with_second_factor, from };
    Ok(match context.running_routes()?.explain(question).await {
        Ok(answer) => Some(answer),
        Err(problem) => {
            let error = frame.error.insert(context.field_error("url", "console-bad-url"));
            context.request.report_reason(error.status, &problem.to_string());
            None
        }
    })
}

impl<'a> RouteRow<'a> {
    fn new(route: &'a CheckedRoute, targets: Vec<(String, bool)>) -> Self {
        let rules = &route.settings;
        let methods: Vec<_> = rules.methods.iter().map(|method| method.0.as_str()).collect();
        let path = rules.pattern.as_ref().unwrap_or(&rules.path);
        let matches =
            format!("{} {}{path}", methods.join(","), rules.host.as_deref().unwrap_or_default()).trim().into();
        let access = match rules.access {
            Access::Session => "console-access-session",
            Access::Optional => "console-access-optional",
            Access::Public => "console-access-public",
        };
        Self { route, matches, access, targets }
    }
}
