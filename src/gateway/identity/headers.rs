//! The names of the headers that tell a backend who is calling.

use http::{HeaderName, HeaderValue};

use super::Caller;
use crate::config::{Identity, Preset};

pub const X_USER_CLAIMS: HeaderName = HeaderName::from_static("x-user-claims");
pub const X_USER_ASSERTION: HeaderName = HeaderName::from_static("x-user-assertion");
/// In the order of [`Caller::values`].
pub const DEFAULT_NAMES: [&str; 5] =
    ["x-user-id", "x-user-display-name", "x-user-roles", "x-user-login", "x-user-email"];

pub struct IdentityHeaderNames(pub [HeaderName; 5]);

impl IdentityHeaderNames {
    pub fn new(identity: &Identity) -> Self {
        let login = DEFAULT_NAMES[3];
        let preset = match identity.preset {
            None => DEFAULT_NAMES,
            Some(Preset::Authelia) => ["remote-user", "remote-name", "remote-groups", login, "remote-email"],
            Some(Preset::Oauth2Proxy) => {
                ["x-forwarded-user", "x-forwarded-preferred-username", "x-forwarded-groups", login, "x-forwarded-email"]
            }
        };
        let own = &identity.headers;
        let own = [&own.uid, &own.display_name, &own.roles, &own.login, &own.email];
        Self(std::array::from_fn(|index| {
            own[index].as_ref().map_or_else(|| HeaderName::from_static(preset[index]), |name| name.0.clone())
        }))
    }

    pub fn of<'a>(&'a self, caller: &'a Caller) -> impl Iterator<Item = (&'a HeaderName, &'a HeaderValue)> {
        self.0.iter().zip(&caller.values).filter_map(|(name, value)| Some((name, value.as_ref()?)))
    }
}
