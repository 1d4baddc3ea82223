//! The `/auth/admin` routes: what the `users`, `sessions` and `api-keys` commands do, for callers whom `auth.admin` admits.

use http::StatusCode;

use super::{
    Api,
    call::{Call, Fields},
    credentials::new_key,
    reply::{self, Reply},
};
use crate::{
    access::read_host_pattern,
    config::Settings,
    session::{NewUser, SessionError, SessionResult, Source, UserChange},
    store::Cursor,
    token::Claims,
};

pub const DEFAULT_PAGE: usize = 100;
pub const MAX_PAGE: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    Users,
    Sessions,
    Factors,
    ApiKeys,
}

/// `auth.admin.hosts`, as routes match them. A wildcard is kept from its dot on.
pub struct AdminHosts(Vec<String>);

impl AdminHosts {
    pub fn new(settings: &Settings) -> Self {
        // The start has refused those that cannot be read. One that got here would match no host.
        let read = |pattern: &String| {
            read_host_pattern(pattern).map_or("/".into(), |host| host.trim_start_matches('*').into())
        };
        Self(settings.auth.admin.hosts.iter().map(read).collect())
    }

    fn has(&self, host: &str) -> bool {
        self.0.is_empty() || self.0.iter().any(|own| own == host || own.starts_with('.') && host.ends_with(own))
    }
}

impl Api {
    pub(super) async fn admin(&self, endpoint: Endpoint, call: &Call<'_>) -> SessionResult<Reply> {
        if !self.admin_hosts.has(call.peer.host) {
            return Err(SessionError::NotFound("route on this host"));
        }
        let (admin, caller, query) = (self.sessions.admin(), self.admin_caller(call).await?, call.query()?);
        let (by, done) = (&*caller.sub, || reply::empty(StatusCode::NO_CONTENT));
        let after = query.optional("after")?.unwrap_or_default();
        let page = Cursor { after: &after, limit: limit(&query)? };
        Ok(match (endpoint, call.method(), &call.id) {
            (Endpoint::Users, "GET", None) => reply::json(StatusCode::OK, &admin.users(page).await?),
            (Endpoint::Users, "POST", None) => {
                let body = call.body()?;
                let (user, source) = new_user(&body)?;
                reply::json(StatusCode::CREATED, &admin.add_user(user, &body.required("password")?, source, by).await?)
            }
            (Endpoint::Users, "GET", Some(name)) => reply::json(StatusCode::OK, &admin.user(name).await?),
            (Endpoint::Users, "PATCH", Some(name)) => reply::json(
                StatusCode::OK,
                &self.sessions.change_user_as(&caller, name, changes(&call.body()?)?).await?,
            ),
            (Endpoint::Users, "DELETE", Some(name)) => {
                self.sessions.change_user_as(&caller, name, vec![UserChange::Remove]).await.map(|_| done())?
            }
            (Endpoint::Users, _, None) => reply::wrong_method("GET, HEAD, POST"),
            (Endpoint::Users, _, Some(_)) => reply::wrong_method("GET, HEAD, PATCH, DELETE"),

            (Endpoint::Sessions, "GET", None) => {
                let uid = match query.optional("user")? {
                    Some(name) => Some(admin.uid_of(&name).await?),
                    None => None,
                };
                reply::json(StatusCode::OK, &admin.sessions(uid.as_deref(), page).await?)
            }
            (Endpoint::Sessions, "DELETE", Some(id)) => admin.end_session(id, None, by).await.map(|()| done())?,
            (Endpoint::Sessions, "DELETE", None) => {
                match (query.optional("user")?, query.flag("all")?) {
                    (Some(name), None) => admin.end_sessions_of(&admin.uid_of(&name).await?, None, by).await?,
                    (None, Some(true)) => admin.end_all_sessions(true, by).await?,
                    _ => return Err(SessionError::invalid("user", "is required, or else all=true")),
                }
                done()
            }
            (Endpoint::Sessions, _, None) => reply::wrong_method("GET, HEAD, DELETE"),
            (Endpoint::Sessions, _, Some(_)) => reply::wrong_method("DELETE"),

            (Endpoint::Factors, "DELETE", Some(name)) => {
                // One's own is removed with the password, which a stolen token does not give.
                if admin.holder(name).await? == *caller.uid {
                    return Err(SessionError::Forbidden);
                }
                admin.reset_factor(name, by).await.map(|()| done())?
            }
            (Endpoint::Factors, _, None) => return Err(SessionError::NotFound("user")),

            (Endpoint::ApiKeys, "GET", None) => {
                reply::json(StatusCode::OK, &admin.api_keys(query.optional("user")?.as_deref(), page).await?)
            }
            (Endpoint::ApiKeys, "POST", None) => {
                let body = call.body()?;
                body.allow_only(&["user", "password", "name", "roles", "expiresIn"])?;
                let (user, password, client) =
                    (body.required("user")?, body.required("password")?, call.client(&body)?);
                let created =
                    self.sessions.create_api_key_for(&user, &caller, &password, new_key(&body)?, &client).await?;
                reply::json(StatusCode::CREATED, &created)
            }
            (Endpoint::ApiKeys, "DELETE", Some(id)) => admin.revoke_api_key(id, None, by).await.map(|()| done())?,
            (Endpoint::ApiKeys, _, None) => reply::wrong_method("GET, HEAD, POST"),
            (Endpoint::Factors | Endpoint::ApiKeys, _, Some(_)) => reply::wrong_method("DELETE"),
        })
    }

    pub(super) async fn admin_caller(&self, call: &Call<'_>) -> SessionResult<Claims> {
        self.sessions.admit_admin(call.bearer(), call.is_write()).await
    }
}

fn limit(query: &Fields) -> SessionResult<usize> {
    let limit = query.optional("limit")?.map_or(Some(DEFAULT_PAGE), |text| text.parse().ok());
    let limit = limit.filter(|limit| (1..=MAX_PAGE).contains(limit));
    limit.ok_or_else(|| SessionError::invalid("limit", "must be from 1 to 1000"))
}

fn new_user(body: &Fields) -> SessionResult<(NewUser, Source)> {
    body.allow_only(&["login", "email", "password", "uid", "displayName", "roles", "source"])?;
    let source = match body.optional("source")?.as_deref() {
        None | Some("store") => Source::Store,
        Some("file") => Source::File,
        Some(_) => return Err(SessionError::invalid("source", "must be store or file")),
    };
    let user = NewUser {
        login: body.login()?,
        uid: body.optional("uid")?,
        display_name: body.optional("displayName")?,
        email: body.optional("email")?,
        roles: body.list("roles")?.unwrap_or_default(),
    };
    Ok((user, source))
}

fn changes(body: &Fields) -> SessionResult<Vec<UserChange>> {
    body.allow_only(&["password", "roles", "active"])?;
    let password = body.0.contains_key("password").then(|| body.required("password")).transpose()?;
    let changes = [
        password.map(UserChange::Password),
        body.list("roles")?.map(UserChange::Roles),
        body.flag("active")?.map(UserChange::Active),
    ];
    Ok(changes.into_iter().flatten().collect())
}
