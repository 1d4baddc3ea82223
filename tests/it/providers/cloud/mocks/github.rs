//! GitHub, after its pages "Authorizing OAuth apps" and "Troubleshooting OAuth app access token request errors", and
//! the schemas of its REST API.

use std::sync::{Arc, Mutex};

use http::{Request, Response};
use serde_json::{Value, json};

use super::{CLIENT_SECRET, authorization::Client, header, parameters, respond, respond_json};
use crate::providers::{
    authority::Authority,
    cloud::{
        recipe::Recipe,
        site::{Site, Visit},
    },
    service::Service,
};

pub const TOKEN_PATH: &str = "/login/oauth/access_token";

/// A mock GitHub, and a gateway that uses it.
pub struct GitHubSetup {
    pub site: Site,
    github: Arc<GitHub>,
    _services: Vec<Service>,
}

#[derive(Clone)]
pub struct Account {
    pub user: Value,
    pub emails: Vec<Value>,
    pub memberships: Vec<Value>,
    pub teams: Vec<Value>,
}

/// Takes the proper response, and gives another, or `None` to keep silent.
type Fault = Box<dyn Fn(Response<String>) -> Option<Response<String>> + Send>;

struct GitHub {
    client: Client<Account>,
    /// Where it fails, and how.
    fault: Mutex<Option<(&'static str, Fault)>>,
}

impl GitHubSetup {
    /// github.com, whose API has an origin of its own.
    pub async fn start() -> Self {
        Self::start_with(|recipe| recipe).await
    }

    pub async fn start_with(edit: impl FnOnce(Recipe) -> Recipe) -> Self {
        let recipe = Recipe::under("GitHub");
        let github = GitHub::registering(&recipe);
        let web = github.serve(None, GitHub::web).await;
        let api = github.serve(None, |github, request| github.api(request, "http", "")).await;
        let recipe =
            recipe.with("/providers/0/github/url", json!(web.url)).with("/providers/0/github/apiUrl", json!(api.url));
        Self { site: Site::start(edit(recipe)).await, github, _services: vec![web, api] }
    }

    /// One origin for both, with a certificate from the company's own authority.
    pub async fn enterprise_server(authority: &Authority) -> Self {
        let recipe = Recipe::under("GitHub Enterprise Server");
        let github = GitHub::registering(&recipe);
        let answer = |github: &GitHub, request: &Request<String>| match request.uri().path().starts_with("/api/v3/") {
            true => github.api(request, "https", "/api/v3"),
            false => github.web(request),
        };
        let server = github.serve(Some(authority), answer).await;
        let recipe = recipe
            .with("/providers/0/github/url", json!(server.url))
            .with("/providers/0/ca", json!(authority.file("ca")));
        Self { site: Site::start(recipe).await, github, _services: vec![server] }
    }

    pub async fn sign_in(&self, account: Account) -> Visit<'_> {
        let client = &self.github.client;
        let authorize = |url: &url::Url| {
            assert_eq!(url.path(), "/login/oauth/authorize");
            client.approve(client.grant(url, account))
        };
        self.site.sign_in(authorize).await
    }

    /// The person presses "Cancel" at GitHub.
    pub async fn decline(&self) -> Visit<'_> {
        let grant = |url: &url::Url| self.github.client.grant(url, Account::new(1, "ann"));
        self.site.sign_in(|url| grant(url).callback(&[("error", "access_denied")])).await
    }

    /// From now on, `fault` replaces the responses at `place`, which is a path or a query parameter such as `page=2`.
    pub fn fail_at(
        &self,
        place: &'static str,
        fault: impl Fn(Response<String>) -> Option<Response<String>> + Send + 'static,
    ) {
        *self.github.fault.lock().unwrap() = Some((place, Box::new(fault)));
    }
}

impl Account {
    /// The profile shows a public address, which says nothing of whether it is verified.
    pub fn new(id: u64, login: &str) -> Self {
        let user = json!({"id": id, "login": login, "name": null, "email": "public@example.com", "type": "User"});
        Self { user, emails: Vec::new(), memberships: Vec::new(), teams: Vec::new() }
    }

    pub fn with_email(mut self, email: &str, primary: bool, verified: bool) -> Self {
        self.emails.push(json!({"email": email, "primary": primary, "verified": verified, "visibility": null}));
        self
    }

    pub fn with_membership(mut self, org: &str, state: &str, role: &str) -> Self {
        self.memberships.push(json!({"state": state, "role": role, "organization": {"login": org}}));
        self
    }

