//! Ends a stream or a WebSocket when its caller's session ends.

use std::{
    future::poll_fn,
    rc::Rc,
    task::{Context, Poll},
};

use futures_util::{FutureExt, future::LocalBoxFuture};
use hyper::upgrade::OnUpgrade;

use super::{Client, Gateway, caller::Caller};
use crate::{access::Refusal, proxy::Tunnel, telemetry::logs::REQUEST};

/// The end of a caller's session, for a stream that is still open then.
pub(super) struct Cutoff {
    gateway: Rc<Gateway>,
    caller: Rc<Caller>,
    /// Made only once a body turns out to be more than one piece.
    ended: Option<LocalBoxFuture<'static, ()>>,
}

impl Cutoff {
    pub fn new(gateway: &Rc<Gateway>, caller: &Rc<Caller>) -> Self {
        Self { gateway: gateway.clone(), caller: caller.clone(), ended: None }
    }

    /// Never, without a caller.
    async fn reached(mut cutoff: Option<Self>) {
        let mut is_reached = |context: &mut Context| cutoff.as_mut().is_some_and(|cutoff| cutoff.cuts(false, context));
        poll_fn(|context| if is_reached(context) { Poll::Ready(()) } else { Poll::Pending }).await;
    }

    /// Whether the session has ended. If it does later, the task is woken.
    pub fn cuts(&mut self, is_last_piece: bool, context: &mut Context) -> bool {
        if is_last_piece && self.ended.is_none() {
            return false;
        }
        let ended = self.ended.get_or_insert_with(|| {
            let (gateway, caller) = (self.gateway.clone(), self.caller.clone());
            async move { gateway.ended(&caller).await }.boxed_local()
        });
        let has_ended = ended.poll_unpin(context).is_ready();
        if has_ended {
            *ended = std::future::ready(()).boxed_local();
        }
        has_ended
    }
}

/// Has the client's connection carry a WebSocket once the 101 is sent, for as long as the caller's session lasts.
pub(super) fn open_tunnel(client: &Client, upgrade: OnUpgrade, tunnel: Box<Tunnel>, cutoff: Option<Cutoff>) {
    let address = client.address;
    client.upgrade_to(async move {
        let reason = tokio::select! {
            biased;
            () = Cutoff::reached(cutoff) => Refusal::Revoked.to_string(),
            carried = tunnel.run(upgrade) => match carried {
                Ok(()) => return,
                Err(error) => error.to_string(),
            },
        };
        tracing::info!(target: REQUEST, %address, reason, "WebSocket closed");
    });
}
