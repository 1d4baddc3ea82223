//! The code in docs/backends.md, run as it stands there, on the tokens and the JWKS of a real gateway.

use serde_json::json;

use super::page;
use crate::harness::{Backend, Folder, Output, wait_until};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Each of these reads a list of calls, and prints for each the uid or `refused`.
const NODE_CALLS: &str = "
for (const call of JSON.parse(process.argv[1])) console.log(await verify(...call).then(claims => claims.uid, () => 'refused'));
";
const PYTHON_CALLS: &str = "
import json, sys
for call in json.loads(sys.argv[1]):
    try:
        print(verify(*call)['uid'])
    except jwt.PyJWTError:
        print('refused')
";

fn snippet(language: &str) -> String {
    page("backends.md").split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap().into()
}

async fn assert_verifies(program: &str, arguments: &[&str]) {
    for algorithm in ["RS256", "ES256", "EdDSA"] {
        let backend = Backend::start().await;
        let route = json!({ "name": "billing", "assertion": true, "forwardToken": true, "upstream": backend.url() });
        let folder = Folder::with(&json!({ "routes": [route] }).to_string());
        folder.run(&["keys", "generate", "--algorithm", algorithm]).await.ok();
        let gateway = folder.start().await;
        let token_with = async |name, value| folder.clone().env(name, value).start().await.session_token("ann").await;
        let expired = token_with("DOORKEEPER__TOKEN__SESSION__EXPIRES_IN", "1").await;
        let of_another_issuer = token_with("DOORKEEPER__JWT__ISS", "other").await;
        wait_until("a token expires", async || gateway.get("/").bearer(&expired).await.status == 401).await;

        gateway.get("/").bearer(&gateway.session_token("ann").await).await.expect(200);
        let seen = backend.last();
        let assertion = seen.header("x-user-assertion").unwrap();
        let session = seen.header("authorization").unwrap().strip_prefix("Bearer ").unwrap();
        let of_root = gateway.session_token("root").await;
        let forged = format!("{}.{}", of_root.rsplit_once('.').unwrap().0, session.rsplit_once('.').unwrap().1);
        let (calls, expected): (Vec<_>, Vec<_>) = [
            (json!([assertion, "assertion", "billing"]), "u-ann"),
            (json!([session, "session"]), "u-ann"),
            (json!([assertion, "assertion", "shop"]), "refused"),
            (json!([assertion, "session"]), "refused"),
            (json!([session, "assertion", "billing"]), "refused"),
            (json!([gateway.login_token("ann").await, "session"]), "refused"),
            (json!([expired, "session"]), "refused"),
            (json!([of_another_issuer, "session"]), "refused"),
            (json!([forged, "session"]), "refused"),
            (json!([null, "session"]), "refused"),
        ]
        .into_iter()
        .unzip();

        let mut command = folder.program(program);
        command.args(arguments).arg(json!(calls).to_string()).env("GATEWAY_URL", gateway.url(""));
        let printed = Output::of(command.current_dir(format!("{ROOT}/tests/node")), "").await.ok();
        assert_eq!(printed.lines().collect::<Vec<_>>(), expected, "{algorithm}");
    }
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn the_snippet_for_node_takes_good_tokens_and_no_others() {
    assert_verifies("node", &["--input-type=module", "--eval", &(snippet("js") + NODE_CALLS)]).await;
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn the_snippet_for_python_takes_good_tokens_and_no_others() {
    assert_verifies(&format!("{ROOT}/target/python/bin/python"), &["-c", &(snippet("python") + PYTHON_CALLS)]).await;
}
