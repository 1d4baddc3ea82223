//! Open streams after a reload has changed `networks`.

use super::direct;
use crate::{
    harness::Folder,
    proxying::streams::{breaks, event_source, passes},
};

#[tokio::test]
async fn a_reload_closes_just_the_streams_that_the_new_lists_refuse() {
    let (backend, mut feeds) = event_source().await;
    let settings =
        |networks| format!("routes: [{{ host: app.test, upstream: '{}', networks: {networks} }}]", backend.url());
    // With one worker, all streams are judged at the same moment.
    let gateway = Folder::with(&settings("{ bypass: 127.0.0.0/24 }")).env("DOORKEEPER__WORKERS", "1").start().await;
    let ann = gateway.session_token("ann").await;
    let from = |address| direct(&gateway, address, "GET", "/");
    let mut streams = Vec::new();
    for (call, stays) in [
        (from("127.0.0.2"), false),
        (from("127.0.0.3").bearer(&ann), false),
        (from("127.0.0.9").bearer(&ann).http2(), false),
        (from("127.0.0.2").bearer(&ann), true),
        (from("127.0.0.4"), true),
    ] {
        let mut body = call.open().await.into_body();
        let feed = feeds.recv().await.unwrap();
        passes(&feed, &mut body).await;
        streams.push((feed, body, stays));
    }
    let stricter = settings("{ allow: 127.0.0.0/29, deny: 127.0.0.3, bypass: 127.0.0.4 }");
    gateway.reloaded_after(|folder| folder.write("config/default.yml", stricter)).await;
    for (feed, mut body, stays) in streams {
        if stays { passes(&feed, &mut body).await } else { breaks(body).await }
    }
    from("127.0.0.2").await.expect(401);
}
