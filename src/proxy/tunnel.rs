//! Carries a WebSocket's bytes both ways, after the backend's 101.

use std::{cell::Cell, io};

use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    time::{Instant, sleep_until},
};

use super::Download;

const BUFFER: usize = 16 << 10;

/// Runs until both sides have closed, one fails, or both keep silent past the upstream's idle timeout.
///
/// `response` is the 101's empty body. Holding it keeps the tunnel counted as a request in flight.
pub async fn tunnel(client: OnUpgrade, backend: OnUpgrade, response: Download) -> io::Result<()> {
    let moved_at = Cell::new(Instant::now());
    let carry_both = async {
        let (client, backend) = tokio::try_join!(client, backend).map_err(io::Error::other)?;
        let (from_client, to_client) = tokio::io::split(TokioIo::new(client));
        let (from_backend, to_backend) = tokio::io::split(TokioIo::new(backend));
        tokio::try_join!(carry(from_client, to_backend, &moved_at), carry(from_backend, to_client, &moved_at))
    };
    let silence = async {
        while moved_at.get().elapsed() < response.idle_timeout() {
            sleep_until(moved_at.get() + response.idle_timeout()).await;
        }
    };
    tokio::select! {
        carried = carry_both => carried.map(drop),
        () = silence => Err(io::Error::new(io::ErrorKind::TimedOut, "both sides kept silent past idleTimeout")),
    }
}

async fn carry(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    moved_at: &Cell<Instant>,
) -> io::Result<()> {
    let mut buffer = Vec::with_capacity(BUFFER);
    while from.read_buf(&mut buffer).await? > 0 {
        to.write_all(&buffer).await?;
        to.flush().await?;
        buffer.clear();
        moved_at.set(Instant::now());
    }
    to.shutdown().await
}
