//! Progress in either direction, however slow, keeps a connection open. Each test outlasts its timeouts.

use std::{sync::Arc, time::Duration};

use http::{Request, Response};
use rustls::{
    ClientConfig, RootCertStore,
    crypto::aws_lc_rs::default_provider,
    pki_types::{CertificateDer, pem::PemObject},
};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWriteExt},
    net::{TcpSocket, TcpStream},
    time::sleep,
};
use tokio_rustls::TlsConnector;

use super::{Scripted, open_to, tls::issue};
use crate::harness::{Backend, Folder, Gateway, Raw, full, in_time};

/// More than all the buffers on the way hold.
const LARGE: usize = 12 << 20;
const STEP: Duration = Duration::from_millis(50);
/// Four seconds, which is twice the timeouts.
const STEPS: usize = 80;
const LIMITS: &str = "limits: { idleTimeout: 2s, headerTimeout: 500ms }";

/// Reads at most 320 KB a second at first, and then the rest of `size` at once.
async fn read_steadily(mut from: impl AsyncRead + Unpin, size: usize) {
    let mut piece = vec![0; 16_000];
    for _ in 0..STEPS {
        in_time("a piece", from.read_exact(&mut piece)).await.unwrap();
        sleep(STEP).await;
    }
    in_time("the rest", from.read_exact(&mut vec![0; size - STEPS * piece.len()])).await.unwrap();
}

/// With a receive buffer of a fixed size, so that the window opens in even steps.
async fn connect(address: std::net::SocketAddr) -> TcpStream {
    let socket = TcpSocket::new_v4().unwrap();
    socket.set_recv_buffer_size(64 << 10).unwrap();
    socket.connect(address).await.unwrap()
}

async fn in_front_of(url: &str) -> Gateway {
    let tls = "tls: { port: 0, certificates: [{ cert: a.crt, key: a.key }] }";
    let folder = Folder::with(&format!("{LIMITS}\n{tls}\nroutes: [{{ access: public, upstream: '{url}' }}]"));
    issue(&folder, "a", "a.test");
    folder.start().await
}

#[tokio::test]
async fn a_steady_reader_gets_all_of_a_download_with_and_without_tls() {
    let backend = Backend::serving(async |_| Response::new(full(vec![7; LARGE]))).await;
    let gateway = in_front_of(&backend.url()).await;
    let mut plain = connect(gateway.address).await;
    let mut roots = RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(gateway.folder.path("a.ca")).unwrap()).unwrap();
    let config = ClientConfig::builder_with_provider(default_provider().into()).with_safe_default_protocol_versions();
    let connector = TlsConnector::from(Arc::new(config.unwrap().with_root_certificates(roots).with_no_client_auth()));
    let mut tls = connector.connect("a.test".try_into().unwrap(), connect(gateway.https.unwrap()).await).await.unwrap();
    let request = b"GET / HTTP/1.1\r\nHost: a\r\n\r\n";
    plain.write_all(request).await.unwrap();
    tls.write_all(request).await.unwrap();
    tokio::join!(read_steadily(plain, LARGE), read_steadily(tls, LARGE));
}

#[tokio::test]
async fn an_http2_client_gets_the_end_of_a_response_that_the_gateway_already_holds() {
    let backend = Backend::serving(async |_| Response::new(full(vec![7; 500]))).await;
    let gateway = in_front_of(&backend.url()).await;
    let handshake =
        h2::client::Builder::new().initial_window_size(100).handshake::<_, &[u8]>(connect(gateway.address).await);
    let (mut sender, connection) = handshake.await.unwrap();
    tokio::spawn(connection);
    let response = sender.send_request(Request::get("http://a/").body(()).unwrap(), true).unwrap().0;
    let mut body = in_time("the response", response).await.unwrap().into_body();
    let mut size = 0;
    while size < 500 {
        let piece = in_time("a piece", body.data()).await.unwrap().unwrap();
        size += piece.len();
        sleep(Duration::from_millis(900)).await;
        body.flow_control().release_capacity(piece.len()).unwrap();
    }
    assert!(!gateway.log().contains("connection closed"));
}

#[tokio::test]
async fn an_http2_client_that_takes_nothing_is_logged() {
    let backend = Backend::serving(async |_| Response::new(full(vec![7; LARGE]))).await;
    let gateway = in_front_of(&backend.url()).await;
    let _unread = gateway.get("/").http2().open().await;
    gateway.logged("the client took nothing").await;
}

