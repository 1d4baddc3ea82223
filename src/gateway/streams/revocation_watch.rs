//! Ends a stream, an upload or a WebSocket when its caller's session ends, or a reload would no longer let it in.

use std::{
    future::{pending, poll_fn},
    rc::Rc,
    task::{Context, Poll},
};

use futures_util::{FutureExt, future::LocalBoxFuture};
use hyper::upgrade::OnUpgrade;

use super::{OpenRequest, session_end::session_end};
use crate::{
    access::Refusal,
    gateway::{request::ClientConnection, state::Gateway},
    proxy::Tunnel,
    telemetry::logs::REQUEST,
};

#[allow(clippy::large_enum_variant, reason = "a box would cost every upload an allocation")]
pub enum RevocationWatch {
    /// Most bodies come in one piece, so watching begins only once there is more.
    Unwatched(Rc<Gateway>, OpenRequest),
    Watched(LocalBoxFuture<'static, Refusal>),
    Fired,
}

impl RevocationWatch {
    pub fn new(gateway: &Rc<Gateway>, request: OpenRequest) -> Self {
        Self::Unwatched(gateway.clone(), request)
    }

    /// Ready with the reason if the body must end now. If it must end later, the task is woken then.
    pub fn poll(&mut self, is_last_piece: bool, context: &mut Context) -> Poll<Refusal> {
        if is_last_piece && matches!(self, Self::Unwatched(..)) {
            return Poll::Pending;
        }
        let mut watch = match std::mem::replace(self, Self::Fired) {
            Self::Unwatched(gateway, request) => watch(gateway, request).boxed_local(),
            Self::Watched(watch) => watch,
            Self::Fired => return Poll::Ready(Refusal::Revoked),
        };
        let polled = watch.poll_unpin(context);
        if polled.is_pending() {
            *self = Self::Watched(watch);
        }
        polled
    }
}

async fn watch(gateway: Rc<Gateway>, request: OpenRequest) -> Refusal {
    let caller = request.caller.clone();
    // It never resolves on an anonymous request.
    let session_ended = async {
        match &caller {
            Some(caller) => session_end(&gateway.shared.services, caller).await,
            None => pending().await,
        }
    };
    tokio::select! {
        biased;
        () = session_ended => Refusal::Revoked,
        refusal = request.refused_by_a_reload(&gateway) => refusal,
    }
}

/// Has the client's connection carry a WebSocket once the 101 is sent, until the watch ends it.
pub fn open_tunnel(client: &ClientConnection, upgrade: OnUpgrade, tunnel: Box<Tunnel>, mut watch: RevocationWatch) {
    let address = client.address;
    client.upgrade_to(async move {
        let reason = tokio::select! {
            biased;
            refusal = poll_fn(|context| watch.poll(false, context)) => refusal.to_string(),
            carried = tunnel.run(upgrade) => match carried {
                Ok(()) => return,
                Err(error) => error.to_string(),
            },
        };
        tracing::info!(target: REQUEST, %address, reason, "WebSocket closed");
    });
}
