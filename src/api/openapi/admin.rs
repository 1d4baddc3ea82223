//! The `/auth/admin` routes.

use serde_json::json;

use super::{
    accounts::new_key,
    operation::{ADMIN, Operation},
    shapes::*,
};
use crate::api::admin::{DEFAULT_PAGE, Endpoint, MAX_PAGE};

const USER: &str = "A login or a uid.";

pub fn operations(endpoint: Endpoint) -> Vec<Operation> {
    let of_user = |method, id, summary| admin(method, id, summary).below("/{user}", USER);
    let by_id = |id, summary| {
        admin("delete", id, summary).below("/{id}", "As the list gives it.").gives_nothing(204, "It has ended.")
    };
    let by_user = |operation: Operation| operation.parameter("query", "user?", text(USER));
    match endpoint {
        Endpoint::Users => vec![
            paged("listUsers", "List the users of the file and of the store", "UserRecord"),
            admin("post", "addUser", "Add a user")
                .takes(json!({
                    "login?": text("This or `email` is required."), "email?": text(""), "password": password(),
                    "uid?": text(""), "displayName?": text(""), "roles?": list(text("")),
                    "source?": one_of(&["store", "file"]),
                }))
                .gives(201, "The user.", named("UserRecord"))
                .refuses(&[409]),
            of_user("get", "getUser", "Read a user").gives(200, "The user.", named("UserRecord")),
            of_user("patch", "changeUser", "Change a user")
                .takes(json!({ "password?": password(), "roles?": list(text("")), "active?": flag("") }))
                .gives(200, "The user, changed.", named("UserRecord"))
                .refuses(&[409]),
            of_user("delete", "removeUser", "Remove a user")
                .gives_nothing(204, "The user and their sessions are gone.")
                .refuses(&[409]),
        ],
        Endpoint::Sessions => vec![
            by_user(paged("listSessions", "List sessions", "SessionRecord")),
            by_user(admin("delete", "endSessions", "End the sessions of one user, or of all"))
                .parameter("query", "all?", flag("In place of `user`."))
                .gives_nothing(204, "They have ended."),
            by_id("endSession", "End one session"),
        ],
        Endpoint::Factors => vec![
            of_user("delete", "resetSecondFactor", "Remove another user's second factor")
                .gives_nothing(204, "It is removed, and their sessions have ended."),
        ],
        Endpoint::ApiKeys => {
            let mut fields = new_key();
            (fields["user"], fields["password"]) = (text(USER), text("The admin's own."));
            vec![
                by_user(paged("listApiKeys", "List API keys", "ApiKeyRecord")),
                admin("post", "createApiKey", "Make an API key for a user")
                    .takes(fields)
                    .gives(201, "The key, this once.", named("CreatedApiKey"))
                    .refuses(&[409, 429]),
                by_id("revokeApiKey", "End an API key"),
            ]
        }
    }
}

fn admin(method: &'static str, id: &str, summary: &str) -> Operation {
    ADMIN.operation(method, id, summary).needs(&["sessionToken"]).refuses(&[400, 401, 403, 404, 503])
}

fn paged(id: &str, summary: &str, item: &str) -> Operation {
    let limit = json!({
        "type": "integer", "minimum": 1, "maximum": MAX_PAGE, "default": DEFAULT_PAGE,
        "description": "Items on a page.",
    });
    let next = json!({ "type": ["string", "null"], "description": "Null on the last page." });
    admin("get", id, summary)
        .parameter("query", "after?", text("The `next` of the page before."))
        .parameter("query", "limit?", limit)
        .gives(200, "One page.", object(json!({ "items": list(named(item)), "next": next })))
}
