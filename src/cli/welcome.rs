//! What a start prints for the person who made it.

use std::{
    net::{Ipv4Addr, SocketAddr},
    path::Path,
};

use crate::{config::Access, server::Server, services::FirstAdmin};

/// `link_file` holds the first admin's link, which is then not shown.
pub fn welcome(server: &Server, first_admin: &FirstAdmin, link_file: Option<&Path>) -> String {
    let plan = server.plan();
    let public = plan.settings.public_url.as_ref().filter(|_| plan.settings.tls.acme.is_some());
    let url = match (public, server.https_address().filter(|_| plan.settings.tls.redirect)) {
        (Some(public), _) => public.0.origin().ascii_serialization(),
        (None, Some(address)) => format!("https://localhost:{}", address.port()),
        (None, None) => format!("http://{}", reachable(server.http_address())),
    };
    let mut text = format!("doorkeeper is at {url}\n");
    if public.and_then(|url| url.0.host_str()).is_some_and(|host| server.awaits_certificate(host)) {
        text += "HTTPS works once the certificate is there, which usually takes a few seconds. The log tells.\n";
    }
    if plan.table.routes().is_empty() {
        text += "\nThere are no routes, so it only hands out tokens. To protect a service, add `--upstream URL`.\n";
    }
    match first_admin {
        FirstAdmin::NotNeeded => {}
        FirstAdmin::Invited(link) => {
            text += "\nThere are no users yet. A link makes the first admin. It works once, for an hour, ";
            text += &match link_file {
                Some(path) => format!("and is in this file:\n\n  {}\n", path.display()),
                None => format!("and each start replaces it:\n\n  {}\n", link.link),
            };
        }
        FirstAdmin::Refused => {
            text += "\nThere are no users yet, so nobody can sign in. Add one; a running gateway picks it up:\n\n";
            text += "  doorkeeper users add admin --roles admin\n";
        }
        FirstAdmin::Created { login, password } => {
            let is_reachable = |route: &&crate::access::CheckedRoute| {
                let route = &route.settings;
                route.access != Access::Public
                    && route.host.is_none()
                    && route.methods.is_empty()
                    && route.pattern.is_none()
                    && route.allow.is_none()
                    && !route.upstream.is_empty()
            };
            let route = plan.table.routes().iter().find(is_reachable);
            let path = route.map(|route| if route.prefix.is_empty() { "/" } else { &route.prefix });
            text += &format!(
                "\nThere were no users, so here is a first one. The password is shown only this once.\n\n  \
                 login:    {login}\n  \
                 password: {password}\n\n"
            );
            if let Some(path) = path.filter(|_| plan.settings.has_pages()) {
                text += &format!("Sign in with a browser at {url}{path}\n");
            }
            if plan.settings.token.enabled {
                let header = plan.settings.auth_key.as_written();
                let token_url = format!("{url}{}/token", plan.settings.token.base_path());
                let target = path.map_or_else(|| token_url.clone(), |path| format!("{url}{path}"));
                text += &format!(
                    "Paste this into another terminal, to sign in and pass the gateway:\n\n  \
                     LOGIN=$(curl -s {token_url}/login -d login={login} -d password={password})\n  \
                     TOKEN=$(curl -s -X POST {token_url}/session -H \"{header}: Bearer $LOGIN\")\n  \
                     curl {target} -H \"{header}: Bearer $TOKEN\"\n"
                );
            }
        }
    }
    text + "\n"
}

fn reachable(address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() { (Ipv4Addr::LOCALHOST, address.port()).into() } else { address }
}
