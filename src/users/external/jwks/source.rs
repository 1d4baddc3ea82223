//! Where an issuer's keys come from: its discovery document, a URL, or a file.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};
use url::{Position, Url};

use super::key_set::KeySet;
use crate::{
    config::{Problem, read_text},
    users::{
        Unavailable,
        external::{
            claims::{is_true, texts},
            client::{ExternalClient, JSON},
            explained::quoted,
            url_policy::UrlPolicy,
        },
    },
};

const WELL_KNOWN: &str = "/.well-known/openid-configuration";
/// Kubernetes serves its keys only as the first of these.
const KEY_SET_TYPES: &str = "application/jwk-set+json, application/json";

pub enum KeySource {
    Discovery(Url),
    Jwks(Url),
    File(PathBuf),
}

/// The part of a discovery document that we use.
#[derive(Default)]
pub struct Metadata {
    issuer: String,
    jwks_uri: String,
    pub authorization_endpoint: String,
    pub token_endpoint: String,
    pub userinfo_endpoint: Option<String>,
    pub end_session_endpoint: Option<String>,
    pub scopes_supported: Option<Vec<String>>,
    pub prompt_values_supported: Option<Vec<String>>,
    pub token_endpoint_auth_methods_supported: Vec<String>,
    pub authorization_response_iss_parameter_supported: bool,
}

/// A member of an unexpected type counts as missing, so that one which is not needed does not stop every sign-in.
impl From<Map<String, Value>> for Metadata {
    fn from(document: Map<String, Value>) -> Self {
        let url = |name| document.get(name).and_then(Value::as_str).filter(|url| !url.is_empty()).map(String::from);
        let list = |name| document.get(name).filter(|list| list.is_array()).map(|list| texts(Some(list)));
        Self {
            issuer: url("issuer").unwrap_or_default(),
            jwks_uri: url("jwks_uri").unwrap_or_default(),
            authorization_endpoint: url("authorization_endpoint").unwrap_or_default(),
            token_endpoint: url("token_endpoint").unwrap_or_default(),
            userinfo_endpoint: url("userinfo_endpoint"),
            end_session_endpoint: url("end_session_endpoint"),
            scopes_supported: list("scopes_supported"),
            prompt_values_supported: list("prompt_values_supported"),
            token_endpoint_auth_methods_supported: list("token_endpoint_auth_methods_supported").unwrap_or_default(),
            authorization_response_iss_parameter_supported: is_true(
                document.get("authorization_response_iss_parameter_supported"),
            ),
        }
    }
}

impl KeySource {
    /// The discovery document at its standard place. The error is what is wrong with `issuer`.
    pub fn below(policy: UrlPolicy, issuer: &str) -> Result<Self, &'static str> {
        if issuer.contains("/.well-known/") {
            return Err("must end before /.well-known/");
        }
        policy.http_url(&standard_discovery_url(issuer)).map(Self::Discovery)
    }

    /// Fails unless the file holds a usable key now.
    pub fn file(path: &Path) -> Result<Self, Problem> {
        read_keys(path)?.require_a_key().map_err(|fault| Problem::new(path.display(), fault))?;
        Ok(Self::File(path.into()))
    }

    pub(super) async fn fetch(&self, client: &ExternalClient, issuer: &str) -> Result<(Metadata, KeySet), Unavailable> {
        let (metadata, url) = match self {
            Self::File(path) => {
                let path = path.clone();
                let keys = tokio::task::spawn_blocking(move || read_keys(&path)).await;
                let keys = keys.map_err(|error| client.link.unavailable(error))?;
                return Ok((Metadata::default(), keys.map_err(|problem| client.link.unavailable(problem))?));
            }
            Self::Jwks(url) => (Metadata::default(), url.clone()),
            Self::Discovery(url) => {
                let metadata = discover(client, url, issuer).await?;
                let url = endpoint(client, "jwks_uri", &self.as_reached(issuer, &metadata.jwks_uri))?;
                (metadata, url)
            }
        };
        let answer = client.get(&url, None, KEY_SET_TYPES).await?;
        let what = format!("its key set at {}", shown(&url));
        if answer.status.is_success() && answer.json::<Value>() == Some(json!({})) {
            let fix = "If it signs with the client's secret, choose a signing key there";
            return Err(client.link.unavailable(format!("{what} has no key. {fix}")));
        }
        Ok((metadata, client.json(&what, &answer)?))
    }

    /// If the discovery document is at the issuer's own path on another origin, the gateway knows the provider by that
    /// other name. The URLs that the provider gives under its public name are then called there too.
    pub(super) fn as_reached(&self, issuer: &str, endpoint: &str) -> String {
        if let Self::Discovery(reached) = self
            && let Ok(public) = Url::parse(&standard_discovery_url(issuer))
            && let Ok(endpoint) = Url::parse(endpoint)
            && reached.path() == public.path()
            && endpoint.origin() == public.origin()
        {
            return [&reached[..Position::BeforePath], &endpoint[Position::BeforePath..]].concat();
        }
        endpoint.into()
    }
}

pub(super) fn endpoint(client: &ExternalClient, name: &str, url: &str) -> Result<Url, Unavailable> {
    client.link.urls.http_url(url).map_err(|fault| client.link.unavailable(format!("its {name} {fault}")))
}

async fn discover(client: &ExternalClient, url: &Url, issuer: &str) -> Result<Metadata, Unavailable> {
    let answer = client.get(url, None, JSON).await?;
    let what = format!("its discovery document at {}", shown(url));
    let metadata = client.json::<Map<_, _>>(&what, &answer).map(Metadata::from).map_err(|mut error| {
        if answer.status.is_client_error() {
            error.reason +=
                ". Check `issuer`, or set a provider's `discoveryUrl`, or an issuer's `jwksUrl` or `jwksFile`";
        }
        error
    })?;
    let fault = match metadata.issuer.as_str() {
        named if named == issuer => return Ok(metadata),
        "" => format!("{what} names no issuer"),
        named if named.contains("{tenantid}") => {
            format!(
                "it calls itself {}, which stands for every tenant. Put your tenant's id in `issuer`",
                quoted(named)
            )
        }
        named => format!("it calls itself {}. Write `issuer` exactly so", quoted(named)),
    };
    Err(client.link.unavailable(fault))
}

fn standard_discovery_url(issuer: &str) -> String {
    format!("{}{WELL_KNOWN}", issuer.trim_end_matches('/'))
}

fn read_keys(path: &Path) -> Result<KeySet, Problem> {
    let message = r#"is not a JSON Web Key Set. It must look like {"keys": […]}"#;
    serde_json::from_str(&read_text(path)?).map_err(|_| Problem::new(path.display(), message))
}

/// A query may hold a secret.
fn shown(url: &Url) -> String {
    quoted(&url[..Position::AfterPath])
}
