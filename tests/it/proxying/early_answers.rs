//! A response that comes before the end of the request's body reaches the client.

use std::{future::poll_fn, time::Duration};

use bytes::Bytes;
use http::{Request, Response};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::sleep,
};

use super::{Scripted, open_to, tls::issue};
use crate::harness::{Backend, Folder, Gateway, Output, Raw, full, in_time};

/// Paths that are answered without a look at the body, and their statuses.
const EARLY: [(&str, u16); 6] =
    [("/private", 401), ("/small", 413), ("/token/login", 413), ("/http", 403), ("/h2c", 403), ("/down", 502)];

async fn answering_early() -> (Gateway, Backend) {
    let backend = Backend::serving(async |_| Response::builder().status(403).body(full("no")).unwrap()).await;
    let address = backend.address;
    let folder = Folder::with(&format!(
        "tls: {{ port: 0, certificates: [{{ cert: a.crt, key: a.key }}] }}
routes:
  - {{ path: /private, upstream: 'http://{address}' }}
  - {{ path: /small, access: public, bodyLimit: 1KiB, upstream: 'http://{address}' }}
  - {{ path: /http, access: public, upstream: 'http://{address}' }}
  - {{ path: /h2c, access: public, upstream: 'h2c://{address}' }}
  - {{ path: /down, access: public, upstream: 'http://127.0.0.1:{}' }}",
        crate::harness::free_port()
    ));
    issue(&folder, "a", "a.test");
    (folder.start().await, backend)
}

/// Announces a body over HTTP/2, and gives the status that comes before any of it is sent.
async fn announce(gateway: &Gateway, path: &str, size: usize) -> (u16, h2::SendStream<Bytes>) {
    let stream = TcpStream::connect(gateway.address).await.unwrap();
    stream.set_nodelay(true).unwrap();
    let (mut sender, connection) = h2::client::handshake(stream).await.unwrap();
    tokio::spawn(connection);
    let request = Request::post(format!("http://a{path}")).header("content-length", size).body(()).unwrap();
    let (response, upload) = sender.send_request(request, false).unwrap();
    (in_time("the response", response).await.unwrap().status().as_u16(), upload)
}

/// How much of `size` the gateway takes before it resets the stream.
async fn send(mut upload: h2::SendStream<Bytes>, size: usize) -> usize {
    let mut sent = 0;
    while sent < size {
        upload.reserve_capacity((size - sent).min(1 << 18));
        let Some(Ok(room)) = in_time("room", poll_fn(|context| upload.poll_capacity(context))).await else { break };
        if upload.send_data(vec![0; room].into(), sent + room == size).is_err() {
            break;
        }
        sent += room;
    }
    sent
}

#[tokio::test]
async fn an_http2_client_can_finish_its_upload_after_the_response() {
    let (gateway, _backend) = answering_early().await;
    for (path, expected) in EARLY {
        let (status, upload) = announce(&gateway, path, 2 << 20).await;
        assert_eq!((status, send(upload, 2 << 20).await), (expected, 2 << 20), "{path}");
    }
}

#[tokio::test]
async fn discarding_ends_when_the_upload_is_too_large_or_falls_silent() {
    let (gateway, backend) = answering_early().await;
    let (_, mut silent) = announce(&gateway, "/private", 9).await;
    let (_, endless) = announce(&gateway, "/private", 1 << 30).await;
    assert!(send(endless, 1 << 30).await < 70 << 20);
    let reason = in_time("the reset", poll_fn(|context| silent.poll_reset(context))).await.unwrap();
    assert_eq!((reason, backend.count()), (h2::Reason::NO_ERROR, 0));
}

