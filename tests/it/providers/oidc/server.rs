//! Runs oidc-provider, and walks through its pages as a browser would.

use std::{collections::BTreeMap, process::Stdio};

use bytes::Bytes;
use http::{Request, header};
use http_body_util::{BodyExt, Full};
use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, Command},
};
use url::Url;

pub struct OpenIdProvider {
    pub issuer: String,
    _process: Child,
}

impl OpenIdProvider {
    pub async fn start(clients: &Value, accounts: &Value) -> Self {
        let mut command = Command::new("node");
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/node/oidc-provider.js"));
        command.arg(json!({"clients": clients, "accounts": accounts}).to_string());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).kill_on_drop(true);
        let mut process = command.spawn().expect("node is installed");
        let mut lines = BufReader::new(process.stdout.take().unwrap()).lines();
        loop {
            let line = lines.next_line().await.unwrap().expect("`npm ci` was run in tests/node");
            if let Some(issuer) = line.strip_prefix("issuer ") {
                // It prints notices later, and would die of a closed pipe.
                tokio::spawn(async move { while let Ok(Some(_)) = lines.next_line().await {} });
                return Self { issuer: issuer.into(), _process: process };
            }
        }
    }
}

#[derive(Default)]
pub struct Browser {
    cookies: BTreeMap<String, String>,
}

impl Browser {
    /// Signs in as `account`, or cancels. Gives the URL that the provider sends the browser back to.
    pub async fn sign_in(&mut self, mut url: Url, account: Option<&str>) -> Url {
        let provider = url.origin();
        for _ in 0..10 {
            let (mut location, page) = self.send(&url, None).await;
            if location.is_none() {
                let prompt = if page.contains(r#"value="consent""#) { "consent" } else { "login" };
                location = match account {
                    Some(login) => self.send(&url, Some(format!("prompt={prompt}&login={login}&password=x"))).await.0,
                    None => Some(format!("{url}/abort")),
                };
            }
            url = url.join(&location.unwrap_or_else(|| panic!("stuck at {page}"))).unwrap();
            if url.origin() != provider {
                return url;
            }
        }
        panic!("the provider never sent the browser back");
    }

    pub async fn sign_out(&mut self, issuer: &str) {
        let url = |path| Url::parse(&format!("{issuer}/session/{path}")).unwrap();
        let (_, page) = self.send(&url("end"), None).await;
        let xsrf = page.split(r#"name="xsrf" value=""#).nth(1).unwrap().split('"').next().unwrap();
        self.send(&url("end/confirm"), Some(format!("xsrf={xsrf}&logout=yes"))).await;
    }

    /// The `Location` and the page.
    async fn send(&mut self, url: &Url, form: Option<String>) -> (Option<String>, String) {
        let cookies: Vec<_> = self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let request = Request::builder().method(if form.is_some() { "POST" } else { "GET" }).uri(url.as_str());
        let request = request.header(header::COOKIE, cookies.join("; "));
        let request = request.header(header::CONTENT_TYPE, "application/x-www-form-urlencoded");
        let request = request.body(Full::<Bytes>::from(form.unwrap_or_default())).unwrap();
        let (head, body) =
            Client::builder(TokioExecutor::new()).build_http().request(request).await.unwrap().into_parts();
        for cookie in head.headers.get_all(header::SET_COOKIE) {
            let cookie = cookie::Cookie::parse(cookie.to_str().unwrap()).unwrap();
            self.cookies.insert(cookie.name().into(), cookie.value().into());
        }
        let location = head.headers.get(header::LOCATION).map(|location| location.to_str().unwrap().into());
        (location, String::from_utf8(body.collect().await.unwrap().to_bytes().into()).unwrap())
    }
}
