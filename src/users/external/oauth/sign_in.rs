//! What a provider is asked for, and what a sign-in there yields.

use crate::users::User;

/// What the provider is asked to do with a session that it already has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SsoPrompt {
    /// Use it.
    Usual,
    /// Let the user choose an account.
    SelectAccount,
    /// Show its sign-in form, for a provider that has no account chooser.
    Login,
    /// Have the same user prove again who they are.
    Reauthenticate,
}

#[derive(Debug, Clone, PartialEq)]
pub struct SignIn {
    pub user: User,
    /// The provider's id for its own session. A back-channel logout names it.
    pub sid: Option<String>,
    /// How the provider says that the user signed in.
    pub amr: Vec<String>,
    /// When the provider says that they did. It is never later than their return.
    pub auth_time: Option<u64>,
    /// The ID token, if signing out at the provider will need it.
    pub id_token: Option<String>,
}
