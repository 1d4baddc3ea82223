//! The part of OAuth's code flow that all mocks share (RFC 6749, with PKCE from RFC 7636).

use std::{collections::HashMap, sync::Mutex};

use aws_lc_rs::digest::{SHA256, digest};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use doorkeeper::token::random;
use http::Request;
use url::Url;

use super::{header, parameters};

/// One registered client, and what people have granted to it.
pub struct Client<Account> {
    pub id: String,
    redirect_uri: String,
    codes: Mutex<HashMap<String, Grant<Account>>>,
    access_tokens: Mutex<HashMap<String, Grant<Account>>>,
}

#[derive(Clone)]
pub struct Grant<Account> {
    pub account: Account,
    /// The parameters of the authorization request.
    pub request: HashMap<String, String>,
}

impl<Account: Clone> Client<Account> {
    pub fn new(id: String, redirect_uri: String) -> Self {
        Self { id, redirect_uri, codes: Mutex::default(), access_tokens: Mutex::default() }
    }

    /// Reads an authorization request. A provider sends nobody back to a client or a URI that it does not know.
    pub fn grant(&self, url: &Url, account: Account) -> Grant<Account> {
        let request = parameters(url.query().unwrap());
        assert_eq!((&request["client_id"], &request["redirect_uri"]), (&self.id, &self.redirect_uri));
        Grant { account, request }
    }

    /// Gives the callback, with a code for the grant.
    pub fn approve(&self, grant: Grant<Account>) -> Url {
        let code = random::text::<16>();
        let callback = grant.callback(&[("code", &code)]);
        self.codes.lock().unwrap().insert(code, grant);
        callback
    }

    /// Uses up the code in a token request, and gives an access token.
    pub fn redeem(&self, form: &HashMap<String, String>) -> Option<(String, Grant<Account>)> {
        let grant = self.codes.lock().unwrap().remove(form.get("code")?)?;
        let challenge = BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, form.get("code_verifier")?.as_bytes()));
        if challenge != grant.request["code_challenge"] || *form.get("redirect_uri")? != self.redirect_uri {
            return None;
        }
        let token = format!("mock_access_{}", random::text::<16>());
        self.access_tokens.lock().unwrap().insert(token.clone(), grant.clone());
        Some((token, grant))
    }

    pub fn grant_of_bearer(&self, request: &Request<String>) -> Option<Grant<Account>> {
        self.access_tokens.lock().unwrap().get(header(request, "authorization").strip_prefix("Bearer ")?).cloned()
    }
}

impl<Account> Grant<Account> {
    pub fn scopes(&self) -> Vec<&str> {
        self.request["scope"].split(' ').collect()
    }

    pub fn callback(&self, answer: &[(&str, &str)]) -> Url {
        let state = [("state", self.request["state"].as_str())];
        Url::parse_with_params(&self.request["redirect_uri"], answer.iter().chain(&state)).unwrap()
    }
}
