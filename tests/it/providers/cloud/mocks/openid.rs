//! An OpenID provider after OpenID Connect Core and Discovery, with the quirks of a [`Profile`].

use std::sync::Arc;

use base64::{Engine, prelude::BASE64_STANDARD};
use http::{Request, Response};
use percent_encoding::percent_decode;
use serde_json::{Value, json};
use url::Url;

use super::{
    CLIENT_SECRET,
    authorization::{Client, Grant},
    changed, header, parameters,
    profiles::Profile,
    respond, respond_json,
};
use crate::providers::{
    cloud::{
        recipe::Recipe,
        site::{Site, Visit},
    },
    service::Service,
};

/// A mock provider, and a gateway that uses it.
pub struct OpenIdSetup {
    pub site: Site,
    provider: Arc<Provider>,
    _service: Service,
}

/// An account is all the claims that the provider holds about a person.
struct Provider {
    profile: Profile,
    client: Client<Value>,
}

impl OpenIdSetup {
    /// Runs the provider's recipe as the page prints it.
    pub async fn start(profile: Profile) -> Self {
        Self::start_with(profile, |recipe| recipe).await
    }

    pub async fn start_with(profile: Profile, edit: impl FnOnce(Recipe) -> Recipe) -> Self {
        let recipe = edit(Recipe::under(profile.recipe));
        let client = Client::new(recipe.text("/providers/0/oidc/clientId"), recipe.redirect_uri());
        let provider = Arc::new(Provider { profile, client });
        let answering = provider.clone();
        let service = Service::responding(None, move |request| Some(answering.answer(request))).await;
        let discovery_url = format!("{}{}", service.url, provider.discovery_path());
        let site = Site::start(recipe.with_oidc("discoveryUrl", json!(discovery_url))).await;
        Self { site, provider, _service: service }
    }

    pub async fn sign_in(&self, account: Value) -> Visit<'_> {
        self.site.sign_in(|url| self.provider.authorize(url, account)).await
    }
}

impl Provider {
    fn authorize(&self, url: &Url, account: Value) -> Url {
        let grant = self.client.grant(url, account);
        assert_eq!((url.path(), grant.request["response_type"].as_str()), ("/authorize", "code"));
        let has_unknown_scope = grant.scopes().iter().any(|scope| !self.profile.scopes.contains(scope));
        let mut callback = match self.profile.unknown_scope_error.filter(|_| has_unknown_scope) {
            Some(description) => grant.callback(&[("error", "invalid_scope"), ("error_description", description)]),
            None => self.client.approve(grant),
        };
        if self.profile.names_issuer_in_callback {
            callback.query_pairs_mut().append_pair("iss", self.profile.issuer);
        }
        callback
    }

    fn answer(&self, request: &Request<String>) -> Response<String> {
        match request.uri().path() {
            "/keys" => respond_json(200, (self.profile.key_set)()),
            "/token" => self.token(request),
            "/userinfo" => self.userinfo(request),
            path if path == self.discovery_path() => respond_json(200, self.discovery(header(request, "host"))),
            _ => respond(404, "text/plain", "not found"),
        }
    }

    fn discovery_path(&self) -> String {
        let issuer = Url::parse(self.profile.issuer).unwrap();
        format!("{}/.well-known/openid-configuration", issuer.path().trim_end_matches('/'))
    }

    /// The issuer is the real one, but every endpoint is the mock's.
    fn discovery(&self, host: &str) -> Value {
        json!({
            "issuer": self.profile.issuer,
            "authorization_endpoint": format!("http://{host}/authorize"),
            "token_endpoint": format!("http://{host}/token"),
            "userinfo_endpoint": format!("http://{host}/userinfo"),
            "jwks_uri": format!("http://{host}/keys"),
            "scopes_supported": self.profile.scopes,
            "token_endpoint_auth_methods_supported": ["client_secret_post", "client_secret_basic"],
            "authorization_response_iss_parameter_supported": self.profile.names_issuer_in_callback,
        })
    }

    fn token(&self, request: &Request<String>) -> Response<String> {
        let basic = BASE64_STANDARD.decode(header(request, "authorization").trim_start_matches("Basic ")).unwrap();
        if percent_decode(&basic).decode_utf8_lossy() != format!("{}:{CLIENT_SECRET}", self.client.id) {
            return respond_json(401, json!({"error": "invalid_client"}));
        }
        let Some((access_token, grant)) = self.client.redeem(&parameters(request.body())) else {
            return respond_json(400, json!({"error": "invalid_grant"}));
        };
        let client = &self.client.id;
        let mut claims = json!({"iss": self.profile.issuer, "aud": client, "nonce": grant.request["nonce"]});
        if let Some(other) = self.profile.second_audience {
            claims = changed(claims, json!({"aud": [client, other], "azp": client}));
        }
        let id_token = (self.profile.sign)(changed(claims, self.claims(&grant, self.profile.not_in_id_token)));
        respond_json(200, json!({"token_type": "Bearer", "access_token": access_token, "id_token": id_token}))
    }

    fn userinfo(&self, request: &Request<String>) -> Response<String> {
        // An access token for a named resource is not one for UserInfo.
        match self.client.grant_of_bearer(request).filter(|grant| !grant.request.contains_key("resource")) {
            Some(grant) => respond_json(200, self.claims(&grant, self.profile.not_in_userinfo)),
            None => respond(401, "text/html", ""),
        }
    }

    /// The account's claims that the granted scopes release.
    fn claims(&self, grant: &Grant<Value>, left_out: &[&str]) -> Value {
        let standard = [("email", "email"), ("email_verified", "email"), ("name", "profile")];
        let is_released = |claim: &str| {
            let mut needs = standard.iter().chain(self.profile.claim_scopes).filter(|(name, _)| *name == claim);
            needs.all(|(_, scope)| grant.scopes().contains(scope)) && !left_out.contains(&claim)
        };
        let mut claims = grant.account.clone();
        claims.as_object_mut().unwrap().retain(|claim, _| is_released(claim));
        claims
    }
}
