//! Real clients and real servers work through the gateway, unchanged.

mod git;
mod mcp;
mod nginx;
mod packages;
mod webdav;

use crate::harness::Gateway;

/// A program in the Python environment that `tests/run` makes.
pub fn from_python(program: &str) -> String {
    format!("{}/target/python/bin/{program}", env!("CARGO_MANIFEST_DIR"))
}

pub async fn api_key(gateway: &Gateway, login: &str, roles: &[&str]) -> String {
    let mut arguments = vec!["api-keys", "create", login, "--name", "test"];
    arguments.extend(roles.iter().flat_map(|role| ["--role", role]));
    gateway.folder.run(&arguments).await.ok().trim().to_owned()
}
