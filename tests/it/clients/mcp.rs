//! The MCP SDK's client and server, with oidc-provider as the authorization server.

use std::process::Stdio;

use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    process::Command,
};

use crate::{
    harness::{Folder, free_port, in_time, start_peer},
    providers::oidc::server::{Browser, OpenIdProvider},
};

fn node(folder: &Folder, script: &str, argument: &str) -> Command {
    let mut command = folder.program("node");
    command.arg(format!("{}/tests/node/{script}", env!("CARGO_MANIFEST_DIR"))).arg(argument).stderr(Stdio::inherit());
    command
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn the_mcp_client_gets_from_its_first_401_to_a_tool_call() {
    let provider = OpenIdProvider::start(&json!([]), &json!({ "ann": {} })).await;
    let (home, server_port, port) = (Folder::empty(), free_port(), free_port());
    let _server = start_peer(&mut node(&home, "mcp-server.js", &server_port.to_string()), server_port).await;
    let resource = format!("http://127.0.0.1:{port}/mcp");
    let settings = json!({
        "issuers": { "work": {
            "issuer": provider.issuer,
            "audience": resource,
            "claims": { "groups": "scope" },
            "groupRoles": { "tools": ["agent"] },
        } },
        "routes": [{
            "path": "/mcp",
            "issuers": ["work"],
            "roles": ["agent"],
            "oauthResource": true,
            "upstream": format!("http://127.0.0.1:{server_port}"),
        }],
    });
    let _gateway = Folder::with(&settings.to_string()).env("DOORKEEPER__PORT", &port.to_string()).start().await;

    let mut client = node(&home, "mcp-client.js", &resource).stdin(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(client.stdout.take().unwrap()).lines();
    let mut printed = async || in_time("the client", lines.next_line()).await.unwrap().expect("the client failed");
    let authorization: url::Url = printed().await.parse().unwrap();
    assert!(authorization.as_str().starts_with(&provider.issuer), "{authorization}");
    assert!(authorization.query_pairs().any(|(name, value)| name == "resource" && value == resource));

    let callback = Browser::default().sign_in(authorization, Some("ann")).await;
    client.stdin.take().unwrap().write_all(format!("{callback}\n").as_bytes()).await.unwrap();
    let result: Value = serde_json::from_str(&printed().await).unwrap();
    assert_eq!(result, json!({ "uid": "work:ann", "gotToken": false }));
}