#[tokio::test]
async fn a_client_that_is_still_sending_need_not_read_yet() {
    let backend = Scripted::start().await;
    let gateway = in_front_of(&backend.url()).await;
    let mut client =
        Raw::sent(gateway.address, &format!("POST / HTTP/1.1\nHost: a\nContent-Length: {STEPS}\n\n")).await;
    let mut server = backend.accept().await;
    server.head().await;
    server.send(&format!("HTTP/1.1 200 OK\nContent-Length: {LARGE}\n\n")).await;
    let _server = tokio::spawn(async move { server.0.write_all(&vec![7; LARGE]).await.map(|()| server) });
    for _ in 0..STEPS {
        client.send("a").await;
        sleep(STEP).await;
    }
    assert_eq!(client.status().await, 200);
    in_time("the response", client.0.read_exact(&mut vec![0; LARGE])).await.unwrap();
}

#[tokio::test]
async fn an_upload_goes_on_after_its_response_for_as_long_as_it_moves() {
    let backend = Scripted::start().await;
    let upstream = format!("upstreams: {{ app: {{ targets: [{}], idleTimeout: 2s }} }}", backend.url());
    let gateway = Gateway::start(&format!("{LIMITS}\n{upstream}\nroutes: [{{ access: public, upstream: app }}]")).await;
    let mut client =
        Raw::sent(gateway.address, &format!("POST / HTTP/1.1\nHost: a\nContent-Length: {STEPS}\n\n")).await;
    let mut server = backend.accept().await;
    server.head().await;
    server.send("HTTP/1.1 202 Accepted\nContent-Length: 0\n\n").await;
    assert_eq!(client.status().await, 202);
    for _ in 0..STEPS {
        client.send("a").await;
        assert_eq!(server.read_until("a").await, "a");
        sleep(STEP).await;
    }
    assert_eq!(client.rest().await, "");
}

#[tokio::test]
async fn a_backend_that_reads_an_upload_steadily_is_not_silent() {
    let backend = Scripted::start().await;
    socket2::SockRef::from(&backend.0).set_recv_buffer_size(64 << 10).unwrap();
    let gateway = open_to(&backend.url(), "responseTimeout: 2s").await;
    let client = tokio::spawn(gateway.post("/").body(vec![7; LARGE]).into_future());
    let mut server = backend.accept().await;
    server.head().await;
    read_steadily(&mut server.0, LARGE).await;
    server.send("HTTP/1.1 204 No Content\n\n").await;
    client.await.unwrap().expect(204);
}

#[tokio::test]
async fn an_http2_backend_that_reads_an_upload_steadily_is_not_silent() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url().replace("http", "h2c"), "responseTimeout: 2s").await;
    let client = tokio::spawn(gateway.post("/").body(vec![7; LARGE]).into_future());
    let mut connection = h2::server::handshake(backend.accept().await.0).await.unwrap();
    let (request, mut respond) = connection.accept().await.unwrap().unwrap();
    tokio::spawn(async move { while connection.accept().await.is_some() {} });
    let mut body = request.into_body();
    let mut size = 0;
    while let Some(piece) = in_time("a piece", body.data()).await {
        let length = piece.unwrap().len();
        size += length;
        // 100 KB a second, until the pieces that the gateway reads from its client have grown large.
        if (2_000_000..2_600_000).contains(&size) {
            sleep(Duration::from_micros(10 * length as u64)).await;
        }
        body.flow_control().release_capacity(length).unwrap();
    }
    respond.send_response(Response::new(()), true).unwrap();
    client.await.unwrap().expect(200);
}

#[tokio::test]
async fn a_websocket_stays_open_while_its_client_reads_steadily() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "idleTimeout: 2s").await;
    let mut client = Raw(connect(gateway.address).await);
    let upgrade = "Connection: Upgrade\nUpgrade: websocket\n\n";
    client.send(&format!("GET / HTTP/1.1\nHost: a\n{upgrade}")).await;
    let mut server = backend.accept().await;
    server.head().await;
    server.send(&format!("HTTP/1.1 101 Switching Protocols\n{upgrade}")).await;
    assert_eq!(client.status().await, 101);
    let _server = tokio::spawn(async move { server.0.write_all(&vec![7; LARGE]).await.map(|()| server) });
    read_steadily(client.0, LARGE).await;
}
