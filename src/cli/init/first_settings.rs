//! The settings file that `init` writes.

use std::path::Path;

use serde_json::json;

use super::answers::Answers;
use crate::config::{Document, Problem, StoreKind};

pub const SCHEMA_FILE: &str = "settings.schema.json";

/// YAML, unless the name of `file` says JSON.
pub fn text(answers: &Answers, file: &Path, users_file: &Path) -> Result<String, Problem> {
    let yaml = yaml(answers, users_file);
    if file.extension().is_none_or(|end| end != "json") {
        return Ok(yaml);
    }
    let with_schema = Document::parse("the new settings", format!("$schema: ./{SCHEMA_FILE}\n{yaml}"))?;
    Ok(format!("{:#}\n", with_schema.to_json()))
}

fn yaml(Answers { upstream, host, port, public_url, domain, store, store_url }: &Answers, users_file: &Path) -> String {
    let (host, upstream, users_file) =
        (scalar(&host.to_string()), scalar(upstream), scalar(&users_file.to_string_lossy()));
    let public_url = match public_url {
        Some(url) => format!("publicUrl: {}", scalar(url)),
        None => "# publicUrl: https://app.example.com".into(),
    };
    let tls = domain.as_ref().map(|domain| {
        let email = domain.email.as_ref().map(|email| format!("    email: {}\n", scalar(email))).unwrap_or_default();
        format!(
            "
# Certificates are ordered and renewed for the hosts of publicUrl and of the routes.
tls:
  port: 443
  redirect: true
  acme:
{email}    acceptTerms: true
"
        )
    });
    let tls = tls.unwrap_or_default();
    let store = match (store, store_url.as_deref().map(scalar)) {
        (StoreKind::Redis, Some(url)) => format!("redis\nredis:\n  client:\n    url: {url}"),
        (StoreKind::Postgres, Some(url)) => format!("postgres\npostgres:\n  url: {url}"),
        _ => "sqlite".into(),
    };
    format!(
        "\
# yaml-language-server: $schema=./{SCHEMA_FILE}

host: {host}
port: {port}
{public_url}
{tls}
tokenStore: {store}

keyFile:
  store: keys/store.key     # encrypts TOTP secrets and certificates' keys in the store

users:
  staticUsersFile: {users_file}

auth:
  admin:
    maxAge: 15m             # a change through the admin routes needs a sign-in this recent
    forwardedTokens: false  # a backend that is given a browser's token cannot use it on our own routes
  passwords:
    refuseCommon: true

# Serves /healthz, /readyz and /metrics.
# ops: {{ port: 9100 }}

# The most specific route wins. Each needs a session unless it says otherwise.
routes:
  - upstream: {upstream}
  # - {{ path: /admin, roles: [admin], upstream: {upstream} }}
  # - {{ path: /assets, access: public, upstream: {upstream} }}
"
    )
}

/// In quotes, unless YAML is sure to read it as this text.
fn scalar(text: &str) -> String {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/:._-".contains(&byte));
    let has_plain_ends = !text.starts_with([':', '-']) && !text.ends_with(':');
    if is_plain && has_plain_ends { text.into() } else { json!(text).to_string() }
}
