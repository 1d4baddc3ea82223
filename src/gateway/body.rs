//! Holds the bodies that stream through to the route's limit and to the caller's session.

use std::{
    future::poll_fn,
    pin::Pin,
    rc::Rc,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use futures_util::{FutureExt, future::LocalBoxFuture};
use http_body::{Body as _, Frame, SizeHint};
use hyper::{body::Incoming, upgrade::OnUpgrade};

use super::{Client, Gateway, Plan, caller::Caller};
use crate::{
    access::{Refusal, Route},
    proxy::{Download, Tunnel, Upload, UploadError},
    telemetry::logs::REQUEST,
};

/// The body of a response to a client.
pub struct Body(Kind);

enum Kind {
    Own(Option<Bytes>),
    /// A backend's, which came with its head.
    Whole(Option<Bytes>),
    Stream(Box<Download>, Option<Cutoff>),
}

/// The end of a caller's session, for a stream that is still open then.
pub(super) struct Cutoff {
    gateway: Rc<Gateway>,
    caller: Rc<Caller>,
    /// Made only once a body turns out to be more than one piece.
    ended: Option<LocalBoxFuture<'static, ()>>,
}

struct CheckedUpload {
    body: Incoming,
    allowance: u64,
    cutoff: Option<Cutoff>,
    plan: Arc<Plan>,
    route: usize,
}

impl Body {
    pub(super) fn empty() -> Self {
        Self(Kind::Own(None))
    }

    pub(super) fn whole(bytes: impl Into<Bytes>) -> Self {
        Self(Kind::Own(Some(bytes.into()).filter(|bytes| !bytes.is_empty())))
    }

    pub(super) fn relayed(bytes: Bytes) -> Self {
        Self(Kind::Whole(Some(bytes).filter(|bytes| !bytes.is_empty())))
    }

    pub(super) fn stream(download: Box<Download>, cutoff: Option<Cutoff>) -> Self {
        Self(Kind::Stream(download, cutoff))
    }

    pub(super) fn is_from_backend(&self) -> bool {
        !matches!(self.0, Kind::Own(_))
    }
}

impl http_body::Body for Body {
    type Data = Bytes;
    type Error = Refusal;

    /// An error breaks the response off, so that the client cannot take it for complete.
    fn poll_frame(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, Refusal>>> {
        let (download, cutoff) = match &mut self.get_mut().0 {
            Kind::Own(bytes) | Kind::Whole(bytes) => return Poll::Ready(bytes.take().map(Frame::data).map(Ok)),
            Kind::Stream(download, cutoff) => (download, cutoff),
        };
        let mut polled = Pin::new(&mut **download).poll_frame(context).map_err(Refusal::from);
        if cutoff.as_mut().is_some_and(|cutoff| cutoff.cuts(download.is_end_stream(), context)) {
            polled = Poll::Ready(Some(Err(Refusal::Revoked)));
        }
        if let Poll::Ready(Some(Err(reason))) = &polled {
            tracing::warn!(target: REQUEST, reason = reason.to_string(), "response broken off");
        }
        polled
    }

    fn is_end_stream(&self) -> bool {
        match &self.0 {
            Kind::Own(bytes) | Kind::Whole(bytes) => bytes.is_none(),
            Kind::Stream(download, _) => download.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match &self.0 {
            Kind::Own(bytes) | Kind::Whole(bytes) => {
                SizeHint::with_exact(bytes.as_ref().map_or(0, |bytes| bytes.len() as u64))
            }
            Kind::Stream(download, _) => download.size_hint(),
        }
    }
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
    fn cuts(&mut self, is_last_piece: bool, context: &mut Context) -> bool {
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

/// Refuses at once a body that announces itself as too large.
pub(super) fn checked_upload(
    body: Incoming,
    plan: &Arc<Plan>,
    route: &Route,
    cutoff: impl FnOnce() -> Option<Cutoff>,
) -> Result<Upload, Refusal> {
    if body.is_end_stream() {
        return Ok(Upload::default());
    }
    let allowance = route.settings.body_limit.map_or(u64::MAX, |limit| limit.0);
    if body.size_hint().lower() > allowance {
        return Err(UploadError::TooLarge.into());
    }
    Ok(Upload::new(CheckedUpload { body, allowance, cutoff: cutoff(), plan: plan.clone(), route: route.index }))
}

impl http_body::Body for CheckedUpload {
    type Data = Bytes;
    type Error = UploadError;

    fn poll_frame(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, UploadError>>> {
        let this = self.get_mut();
        let polled = Pin::new(&mut this.body).poll_frame(context);
        if this.cutoff.as_mut().is_some_and(|cutoff| cutoff.cuts(this.body.is_end_stream(), context)) {
            return Poll::Ready(Some(Err(UploadError::Withdrawn)));
        }
        Poll::Ready(ready!(polled).map(|frame| {
            let mut frame = frame.map_err(|_| UploadError::Broken)?;
            let size = frame.data_ref().map_or(0, |data| data.len() as u64);
            this.allowance = this.allowance.checked_sub(size).ok_or(UploadError::TooLarge)?;
            if let Some(trailers) = frame.trailers_mut() {
                this.plan.reserved.remove(trailers, &this.plan.routes[this.route].set_by_route, false);
            }
            Ok(frame)
        }))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
