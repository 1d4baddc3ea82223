//! Sends one request, again if that is safe, until a response begins.

use std::{future::poll_fn, rc::Rc, task::Poll};

use http::{Response, Version};
use tokio::time::Instant;

use super::{
    Answer, Outgoing, Pool, ProxyError, UploadError,
    attempt::{self, AttemptFailure},
    pool::PooledConnection,
    target::{Protocol, Scheme},
};

impl Pool {
    pub async fn forward(
        self: &Rc<Self>,
        request: &mut Outgoing<'_>,
        mut now: Instant,
    ) -> Result<Response<Answer>, ProxyError> {
        after_the_others().await;
        request.passage.restore(&mut request.head.headers);
        let mut tried = Vec::new();
        let mut retries = self.upstream.settings.retries;
        let mut last_error = None;
        loop {
            let lease = self.lease(&tried, now)?;
            let index = lease.index;
            let protocol = protocol(lease.target().scheme, request);
            // HTTP/2 needs no length, but many HTTP/1.1 backends cannot read the chunks that stand in for one.
            if request.head.version == Version::HTTP_2 && protocol == Protocol::Http1 && request.body.is_unmeasured() {
                Box::pin(request.body.measure()).await?;
                now = Instant::now();
            }
            let Some(body) = request.body.attempt() else {
                return Err(last_error.map_or(UploadError::Broken.into(), |error: Box<_>| *error));
            };
            // Where one pooled connection was stale, its neighbours probably are too.
            let reused = if tried.contains(&index) { None } else { lease.reuse(protocol, now) };
            let is_reused = reused.is_some();
            let link = match reused {
                Some(link) => Ok(link),
                None => Box::pin(lease.connect(protocol)).await.inspect(|_| now = Instant::now()),
            };
            let outcome = match link {
                Ok(PooledConnection::Http1(link)) => attempt::http1(lease, link, request, body, now).await,
                Ok(PooledConnection::Http2(link)) => Box::pin(attempt::http2(lease, link, request, body, now)).await,
                Err(error) => Err(AttemptFailure { error, may_repeat: true }),
            };
            let AttemptFailure { error, may_repeat } = match outcome {
                Ok(response) => {
                    self.upstream.answered(index);
                    return Ok(response);
                }
                Err(AttemptFailure { error: error @ ProxyError::Upload(_), .. }) => return Err(error),
                Err(failure) => failure,
            };

            // A backend that closes an idle connection has not failed.
            let was_stale = is_reused && matches!(error, ProxyError::Broken { .. });
            if !was_stale {
                self.upstream.failed(index);
            }
            let is_free = was_stale && !tried.contains(&index);
            if !may_repeat || !is_free && retries == 0 {
                return Err(error);
            }
            retries -= u32::from(!is_free);
            tried.push(index);
            last_error = Some(Box::new(error));
            now = Instant::now();
        }
    }
}

/// Goes to the back of the worker's queue, so that the requests of one round are written one right after another.
/// A write that finds the backend asleep must wake it, which costs more than the write. Unlike tokio's `yield_now`,
/// this makes no system call.
async fn after_the_others() {
    let mut has_waited = false;
    poll_fn(|context| {
        if std::mem::replace(&mut has_waited, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

fn protocol(scheme: Scheme, request: &Outgoing) -> Protocol {
    match scheme {
        _ if request.passage.websocket => Protocol::Http1,
        Scheme::H2c => Protocol::Http2,
        Scheme::Https if request.is_grpc => Protocol::Http2,
        Scheme::Http | Scheme::Https => Protocol::Http1,
    }
}

#[cfg(test)]
mod tests {
    use bytes::Bytes;
    use http::Request;
    use http_body_util::{BodyExt, Full};
    use tokio::{
        io::{AsyncReadExt, AsyncWriteExt},
        net::{TcpListener, TcpStream},
    };

    use super::*;
    use crate::proxy::{Passage, Upload, UpstreamGroup};

    async fn post(pool: &Rc<Pool>) -> u16 {
        let mut head = Request::post("/").body(()).unwrap().into_parts().0;
        let body = Upload::new(Full::new(Bytes::from("pay")).map_err(|never| match never {}));
        let mut request = Outgoing::new(&mut head, Passage::default(), false, body);
        pool.forward(&mut request, Instant::now()).await.unwrap().status().as_u16()
    }

    async fn answer(listener: &TcpListener) -> TcpStream {
        let (mut stream, mut request) = (listener.accept().await.unwrap().0, Vec::new());
        while !request.ends_with(b"\r\n\r\npay") {
            assert_ne!(stream.read_buf(&mut request).await.unwrap(), 0);
        }
        stream.write_all(b"HTTP/1.1 204 No Content\r\n\r\n").await.unwrap();
        stream
    }

    /// Only on the pool's own thread can a reset be placed between the last news from the kernel and the write.
    #[test]
    fn a_post_whose_first_write_fails_is_sent_again_with_its_body() {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build_local(Default::default());
        runtime.unwrap().block_on(async {
            let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
            let target = format!("http://{}", listener.local_addr().unwrap()).parse().unwrap();
            let pool = Pool::new(UpstreamGroup::new("test", &Default::default(), vec![target], None).unwrap());
            for _ in 0..2 {
                let (status, stream) = tokio::join!(post(&pool), answer(&listener));
                assert_eq!(status, 204);
                stream.set_zero_linger().unwrap();
            }
        });
    }
}
