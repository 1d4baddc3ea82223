//! Other servers that the gateway works with.

use tokio::{
    net::TcpStream,
    process::{Child, Command},
};

use super::{Folder, wait_until};

/// Returns once it listens on `port`. Dropping the child ends it.
pub async fn start_peer(command: &mut Command, port: u16) -> Child {
    let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    wait_until("the server listens", async || {
        TcpStream::connect(("127.0.0.1", port)).await.is_ok() || child.try_wait().unwrap().is_some()
    })
    .await;
    if child.try_wait().unwrap().is_some() {
        panic!("{command:?} did not start: {:?}", child.wait_with_output().await);
    }
    child
}

/// `http` is the content of nginx's block of that name.
pub async fn start_nginx(folder: &Folder, http: &str, port: u16) -> Child {
    let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path tmp;"));
    let main = "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}";
    folder.write("nginx.conf", format!("{main} http {{ access_log off; {}\n{http} }}", temporary.concat()));
    start_peer(folder.program("nginx").args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder.path("")), port)
        .await
}
