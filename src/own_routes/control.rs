//! Moves a request from its worker to the control runtime, which the connections to the stores belong to.

use std::task::{Context, Poll};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::Request;
use tower::{Service, ServiceExt};

use crate::{access::Refusal, auth::ControlRuntime, web::Reply};

#[derive(Clone)]
pub(super) struct OnControlRuntime<S> {
    pub inner: S,
    pub control: ControlRuntime,
}

impl<S> Service<Request<Bytes>> for OnControlRuntime<S>
where
    S: Service<Request<Bytes>, Response = Reply, Error = Refusal, Future: Send> + Clone + Send + 'static,
{
    type Response = Reply;
    type Error = Refusal;
    type Future = BoxFuture<'static, Result<Reply, Refusal>>;

    fn poll_ready(&mut self, _: &mut Context) -> Poll<Result<(), Refusal>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Bytes>) -> Self::Future {
        #[cfg(debug_assertions)]
        let has_failpoints = crate::services::failpoints::is_asked_for(request.headers());
        let work = self.inner.clone().oneshot(request);
        #[cfg(debug_assertions)]
        let work = crate::services::failpoints::watch(has_failpoints, work);
        let task = self.control.spawn(work);
        Box::pin(async { task.await.map_err(|error| Refusal::Unavailable(error.to_string()))? })
    }
}
