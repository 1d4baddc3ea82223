//! The `/auth/admin` routes.

use serde_json::json;

use super::{
    operation::{ADMIN, Operation},
    shapes::*,
};
use crate::api::{endpoints::AdminEndpoint, requests::*};

const USER: &str = "A login or a uid.";

pub fn operations(endpoint: AdminEndpoint) -> Vec<Operation> {
    let of_user = |method, id, summary| admin(method, id, summary).below("/{user}", USER);
    let by_id = |id, summary| {
        admin("delete", id, summary).below("/{id}", "As the list gives it.").gives_nothing(204, "It has ended.")
    };
    let by_user = |operation: Operation| operation.query::<UserQuery>();
    match endpoint {
        AdminEndpoint::Users => vec![
            paged("listUsers", "List the users of the file and of the store", "UserRecord"),
            admin("post", "addUser", "Add a user")
                .takes::<AddUserRequest>()
                .gives(201, "The user.", named("UserRecord"))
                .refuses(&[409]),
            of_user("get", "getUser", "Read a user").gives(200, "The user.", named("UserRecord")),
            of_user("patch", "changeUser", "Change a user")
                .takes::<ChangeUserRequest>()
                .gives(200, "The user, changed.", named("UserRecord"))
                .refuses(&[409]),
            of_user("delete", "removeUser", "Remove a user")
                .gives_nothing(204, "The user and their sessions are gone.")
                .refuses(&[409]),
        ],
        AdminEndpoint::Sessions => vec![
            by_user(paged("listSessions", "List sessions", "SessionRecord")),
            admin("delete", "endSessions", "End the sessions of one user, or of all")
                .query::<EndSessionsQuery>()
                .gives_nothing(204, "They have ended."),
            by_id("endSession", "End one session"),
        ],
        AdminEndpoint::Invitations => vec![
            admin("get", "listInvitations", "List the open invitations").gives(
                200,
                "The newest first.",
                list(named("InvitationRecord")),
            ),
            admin("post", "invite", "Invite someone, in place of any earlier invitation of their address")
                .takes::<InviteRequest>()
                .gives(201, "The link, this once. With `mail`, it is mailed too.", named("IssuedLink"))
                .refuses(&[409]),
            by_id("revokeInvitation", "Revoke an invitation"),
        ],
        AdminEndpoint::Factors => vec![
            of_user("delete", "resetSecondFactor", "Remove another user's second factor and passkeys")
                .gives_nothing(204, "They are removed, and their sessions have ended."),
        ],
        AdminEndpoint::ApiKeys => {
            vec![
                by_user(paged("listApiKeys", "List API keys", "ApiKeyRecord")),
                admin("post", "createApiKey", "Create an API key for a user")
                    .takes::<CreateKeyRequest>()
                    .gives(201, "The key, this once.", named("CreatedApiKey"))
                    .refuses(&[409, 429]),
                by_id("revokeApiKey", "Revoke an API key"),
            ]
        }
    }
}

fn admin(method: &'static str, id: &str, summary: &str) -> Operation {
    ADMIN.operation(method, id, summary).needs(&["sessionToken"]).refuses(&[400, 401, 403, 404, 503])
}

fn paged(id: &str, summary: &str, item: &str) -> Operation {
    let next = json!({ "type": ["string", "null"], "description": "Null on the last page." });
    admin("get", id, summary).query::<PageQuery>().gives(
        200,
        "One page.",
        object(json!({ "items": list(named(item)), "next": next })),
    )
}
