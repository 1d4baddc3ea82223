//! One method of one path, and the dialects' ways of refusing.

use serde_json::{Value, json};

use super::shapes::{named, object};

/// A dialect.
#[derive(Clone, Copy)]
pub struct Tag {
    pub name: &'static str,
    pub description: &'static str,
    refusal: Refusal,
}

#[derive(Clone, Copy)]
enum Refusal {
    Bare,
    Json(&'static str),
    Page,
}

pub const TOKENS: Tag =
    Tag { name: "tokens", description: "Login tokens, session tokens and keys.", refusal: Refusal::Bare };
pub const ACCOUNT: Tag = Tag { name: "account", description: "A user's own account.", refusal: Refusal::Json("Error") };
pub const ADMIN: Tag = Tag { name: "admin", description: "For the role `admin`.", refusal: Refusal::Json("Error") };
pub const FEATHERS: Tag =
    Tag { name: "feathers", description: "Only with `feathers.enabled`.", refusal: Refusal::Json("FeathersError") };
pub const FORWARD_AUTH: Tag = Tag {
    name: "forward-auth",
    description: "Only for `trustedProxies`, with any method.",
    refusal: Refusal::Json("Refusal"),
};
pub const PAGES: Tag =
    Tag { name: "pages", description: "For browsers, whose session is in cookies.", refusal: Refusal::Page };
pub const TAGS: [Tag; 6] = [TOKENS, ACCOUNT, ADMIN, FEATHERS, FORWARD_AUTH, PAGES];

pub struct Operation {
    tag: Tag,
    method: &'static str,
    /// What follows the endpoint's own path.
    rest: &'static str,
    described: Value,
}

impl Tag {
    pub fn operation(self, method: &'static str, id: &str, summary: &str) -> Operation {
        let described = json!({
            "operationId": id, "summary": summary, "tags": [self.name], "security": [], "parameters": [], "responses": {},
        });
        Operation { tag: self, method, rest: "", described }
    }
}

impl Operation {
    /// A `{name}` in it is a parameter, which `about` describes.
    pub fn below(mut self, rest: &'static str, about: &str) -> Self {
        self.rest = rest;
        match rest.split(['{', '}']).nth(1) {
            Some(name) => self.parameter("path", name, json!({ "type": "string", "description": about })),
            None => self,
        }
    }

    /// Any one of the security schemes.
    pub fn needs(mut self, schemes: &[&str]) -> Self {
        self.described["security"] = schemes.iter().map(|scheme| json!({ *scheme: [] })).collect();
        self
    }

    /// `place` is `query` or `header`. A name that ends in `?` is optional.
    pub fn parameter(mut self, place: &str, name: &str, mut schema: Value) -> Self {
        let description = schema.as_object_mut().and_then(|schema| schema.shift_remove("description"));
        let parameter = json!({
            "name": name.trim_end_matches('?'), "in": place, "required": !name.ends_with('?'),
            "description": description.unwrap_or("".into()), "schema": schema,
        });
        self.described["parameters"].as_array_mut().into_iter().for_each(|all| all.push(parameter.clone()));
        self
    }

    /// The fields of the body, as [`object`] takes them.
    pub fn takes(mut self, fields: Value) -> Self {
        let schema = object(fields);
        let mut content = json!({ "application/x-www-form-urlencoded": { "schema": schema } });
        if !matches!(self.tag.refusal, Refusal::Page) {
            content = json!({ "application/json": { "schema": schema }, "application/x-www-form-urlencoded": { "schema": schema } });
        }
        self.described["requestBody"] = json!({ "required": schema.get("required").is_some(), "content": content });
        self
    }

    pub fn gives(self, status: u16, description: &str, schema: Value) -> Self {
        self.gives_as(status, description, "application/json", schema)
    }

    pub fn gives_text(self, status: u16, description: &str, media_type: &str) -> Self {
        self.gives_as(status, description, media_type, json!({ "type": "string" }))
    }

    pub fn gives_nothing(mut self, status: u16, description: &str) -> Self {
        self.described["responses"][status.to_string()] = json!({ "description": description });
        self
    }

    /// In the way of its dialect.
    pub fn refuses(self, statuses: &[u16]) -> Self {
        statuses.iter().fold(self, |operation, &status| match operation.tag.refusal {
            Refusal::Bare if status == 400 => operation.gives_nothing(status, "Refused. Only the log says why."),
            Refusal::Bare => operation.gives_nothing(status, meaning(status)),
            Refusal::Json(shape) => operation.gives(status, meaning(status), named(shape)),
            Refusal::Page => operation.gives_text(status, meaning(status), "text/html"),
        })
    }

    /// Its path, its method and its description.
    pub fn at(mut self, base: &str) -> (String, &'static str, Value) {
        self.described["responses"].as_object_mut().into_iter().for_each(|responses| responses.sort_keys());
        self.described["responses"]["default"] = json!({
            "description": "The request is malformed, too large or too slow.",
            "content": { "application/json": { "schema": named("Refusal") } },
        });
        self.described
            .as_object_mut()
            .into_iter()
            .for_each(|fields| fields.retain(|name, value| name != "parameters" || *value != json!([])));
        (format!("{base}{}", self.rest), self.method, self.described)
    }

    fn gives_as(mut self, status: u16, description: &str, media_type: &str, schema: Value) -> Self {
        self.described["responses"][status.to_string()] =
            json!({ "description": description, "content": { media_type: { "schema": schema } } });
        self
    }
}

fn meaning(status: u16) -> &'static str {
    match status {
        400 => "Something is missing or malformed.",
        401 => "A token, password or code is missing or not valid.",
        403 => "The caller, or the page that calls, may not do this.",
        404 => "There is no such thing.",
        409 => "It is taken, or cannot be changed here.",
        429 => "Too many attempts. `Retry-After` says how long to wait.",
        _ => "A store or provider is away, or the gateway is busy. The credential may well be good: try again.",
    }
}
