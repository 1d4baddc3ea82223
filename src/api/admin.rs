//! The `/auth/admin` routes: what the `users`, `sessions` and `api-keys` commands do, for callers whom `auth.admin` admits.

use http::StatusCode;

use super::{
    Api,
    endpoints::AdminEndpoint,
    errors::wrong_method,
    requests::{
        self, AddUserRequest, ChangeUserRequest, CreateKeyRequest, EndSessionsQuery, InviteRequest, PageQuery,
        UserQuery,
    },
};
use crate::{
    admin::{Admin, AdminPassword, AdminProof, NewInvitation, UserChange},
    auth::{AuthError, AuthResult},
    store::Cursor,
    web::{OwnRequest, Params, Reply, reply},
};

/// A request that `auth.admin` has admitted.
struct AdminHandler<'a> {
    admin: &'a Admin,
    proof: &'a AdminProof<'a>,
    request: &'a OwnRequest<'a>,
    query: &'a Params,
    page: Cursor<'a>,
}

impl Api {
    pub(super) async fn admin(
        &self,
        endpoint: AdminEndpoint,
        request: &OwnRequest<'_>,
        id: Option<&str>,
    ) -> AuthResult<Reply> {
        if !self.admin_hosts.has(&request.host()) {
            return Err(AuthError::NotFound("route on this host"));
        }
        let proof = &self.admin_proof(request).await?;
        let query = &Params::of_query(request)?;
        let page: PageQuery = query.parse()?;
        let handler = AdminHandler { admin: &self.services.admin, proof, request, query, page: page.cursor()? };
        match endpoint {
            AdminEndpoint::Users => handler.users(id).await,
            AdminEndpoint::Sessions => handler.sessions(id).await,
            AdminEndpoint::Factors => handler.second_factors(id).await,
            AdminEndpoint::ApiKeys => handler.api_keys(id).await,
            AdminEndpoint::Invitations => handler.invitations(id).await,
        }
    }
}

impl AdminHandler<'_> {
    async fn users(self, name: Option<&str>) -> AuthResult<Reply> {
        let Self { admin: Admin { users, .. }, proof, request, page, .. } = self;
        Ok(match (request.method(), name) {
            ("GET", None) => reply::json(StatusCode::OK, &users.list(proof, page).await?),
            ("POST", None) => {
                let (user, password, source) = Params::of_body(request)?.parse::<AddUserRequest>()?.into_parts()?;
                reply::json(StatusCode::CREATED, &users.add(proof, user, &password, source).await?)
            }
            ("GET", Some(name)) => reply::json(StatusCode::OK, &users.get(proof, name).await?),
            ("PATCH", Some(name)) => {
                let changes = ChangeUserRequest::changes_in(&Params::of_body(request)?)?;
                reply::json(StatusCode::OK, &users.change(proof, name, changes).await?)
            }
            ("DELETE", Some(name)) => {
                users.change(proof, name, vec![UserChange::Remove]).await?;
                reply::no_content()
            }
            (_, None) => wrong_method("GET, HEAD, POST"),
            (_, Some(_)) => wrong_method("GET, HEAD, PATCH, DELETE"),
        })
    }

    async fn invitations(self, id: Option<&str>) -> AuthResult<Reply> {
        let Self { admin: Admin { invitations, .. }, proof, request, .. } = self;
        Ok(match (request.method(), id) {
            ("GET", None) => reply::json(StatusCode::OK, &invitations.list(proof).await?),
            ("POST", None) => {
                let InviteRequest { email, display_name, roles } = Params::of_body(request)?.parse()?;
                let new = NewInvitation { email, display_name, roles: roles.unwrap_or_default() };
                reply::json(StatusCode::CREATED, &invitations.create(proof, new, Some(&request.client())).await?)
            }
            ("DELETE", Some(id)) => {
                invitations.revoke(proof, id).await?;
                reply::no_content()
            }
            (_, None) => wrong_method("GET, HEAD, POST"),
            (_, Some(_)) => wrong_method("DELETE"),
        })
    }

    async fn sessions(self, id: Option<&str>) -> AuthResult<Reply> {
        let Self { admin: Admin { sessions, .. }, proof, request, query, page } = self;
        Ok(match (request.method(), id) {
            ("GET", None) => {
                let uid = match query.parse::<UserQuery>()?.user {
                    Some(name) => Some(sessions.uid_of(proof, &name).await?),
                    None => None,
                };
                reply::json(StatusCode::OK, &sessions.list(proof, uid.as_ref(), page).await?)
            }
            ("DELETE", Some(id)) => {
                sessions.end(proof, id).await?;
                reply::no_content()
            }
            ("DELETE", None) => {
                let EndSessionsQuery { user, all } = query.parse()?;
                match (user, all) {
                    (Some(name), None) => sessions.end_all_of(proof, &sessions.uid_of(proof, &name).await?).await?,
                    (None, Some(true)) => sessions.end_everyones(proof, true).await?,
                    _ => return Err(AuthError::invalid("user", "is required, or else all=true")),
                }
                reply::no_content()
            }
            (_, None) => wrong_method("GET, HEAD, DELETE"),
            (_, Some(_)) => wrong_method("DELETE"),
        })
    }

    async fn second_factors(self, name: Option<&str>) -> AuthResult<Reply> {
        let name = name.ok_or(AuthError::NotFound("user"))?;
        if self.request.method() != "DELETE" {
            return Ok(wrong_method("DELETE"));
        }
        self.admin.credentials.reset_second_factor(self.proof, name).await?;
        Ok(reply::no_content())
    }

    async fn api_keys(self, id: Option<&str>) -> AuthResult<Reply> {
        let Self { admin: Admin { api_keys, .. }, proof, request, query, page } = self;
        Ok(match (request.method(), id) {
            ("GET", None) => {
                let UserQuery { user } = query.parse()?;
                reply::json(StatusCode::OK, &api_keys.list(proof, user.as_deref(), page).await?)
            }
            ("POST", None) => {
                let CreateKeyRequest { user, password, name, roles, expires_in } = Params::of_body(request)?.parse()?;
                let new = requests::new_api_key(name, roles, expires_in)?;
                let password = AdminPassword { password: &password, client: &request.client() };
                reply::json(StatusCode::CREATED, &api_keys.create(proof, &user, new, Some(password)).await?)
            }
            ("DELETE", Some(id)) => {
                api_keys.revoke(proof, id).await?;
                reply::no_content()
            }
            (_, None) => wrong_method("GET, HEAD, POST"),
            (_, Some(_)) => wrong_method("DELETE"),
        })
    }
}
