//! Follows each page of docs/guides as a reader would: in one Bash session, in an empty folder.
//!
//! | block | what the test does |
//! |---|---|
//! | `sh` | runs it. Every command must succeed |
//! | `text` | compares it with the output of the `sh` block before it. `…` matches anything |
//! | `text eventually` | the same, but repeats the `sh` block until it matches, as after a start or a reload |
//! | `yaml` | saves it under the name in its first line, which is a comment |
//! | `mermaid` | nothing |
//!
//! Any other block fails the test, so a guide cannot contain a command that is not run.

mod shell;
mod steps;

use std::time::{Duration, Instant};

use self::{
    shell::Shell,
    steps::{Step, matches, steps},
};
use super::{markdown::pages, page};
use crate::harness::{Folder, PATIENCE, free_port};

/// The ports that the guides name. Each is replaced with a free one.
const PORTS: [&str; 12] =
    ["3000", "6100", "6101", "6380", "8053", "8055", "8080", "8443", "9100", "9101", "14000", "15000"];
/// A number after one of these must be in [`PORTS`], or a guide could reach a server that is not the test's.
const BEFORE_A_PORT: [&str; 7] = ["127.0.0.1:", "localhost:", ".com:", "--port ", "port: ", "PORT=", "redis-cli -p "];

/// Without this, a gateway with `tls.acme` would order from the real Let's Encrypt.
const LOCAL_AUTHORITY: &str = "export DOORKEEPER__TLS__ACME__DIRECTORY=https://127.0.0.1:";

/// Moves everything that the guide starts or calls to free loopback ports.
fn on_free_ports(guide: &str) -> String {
    if let Some(first) = ["--accept-terms", "acceptTerms"].iter().filter_map(|word| guide.find(word)).min() {
        assert!(guide[..first].contains(LOCAL_AUTHORITY), "the guide must name a local authority first");
    }
    let free = PORTS.map(|_| free_port().to_string());
    let guide = guide.replace("0.0.0.0", "127.0.0.1");
    let mut moved = String::new();
    for run in guide.as_bytes().chunk_by(|left, right| left.is_ascii_digit() == right.is_ascii_digit()) {
        let run = str::from_utf8(run).unwrap();
        match PORTS.iter().position(|port| *port == run) {
            Some(index) => moved += &free[index],
            None => {
                let follows_port_mark = BEFORE_A_PORT.iter().any(|mark| moved.ends_with(mark));
                assert!(!(follows_port_mark && run.parse::<u16>().is_ok()), "add {run} to PORTS");
                moved += run;
            }
        }
    }
    moved
}

async fn follow(name: &str) {
    let folder = Folder::empty();
    let mut shell = Shell::start(&folder);
    for (line, step) in steps(&on_free_ports(&page(&format!("guides/{name}")))) {
        match step {
            Step::Save { path, text } => folder.write(&path, text),
            Step::Run { script, expected, may_repeat } => {
                let deadline = Instant::now() + PATIENCE;
                loop {
                    let (succeeded, output) = shell.run(&script).await;
                    if succeeded && matches(&expected, &output) {
                        break;
                    }
                    assert!(
                        may_repeat && Instant::now() < deadline,
                        "docs/guides/{name}:{line}\n{script}--- succeeded: {succeeded}\n\
                         --- expected\n{expected}\n--- printed\n{output}"
                    );
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            }
        }
    }
    shell.wait_for_background_jobs().await;
}

macro_rules! guides {
    ($($test:ident: $page:literal, $needs:literal;)*) => {
        const GUIDES: &[&str] = &[$($page),*];
        $(
            #[tokio::test]
            #[ignore = $needs]
            async fn $test() {
                follow($page).await;
            }
        )*
    };
}

guides! {
    a_first_service_is_protected: "first-service.md", "needs curl, openssl and python3";
    a_gateway_goes_to_production: "production.md", "needs curl, openssl, pebble and python3";
    one_sign_in_opens_several_hosts: "single-sign-on.md", "needs curl and openssl";
    two_gateways_share_sessions_and_logouts: "several-gateways.md", "needs curl, jq, openssl and redis-server";
    each_leaked_credential_stops_working: "after-a-leak.md", "needs curl, jq, oathtool and openssl";
}

#[test]
fn every_guide_has_a_test_and_only_blocks_that_it_can_follow() {
    for guide in pages().iter().filter(|page| page.parent().unwrap().ends_with("docs/guides")) {
        let name = guide.file_name().unwrap().to_str().unwrap();
        assert!(GUIDES.contains(&name), "no test follows {name}");
        assert!(!steps(&page(&format!("guides/{name}"))).is_empty(), "{name} has no steps");
    }
}

#[tokio::test]
#[ignore = "needs bash"]
async fn a_failing_command_anywhere_in_a_block_fails_the_block() {
    let mut shell = Shell::start(&Folder::empty());
    for script in ["false\ntrue", "false | cat", "A=$(false)", "f() { false; true; }; f", "false && true\n"] {
        assert!(!shell.run(script).await.0, "{script}");
    }
    assert_eq!(shell.run("A=kept").await, (true, String::new()));
    assert_eq!(shell.run("echo $A >&2").await, (true, "kept\n".into()));
}
