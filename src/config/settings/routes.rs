//! Settings for one entry of the route table.

use std::collections::HashMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Cors, Header, HeaderText, Method, RouteNetworks,
    macros::{choice, section},
};
use crate::config::{Size, Span};

section! {
    Route {
        /// Shown in logs and metrics.
        name: Option<String>,
        /// Such as `app.example.com` or `*.example.com`. By default, any host.
        host: Option<String>,
        /// A prefix of whole segments.
        path: String = "/".into(),
        /// In place of `path`. A `*` stands for one whole segment, as in `/projects/*/settings`.
        pattern: Option<String>,
        /// Match only the path or pattern itself, and not what is below it.
        exact: bool,
        /// The methods that the route takes. By default, all of them. GET covers HEAD.
        methods: Vec<Method>,
        /// A URL, `unix:` and the path of a socket, a list of those, a name from `upstreams`, or `whoami`. Without it the
        /// route only serves forward-auth.
        upstream: Vec<String>,
        /// Remove what `path` or `pattern` matched from the start of the path that the backend sees.
        strip_prefix: bool,
        /// Send the client's `Host`, not the upstream's own.
        preserve_host: bool = true,
        access: Access = Access::Session,
        /// The caller needs at least one of these roles.
        roles: Vec<String>,
        /// The caller needs all of these roles.
        all_roles: Vec<String>,
        /// The caller must have signed in with a second factor. API keys do not pass.
        second_factor: bool,
        /// The caller must be on one of these lists, besides having the route's roles.
        allow: Option<RouteAllow>,
        /// The caller must have signed in or re-authenticated this recently. API keys do not pass.
        max_age: Option<Span>,
        networks: Option<RouteNetworks>,
        /// Names from `issuers`, whose tokens pass here beside ours.
        issuers: Vec<String>,
        /// How much the backend learns about the caller.
        identity: IdentityMode = IdentityMode::Subset,
        /// Pass the caller's token on to the backend.
        forward_token: bool,
        /// Add `X-User-Assertion`. Needs a name and a key pair.
        assertion: bool,
        /// Other places where the token may be.
        token_from: TokenFrom,
        /// Offer HTTP Basic in a 401, for clients such as git that send an API key only when asked. Never to a browser.
        basic_challenge: bool,
        /// Serve OAuth protected resource metadata (RFC 9728) that names the route's `issuers`, and link it in a 401.
        oauth_resource: bool,
        /// Set on the request. A header with no value is removed.
        #[schemars(with = "HashMap<String, Option<HeaderText>>")]
        request_headers: HashMap<Header, Option<HeaderText>>,
        /// Set on the response. A header with no value is removed.
        #[schemars(with = "HashMap<String, Option<HeaderText>>")]
        response_headers: HashMap<Header, Option<HeaderText>>,
        cors: Option<Cors>,
        /// The largest request body. By default there is no limit.
        body_limit: Option<Size>,
        rate_limit: Option<RateLimit>,
        /// Lists the route on the page of applications, for the users who may open it.
        app: Option<App>,
    }
}

section! {
    App {
        /// By default, the route's name.
        name: Option<String>,
        description: Option<String>,
        /// An emoji, an image file of up to 256 KiB, or the URL of an image. By default, the first letter of the name.
        icon: Option<String>,
    }
}

choice! {
    Access {
        /// Only with a session.
        Session,
        /// With or without one. The backend learns who is calling if there is one.
        Optional,
        /// For anyone, with no identity.
        Public,
    }
}

choice! {
    IdentityMode {
        /// The identity headers.
        Subset,
        /// Also the token's claims, in `X-User-Claims`.
        Payload,
        /// Also the user's current record, in `X-User-Claims`.
        Entity,
    }
}

section! {
    RouteAllow {
        /// Such as `42`, or `work:42` for the user of a provider.
        uids: Vec<String>,
        /// Verified email addresses.
        emails: Vec<String>,
        /// The domains of verified email addresses. A domain does not cover its subdomains.
        domains: Vec<String>,
    }
}

section! {
    TokenFrom {
        /// The name of a header, such as `X-Api-Key`. Its value may begin with `Bearer`.
        header: Option<Header>,
        /// The name of a cookie.
        cookie: Option<String>,
        /// The name of a query parameter.
        query: Option<String>,
    }
}

/// A rate limit. Each gateway counts on its own.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
pub struct RateLimit {
    /// The number of requests allowed in each period. They may all come at once.
    pub requests: u32,
    /// The length of the period. By default, a second.
    pub per: Option<Span>,
    /// By default `user`, which counts callers without a session by address.
    pub by: Option<RateKey>,
}

choice! {
    RateKey {
        User,
        Address,
    }
}