    pub fn in_org(self, org: &str) -> Self {
        self.with_membership(org, "active", "member")
    }

    pub fn in_team(mut self, org: &str, slug: &str) -> Self {
        self.teams.push(json!({"slug": slug, "name": slug.replace('-', " "), "organization": {"login": org}}));
        self
    }
}

impl GitHub {
    fn registering(recipe: &Recipe) -> Arc<Self> {
        let client = Client::new(recipe.text("/providers/0/github/clientId"), recipe.redirect_uri());
        Arc::new(Self { client, fault: Mutex::default() })
    }

    async fn serve(
        self: &Arc<Self>,
        tls: Option<&Authority>,
        answer: fn(&Self, &Request<String>) -> Response<String>,
    ) -> Service {
        let github = self.clone();
        Service::responding(tls, move |request| {
            let (response, uri) = (answer(&github, request), request.uri());
            let is_at = |place| uri.path() == place || uri.query().unwrap_or("").split('&').any(|pair| pair == place);
            match &*github.fault.lock().unwrap() {
                Some((place, fault)) if is_at(*place) => fault(response),
                _ => Some(response),
            }
        })
        .await
    }

    /// The token endpoint answers 200 even to a mistake, and sends JSON only if it is asked to.
    fn web(&self, request: &Request<String>) -> Response<String> {
        if request.uri().path() != TOKEN_PATH {
            return respond(404, "text/html", "<h1>Not Found</h1>");
        }
        let form = parameters(request.body());
        let field = |name: &str| form.get(name).map_or("", String::as_str);
        let answer = if (field("client_id"), field("client_secret")) != (&self.client.id, CLIENT_SECRET) {
            vec![("error", "incorrect_client_credentials".to_owned())]
        } else if let Some((token, grant)) = self.client.redeem(&form) {
            vec![("access_token", token), ("token_type", "bearer".into()), ("scope", grant.scopes().join(","))]
        } else {
            vec![("error", "bad_verification_code".into())]
        };
        if header(request, "accept").contains("application/json") {
            return respond_json(200, answer.into_iter().collect());
        }
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(answer).finish();
        respond(200, "application/x-www-form-urlencoded", body)
    }

    fn api(&self, request: &Request<String>, scheme: &str, prefix: &str) -> Response<String> {
        if header(request, "user-agent").is_empty() {
            return respond(403, "text/plain", "A request needs a User-Agent header.");
        }
        let Some(grant) = self.client.grant_of_bearer(request) else {
            return respond_json(401, json!({"message": "Bad credentials"}));
        };
        let may = |scope| grant.scopes().contains(&scope);
        match request.uri().path().strip_prefix(prefix).unwrap() {
            "/user" => respond_json(200, grant.account.user.clone()),
            "/user/emails" if may("user:email") => page(request, scheme, &grant.account.emails),
            "/user/memberships/orgs" if may("read:org") => page(request, scheme, &grant.account.memberships),
            "/user/teams" if may("read:org") => page(request, scheme, &grant.account.teams),
            _ => respond_json(404, json!({"message": "Not Found"})),
        }
    }
}

/// One page of a list. On a middle page, the link to the next one is not the first in `Link`.
fn page(request: &Request<String>, scheme: &str, items: &[Value]) -> Response<String> {
    let query = parameters(request.uri().query().unwrap_or(""));
    let number = |name: &str, default: usize| query.get(name).map_or(default, |text| text.parse().unwrap());
    let (size, page) = (number("per_page", 30).min(100), number("page", 1));
    let last = items.len().div_ceil(size);
    let mut response = respond_json(200, items.iter().skip((page - 1) * size).take(size).cloned().collect());
    let url = format!("{scheme}://{}{}?per_page={size}", header(request, "host"), request.uri().path());
    let (has_earlier, has_later) = (page > 1, page < last);
    let relations = [
        ("prev", page - 1, has_earlier),
        ("next", page + 1, has_later),
        ("last", last, has_later),
        ("first", 1, has_earlier),
    ];
    let links = relations.iter().filter(|(.., applies)| *applies);
    let links: Vec<_> = links.map(|(relation, page, _)| format!(r#"<{url}&page={page}>; rel="{relation}""#)).collect();
    if !links.is_empty() {
        response.headers_mut().insert("link", links.join(", ").parse().unwrap());
    }
    response
}
