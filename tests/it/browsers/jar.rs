//! As much of a browser as it takes to keep cookies and send forms.

use std::{collections::BTreeMap, net::SocketAddr};

use cookie::Cookie;

use crate::harness::{Call, Gateway, PASSWORD, Reply};

#[derive(Clone)]
pub struct Jar {
    address: SocketAddr,
    pub cookies: BTreeMap<String, String>,
    /// Sent with every request.
    pub headers: Vec<(&'static str, String)>,
}

impl Jar {
    pub fn at(address: SocketAddr) -> Self {
        Self { address, cookies: BTreeMap::new(), headers: Vec::new() }
    }

    pub async fn signed_in(gateway: &Gateway, login: &str) -> Self {
        let mut jar = Self::at(gateway.address);
        jar.sign_in(login, "").await.expect(303);
        jar
    }

    pub fn with(mut self, name: &'static str, value: &str) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    /// The same cookies, sent to another gateway.
    pub fn to(&self, gateway: &Gateway) -> Self {
        Self { address: gateway.address, ..self.clone() }
    }

    /// A script's call. Cookies that it sets are not kept.
    pub fn fetch(&self, method: &str, target: &str) -> Call {
        let cookies: Vec<_> = self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let cookies = (!cookies.is_empty()).then(|| ("cookie", cookies.join("; ")));
        let call = Call::new(self.address, method, target);
        self.headers.iter().chain(&cookies).fold(call, |call, (name, value)| call.header(name, value))
    }

    pub async fn open(&mut self, target: &str) -> Reply {
        self.navigate(self.fetch("GET", target)).await
    }

    pub async fn submit(&mut self, target: &str, fields: &[(&str, &str)]) -> Reply {
        self.navigate(self.fetch("POST", target).header("sec-fetch-site", "same-origin").form(fields)).await
    }

    pub async fn sign_in(&mut self, login: &str, next: &str) -> Reply {
        self.submit("/auth/signin", &[("login", login), ("password", PASSWORD), ("next", next)]).await
    }

    /// Answers the `page` that asks for a code.
    pub async fn send_code(&mut self, page: &Reply, code: &str) -> Reply {
        let [ticket, next] = ["ticket", "next"].map(|name| hidden_field(page, name));
        self.submit("/auth/signin", &[("ticket", &ticket), ("next", &next), ("otp", code)]).await
    }

    /// As when that cookie has expired.
    pub fn lose_session_token(&mut self) {
        self.cookies.remove("doorkeeper_session").expect("a session cookie");
    }

    async fn navigate(&mut self, call: Call) -> Reply {
        let reply = call.header("sec-fetch-mode", "navigate").header("accept", "text/html,*/*;q=0.8").await;
        for cookie in set_cookies(&reply) {
            match cookie.value() {
                "" => self.cookies.remove(cookie.name()),
                value => self.cookies.insert(cookie.name().into(), value.into()),
            };
        }
        reply
    }
}

pub fn set_cookies(reply: &Reply) -> Vec<Cookie<'static>> {
    let lines = reply.headers.get_all("set-cookie").into_iter();
    lines.map(|line| Cookie::parse(line.to_str().unwrap().to_owned()).unwrap()).collect()
}

#[track_caller]
pub fn hidden_field(page: &Reply, name: &str) -> String {
    let text = page.text();
    let (_, rest) =
        text.split_once(&format!(r#"name="{name}" value=""#)).unwrap_or_else(|| panic!("no {name}: {text}"));
    rest.split('"').next().unwrap().into()
}
