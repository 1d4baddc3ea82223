//! A GitHub that is slow, down or answers nonsense lets nobody in.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use futures_util::future::join_all;
use http::Response;
use serde_json::{Value, json};
use tokio::net::TcpSocket;

use super::mocks::{
    github::{Account, GitHubSetup, TOKEN_PATH},
    respond,
};
use crate::providers::service::Service;

const STEPS: [&str; 6] = [TOKEN_PATH, "/user", "/user/emails", "/user/memberships/orgs", "/user/teams", "page=2"];
const JSON: &str = "application/json";

/// The first page of her teams already has all that she needs, so a gateway that settled for it would admit her.
fn ann() -> Account {
    let ann = Account::new(42, "ann").in_org("example-corp").in_team("example-corp", "wiki-editors");
    (0..100).fold(ann, |ann, index| ann.in_team("example-corp", &format!("team-{index}")))
}

fn with_header(mut response: Response<String>, name: &'static str, value: &str) -> Option<Response<String>> {
    response.headers_mut().insert(name, value.parse().unwrap());
    Some(response)
}

#[tokio::test]
async fn an_error_or_nonsense_at_any_step_gives_a_503_page() {
    let github = GitHubSetup::start().await;
    for step in STEPS {
        for (status, content_type, body) in [
            (502, "text/html", "<h1>Bad gateway</h1>"),
            (403, JSON, r#"{"message": "API rate limit exceeded"}"#),
            (200, "text/html", "<h1>Sign in to the guest network</h1>"),
            (200, JSON, r#"{"message": "Something went wrong"}"#),
            (200, JSON, r#"[{"id": "#),
            (200, JSON, "null"),
            (200, JSON, ""),
        ] {
            println!("{step} answers {status} {body}");
            github.fail_at(step, move |_| Some(respond(status, content_type, body)));
            github.sign_in(ann()).await.assert_refused(503, &["github"]).await;
        }
    }
    github.fail_at("/nowhere", Some);
    github.sign_in(ann()).await.assert_admitted("github:42", "editor").await;
    assert!(!github.site.gateway.log().contains("mock_access_"), "an access token reached the log");
}

#[tokio::test]
async fn silence_at_any_step_gives_a_503_page() {
    join_all(STEPS.map(async |step| {
        let github = GitHubSetup::start_with(|recipe| recipe.with("/providers/0/timeout", json!("5s"))).await;
        let was_asked = Arc::new(AtomicBool::new(false));
        let asked = was_asked.clone();
        github.fail_at(step, move |_| {
            asked.store(true, SeqCst);
            None
        });
        github.sign_in(ann()).await.assert_refused(503, &["github", "5s"]).await;
        assert!(was_asked.load(SeqCst), "{step}");
    }))
    .await;
}

#[tokio::test]
async fn a_github_that_refuses_connections_gives_a_503_page() {
    // A socket that does not listen refuses connections, and keeps other tests off its port.
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let closed = json!(format!("http://{}", socket.local_addr().unwrap()));
    for setting in ["/providers/0/github/url", "/providers/0/github/apiUrl"] {
        let github = GitHubSetup::start_with(|recipe| recipe.with(setting, closed.clone())).await;
        github.sign_in(ann()).await.assert_refused(503, &["refused"]).await;
    }
}

#[tokio::test]
async fn a_user_without_a_whole_number_as_id_is_not_signed_in() {
    let github = GitHubSetup::start().await;
    for id in [Value::Null, json!("ann"), json!(42.5)] {
        let mut account = ann();
        account.user["id"] = id;
        github.sign_in(account).await.assert_refused(503, &["github"]).await;
    }
}

#[tokio::test]
async fn an_error_that_comes_with_status_200_is_named_in_the_log() {
    let github = GitHubSetup::start().await;
    for (error, status) in
        [("bad_verification_code", 403), ("unverified_user_email", 403), ("redirect_uri_mismatch", 503)]
    {
        let body = json!({"error": error, "error_description": "The reason in words."});
        github.fail_at(TOKEN_PATH, move |_| Some(respond(200, JSON, &body)));
        github.sign_in(ann()).await.assert_refused(status, &[error, "The reason in words."]).await;
    }
}

#[tokio::test]
async fn check_and_the_log_name_a_wrong_client_secret() {
    let (has_passed, output) = GitHubSetup::start().await.site.check_connections().await;
    assert!(has_passed, "{output}");

    let github = GitHubSetup::start_with(|recipe| {
        let recipe = recipe.with("/providers/0/github/clientSecretFile", Value::Null);
        recipe.with("/providers/0/github/clientSecret", json!("outdated"))
    })
    .await;
    let (has_passed, output) = github.site.check_connections().await;
    assert!(!has_passed && output.contains("incorrect_client_credentials"), "{output}");
    github.sign_in(ann()).await.assert_refused(503, &["incorrect_client_credentials"]).await;
}

#[tokio::test]
async fn neither_a_link_nor_a_redirect_takes_the_token_to_another_origin() {
    let github = GitHubSetup::start().await;
    let elsewhere = Service::start(None, |_| Some((200, "[]".into()))).await;
    let url = format!("{}/user/teams?page=2", elsewhere.url);
    let link = format!(r#"<{url}>; rel="next""#);
    github.fail_at("/user/teams", move |response| with_header(response, "link", &link));
    // Every page now claims a successor, which the gateway looks for only at its own GitHub.
    github.sign_in(ann()).await.assert_refused(503, &["pages"]).await;
    github.fail_at("/user/teams", move |_| with_header(respond(307, JSON, ""), "location", &url));
    github.sign_in(ann()).await.assert_refused(503, &["307"]).await;
    assert!(elsewhere.requests().is_empty());
}

#[tokio::test]
async fn a_list_that_never_ends_gives_a_503_page() {
    let github = GitHubSetup::start().await;
    github.fail_at("page=2", |response| {
        let first = response.headers()["link"].to_str().unwrap().split(';').next().unwrap().to_owned();
        with_header(response, "link", &format!(r#"{first}; rel="next""#))
    });
    github.sign_in(ann()).await.assert_refused(503, &["pages"]).await;
}
