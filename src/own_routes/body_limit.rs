//! Reads the whole body of a request, within a limit on its size and a limit on the time that it takes.

use std::{
    task::{Context, Poll},
    time::Duration,
};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::Request;
use http_body::Body;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use tokio::time::timeout;
use tower::{Service, ServiceExt};

use crate::{
    access::Refusal,
    proxy::{ClientBody, UploadError},
};

const MAX_BODY: usize = 64 << 10;

#[derive(Clone)]
pub(super) struct BodyLimit<S> {
    pub inner: S,
    pub timeout: Duration,
}

impl<S> Service<Request<ClientBody>> for BodyLimit<S>
where
    S: Service<Request<Bytes>, Error = Refusal, Future: Send> + Clone + Send + 'static,
{
    type Response = S::Response;
    type Error = Refusal;
    type Future = BoxFuture<'static, Result<S::Response, Refusal>>;

    fn poll_ready(&mut self, _: &mut Context) -> Poll<Result<(), Refusal>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<ClientBody>) -> Self::Future {
        let Self { inner, timeout } = self.clone();
        Box::pin(async move {
            let (head, body) = request.into_parts();
            let body = read(body, timeout).await?;
            inner.oneshot(Request::from_parts(head, body)).await
        })
    }
}

async fn read(body: ClientBody, limit: Duration) -> Result<Bytes, UploadError> {
    if body.size_hint().lower() > MAX_BODY as u64 {
        return Err(UploadError::TooLarge);
    }
    match timeout(limit, Limited::new(body, MAX_BODY).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(UploadError::TooLarge),
        Ok(Err(_)) => Err(UploadError::Broken),
        Err(_) => Err(UploadError::Silent),
    }
}
