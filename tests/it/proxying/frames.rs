//! An HTTP/2 client that sends exactly the frames that a test gives it, in one write.

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::harness::{Gateway, Raw, in_time};

pub const DATA: u8 = 0;
pub const HEADERS: u8 = 1;
pub const RST_STREAM: u8 = 3;
const SETTINGS: u8 = 4;
pub const GOAWAY: u8 = 7;
pub const CONTINUATION: u8 = 9;
pub const END_STREAM: u8 = 1;
pub const END_HEADERS: u8 = 4;

pub struct FrameClient(Raw);

#[derive(Debug)]
pub struct Received {
    pub kind: u8,
    pub flags: u8,
    pub stream: u32,
    pub payload: Vec<u8>,
}

pub fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    [&(payload.len() as u32).to_be_bytes()[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

/// One short field in HPACK, without compression.
pub fn field(name: &str, value: &str) -> Vec<u8> {
    [&[0, name.len() as u8], name.as_bytes(), &[value.len() as u8], value.as_bytes()].concat()
}

pub fn request(stream: u32, method: &str, flags: u8) -> Vec<u8> {
    let fields = [field(":method", method), field(":scheme", "http"), field(":authority", "a"), field(":path", "/")];
    frame(HEADERS, END_HEADERS | flags, stream, &fields.concat())
}

pub fn cancel(stream: u32) -> Vec<u8> {
    frame(RST_STREAM, 0, stream, &8u32.to_be_bytes())
}

/// The ids of a connection's first streams.
pub fn streams(count: u32) -> impl Iterator<Item = u32> {
    (0..count).map(|index| index * 2 + 1)
}

impl FrameClient {
    pub async fn connect(gateway: &Gateway) -> Self {
        let mut client = Self(Raw::sent(gateway.address, "PRI * HTTP/2.0\n\nSM\n\n").await);
        client.0.0.set_nodelay(true).unwrap();
        client.send(&frame(SETTINGS, 0, 0, &[])).await;
        client.until(|frame| frame.kind == SETTINGS).await.unwrap();
        client.send(&frame(SETTINGS, 1, 0, &[])).await;
        client
    }

    /// The gateway may close the connection before it has read everything.
    pub async fn send(&mut self, frames: &[u8]) {
        let _ = in_time("the frames to leave", self.0.0.write_all(frames)).await;
    }

    /// `None` if the connection ends first.
    pub async fn until(&mut self, is_wanted: impl Fn(&Received) -> bool) -> Option<Received> {
        loop {
            let mut head = [0; 9];
            in_time("a frame", self.0.0.read_exact(&mut head)).await.ok()?;
            let mut payload = vec![0; u32::from_be_bytes([0, head[0], head[1], head[2]]) as usize];
            self.0.0.read_exact(&mut payload).await.ok()?;
            let stream = u32::from_be_bytes(head[5..].try_into().unwrap());
            let frame = Received { kind: head[3], flags: head[4], stream, payload };
            if is_wanted(&frame) {
                return Some(frame);
            }
        }
    }

    /// Whether a whole response arrives on this stream.
    pub async fn is_answered(&mut self, stream: u32) -> bool {
        let is_last = |frame: &Received| frame.flags & END_STREAM != 0 || frame.kind == RST_STREAM;
        let last = self.until(|frame| frame.stream == stream && is_last(frame)).await;
        last.is_some_and(|frame| frame.kind != RST_STREAM)
    }
}
