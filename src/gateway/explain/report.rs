//! Puts the outcome of a dry run into words.

use std::fmt;

use http::{HeaderMap, StatusCode};
use serde::Serialize;

use crate::{
    access::CheckedRoute,
    config::{Access, Network, RouteAllow, RouteNetworks, Settings, Span},
    gateway::{
        dry_run::DryRunResult,
        response::{DryRunOutcome, Forwarded},
    },
    users::User,
};

/// Who sends the request.
pub struct Sender {
    pub user: User,
    /// A disabled user has no token.
    pub token: Option<String>,
    pub signed_in_ago: Option<Span>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Explanation {
    route: Option<RouteReport>,
    caller: Option<CallerReport>,
    /// `allowed`, `refused` or `answered`.
    pub(super) decision: &'static str,
    reason: String,
    /// Where the gateway answers itself.
    status: Option<u16>,
    /// The code that a refused client gets.
    error: Option<&'static str>,
    /// The path and the query that the backend gets.
    target: Option<String>,
    /// Those that the backend gets, or else those of the gateway's answer.
    headers: Vec<(String, String)>,
    /// The names of those that the backend gets from the route's `requestHeaders`.
    #[serde(skip)]
    set_by_route: Vec<String>,
}

#[derive(Serialize)]
struct RouteReport {
    name: String,
    place: String,
    needs: String,
    upstream: Vec<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct CallerReport {
    login: String,
    uid: String,
    roles: Vec<String>,
    /// Only a verified address.
    email: Option<String>,
    signed_in_ago: Option<Span>,
    disabled: bool,
}

impl Explanation {
    pub(super) fn new(
        settings: &Settings,
        route: Option<&CheckedRoute>,
        sender: Option<&Sender>,
        DryRunResult { is_bypass, outcome, .. }: DryRunResult,
    ) -> Self {
        let (mut status, mut error, mut target) = (None, None, None);
        let (decision, reason, headers) = match outcome {
            DryRunOutcome::Forwarded(Forwarded { target: path, headers }) => {
                target = Some(path);
                ("allowed", "the request has all that the route needs".into(), headers)
            }
            DryRunOutcome::OnlyPermitted(headers) => {
                ("allowed", "for forward-auth only: with no upstream, a direct request gets 404".into(), headers)
            }
            DryRunOutcome::OwnRoute => {
                ("answered", "this path is one of the gateway's own, so no backend gets it".into(), HeaderMap::new())
            }
            DryRunOutcome::Answered(answer, headers) => {
                status = Some(answer.as_u16());
                let reason = match answer {
                    StatusCode::PERMANENT_REDIRECT => "`tls.redirect` sends plain HTTP to HTTPS",
                    StatusCode::NO_CONTENT => "a preflight, which the route's `cors` allows",
                    StatusCode::FOUND => "with `stripPrefix`, a browser needs the slash for the page's relative links",
                    _ => "forward-auth lets the request pass",
                };
                ("answered", reason.into(), headers)
            }
            DryRunOutcome::Refused(refusal, answer, headers) => {
                let verdict = refusal.kind();
                (status, error) = (Some(answer.as_u16()), (verdict.status == answer).then_some(verdict.code));
                ("refused", refusal.to_string(), headers)
            }
        };
        let reason = match is_bypass {
            true if target.is_some() => "the address is in the route's `networks.bypass`".into(),
            true => reason + ". The address is in the route's `networks.bypass`",
            false => reason,
        };
        let caller = sender.map(|Sender { user, token, signed_in_ago }| CallerReport {
            login: user.login.clone(),
            uid: user.uid.clone(),
            roles: user.roles.clone(),
            email: user.email.clone(),
            signed_in_ago: *signed_in_ago,
            disabled: token.is_none(),
        });
        let set = route.filter(|_| target.is_some()).into_iter().flat_map(|route| &route.settings.request_headers);
        let set_by_route = set.filter(|(_, value)| value.is_some()).map(|(name, _)| name.0.to_string()).collect();
        let route = route.map(|route| RouteReport {
            name: route.name(),
            place: settings.problem(&format!("routes[{}]", route.index), "").place,
            needs: needs(route),
            upstream: route.settings.upstream.clone(),
        });
        let headers = shown(&headers, sender.and_then(|sender| sender.token.as_deref()));
        Self { route, caller, decision, reason, status, error, target, headers, set_by_route }
    }