#[tokio::test]
#[ignore = "needs curl"]
async fn curl_sees_the_response_over_http2() {
    let (gateway, _backend) = answering_early().await;
    for size in [70_000, 400_000, 3_000_000] {
        gateway.folder.write("body", "a".repeat(size));
        for (path, status) in EARLY {
            let mut curl = gateway.folder.program("curl");
            curl.args([
                "-sSk",
                "-m",
                "30",
                "-o",
                "answer",
                "-w",
                "%{http_version} %{http_code}",
                "--data-binary",
                "@body",
            ]);
            let output = Output::of(curl.arg(format!("https://{}{path}", gateway.https.unwrap())), "").await;
            assert_eq!(output.ok(), format!("2 {status}"), "{size} bytes to {path}");
            assert!(!gateway.folder.read("answer").is_empty());
        }
    }
}

#[tokio::test]
#[ignore = "needs curl"]
async fn curl_gets_all_of_an_early_success_and_of_an_early_error_in_pieces() {
    let backend = Scripted::start().await;
    let tls = "tls: { port: 0, certificates: [{ cert: a.crt, key: a.key }] }";
    let folder = Folder::with(&format!("{tls}\nroutes: [{{ access: public, upstream: '{}' }}]", backend.url()));
    issue(&folder, "a", "a.test");
    folder.write("body", "a".repeat(8_000_000));
    let gateway = folder.start().await;
    for (status, first, second) in [(200, "early", ""), (200, "ear", "ly"), (403, "ear", "ly")] {
        let mut curl = gateway.folder.program("curl");
        curl.args(["-sSk", "-m", "30", "-w", " %{http_code}", "--data-binary", "@body"]);
        let answer = async {
            let mut server = backend.accept().await;
            server.head().await;
            server.send(&format!("HTTP/1.1 {status} Early\nConnection: close\nContent-Length: 5\n\n{first}")).await;
            // The pause keeps the two pieces apart.
            let mut sink = tokio::io::sink();
            let _ = tokio::time::timeout(Duration::from_millis(20), tokio::io::copy(&mut server.0, &mut sink)).await;
            server.send(second).await;
            server.rest().await;
        };
        let (output, ()) =
            tokio::join!(Output::of(curl.arg(format!("https://{}/", gateway.https.unwrap())), ""), answer);
        assert_eq!(output.ok(), format!("early {status}"));
    }
}

#[tokio::test]
async fn an_http1_client_can_finish_a_slow_upload_before_it_reads_the_response() {
    let (gateway, _backend) = answering_early().await;
    let mut client = Raw::sent(gateway.address, "POST /private HTTP/1.1\nHost: a\nContent-Length: 30\n\n").await;
    for _ in 0..30 {
        sleep(Duration::from_millis(100)).await;
        client.send("a").await;
    }
    assert_eq!(client.status().await, 401);
}

#[tokio::test]
async fn an_upload_can_finish_when_the_backend_has_answered_and_reads_no_more() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "idleTimeout: 1s").await;
    let mut client = Raw::sent(gateway.address, "POST / HTTP/1.1\nHost: a\nContent-Length: 20000000\n\n").await;
    let mut server = backend.accept().await;
    server.head().await;
    server.send("HTTP/1.1 403 Forbidden\nContent-Length: 0\n\n").await;
    in_time("the upload", client.0.write_all(&vec![0; 20_000_000])).await.unwrap();
    assert_eq!(client.status().await, 403);
}

#[tokio::test]
async fn a_backend_that_has_accepted_an_upload_gets_all_of_it_after_a_long_pause() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "idleTimeout: 1m").await;
    let mut client = Raw::sent(gateway.address, "POST / HTTP/1.1\nHost: a\nContent-Length: 20000000\n\n").await;
    let mut server = backend.accept().await;
    server.head().await;
    server.send("HTTP/1.1 202 Accepted\nContent-Length: 0\n\n").await;
    let (sent, mut received) = (vec![1; 20_000_000], vec![0; 20_000_000]);
    let reading = async {
        // Longer than a backend gets after a refusal.
        sleep(Duration::from_secs(6)).await;
        server.0.read_exact(&mut received).await
    };
    let (written, read) = in_time("the upload", async { tokio::join!(client.0.write_all(&sent), reading) }).await;
    assert!(written.is_ok() && read.is_ok() && received == sent, "{written:?} {read:?}");
    assert_eq!(client.status().await, 202);
}
