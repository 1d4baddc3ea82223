//! Lets users add, rename and remove their passkeys. Every change takes a re-authentication of its own.

use std::sync::Arc;

use crate::{
    auth::{AuthError, AuthResult, ClientInfo, TRIES},
    config::Settings,
    directory::UserDirectory,
    mail::{Mailer, Notice},
    session::Callers,
    sign_in::{
        Reauthenticated,
        passkey::{CeremonyAnswer, CeremonyOptions, NewCredential, PasskeyOwner, PasskeyVerifier},
    },
    store::{Passkey, Store},
    telemetry::{
        audit::{AuditEvent, PasskeyChange},
        clock,
    },
    token::{Claims, random},
    uid::Uid,
};

const MAX_PASSKEYS: usize = 20;
const MAX_NAME_CHARS: usize = 100;

pub struct OwnPasskeys {
    pub(super) settings: Arc<Settings>,
    /// The store of accounts.
    pub(super) store: Arc<dyn Store>,
    pub(super) directory: Arc<UserDirectory>,
    pub(super) callers: Arc<Callers>,
    pub(super) verifier: Arc<PasskeyVerifier>,
    pub(super) mailer: Arc<Mailer>,
}

/// A name that a passkey may have. It is checked before the re-authentication, which uses a code up.
pub struct PasskeyName(String);

impl PasskeyName {
    pub fn new(name: &str) -> AuthResult<Self> {
        let name = name.trim();
        if !(1..=MAX_NAME_CHARS).contains(&name.chars().count()) || name.contains(char::is_control) {
            return Err(AuthError::invalid("name", "must be 1 to 100 characters, with no control character"));
        }
        Ok(Self(name.into()))
    }

    /// `None` for an empty text. The passkey is then named after the browser that makes it.
    pub fn optional(name: &str) -> AuthResult<Option<Self>> {
        (!name.trim().is_empty()).then(|| Self::new(name)).transpose()
    }
}

impl OwnPasskeys {
    pub fn are_available_to(&self, caller: &Claims) -> bool {
        self.settings.has_passkeys() && self.directory.may_have_passkeys(&caller.uid())
    }

    pub async fn list(&self, caller: &Claims) -> AuthResult<Vec<Passkey>> {
        if self.are_available_to(caller) { self.directory.passkeys_of(&caller.uid()).await } else { Ok(Vec::new()) }
    }

    pub async fn find(&self, caller: &Claims, id: &str) -> AuthResult<Passkey> {
        self.list(caller).await?.into_iter().find(|passkey| passkey.id == id).ok_or(AuthError::NotFound("passkey"))
    }

    /// The ceremony stands for the re-authentication from here on, and only this session can finish it.
    pub async fn begin_adding(&self, caller: &Claims, _: Reauthenticated) -> AuthResult<CeremonyOptions> {
        let passkeys = &self.with_room(caller).await?;
        let owner = PasskeyOwner { login: &caller.sub, display_name: &caller.display_name, passkeys };
        self.verifier.begin_registration(&purpose(caller)?, owner, clock::now()).await
    }

    pub async fn finish_adding(
        &self,
        caller: &Claims,
        answer: CeremonyAnswer<'_>,
        name: Option<PasskeyName>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<()> {
        let uid = &caller.uid();
        self.directory.refresh().await?;
        // Before the session is read, which a new password would have ended.
        let password_stamps = Vec::from_iter(self.directory.password_stamp_of(uid));
        let session = self.callers.session_of(caller).await?;
        self.with_room(caller).await?;
        let credential = self.verifier.finish_registration(&purpose(caller)?, answer, clock::now()).await?;
        let passkey = new_passkey(credential, uid, &session.provider, name, client);
        let passkey = Passkey { typed_login: session.typed_login, password_stamps, ..passkey };
        if !self.store.add_passkey(&passkey).await? {
            return Err(AuthError::refused("the new passkey has the id of another"));
        }
        // Whoever ended this session meanwhile, such as by resetting the password, may have missed the new passkey.
        if let Err(error) = self.callers.session_of(caller).await {
            self.store.remove_passkey(&passkey).await?;
            return Err(error);
        }
        self.tell(caller, &passkey, PasskeyChange::Added, client);
        Ok(())
    }

    pub async fn rename(
        &self,
        caller: &Claims,
        _: Reauthenticated,
        id: &str,
        PasskeyName(name): PasskeyName,
        client: &ClientInfo<'_>,
    ) -> AuthResult<()> {
        for _ in 0..TRIES {
            let passkey = Passkey { name: name.clone(), ..self.find(caller, id).await? };
            if self.store.update_passkey(&passkey).await? {
                self.tell(caller, &passkey, PasskeyChange::Renamed, client);
                return Ok(());
            }
        }
        Err(AuthError::contended())
    }

    pub async fn remove(
        &self,
        caller: &Claims,
        _: Reauthenticated,
        id: &str,
        client: &ClientInfo<'_>,
    ) -> AuthResult<()> {
        let passkey = self.find(caller, id).await?;
        if self.list(caller).await?.len() == 1 && self.directory.lacks_password(&caller.uid()).await? {
            return Err(AuthError::Conflict("this passkey is the only way to sign in. Set a password first"));
        }
        self.callers.require_signed_in(caller).await?;
        if self.store.remove_passkey(&passkey).await? {
            self.tell(caller, &passkey, PasskeyChange::Removed, client);
        }
        Ok(())
    }

    /// The caller's passkeys, if they may have another.
    async fn with_room(&self, caller: &Claims) -> AuthResult<Vec<Passkey>> {
        if !self.are_available_to(caller) {
            return Err(AuthError::Conflict("this account cannot have passkeys"));
        }
        let passkeys = self.list(caller).await?;
        if passkeys.len() < MAX_PASSKEYS {
            Ok(passkeys)
        } else {
            Err(AuthError::Conflict("a user may have 20 passkeys. Remove one first"))
        }
    }

    fn tell(&self, caller: &Claims, Passkey { id, name, .. }: &Passkey, change: PasskeyChange, client: &ClientInfo) {
        let address = Some(client.address);
        AuditEvent::PasskeyChanged { uid: &caller.uid(), id, name, change, by: &caller.sub, address }.record();
        let notice = match change {
            PasskeyChange::Added => Notice::PasskeyAdded,
            PasskeyChange::Renamed => Notice::PasskeyRenamed,
            PasskeyChange::Removed => Notice::PasskeyRemoved,
        };
        self.mailer.notify(&caller.into(), notice, Some(client));
    }
}

fn purpose(caller: &Claims) -> AuthResult<String> {
    Ok(format!("passkey of the session {}", caller.sid.ok_or_else(AuthError::ended)?))
}

pub(super) fn new_passkey(
    NewCredential { id, user_handle, credential }: NewCredential,
    uid: &Uid,
    provider: &str,
    name: Option<PasskeyName>,
    client: &ClientInfo,
) -> Passkey {
    let device = client.device();
    let of_browser = [device.browser, device.device_name.or(device.system)].into_iter().flatten().collect::<Vec<_>>();
    let name = name.or_else(|| PasskeyName::new(&of_browser.join(", ")).ok());
    Passkey {
        id,
        uid: uid.to_string(),
        provider: provider.into(),
        typed_login: None,
        password_stamps: Vec::new(),
        user_handle,
        name: name.map_or("Passkey".into(), |PasskeyName(name)| name),
        credential,
        created_at: clock::now(),
        last_used_at: None,
        // From a random start, so that a late write cannot land on a later passkey of the same id.
        version: u32::from_ne_bytes(random::bytes()).into(),
    }
}
