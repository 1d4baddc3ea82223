//! The released items of `doorkeeper::users`.

use std::{
    collections::BTreeMap,
    fmt::{Debug, Display},
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use doorkeeper::{
    config::{Problem, Settings},
    store::{Account, Store, StoreError},
    token::{SessionId, TokenError},
    users::{
        Provider, Unavailable, User, Verdict,
        accounts::{self, AccountProvider},
        outside::{
            self, Issuer, Rejection, Verified,
            oidc::{Attempt, Failure, Logout, RelyingParty, SignIn},
        },
        password::{self, Hash, MAX_PASSWORD_BYTES, Passwords},
    },
};
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};
use url::Url;

use crate::any;

fn accounts() {
    implements! { AccountProvider: Provider, Send, Sync }
    let _: &str = AccountProvider::NAME;
    let _: fn(Arc<dyn Store>, Arc<Passwords>, Arc<Settings>) -> AccountProvider = AccountProvider::new;

    let _: fn(&str, &Hash, u64) -> Account = accounts::new_account;

    let _: fn(Account) -> User = accounts::user;

    let _: fn(&Account) -> Result<Hash, Unavailable> = accounts::hash;
}

async fn oidc() {
    implements! { Logout: Clone, Debug, Eq, PartialEq, Send, Sync }
    fields! { Logout { uid: Option<String>, sid: Option<String>, issued_at: u64 } }
    let _: fn(&Logout, Option<&str>, u64) -> bool = Logout::ends;

    implements! { Attempt: Clone, DeserializeOwned, Serialize, Send, Sync }
    let _: u64 = Attempt::LIFETIME;
    let _: fn(&Attempt) -> &str = Attempt::state;

    implements! { SignIn: Clone, Debug, PartialEq, Send, Sync }
    fields! { SignIn { user: User, sid: Option<String>, amr: Vec<String> } }

    implements! { RelyingParty: Provider, Send, Sync }
    let _: Result<Logout, Rejection> = any::<&RelyingParty>().logout(any::<&str>(), any::<u64>()).await;
    let _: Result<(Url, Attempt), Unavailable> = any::<&RelyingParty>().begin(any::<&str>(), any::<u64>()).await;
    let _: Result<SignIn, Failure> =
        any::<&RelyingParty>().finish(any::<&Attempt>(), any::<&str>(), any::<u64>()).await;
    let _: fn(&Settings) -> Result<Vec<RelyingParty>, Problem> = RelyingParty::all;
    let _: fn(&RelyingParty) -> &str = RelyingParty::label;

    implements! { Failure:
        Clone, Debug, Display, Eq, From<Rejection>, From<TokenError>, From<Unavailable>, PartialEq, std::error::Error,
        Send, Sync,
    }
    let _: fn(&'static str) -> Failure = Failure::Callback;
    let _: fn(String) -> Failure = Failure::Declined;
    let _: fn(TokenError) -> Failure = Failure::Token;
    if let Failure::NotAllowed { uid, .. } = any() {
        let _: String = uid;
    }
    let _: fn(Unavailable) -> Failure = Failure::Unavailable;
}

async fn outside() {
    implements! { Issuer: Send, Sync }
    let _: fn(&Settings) -> Result<BTreeMap<String, Arc<Issuer>>, Problem> = Issuer::all;
    let _: fn(&Issuer) -> &str = Issuer::name;
    let _: fn(&Issuer) -> u64 = Issuer::leeway;
    let _: fn(&Issuer, &[u8]) -> bool = Issuer::is_named_by;
    let _: Result<Verified, Rejection> = any::<&Issuer>().verify(any::<&[u8]>(), any::<u64>()).await;

    implements! { Verified: Clone, Debug, PartialEq, Send, Sync }
    fields! { Verified { claims: _, good_until: u64 } }

    implements! { Rejection:
        Clone, Debug, Display, Eq, From<TokenError>, From<Unavailable>, PartialEq, std::error::Error, Send, Sync,
    }
    let _: fn(TokenError) -> Rejection = Rejection::Token;
    let _: fn(Unavailable) -> Rejection = Rejection::Unavailable;

    let _: fn(&Settings) -> Result<Vec<Arc<dyn Provider>>, Problem> = outside::providers;

    let _: fn(&Settings) -> Vec<Problem> = outside::faults;
}

async fn password() {
    let _: usize = MAX_PASSWORD_BYTES;

    let _: fn(&str) -> Result<(), &'static str> = password::check_new;

    implements! { Hash: Clone, Debug, FromStr, PartialEq, Send, Sync }
    let _: Result<Hash, _> = Hash::new(any::<&str>()).await;
    let _: fn(&Hash) -> &str = Hash::as_str;
    let _: fn(&Hash) -> bool = Hash::is_sha256;
    let _: fn(&Hash, &str) -> bool = Hash::needs_upgrade;

    implements! { Passwords: Send, Sync }
    let _: fn(&Settings) -> Passwords = Passwords::new;
    let _: Result<bool, _> = any::<&Passwords>().verify(any::<&str>(), any::<&Hash>()).await;
    let _: Result<(), _> = any::<&Passwords>().decoy(any::<&str>()).await;
}

async fn users(provider: &dyn Provider) {
    implements! { dyn Provider: Send, Sync }
    let _: &str = provider.name();
    let _: bool = provider.is_outside();
    let _: bool = provider.takes_passwords();
    let _: Result<Verdict, Unavailable> = provider.authenticate(any::<&str>(), any::<&str>()).await;
    let _: Result<Option<User>, Unavailable> = provider.find(any::<&str>()).await;
    let _: Option<Duration> = provider.max_session_age();
    let _: Result<bool, Unavailable> = provider.has_login(any::<&str>()).await;

    implements! { Unavailable: Clone, Debug, Display, Eq, From<StoreError>, PartialEq, std::error::Error, Send, Sync }
    fields! { Unavailable { provider: String, reason: String } }
    let _: Unavailable = Unavailable::new(any::<&str>(), any::<&str>());

    implements! { Verdict: Clone, Debug, PartialEq, Send, Sync }
    let _: [Verdict; _] = [Verdict::WrongPassword, Verdict::Disabled, Verdict::UnknownLogin];
    let _: fn(User) -> Verdict = Verdict::Accepted;

    implements! { User: Clone, Debug, Default, DeserializeOwned, JsonSchema, PartialEq, Serialize, Send, Sync }
    fields! { User {
        uid: String, login: String, display_name: String, roles: Vec<String>, email: Option<String>,
        fields: Map<String, Value>,
    } }
    let _: fn(&User, _) -> _ = User::claims;
    let _: fn(&str) -> bool = User::may_show;
}

/// The type of the claims has no public name, but a program can read the claims that it is given.
fn claims(verified: Verified) {
    let claims = verified.claims;
    let _: [Box<str>; _] = [claims.iss, claims.sub, claims.uid, claims.display_name];
    let _: [Box<[Box<str>]>; _] = [claims.aud, claims.roles, claims.amr];
    let _: [Option<Box<str>>; _] = [claims.email, claims.jti];
    let _: [u64; _] = [claims.iat, claims.exp, claims.rev];
    let _: bool = claims.uid_is_number;
    let _: Option<SessionId> = claims.sid;
    let _: Vec<(String, Value)> = claims.other;
    let _ = claims.toktyp;

    let claims = any::<&User>().claims(any::<Verified>().claims);
    let _: [bool; _] = [claims.has_role(any::<&str>()), claims.has_second_factor(), claims.is_api_key()];
    let _: Option<&Value> = claims.get(any::<&str>());
}
