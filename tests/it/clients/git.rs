//! git, against `git http-backend`.

use std::{fs, process::Stdio};

use http::{Request, Response};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use serde_json::json;
use tokio::io::AsyncWriteExt;

use super::api_key;
use crate::harness::{Backend, Folder, Gateway, Output, PASSWORD, TestBody, full};

struct Setup {
    gateway: Gateway,
    backend: Backend,
    server: Folder,
    home: Folder,
}

impl Setup {
    async fn new() -> Self {
        let server = Folder::empty();
        git(&server, "init --bare --initial-branch main notes.git").await.ok();
        let root = server.clone();
        let backend = Backend::serving(move |request| http_backend(root.clone(), request)).await;
        let route = json!({ "path": "/git", "stripPrefix": true, "basicChallenge": true, "upstream": backend.url() });
        let gateway = Gateway::start(&json!({ "routes": [route] }).to_string()).await;
        let home = Folder::empty();
        home.write(".gitconfig", "[user]\nname = Ann\nemail = ann@example.test\n[credential]\nhelper = store\n");
        Self { gateway, backend, server, home }
    }

    fn store_password(&self, password: &str) {
        self.home.write(".git-credentials", format!("http://ann:{password}@{}\n", self.gateway.address));
    }

    async fn clone_into(&self, folder: &str) -> Output {
        git(&self.home, &format!("clone {} {folder}", self.gateway.url("/git/notes.git"))).await
    }
}

async fn git(folder: &Folder, arguments: &str) -> Output {
    let mut command = folder.program("git");
    command.args(arguments.split(' ')).env("GIT_TERMINAL_PROMPT", "0").env("GIT_CONFIG_NOSYSTEM", "1");
    Output::of(&mut command, "").await
}

/// Runs it as a web server runs a CGI program. It accepts a push only if there is a `REMOTE_USER`.
async fn http_backend(root: Folder, request: Request<Incoming>) -> Response<TestBody> {
    let (head, body) = request.into_parts();
    let body = body.collect().await.unwrap().to_bytes();
    let mut command = root.program("git");
    command.arg("http-backend").env("GIT_PROJECT_ROOT", root.path("")).env("GIT_HTTP_EXPORT_ALL", "1");
    command.env("REQUEST_METHOD", head.method.as_str()).env("CONTENT_LENGTH", body.len().to_string());
    command.env("PATH_INFO", head.uri.path()).env("QUERY_STRING", head.uri.query().unwrap_or_default());
    for (variable, header) in [
        ("REMOTE_USER", "x-user-login"),
        ("CONTENT_TYPE", "content-type"),
        ("HTTP_CONTENT_ENCODING", "content-encoding"),
        ("HTTP_GIT_PROTOCOL", "git-protocol"),
    ] {
        command.envs(head.headers.get(header).map(|value| (variable, value.to_str().unwrap())));
    }
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let (_, output) = tokio::join!(async move { input.write_all(&body).await }, child.wait_with_output());

    let mut printed = output.unwrap().stdout;
    let body = printed.split_off(printed.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap() + 4);
    let mut response = Response::builder();
    for (name, value) in str::from_utf8(&printed).unwrap().lines().filter_map(|line| line.split_once(": ")) {
        response = if name == "Status" { response.status(&value[..3]) } else { response.header(name, value) };
    }
    response.body(full(body)).unwrap()
}

#[tokio::test]
#[ignore = "needs git"]
async fn git_pushes_and_clones_50_mb_with_an_api_key_as_its_password_and_keeps_the_key() {
    let setup = Setup::new().await;
    let (home, key) = (&setup.home, api_key(&setup.gateway, "ann", &[]).await);
    setup.store_password(&key);
    setup.clone_into("first").await.ok();

    // Random bytes do not compress, so all of them cross the gateway.
    let mut content = vec![0; 50 << 20];
    aws_lc_rs::rand::fill(&mut content).unwrap();
    home.write("first/large", &content);
    for command in ["add large", "commit --message large", "push origin HEAD:main"] {
        git(home, &format!("-C first -c core.compression=0 {command}")).await.ok();
    }
    let push = setup.backend.last();
    assert_eq!(push.target, "/notes.git/git-receive-pack");
    assert_eq!((push.header("x-user-id"), push.header("authorization")), (Some("u-ann"), None));
    assert_eq!(git(&setup.server, "-C notes.git log --format=%s").await.ok(), "large\n");

    setup.clone_into("second").await.ok();
    assert!(fs::read(home.path("second/large")).unwrap() == content);
    assert!(home.read(".git-credentials").contains(&key));
}

#[tokio::test]
#[ignore = "needs git"]
async fn git_is_refused_with_the_password_of_the_account() {
    let setup = Setup::new().await;
    setup.store_password(&PASSWORD.replace(' ', "%20"));
    let refused = setup.clone_into("first").await;
    assert!(refused.stderr.contains("Authentication failed"), "{refused:?}");
    assert_eq!(setup.backend.count(), 0);
}
