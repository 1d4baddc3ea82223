//! A new way to sign in gets throttling, the second factor and the audit log without doing anything for them.

use std::{
    io,
    sync::{Arc, Mutex},
};

use http::HeaderMap;

use super::Services;
use crate::{
    admin::{NewUser, UserChange, UserSource},
    auth::{AuthError, AuthResult, ClientInfo},
    config::{Settings, StoreKind},
    directory::UserDirectory,
    session::{Authenticated, Grant},
    sign_in::{SignInMethod, SignInStep, totp::codes},
    store::{Dialect, Factor},
    users::{LoginFailure, Provider},
};

const UID: &str = "u-ann";

/// This is all that a method has to be.
struct MagicWord(&'static str);

impl SignInMethod for MagicWord {
    fn login(&self) -> &str {
        "ann"
    }

    async fn verify<'a>(&self, directory: &'a UserDirectory, counter: u64) -> Result<Authenticated<'a>, LoginFailure> {
        let user = directory.accounts.find(UID).await.unwrap().filter(|_| self.0 == "please");
        Ok(Authenticated::new(
            user.ok_or(LoginFailure::WrongPassword)?,
            &*directory.accounts,
            counter,
            vec!["kba".into()],
        ))
    }
}

#[derive(Clone, Default)]
struct CapturedLog(Arc<Mutex<Vec<u8>>>);

impl io::Write for CapturedLog {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Services with one user, `ann`, who is an admin.
async fn start() -> Arc<Services> {
    let mut settings = Settings { token_store: StoreKind::InMemory, ..Settings::default() };
    settings.jwt.secret = Some("a secret that is at least thirty-two bytes long".into());
    settings.users.static_users_file = "no such file".into();
    settings.throttle.failures_per_account = 2;
    let services = Services::start(settings.into()).await.unwrap();
    let ann = NewUser { login: "ann".into(), uid: Some(UID.into()), roles: vec!["admin".into()], ..NewUser::default() };
    let operator = services.operator.acting_as("a test");
    services.admin.users.add(&operator, ann, "a long password", UserSource::Store).await.unwrap();
    services
}

async fn sign_in(services: &Services, word: &'static str, otp: Option<&str>) -> AuthResult<Grant> {
    let headers = HeaderMap::new();
    let client = ClientInfo::new([192, 0, 2, 1].into(), &headers);
    services.sign_in.sign_in(Dialect::Auth, &MagicWord(word), otp, &client).await
}

#[tokio::test]
async fn a_new_method_is_throttled_asked_for_the_second_factor_and_audited() {
    let log = CapturedLog::default();
    let writer = log.clone();
    tracing::subscriber::set_global_default(
        tracing_subscriber::fmt().json().with_writer(move || writer.clone()).finish(),
    )
    .unwrap();
    let services = start().await;
    let (recovery_codes, recovery_hashes) = codes::new_recovery_codes();
    let factor = Factor {
        uid: UID.into(),
        secret: codes::new_secret(),
        last_step: 0,
        recovery_hashes,
        tickets: Vec::new(),
        created_at: 0,
        version: 0,
    };
    services.stores.accounts.add_factor(&factor).await.unwrap();

    assert_eq!(sign_in(&services, "please", None).await.err(), Some(AuthError::CodeRequired));
    let headers = HeaderMap::new();
    let on_the_page = ClientInfo::new([192, 0, 2, 1].into(), &headers);
    let step = services.sign_in.begin(&MagicWord("please"), &on_the_page).await;
    let Ok(SignInStep::NeedsCode(ticket)) = step else { panic!("the page did not ask for a code") };
    let as_password = services.sign_in.finish(&ticket.replace(".kba", ".pwd"), &recovery_codes[0], &on_the_page).await;
    assert!(matches!(as_password, Err(AuthError::Refused(_))));
    let in_two_steps = services.sign_in.finish(&ticket, &recovery_codes[0], &on_the_page).await;
    for grant in [in_two_steps, sign_in(&services, "please", Some(&recovery_codes[1])).await] {
        let claims = services.sessions.callers.identify(&grant.unwrap().session_token).unwrap();
        assert_eq!((claims.amr.join(","), claims.has_second_factor()), ("kba,otp,mfa".into(), true));
    }
    for _ in 0..2 {
        assert!(matches!(sign_in(&services, "now", None).await, Err(AuthError::Refused(_))));
    }
    let locked_out = sign_in(&services, "please", Some(&recovery_codes[2])).await;
    assert!(matches!(locked_out, Err(AuthError::Throttled { .. })));

    let log = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    let lines = log.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["fields"].take());
    let events: Vec<_> =
        lines.filter(|line| line["address"] == "192.0.2.1").map(|line| line["event"].clone()).collect();
    let signed_in = ["recovery_code_used", "signed_in"];
    assert_eq!(events, [&["code_required"; 2][..], &signed_in, &signed_in, &["sign_in_failed"; 3]].concat());
}

#[tokio::test]
async fn an_admin_who_was_admitted_to_read_cannot_write() {
    let services = start().await;
    let headers = HeaderMap::new();
    let client = ClientInfo::new([192, 0, 2, 2].into(), &headers);
    let grant = services.sign_in.sign_in(Dialect::Auth, &MagicWord("please"), None, &client).await.unwrap();
    let (users, guard) = (&services.admin.users, &services.admin_guard);
    let disable = || vec![UserChange::Active(false)];

    let reader = guard.admit(Ok(&grant.session_token), None, false).await.unwrap();
    assert_eq!(users.change(&reader, "ann", disable()).await.err(), Some(AuthError::Forbidden));
    assert_eq!(services.admin.sessions.end_everyones(&reader, true).await, Err(AuthError::Forbidden));
    assert!(users.get(&reader, "ann").await.unwrap().active);

    let writer = guard.admit(Ok(&grant.session_token), None, true).await.unwrap();
    assert!(!users.change(&writer, "ann", disable()).await.unwrap().active);
}
