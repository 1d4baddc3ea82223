//! Holds a request's body to the route's limit, and ends it if the caller's session ends.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http_body::{Body as _, Frame, SizeHint};

use crate::{
    access::{CheckedRoute, Refusal},
    gateway::{state::Plan, streams::RevocationWatch},
    proxy::{ClientBody, Upload, UploadError},
};

/// Refuses at once a body that announces itself as too large.
pub fn checked_upload(
    body: ClientBody,
    plan: &Arc<Plan>,
    route: &CheckedRoute,
    watch: impl FnOnce(u64) -> RevocationWatch,
) -> Result<Upload, Refusal> {
    if body.is_end_stream() {
        return Ok(Upload::default());
    }
    let allowance = route.settings.body_limit.map_or(u64::MAX, |limit| limit.0);
    let announced = body.size_hint().lower();
    if announced > allowance {
        return Err(UploadError::TooLarge.into());
    }
    Ok(Upload::new(CheckedUpload { body, allowance, watch: watch(announced), plan: plan.clone(), route: route.index }))
}

struct CheckedUpload {
    body: ClientBody,
    allowance: u64,
    watch: RevocationWatch,
    plan: Arc<Plan>,
    route: usize,
}

impl http_body::Body for CheckedUpload {
    type Data = Bytes;
    type Error = UploadError;

    fn poll_frame(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, UploadError>>> {
        let this = self.get_mut();
        let polled = Pin::new(&mut this.body).poll_frame(context);
        if this.watch.poll(this.body.is_end_stream(), context).is_ready() {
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
