//! A connection for bytes that no HTTP library would send.

use std::net::SocketAddr;

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpSocket, TcpStream},
};

use super::in_time;

pub struct Raw(pub TcpStream);

impl Raw {
    pub async fn connect(address: SocketAddr) -> Self {
        Self(TcpStream::connect(address).await.unwrap())
    }

    /// From another loopback address, such as `127.0.0.2`.
    pub async fn connect_from(source: &str, address: SocketAddr) -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind(SocketAddr::new(source.parse().unwrap(), 0)).unwrap();
        Self(socket.connect(address).await.unwrap())
    }

    /// Connects and sends `text`, with each line feed as CRLF.
    pub async fn sent(address: SocketAddr, text: &str) -> Self {
        let mut raw = Self::connect(address).await;
        raw.send(text).await;
        raw
    }

    pub async fn send(&mut self, text: &str) {
        self.0.write_all(text.replace('\n', "\r\n").as_bytes()).await.unwrap();
    }

    /// Reads up to and with `end`, or to the end of the connection.
    pub async fn read_until(&mut self, end: &str) -> String {
        let mut read = Vec::new();
        while !read.ends_with(end.as_bytes()) {
            let Ok(byte) = in_time(end, self.0.read_u8()).await else { break };
            read.push(byte);
        }
        String::from_utf8_lossy(&read).into_owned()
    }

    /// The next request's or response's first line and headers.
    pub async fn head(&mut self) -> String {
        self.read_until("\r\n\r\n").await
    }

    pub async fn status(&mut self) -> u16 {
        let head = self.head().await;
        head.split(' ').nth(1).and_then(|status| status.parse().ok()).unwrap_or_else(|| panic!("no response: {head:?}"))
    }

    /// All that comes until the other side closes.
    pub async fn rest(&mut self) -> String {
        let mut read = Vec::new();
        let _ = in_time("the connection to close", self.0.read_to_end(&mut read)).await;
        String::from_utf8_lossy(&read).into_owned()
    }
}
