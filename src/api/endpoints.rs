//! The JSON routes, by dialect.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    Token(TokenEndpoint),
    Auth(AuthEndpoint),
    Credentials(CredentialEndpoint),
    Admin(AdminEndpoint),
    Feathers(FeathersEndpoint),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TokenEndpoint {
    Login,
    Session,
    Inspect,
    EndAll,
    Jwks,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AuthEndpoint {
    Register,
    Login,
    Refresh,
    Logout,
    Me,
    Password,
    Reauthenticate,
    Sessions,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CredentialEndpoint {
    Factor,
    Secret,
    RecoveryCodes,
    ApiKeys,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AdminEndpoint {
    Users,
    Sessions,
    Factors,
    ApiKeys,
    Invitations,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FeathersEndpoint {
    Authentication,
    RefreshTokens,
}

impl Endpoint {
    /// Whether one further segment may follow its path.
    pub fn takes_id(self) -> bool {
        matches!(
            self,
            Self::Auth(AuthEndpoint::Sessions)
                | Self::Credentials(CredentialEndpoint::ApiKeys)
                | Self::Admin(_)
                | Self::Feathers(FeathersEndpoint::RefreshTokens)
        )
    }
}
