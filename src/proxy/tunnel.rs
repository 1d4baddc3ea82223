//! Carries a WebSocket's bytes both ways, after the backend's 101.

use std::{cell::Cell, io};

use bytes::Bytes;
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    time::{Instant, sleep_until},
};

use super::{connect::BackendStream, pool::Lease};

const BUFFER: usize = 16 << 10;

/// The backend's end of a WebSocket. It counts as a request in flight.
pub struct Tunnel {
    backend: BackendStream,
    /// What the backend sent right after its 101.
    early: Bytes,
    lease: Lease,
}

impl Tunnel {
    pub(super) fn new(backend: BackendStream, early: Bytes, lease: Lease) -> Self {
        Self { backend, early, lease }
    }

    /// Runs until both sides have closed, one fails, or both keep silent past the upstream's idle timeout.
    pub async fn run(self, client: OnUpgrade) -> io::Result<()> {
        let moved_at = Cell::new(Instant::now());
        let patience = self.lease.idle_timeout();
        let carry_both = async {
            let (from_client, to_client) = tokio::io::split(TokioIo::new(client.await.map_err(io::Error::other)?));
            let (from_backend, to_backend) = tokio::io::split(self.backend);
            let from_backend = io::Cursor::new(self.early).chain(from_backend);
            tokio::try_join!(carry(from_client, to_backend, &moved_at), carry(from_backend, to_client, &moved_at))
        };
        let silence = async {
            while moved_at.get().elapsed() < patience {
                sleep_until(moved_at.get() + patience).await;
            }
        };
        tokio::select! {
            carried = carry_both => carried.map(drop),
            () = silence => Err(io::Error::new(io::ErrorKind::TimedOut, "both sides kept silent past idleTimeout")),
        }
    }
}

async fn carry(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    moved_at: &Cell<Instant>,
) -> io::Result<()> {
    let mut buffer = Vec::with_capacity(BUFFER);
    while from.read_buf(&mut buffer).await? > 0 {
        let mut rest = buffer.as_slice();
        while !rest.is_empty() {
            moved_at.set(Instant::now());
            if to.write_buf(&mut rest).await? == 0 {
                return Err(io::ErrorKind::WriteZero.into());
            }
        }
        to.flush().await?;
        buffer.clear();
        moved_at.set(Instant::now());
    }
    to.shutdown().await
}
