//! A verified token, with its header values encoded once.

use std::{
    cell::{OnceCell, RefCell},
    sync::Arc,
};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use bytes::Bytes;
use http::HeaderValue;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::KeyId;
use crate::{access::CheckedRoute, revocation::CheckedVersion, token::Claims};

const IN_VALUES: &AsciiSet = &CONTROLS.add(b'%');
const IN_ROLES: &AsciiSet = &IN_VALUES.add(b',');

pub struct Caller {
    pub claims: Claims,
    pub checked: CheckedVersion,
    /// The uid, display name, roles and login, and the email if there is one.
    pub values: [Option<HeaderValue>; 5],
    payload: OnceCell<HeaderValue>,
    pub assertions: RefCell<Vec<Assertion>>,
    pub external: Option<Box<ExternalToken>>,
    pub signed_by: Option<KeyId>,
}

/// A signed `X-User-Assertion` for one route.
#[derive(Clone)]
pub struct Assertion {
    pub audience: Arc<str>,
    pub value: HeaderValue,
    pub signed_at: u64,
}

/// What marks a cached caller as another issuer's.
pub struct ExternalToken {
    /// Its name under `issuers`. Two of them may share an `iss`, and differ in audience and roles.
    pub issuer: Box<str>,
    /// When the token must be verified again.
    pub good_until: u64,
    /// Its `exp`, and the leeway.
    pub ends_at: u64,
}

impl ExternalToken {
    pub fn opens(&self, route: &CheckedRoute, now: u64) -> bool {
        now < self.good_until && self.is_named_by(route)
    }

    pub fn is_named_by(&self, route: &CheckedRoute) -> bool {
        route.settings.issuers.iter().any(|name| **name == *self.issuer)
    }
}

/// Where in a request its token was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TokenLocation {
    /// The header that `authKey` names.
    Header,
    /// An API key in Basic credentials.
    Basic,
    /// The route's `tokenFrom.header`.
    RouteHeader {
        is_basic: bool,
    },
    Query,
    /// The route's `tokenFrom.cookie`.
    Cookie,
    /// The cookies of the sign-in page. The token is empty where only the one that renews it is left.
    Browser,
}

impl TokenLocation {
    pub fn is_cookie(self) -> bool {
        matches!(self, Self::Cookie | Self::Browser)
    }

    /// Whether a browser sends it by itself, whichever page makes the request.
    pub fn is_ambient(self) -> bool {
        self.is_cookie() || matches!(self, Self::Basic | Self::RouteHeader { is_basic: true })
    }
}

impl Caller {
    pub fn new(claims: Claims) -> Self {
        // One buffer for all values, so that a request touches little memory.
        let mut text = String::new();
        let mut add = |items: &[Box<str>], set| {
            let start = text.len();
            for (index, item) in items.iter().enumerate() {
                text.push_str(if index == 0 { "" } else { "," });
                encode(item, set, &mut text);
            }
            start..text.len()
        };
        let one = std::slice::from_ref;
        let ranges = [
            Some(add(one(&claims.uid), IN_VALUES)),
            Some(add(one(&claims.display_name), IN_VALUES)),
            Some(add(&claims.roles, IN_ROLES)),
            Some(add(one(&claims.sub), IN_VALUES)),
            claims.email.as_ref().map(|email| add(one(email), IN_VALUES)),
        ];
        let text = Bytes::from(text);
        let values = ranges.map(|range| HeaderValue::from_maybe_shared(text.slice(range?)).ok());
        Self {
            claims,
            values,
            checked: CheckedVersion::default(),
            payload: OnceCell::new(),
            assertions: RefCell::default(),
            external: None,
            signed_by: None,
        }
    }

    /// All the claims, for `X-User-Claims`.
    pub fn payload(&self) -> HeaderValue {
        self.payload.get_or_init(|| base64_json(&self.claims)).clone()
    }
}

pub fn base64_json(value: &impl serde::Serialize) -> HeaderValue {
    let text = BASE64_URL_SAFE_NO_PAD.encode(serde_json::to_vec(value).unwrap_or_default());
    HeaderValue::try_from(text).unwrap_or(HeaderValue::from_static(""))
}

/// Spaces at either end are encoded too: HTTP drops them, which would make the role ` admin` into `admin`.
fn encode(value: &str, set: &'static AsciiSet, text: &mut String) {
    let after_spaces = value.trim_start_matches(' ');
    let core = after_spaces.trim_end_matches(' ');
    text.extend(std::iter::repeat_n("%20", value.len() - after_spaces.len()));
    text.extend(utf8_percent_encode(core, set));
    text.extend(std::iter::repeat_n("%20", after_spaces.len() - core.len()));
}

#[cfg(test)]
mod tests {
    use percent_encoding::percent_decode_str;
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn headers(name: &str, roles: &[String]) -> (String, String) {
        let roles = roles.iter().map(|role| role.as_str().into()).collect();
        let caller = Caller::new(Claims { display_name: name.into(), roles, ..Claims::default() });
        let text = |index: usize| caller.values[index].as_ref().unwrap().to_str().unwrap().to_owned();
        (text(1), text(2))
    }

    #[test]
    fn plain_ascii_arrives_as_it_is_and_the_rest_percent_encoded() {
        assert_eq!(headers("Ann O'Neil, Jr.", &[]), ("Ann O'Neil, Jr.".into(), String::new()));
        let roles = ["cn=a,ou=b".into(), " admin".into(), "100%".into()];
        assert_eq!(
            headers("Jörn\r\nX: y", &roles),
            ("J%C3%B6rn%0D%0AX: y".into(), "cn=a%2Cou=b,%20admin,100%25".into())
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_backend_that_splits_trims_and_decodes_gets_back_what_the_token_says(
            name in "(?s)([ ,%\t\r\n\0]|.){0,12}",
            roles in prop::collection::vec("(?s)([ ,%\t\r\n\0]|%2C|.){1,6}", 1..5),
        ) {
            let (name_header, roles_header) = headers(&name, &roles);
            let decode = |text: &str| percent_decode_str(text.trim()).decode_utf8().unwrap().into_owned();
            prop_assert!(name_header.bytes().chain(roles_header.bytes()).all(|byte| (b' '..=b'~').contains(&byte)));
            prop_assert_eq!(decode(&name_header), name);
            prop_assert_eq!(roles_header.split(',').map(decode).collect::<Vec<_>>(), roles);
        }
    }
}
