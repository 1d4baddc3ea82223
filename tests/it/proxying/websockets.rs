//! WebSockets, with a real library at both ends.

use futures_util::{SinkExt, StreamExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_tungstenite::{
    WebSocketStream, accept_hdr_async, client_async,
    tungstenite::{Error, Message, client::IntoClientRequest, handshake::server},
};

use super::{Scripted, open_to};
use crate::harness::{Gateway, Raw, claims, in_time, wait_until};

type Socket = WebSocketStream<TcpStream>;

/// Greets with the uid and the target that it saw, then echoes.
#[allow(clippy::result_large_err, reason = "the library's callback has this type")]
pub async fn echo_server() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(async {
                let mut greeting = String::new();
                let note = |request: &server::Request, response| {
                    greeting = format!("{:?} {}", request.headers().get("x-user-id"), request.uri());
                    Ok(response)
                };
                let mut socket = accept_hdr_async(stream, note).await?;
                socket.send(greeting.into()).await?;
                let (to_client, from_client) = socket.split();
                from_client.forward(to_client).await
            });
        }
    });
    url
}

async fn protected(settings: &str) -> Gateway {
    let upstream = echo_server().await;
    Gateway::start(&format!(
        "{settings}\nroutes: [{{ upstream: {upstream}, roles: staff, tokenFrom: {{ query: token }} }}]"
    ))
    .await
}

async fn connect(gateway: &Gateway, token: &str) -> Result<Socket, Box<Error>> {
    let mut request = format!("ws://{}/chat?token={token}&room=1", gateway.address).into_client_request()?;
    request.headers_mut().insert("connection", "keep-alive, Upgrade".parse().unwrap());
    let (mut socket, _) = client_async(request, TcpStream::connect(gateway.address).await.unwrap()).await?;
    assert_eq!(socket.next().await.unwrap()?, Message::from(r#"Some("u-ann") /chat?room=1"#));
    Ok(socket)
}

pub async fn echoes(socket: &mut Socket, message: Message) {
    socket.send(message.clone()).await.unwrap();
    assert_eq!(in_time("the echo", socket.next()).await.unwrap().unwrap(), message);
}

pub async fn is_closed(socket: &mut Socket) {
    assert!(!matches!(in_time("the WebSocket to close", socket.next()).await, Some(Ok(_))));
}

#[tokio::test]
async fn a_websocket_carries_messages_both_ways_for_a_signed_in_user() {
    let gateway = protected("").await;
    assert!(matches!(*connect(&gateway, "").await.unwrap_err(), Error::Http(response) if response.status() == 401));
    let mut socket = connect(&gateway, &gateway.session_token("ann").await).await.unwrap();
    echoes(&mut socket, "hello".into()).await;
    echoes(&mut socket, vec![7; 1 << 20].into()).await;
    socket.close(None).await.unwrap();
    assert!(matches!(socket.next().await, Some(Ok(Message::Close(_)))));
    drop(socket);
    wait_until("no connection is counted", async || gateway.metric("doorkeeper_open_connections").await == 0.0).await;
}

#[tokio::test]
async fn a_websocket_closes_when_its_session_ends_and_no_other_does() {
    let gateway = protected("").await;
    let (phone, laptop) = (gateway.session_token("ann").await, gateway.session_token("ann").await);
    let (mut on_phone, mut on_laptop) =
        (connect(&gateway, &phone).await.unwrap(), connect(&gateway, &laptop).await.unwrap());
    gateway.post("/auth/logout").bearer(&phone).await.expect(204);
    is_closed(&mut on_phone).await;
    echoes(&mut on_laptop, "still here".into()).await;

    gateway.folder.write("config/users.json", gateway.folder.read("config/users.json").replace("staff", "guest"));
    is_closed(&mut on_laptop).await;
}

#[tokio::test]
async fn a_websocket_outlives_its_token_but_not_its_session() {
    let gateway = protected("token: { session: { expiresIn: 3s }, login: { ttl: 9s } }").await;
    let token = gateway.session_token("ann").await;
    let mut socket = connect(&gateway, &token).await.unwrap();
    let expiry = claims(&token)["exp"].as_u64().unwrap();
    wait_until("the token has expired", async || doorkeeper::telemetry::clock::now() > expiry).await;
    assert!(connect(&gateway, &token).await.is_err());
    echoes(&mut socket, "still here".into()).await;
    is_closed(&mut socket).await;
}

#[tokio::test]
async fn a_silent_websocket_is_closed_after_the_idle_timeout() {
    let gateway = open_to(&echo_server().await, "idleTimeout: 500ms").await;
    let stream = TcpStream::connect(gateway.address).await.unwrap();
    let (mut socket, _) = client_async(format!("ws://{}/", gateway.address), stream).await.unwrap();
    socket.next().await.unwrap().unwrap();
    is_closed(&mut socket).await;
    gateway.logged("kept silent").await;
}

#[tokio::test]
async fn there_is_no_tunnel_but_for_a_websocket_after_its_101() {
    let backend = Scripted::start().await;
    let settings = "routes: [{ path: /open, access: public, upstream: BACKEND }, { upstream: BACKEND }]";
    let gateway = Gateway::start(&settings.replace("BACKEND", &backend.url())).await;
    let switch = |to: &str| format!("HTTP/1.1 101 Switching Protocols\nConnection: Upgrade\nUpgrade: {to}\n\n");
    for (asked, answer, status) in [
        ("websocket", "HTTP/1.1 426 Upgrade Required\nConnection: close\nContent-Length: 0\n\n".to_owned(), 426),
        ("websocket", switch("h2c"), 502),
        ("h2c", switch("h2c"), 502),
        ("h2c", switch("websocket"), 502),
    ] {
        let request = format!(
            "GET /open HTTP/1.1\nHost: a\nConnection: Upgrade, HTTP2-Settings\nUpgrade: {asked}\nHTTP2-Settings: AA\n\n"
        );
        let mut client = Raw::sent(gateway.address, &request).await;
        let mut server = backend.accept().await;
        let seen = server.head().await;
        assert!(!seen.contains("h2c") && !seen.contains("http2-settings"), "{seen}");
        server.send(&answer).await;
        assert_eq!(client.status().await, status);
        client.send("GET /protected HTTP/1.1\nHost: a\nConnection: close\n\n").await;
        assert!(client.rest().await.contains("HTTP/1.1 401"));
        assert_eq!(server.rest().await, "");
    }
}
