//! One method of one path, and the dialects' ways of refusing.

use schemars::JsonSchema;
use serde_json::{Map, Value, json};

use super::{
    derived::{RequestField, fields_of},
    shapes::{named, object},
};

/// A dialect.
#[derive(Clone, Copy)]
pub struct Tag {
    pub name: &'static str,
    pub description: &'static str,
    refusal: RefusalShape,
}

#[derive(Clone, Copy)]
enum RefusalShape {
    Bare,
    Json(&'static str),
    Page,
}

pub const TOKENS: Tag =
    Tag { name: "tokens", description: "Login tokens, session tokens and keys.", refusal: RefusalShape::Bare };
pub const ACCOUNT: Tag =
    Tag { name: "account", description: "A user's own account.", refusal: RefusalShape::Json("Error") };
pub const ADMIN: Tag =
    Tag { name: "admin", description: "For those whom `auth.admin` admits.", refusal: RefusalShape::Json("Error") };
pub const FEATHERS: Tag = Tag {
    name: "feathers",
    description: "Only with `feathers.enabled`.",
    refusal: RefusalShape::Json("FeathersError"),
};
pub const FORWARD_AUTH: Tag = Tag {
    name: "forward-auth",
    description: "Only for `trustedProxies`, with any method.",
    refusal: RefusalShape::Json("Refusal"),
};
pub const PAGES: Tag =
    Tag { name: "pages", description: "For browsers, whose session is in cookies.", refusal: RefusalShape::Page };
pub const TAGS: [Tag; 6] = [TOKENS, ACCOUNT, ADMIN, FEATHERS, FORWARD_AUTH, PAGES];

pub struct Operation {
    tag: Tag,
    method: &'static str,
    /// What follows the endpoint's own path.
    rest: &'static str,
    /// The fields of its body, in the form that [`object`] takes.
    body: Map<String, Value>,
    described: Value,
}

impl Tag {
    pub fn operation(self, method: &'static str, id: &str, summary: &str) -> Operation {
        let described = json!({ "operationId": id, "summary": summary, "tags": [self.name], "security": [] });
        Operation { tag: self, method, rest: "", body: Map::new(), described }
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
        match &mut self.described["parameters"] {
            Value::Array(all) => all.push(parameter),
            none => *none = json!([parameter]),
        }
        self
    }

    /// Adds the fields of `T` as query parameters.
    pub fn query<T: JsonSchema>(self) -> Self {
        let add = |operation: Self, field: RequestField| {
            operation.parameter("query", &marked(&field.name, field.is_required), field.schema)
        };
        fields_of::<T>().into_iter().fold(self, add)
    }

    /// Adds the fields of `T` to the body.
    pub fn takes<T: JsonSchema>(mut self) -> Self {
        self.body
            .extend(fields_of::<T>().into_iter().map(|field| (marked(&field.name, field.is_required), field.schema)));
        self
    }

    /// The same for a struct that the handler reads only in some cases, so that none of its fields is always required.
    pub fn may_take<T: JsonSchema>(mut self) -> Self {
        self.body.extend(fields_of::<T>().into_iter().map(|field| (marked(&field.name, false), field.schema)));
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

    /// Adds the statuses with which it can refuse, in the shape that its dialect gives a refusal.
    pub fn refuses(mut self, statuses: &[u16]) -> Self {
        for status in statuses {
            self.described["responses"][status.to_string()] = shared(&self.tag.refusal.name(*status));
        }
        self
    }

    /// Its path, its method and its description.
    pub fn at(mut self, base: &str) -> (String, &'static str, Value) {
        if !self.body.is_empty() {
            let schema = object(std::mem::take(&mut self.body).into());
            let takes_json = !matches!(self.tag.refusal, RefusalShape::Page);
            let types =
                takes_json.then_some("application/json").into_iter().chain(["application/x-www-form-urlencoded"]);
            let content: Value = types.map(|media_type| (media_type, json!({ "schema": schema }))).collect();
            self.described["requestBody"] = json!({ "required": schema.get("required").is_some(), "content": content });
        }
        if let Some(responses) = self.described.as_object_mut().and_then(|all| all.shift_remove("responses")) {
            // They read best after the request.
            self.described["responses"] = responses;
        }
        self.described["responses"]["default"] = shared("Other");
        self.described["responses"].as_object_mut().into_iter().for_each(Map::sort_keys);
        (format!("{base}{}", self.rest), self.method, self.described)
    }

    fn gives_as(mut self, status: u16, description: &str, media_type: &str, schema: Value) -> Self {
        self.described["responses"][status.to_string()] = response(description, media_type, schema);
        self
    }
}

impl RefusalShape {
    fn name(self, status: u16) -> String {
        match self {
            Self::Bare => format!("Bare{status}"),
            Self::Json(shape) => format!("{shape}{status}"),
            Self::Page => format!("Page{status}"),
        }
    }

    fn response(self, status: u16) -> Value {
        match self {
            Self::Bare if status == 400 => json!({ "description": "Refused. Only the log says why." }),
            Self::Bare => json!({ "description": meaning(status) }),
            Self::Json(shape) => response(meaning(status), "application/json", named(shape)),
            Self::Page => response(meaning(status), "text/html", json!({ "type": "string" })),
        }
    }
}

/// The refusals that `paths` refer to, by name.
pub fn refusals(paths: &Value) -> Map<String, Value> {
    let of = |Tag { refusal, .. }| {
        [400, 401, 403, 404, 409, 429, 503].map(|status| (refusal.name(status), refusal.response(status)))
    };
    let other = response("The request is malformed, too large or too slow.", "application/json", named("Refusal"));
    let (all, paths) = (TAGS.into_iter().flat_map(of).chain([("Other".into(), other)]), paths.to_string());
    all.filter(|(name, _)| paths.contains(&shared(name).to_string())).collect()
}

/// The name of an optional field ends in `?`.
fn marked(name: &str, is_required: bool) -> String {
    format!("{name}{}", if is_required { "" } else { "?" })
}

fn shared(name: &str) -> Value {
    json!({ "$ref": format!("#/components/responses/{name}") })
}

fn response(description: &str, media_type: &str, schema: Value) -> Value {
    json!({ "description": description, "content": { media_type: { "schema": schema } } })
}

fn meaning(status: u16) -> &'static str {
    match status {
        400 => "Something is missing or malformed.",
        401 => "A token, password or code is missing or not valid.",
        403 => "The caller, or the page that calls, may not do this.",
        404 => "There is no such thing.",
        409 => "It is taken, or cannot be changed here.",
        429 => "Too many attempts. `Retry-After` says how long to wait.",
        _ => "A store or provider is unreachable, or the gateway is busy. The credential may well be valid: try again.",
    }
}
