//! Lets someone who is signed in prove again who they are, for a new `auth_time`.
//!
//! The new time goes to no token that existed before. A client gets it in one session token, and its session stays as
//! it was. A browser's session keeps it, under a new login token.

use super::{Client, LoginCookie, SessionError, SessionResult, Sessions, external::standard_methods};
use crate::{
    store::Session,
    telemetry::clock,
    token::{Claims, amr},
    users::external::oidc::SignIn,
};

/// The proof that a caller has shown their credentials again.
pub struct Reauthentication {
    time: u64,
    amr: Vec<String>,
}

impl Sessions {
    /// A user with a second factor needs its code as `otp`.
    pub async fn reauthenticate(
        &self,
        caller: &Claims,
        password: &str,
        otp: Option<&str>,
        client: &Client<'_>,
    ) -> SessionResult<Reauthentication> {
        self.ask_password_again(caller, password, client).await?;
        let mut methods = vec![amr::PASSWORD.into()];
        if self.ask_for_code(&caller.uid, &caller.sub, otp, client.address).await? {
            methods.push(amr::CODE.into());
        }
        Ok(Reauthentication::audited(caller, clock::now(), methods, client))
    }

    /// For a caller who is back from their OpenID provider.
    pub fn reauthenticate_by_provider(
        &self,
        caller: &Claims,
        signed_in: &SignIn,
        client: &Client<'_>,
    ) -> SessionResult<Reauthentication> {
        if signed_in.user.uid != *caller.uid {
            return Err(SessionError::refused("the provider signed in another user than the session's"));
        }
        let time = signed_in.auth_time.unwrap_or_else(clock::now);
        Ok(Reauthentication::audited(caller, time, standard_methods(signed_in), client))
    }

    /// The same with the handoff token of a client that holds tokens.
    pub async fn reauthenticate_by_handoff(
        &self,
        caller: &Claims,
        handoff: &str,
        client: &Client<'_>,
    ) -> SessionResult<Reauthentication> {
        self.reauthenticate_by_provider(caller, &self.take_handoff(handoff).await?.signed_in, client)
    }

    /// A session token with the new time. The session's later tokens have the time of its sign-in again.
    pub async fn token_after(&self, caller: &Claims, proof: Reauthentication) -> SessionResult<String> {
        let sid = caller.sid.ok_or_else(|| SessionError::refused("the token names no session"))?;
        let now = clock::now();
        let (mut session, counter) = self.live_session(sid, now).await?;
        let user = self.user_of(&session).await?;
        proof.credit(&mut session);
        let claims =
            Claims { uid_is_number: caller.uid_is_number, ..self.session_claims(&session, &user, counter, now) };
        self.sign_for(session.dialect, "JWT", &claims).await
    }

    /// Gives the browser's session the new time, and a login token that no copy of its cookies has.
    pub async fn credit_browser(&self, login: &mut LoginCookie, proof: Reauthentication) -> SessionResult<()> {
        self.replace_login_token(login, |session| proof.credit(session)).await
    }
}

impl Reauthentication {
    fn audited(caller: &Claims, time: u64, methods: Vec<String>, client: &Client) -> Self {
        let (uid, sid, amr) = (&*caller.uid, caller.sid.map(|sid| sid.to_string()), methods.join(","));
        tracing::info!(target: "audit", event = "reauthenticated", uid, sid, amr, address = %client.address);
        Self { time, amr: methods }
    }

    fn credit(&self, session: &mut Session) {
        (session.auth_time, session.amr) = (Some(self.time), self.amr.clone());
    }
}
