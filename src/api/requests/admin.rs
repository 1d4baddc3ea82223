//! Requests to the admin routes. A body with an unknown field is refused, so that a typo is not taken for success.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    admin::{NewUser, UserChange, UserSource},
    auth::{AuthError, AuthResult},
    store::Cursor,
    web::{
        Params,
        fields::{self, Password},
    },
};

const DEFAULT_PAGE: usize = 100;
const MAX_PAGE: usize = 1000;

#[derive(Deserialize, JsonSchema)]
pub struct PageQuery {
    /// The `next` of the page before.
    after: Option<String>,
    /// The number of items on a page.
    #[schemars(extend("type" = "integer", "minimum" = 1, "maximum" = MAX_PAGE, "default" = DEFAULT_PAGE))]
    limit: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct UserQuery {
    /// A login or a uid.
    pub user: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct EndSessionsQuery {
    /// A login or a uid.
    pub user: Option<String>,
    /// Ends everyone's sessions, in place of one user's.
    #[serde(deserialize_with = "fields::flag")]
    pub all: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
pub struct EndLoginTokensQuery {
    /// Ends the session tokens too, which otherwise stay valid until they expire.
    #[serde(deserialize_with = "fields::flag")]
    pub sessions: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct AddUserRequest {
    /// Either this or `email` is required.
    login: Option<String>,
    email: Option<String>,
    #[schemars(required)]
    password: Option<Password>,
    #[serde(deserialize_with = "fields::text_or_number")]
    uid: Option<String>,
    display_name: Option<String>,
    #[serde(deserialize_with = "fields::list")]
    roles: Option<Vec<String>>,
    #[schemars(extend("enum" = ["store", "file"]))]
    source: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct InviteRequest {
    /// It becomes the login.
    pub email: String,
    pub display_name: Option<String>,
    #[serde(deserialize_with = "fields::list")]
    pub roles: Option<Vec<String>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ChangeUserRequest {
    password: Option<Password>,
    #[serde(deserialize_with = "fields::list")]
    roles: Option<Vec<String>>,
    #[serde(deserialize_with = "fields::flag")]
    active: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct CreateKeyRequest {
    /// The owner's login or uid.
    pub user: String,
    /// The admin's own password.
    pub password: Password,
    /// What the key is for.
    pub name: String,
    /// The roles that the key carries, which its owner must have.
    #[serde(deserialize_with = "fields::list")]
    pub roles: Option<Vec<String>>,
    /// Seconds, or text such as 30d.
    #[serde(deserialize_with = "fields::text_or_number")]
    #[schemars(extend("type" = ["integer", "string"]))]
    pub expires_in: Option<String>,
}

impl PageQuery {
    pub fn cursor(&self) -> AuthResult<Cursor<'_>> {
        let limit = self.limit.as_ref().map_or(Some(DEFAULT_PAGE), |text| text.parse().ok());
        let limit = limit.filter(|limit| (1..=MAX_PAGE).contains(limit));
        let limit = limit.ok_or_else(|| AuthError::invalid("limit", "must be from 1 to 1000"))?;
        Ok(Cursor { after: self.after.as_deref().unwrap_or_default(), limit })
    }
}

impl AddUserRequest {
    pub fn into_parts(self) -> AuthResult<(NewUser, Password, UserSource)> {
        let Self { login, email, password, uid, display_name, roles, source } = self;
        let source = match source.as_deref() {
            None | Some("store") => UserSource::Store,
            Some("file") => UserSource::File,
            Some(_) => return Err(AuthError::invalid("source", "must be store or file")),
        };
        let login = login.or_else(|| email.clone()).ok_or_else(|| required("email"))?;
        let password = password.ok_or_else(|| required("password"))?;
        Ok((NewUser { login, uid, display_name, email, roles: roles.unwrap_or_default() }, password, source))
    }
}

impl ChangeUserRequest {
    pub fn changes_in(body: &Params) -> AuthResult<Vec<UserChange>> {
        let Self { password, roles, active } = body.parse()?;
        // An empty password must not look like a change that succeeded.
        if password.is_none() && body.as_map().contains_key("password") {
            return Err(required("password"));
        }
        let password = password.map(|password| UserChange::Password(password.to_string()));
        Ok([password, roles.map(UserChange::Roles), active.map(UserChange::Active)].into_iter().flatten().collect())
    }
}

fn required(field: &str) -> AuthError {
    AuthError::invalid(field, "is required")
}
