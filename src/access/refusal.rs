//! Every reason for which a request gets no answer from a backend.

use http::StatusCode;

use super::{AddressKind, NotAllowed, WrongNetwork, max_age::NotRecent};
use crate::{
    config::Span,
    proxy::{ProxyError, UploadError},
    revocation::RevocationError,
    token::TokenError,
};

/// Why a request was refused. The text is for the log: a client learns only the status and the code.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("a backend could read the path differently: {0}")]
    AmbiguousPath(&'static str),
    #[error("a backend could read the host differently: {0}")]
    AmbiguousHost(&'static str),
    #[error("a method override picks another route")]
    AmbiguousMethod,
    #[error("{0}")]
    AmbiguousRequest(&'static str),
    #[error("the headers are over limits.headerSize")]
    HeadersTooLarge,
    #[error("no route with an upstream matches")]
    NoRoute,
    #[error("no session token")]
    NoToken,
    #[error("no session token, and `networks.bypass` does not apply to this address, since {0}")]
    NoBypass(AddressKind),
    #[error(transparent)]
    WrongNetwork(#[from] WrongNetwork),
    #[error(
        "no session token, and the Basic credentials hold no API key as the password, or as a user name without one. \
         An account's password is never accepted there"
    )]
    NoKeyInBasic,
    #[error(transparent)]
    BadToken(#[from] TokenError),
    #[error("{reason}")]
    BadExternalToken { error: TokenError, reason: String },
    /// The token is sound, and its issuer's `allow` does not admit it.
    #[error("{0}")]
    IssuerDisallows(String),
    #[error("the session has ended, or its token was revoked")]
    Revoked,
    #[error("the browser's session was not renewed: {0}")]
    NotRenewed(String),
    #[error("{0}")]
    BadApiKey(String),
    #[error("the user lacks a role that the route needs, by its `roles` or `allRoles`")]
    MissingRole,
    #[error(
        "the route needs a second factor, by its `secondFactor`, and the caller showed none. \
         For an OpenID provider that enforces one and sends no `amr`, set `oidc.secondFactor`"
    )]
    NoSecondFactor,
    #[error(transparent)]
    NotAllowed(#[from] NotAllowed),
    #[error("{cause}, and the route's `maxAge` is {max_age}")]
    NotRecent { cause: NotRecent, max_age: Span },
    #[error("the request comes from a page of an origin that is not allowed")]
    ForeignOrigin,
    #[error("it picks no route to the same upstream")]
    OtherUpstream,
    /// A COPY or MOVE touches more than its own path. `part` names what was refused.
    #[error("{part}: {refusal}")]
    Transfer { part: String, refusal: Box<Refusal> },
    #[error("forward-auth was asked from an address outside trustedProxies")]
    UntrustedProxy,
    #[error("over the route's rate limit")]
    RateLimited { retry_after: u64 },
    #[error("the store has been unreachable for longer than revocation.maxStaleness")]
    Stale,
    #[error("{0}")]
    Unavailable(String),
    #[error(transparent)]
    Proxy(#[from] ProxyError),
}

/// How a refusal appears to the client and in the metrics.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RefusalKind {
    pub status: StatusCode,
    /// For the client.
    pub code: &'static str,
    /// For the metrics.
    pub reason: &'static str,
}

impl Refusal {
    pub fn kind(&self) -> RefusalKind {
        use ProxyError as P;
        use StatusCode as S;
        let (status, code, reason) = match self {
            Self::AmbiguousPath(_) => (S::BAD_REQUEST, "ambiguous_request", "ambiguous_path"),
            Self::AmbiguousHost(_) => (S::BAD_REQUEST, "ambiguous_request", "ambiguous_host"),
            Self::AmbiguousMethod => (S::BAD_REQUEST, "ambiguous_request", "ambiguous_method"),
            Self::AmbiguousRequest(_) => (S::BAD_REQUEST, "ambiguous_request", "ambiguous_request"),
            Self::Proxy(P::Upload(UploadError::Broken)) => (S::BAD_REQUEST, "incomplete_body", "incomplete_body"),
            Self::NoToken | Self::NoBypass(_) | Self::NoKeyInBasic => (S::UNAUTHORIZED, "unauthorized", "no_token"),
            Self::BadToken(TokenError::Expired) => (S::UNAUTHORIZED, "unauthorized", "expired"),
            Self::BadToken(_) => (S::UNAUTHORIZED, "unauthorized", "bad_token"),
            Self::BadExternalToken { error, .. } => return Self::BadToken(*error).kind(),
            Self::IssuerDisallows(_) => (S::FORBIDDEN, "forbidden", "issuer_disallows"),
            Self::Revoked | Self::NotRenewed(_) | Self::Proxy(P::Upload(UploadError::Withdrawn)) => {
                (S::UNAUTHORIZED, "unauthorized", "revoked")
            }
            Self::BadApiKey(_) => (S::UNAUTHORIZED, "unauthorized", "bad_api_key"),
            Self::NoSecondFactor => (S::FORBIDDEN, "second_factor_required", "no_second_factor"),
            Self::NotRecent { .. } => (S::UNAUTHORIZED, "reauthentication_required", "not_recent"),
            Self::NotAllowed(_) => (S::FORBIDDEN, "forbidden", "not_allowed"),
            Self::WrongNetwork(_) => (S::FORBIDDEN, "forbidden", "network"),
            Self::MissingRole => (S::FORBIDDEN, "forbidden", "missing_role"),
            Self::ForeignOrigin => (S::FORBIDDEN, "forbidden", "foreign_origin"),
            Self::OtherUpstream => (S::FORBIDDEN, "forbidden", "other_upstream"),
            Self::Transfer { refusal, .. } => return refusal.kind(),
            Self::UntrustedProxy => (S::FORBIDDEN, "forbidden", "untrusted_proxy"),
            Self::NoRoute => (S::NOT_FOUND, "not_found", "no_route"),
            Self::Proxy(P::Upload(UploadError::Silent)) => (S::REQUEST_TIMEOUT, "request_timeout", "slow_body"),
            Self::Proxy(P::Upload(UploadError::TooLarge)) => (S::PAYLOAD_TOO_LARGE, "body_too_large", "body_too_large"),
            Self::RateLimited { .. } => (S::TOO_MANY_REQUESTS, "too_many_requests", "rate_limited"),
            Self::HeadersTooLarge => (S::REQUEST_HEADER_FIELDS_TOO_LARGE, "headers_too_large", "headers_too_large"),
            Self::Proxy(P::Connect { .. }) => (S::BAD_GATEWAY, "bad_gateway", "upstream_unreachable"),
            Self::Proxy(P::Broken { .. }) => (S::BAD_GATEWAY, "bad_gateway", "upstream_broken"),
            Self::Proxy(P::NoHealthyTarget) => (S::SERVICE_UNAVAILABLE, "unavailable", "upstream_unhealthy"),
            Self::Stale => (S::SERVICE_UNAVAILABLE, "unavailable", "revocations_stale"),
            Self::Unavailable(_) => (S::SERVICE_UNAVAILABLE, "unavailable", "unavailable"),
            Self::Proxy(P::ConnectTimeout { .. } | P::Silent { .. }) => {
                (S::GATEWAY_TIMEOUT, "gateway_timeout", "upstream_timeout")
            }
        };
        RefusalKind { status, code, reason }
    }
}

impl From<RevocationError> for Refusal {
    fn from(error: RevocationError) -> Self {
        match error {
            RevocationError::Revoked => Self::Revoked,
            RevocationError::Stale => Self::Stale,
        }
    }
}

impl From<UploadError> for Refusal {
    fn from(error: UploadError) -> Self {
        Self::Proxy(error.into())
    }
}
