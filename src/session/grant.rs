//! What opening a session takes, and what it gives.

use crate::{
    token::amr,
    users::{Provider, User},
};

/// The proof that a user has shown who they are. A sign-in method returns one, and opening a session takes one.
pub struct Authenticated<'a> {
    pub user: User,
    pub provider: &'a dyn Provider,
    /// The revocation counter from before the provider was asked. A later revocation of the user stops the sign-in.
    pub counter: u64,
    /// How the user proved it, as values of the `amr` claim.
    pub amr: Vec<String>,
    /// The fingerprint of the password, for a user of the users file.
    pub password_stamp: Option<String>,
    /// The login that an external provider was given with the password.
    pub typed_login: Option<String>,
    /// An OpenID provider's id for its own session.
    pub provider_sid: Option<String>,
    /// The ID token, if signing out at the provider will need it.
    pub id_token: Option<String>,
    /// When an OpenID provider says that the user proved who they are.
    pub auth_time: Option<u64>,
}

/// What a client gets for signing in or renewing.
pub struct Grant {
    pub user: User,
    /// After a renewal that does not rotate it, this is the token that was presented.
    pub login_token: String,
    /// Empty for `/token/login` and for a handoff, which give none.
    pub session_token: String,
    /// When the login token expires unless it is used.
    pub expires_at: u64,
}

impl<'a> Authenticated<'a> {
    pub fn new(user: User, provider: &'a dyn Provider, counter: u64, amr: Vec<String>) -> Self {
        Self {
            user,
            provider,
            counter,
            amr,
            password_stamp: None,
            typed_login: None,
            provider_sid: None,
            id_token: None,
            auth_time: None,
        }
    }

    /// Whether the method is more than one factor by itself, so that no code is due.
    pub fn has_several_factors(&self) -> bool {
        self.amr.iter().any(|method| method == amr::SEVERAL)
    }

    /// Records that the user has also shown a code, in a way that [`Claims::has_second_factor`] recognises.
    ///
    /// [`Claims::has_second_factor`]: crate::token::Claims::has_second_factor
    pub fn add_code(&mut self) {
        let has_password = self.amr.iter().any(|method| method == amr::PASSWORD);
        self.amr.push(amr::CODE.into());
        self.amr.extend((!has_password).then(|| amr::SEVERAL.into()));
    }
}
