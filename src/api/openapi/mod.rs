//! Describes the gateway's own routes in OpenAPI 3.1.
//!
//! The paths are those that the router takes, and the schemas of requests and records come from their types.

mod accounts;
mod admin;
mod derived;
mod feathers;
mod forward_auth;
mod operation;
mod pages;
mod shapes;
mod tokens;

use serde_json::{Map, Value, json};

use self::operation::Operation;
use super::{endpoints::Endpoint, paths::Paths};
use crate::config::{Problem, Settings};

/// With the paths and the token's header of these settings. The Feathers routes are there even while they are off.
pub fn openapi(settings: &Settings) -> Result<Value, Problem> {
    let mut settings = settings.clone();
    settings.feathers.enabled = true;
    let mut paths = Map::new();
    let mut add = |base: &str, operations: Vec<Operation>| {
        for operation in operations {
            let (path, method, described) = operation.at(base);
            paths.entry(path).or_insert(Value::Null)[method] = described;
        }
    };
    let prefix = settings.auth.base_path();
    if settings.has_forward_auth() {
        add(prefix, forward_auth::operations());
    }
    if settings.has_pages() {
        add(prefix, pages::operations());
    }
    // Last, since `auth.paths` may put one of these where a page is.
    for (path, endpoint) in Paths::new(&settings)?.entries() {
        let operations = match *endpoint {
            Endpoint::Token(endpoint) => tokens::operations(endpoint),
            Endpoint::Auth(endpoint) => accounts::operations(endpoint),
            Endpoint::Credentials(endpoint) => accounts::credentials(endpoint),
            Endpoint::Admin(endpoint) => admin::operations(endpoint),
            Endpoint::Feathers(endpoint) => feathers::operations(endpoint),
        };
        add(path, operations);
    }
    paths.sort_keys();
    let paths = Value::from(paths);
    Ok(json!({
        "openapi": "3.1.0",
        "info": {
            "title": "doorkeeper",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "The routes that the gateway answers itself. Every other path goes to a backend.",
            "license": { "name": "Apache-2.0", "identifier": "Apache-2.0" },
        },
        "servers": [{ "url": "/" }],
        "tags": operation::TAGS.map(|tag| json!({ "name": tag.name, "description": tag.description })),
        "paths": paths,
        "components": {
            "responses": operation::refusals(&paths),
            "schemas": shapes::all(),
            "securitySchemes": security_schemes(&settings),
        },
    }))
}

fn security_schemes(settings: &Settings) -> Value {
    let scheme = |description: &str| match settings.auth_key.0.as_str() {
        "authorization" => {
            json!({ "type": "http", "scheme": "bearer", "bearerFormat": "JWT", "description": description })
        }
        name => json!({ "type": "apiKey", "in": "header", "name": name, "description": description }),
    };
    json!({
        "sessionToken": scheme("A session token, also called an access token. An API key does not do here."),
        "loginToken": scheme("A login token from /token/login."),
    })
}