    /// For a reader who may not read the settings, in which `requestHeaders` often holds a backend's own password.
    pub(super) fn without_values_from_settings(mut self) -> Self {
        for (_, value) in self.headers.iter_mut().filter(|(name, _)| self.set_by_route.contains(name)) {
            *value = "<from `requestHeaders`>".into();
        }
        self
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.route {
            Some(route) => writeln!(out, "route:    {}, at {}\nneeds:    {}", route.name, route.place, route.needs)?,
            None => writeln!(out, "route:    none")?,
        }
        if let Some(CallerReport { login, roles, email, signed_in_ago, disabled, .. }) = &self.caller {
            let state = if *disabled { ", disabled and so without a session" } else { "" };
            let email = email.as_ref().map(|email| format!(" and the address {email}")).unwrap_or_default();
            let age = signed_in_ago.map(|age| format!(", signed in {age} ago")).unwrap_or_default();
            writeln!(out, "caller:   {login}, with the roles {roles:?}{email}{age}{state}")?;
        }
        let status = self.status.map(|status| format!(", with {status}")).unwrap_or_default();
        let error = self.error.map(|code| format!(" {code}")).unwrap_or_default();
        writeln!(out, "decision: {}{status}{error}\nwhy:      {}", self.decision, self.reason)?;
        match self.route.as_ref().zip(self.target.as_ref()) {
            Some((route, target)) => writeln!(out, "\n{} gets {target}", route.upstream.join(" or "))?,
            None if self.headers.is_empty() => {}
            None if self.status.is_some() => writeln!(out, "\nThe client gets")?,
            None => writeln!(out, "\nThe proxy that asks gets")?,
        }
        self.headers.iter().try_for_each(|(name, value)| writeln!(out, "  {name}: {value}"))
    }
}

fn needs(route: &CheckedRoute) -> String {
    let policy = &route.settings;
    let mut needs = vec![String::from(match policy.access {
        Access::Session => "a session",
        Access::Optional => "nothing; a caller with a session is named to the backend",
        Access::Public => "nothing; it is public",
    })];
    needs.extend((!policy.roles.is_empty()).then(|| format!("any of the roles {:?}", policy.roles)));
    needs.extend((!policy.all_roles.is_empty()).then(|| format!("all of the roles {:?}", policy.all_roles)));
    needs.extend(policy.allow.as_ref().map(listed));
    needs.extend(policy.second_factor.then(|| "a second factor".into()));
    needs.extend(policy.max_age.map(|age| format!("a sign-in within the last {age}")));
    let Some(RouteNetworks { allow, deny, bypass }) = &policy.networks else { return needs.join(", and ") };
    needs.extend(some_networks(allow).map(|listed| format!("an address in {listed}")));
    needs.extend(some_networks(deny).map(|listed| format!("an address outside {listed}")));
    let spared = some_networks(bypass).map(|listed| format!(". An address in {listed} needs no session"));
    needs.join(", and ") + &spared.unwrap_or_default()
}

fn some_networks(list: &[Network]) -> Option<String> {
    const MAX_SHOWN: usize = 5;
    let shown: Vec<_> = list.iter().take(MAX_SHOWN).map(|network| network.0.to_string()).collect();
    let more = (list.len() > MAX_SHOWN).then(|| format!(" and {} more", list.len() - MAX_SHOWN));
    (!list.is_empty()).then(|| format!("[{}{}]", shown.join(", "), more.unwrap_or_default()))
}

fn listed(allow: &RouteAllow) -> String {
    let lists = [
        ("one of the uids", &allow.uids),
        ("one of the verified addresses", &allow.emails),
        ("a verified address at one of", &allow.domains),
    ];
    let lists = lists.into_iter().filter(|(_, list)| !list.is_empty()).map(|(what, list)| format!("{what} {list:?}"));
    lists.collect::<Vec<_>>().join(" or ")
}

/// The token and the assertion are signed with the real key, so they stay here.
fn shown(headers: &HeaderMap, token: Option<&str>) -> Vec<(String, String)> {
    let show = |(name, value): (&http::HeaderName, &http::HeaderValue)| {
        let value = String::from_utf8_lossy(value.as_bytes());
        let value = match (name.as_str(), token) {
            ("x-user-assertion", _) if !value.is_empty() => "<a signed assertion>".into(),
            (_, Some(token)) => value.replace(token, "<the caller's token>"),
            (_, None) => value.into_owned(),
        };
        (name.to_string(), value)
    };
    let mut shown: Vec<_> = headers.iter().map(show).collect();
    shown.sort_by(|one, other| one.0.cmp(&other.0));
    shown
}
