//! Upstreams on Unix sockets.

use std::{net::SocketAddr, path::Path};

use futures_util::StreamExt;
use http::{Response, Version};
use tokio::{
    io::copy_bidirectional,
    net::{TcpStream, UnixListener},
    task::JoinSet,
};
use tokio_tungstenite::client_async;
use tokio_util::task::AbortOnDropHandle;

use crate::{
    harness::{Backend, Folder, full, wait_until},
    proxying::websockets::{echo_server, echoes},
};

/// Offers a server on a socket. Dropping the handle closes the socket and its connections, and leaves its file.
fn offer(server: SocketAddr, path: &Path) -> AbortOnDropHandle<()> {
    let _ = std::fs::remove_file(path);
    let listener = UnixListener::bind(path).unwrap();
    AbortOnDropHandle::new(tokio::spawn(async move {
        let mut open = JoinSet::new();
        while let Ok((mut stream, _)) = listener.accept().await {
            open.spawn(async move { copy_bidirectional(&mut stream, &mut TcpStream::connect(server).await?).await });
        }
    }))
}

/// `HERE` in the settings stands for the folder's own path.
fn folder(settings: &str) -> Folder {
    let folder = Folder::with("").env("DOORKEEPER__WORKERS", "1");
    folder.write("config/default.yml", settings.replace("HERE/", folder.path("").to_str().unwrap()));
    folder
}

#[tokio::test]
async fn both_protocols_carry_the_identity_and_the_body_over_one_connection() {
    for (scheme, version) in
        [("unix:", Version::HTTP_11), ("unix://", Version::HTTP_11), ("h2c+unix:", Version::HTTP_2)]
    {
        let (backend, folder) =
            (Backend::start().await, folder(&format!("routes: [{{ upstream: '{scheme}HERE/a' }}]")));
        let (_socket, gateway) = (offer(backend.address, &folder.path("a")), folder.start().await);
        gateway.get("/").await.expect(401);
        let ann = gateway.session_token("ann").await;
        for size in [0, 5, 1 << 20] {
            assert_eq!(gateway.post("/notes?a=b").bearer(&ann).body(vec![7; size]).await.expect(200).body.len(), size);
        }
        let seen = backend.last();
        assert_eq!((seen.version, seen.header("x-user-id")), (version, Some("u-ann")));
        assert!(seen.target.ends_with("/notes?a=b"));
        assert_eq!((backend.count(), backend.connections()), (3, 1));
    }
}

#[tokio::test]
async fn a_websocket_passes_and_the_host_is_the_clients_or_localhost() {
    let folder = folder(
        "routes:
  - { path: /chat, access: public, upstream: unix:HERE/chat }
  - { path: /kept, access: public, upstream: unix:HERE/a, preserveHost: true }
  - { path: /own, access: public, upstream: unix:HERE/a, preserveHost: false }",
    );
    let (backend, chat) = (Backend::start().await, echo_server().await.replace("http://", "").parse().unwrap());
    let _sockets = [offer(backend.address, &folder.path("a")), offer(chat, &folder.path("chat"))];
    let gateway = folder.start().await;
    for (path, host) in [("/kept", "app.test"), ("/own", "localhost")] {
        gateway.get(path).header("host", "app.test").await.expect(200);
        assert_eq!(backend.last().header("host"), Some(host));
    }
    let connection = TcpStream::connect(gateway.address).await.unwrap();
    let (mut socket, _) = client_async("ws://app.test/chat", connection).await.unwrap();
    socket.next().await.unwrap().unwrap();
    echoes(&mut socket, "hello".into()).await;
}

#[tokio::test]
async fn a_socket_may_appear_late_and_be_replaced_and_meanwhile_its_path_is_named() {
    let (backend, folder) = (Backend::start().await, folder(""));
    let upstream = format!("unix:{}", folder.path("app.sock").display());
    let (serve, check) = (["serve", "--upstream", &upstream], ["check", "--connect"]);
    let gateway = folder.start_with(&serve).await;
    let ann = gateway.session_token("ann").await;
    let refused = gateway.get("/").bearer(&ann).await.expect(502);
    let line = gateway.logged(refused.header("x-request-id").unwrap()).await.to_string();
    assert!(line.contains(&upstream) && line.contains("No such file"), "{line}");
    let checked = self::folder(&format!("routes: [{{ upstream: '{upstream}' }}]"));
    let output = checked.run(&check).await;
    assert!(output.code == Some(1) && format!("{output:?}").contains(&upstream), "{output:?}");

    for _ in 0..2 {
        let socket = offer(backend.address, &folder.path("app.sock"));
        wait_until("the socket is used", async || gateway.get("/").bearer(&ann).await.status == 200).await;
        checked.run(&check).await.ok();
        drop(socket);
        wait_until("the socket is gone", async || gateway.get("/").bearer(&ann).await.status == 502).await;
    }
}

#[tokio::test]
async fn a_socket_that_fails_its_health_check_gets_no_requests() {
    let folder = folder(
        "upstreams: { app: { targets: [unix:HERE/sick, unix:HERE/well], healthCheck: { path: /up, interval: 50ms, timeout: 30s } } }
routes: [{ access: public, upstream: app }]",
    );
    let sick = Backend::serving(async |_| Response::builder().status(500).body(full("")).unwrap()).await;
    let well = Backend::start().await;
    let _sockets = [offer(sick.address, &folder.path("sick")), offer(well.address, &folder.path("well"))];
    let gateway = folder.start().await;
    wait_until("both are checked", async || sick.count() > 4 && well.count() > 4).await;
    for _ in 0..6 {
        gateway.get("/").await.expect(200);
    }
    assert_eq!((&*sick.last().target, sick.last().header("host")), ("/up", Some("localhost")));
}

#[tokio::test]
async fn a_path_that_names_no_socket_stops_the_start() {
    const WHOLE: &str = "the whole path of a socket";
    let long = format!("unix:/{}", "a".repeat(120));
    for (upstream, expected) in [
        ("unix:app.sock", WHOLE),
        ("unix:", WHOLE),
        ("unix://run/app.sock", WHOLE),
        ("unix:/run/", WHOLE),
        ("unix:/run/app.sock:/base", WHOLE),
        ("http://unix:/run/app.sock", WHOLE),
        ("http+unix:/run/app.sock", "unix:/run/app.sock"),
        ("/run/my.sock", "unix:/run/app.sock"),
        (&long, "too long"),
    ] {
        let message = folder(&format!("routes: [{{ upstream: '{upstream}' }}]")).refusal_to_start().await;
        let message: String = message.lines().filter(|line| !line.contains("upstream: '")).collect();
        assert!(message.contains(expected), "{upstream}: {message}");
    }
}
