//! What a start prints for the person who made it.

use std::net::{Ipv4Addr, SocketAddr};

use crate::{config::Access, server::Server, services::FirstAdmin};

pub fn welcome(server: &Server, first_admin: &FirstAdmin) -> String {
    let plan = server.plan();
    let url = match server.https_address().filter(|_| plan.settings.tls.redirect) {
        Some(address) => format!("https://localhost:{}", address.port()),
        None => format!("http://{}", reachable(server.http_address())),
    };
    let mut text = format!("doorkeeper is at {url}\n");
    if plan.table.routes().is_empty() {
        text += "\nThere are no routes, so it only hands out tokens. To protect a service, add `--upstream URL`.\n";
    }
    match first_admin {
        FirstAdmin::NotNeeded => {}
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
                    && !route.upstream.is_empty()
            };
            let path = plan.table.routes().iter().find(is_reachable).map_or("/token", |route| &route.prefix);
            let path = if path.is_empty() { "/" } else { path };
            let header = plan.settings.auth_key.as_written();
            let in_browser = match plan.settings.has_pages() && path != "/token" {
                true => format!("Sign in with a browser at {url}{path}\n"),
                false => String::new(),
            };
            text += &format!(
                "\nThere were no users, so here is a first one. The password is shown only this once.\n\n  \
                 login:    {login}\n  \
                 password: {password}\n\n\
                 {in_browser}\
                 Paste this into another terminal, to sign in and pass the gateway:\n\n  \
                 LOGIN=$(curl -s {url}/token/login -d login={login} -d password={password})\n  \
                 TOKEN=$(curl -s -X POST {url}/token/session -H \"{header}: Bearer $LOGIN\")\n  \
                 curl {url}{path} -H \"{header}: Bearer $TOKEN\"\n"
            );
        }
    }
    text + "\n"
}

fn reachable(address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() { (Ipv4Addr::LOCALHOST, address.port()).into() } else { address }
}
