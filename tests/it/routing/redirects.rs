//! Redirects that would leave the gateway or the prefix, and the slash after a stripped prefix.

use http::{Request, Response};
use hyper::body::Incoming;

use super::in_front;
use crate::harness::{Backend, Gateway, full};

#[tokio::test]
async fn a_redirect_to_the_backends_port_comes_back_to_the_gateway() {
    let backend = Backend::serving(async |request: Request<Incoming>| {
        let url = request.headers()["x-to"].to_str().unwrap();
        let response =
            Response::builder().status(301).header("location", url).header("refresh", format!("0; URL={url}"));
        response.body(full("")).unwrap()
    })
    .await;
    let route = format!("{{ path: /site, stripPrefix: true, access: public, upstream: '{}' }}", backend.url());
    let gateway = Gateway::start(&format!("routes: [{route}]")).await;
    let own = format!("http://app.test:{}/docs/?a", backend.address.port());
    for (sent, expected) in [(&*own, "/site/docs/?a"), ("http://app.test:1/docs/", "http://app.test:1/docs/")] {
        let reply = gateway.get("/site/docs").header("host", "app.test:8080").header("x-to", sent).await.expect(301);
        assert_eq!(reply.header("location"), Some(expected));
        assert_eq!(reply.header("refresh"), Some(&*format!("0; URL={expected}")));
    }
}

#[tokio::test]
async fn a_navigation_to_a_stripped_prefix_gets_its_slash() {
    let (gateway, backend) = in_front(
        "routes:
  - { path: /app, stripPrefix: true, access: public, upstream: BACKEND }
  - { path: /based, stripPrefix: true, access: public, upstream: BACKEND/v2 }
  - { path: /kept, access: public, upstream: BACKEND }",
    )
    .await;
    let navigate = |method, target| gateway.call(method, target).header("sec-fetch-mode", "navigate");
    for (target, expected) in [("/app", "/app/"), ("/app?a=%20&b", "/app/?a=%20&b")] {
        assert_eq!(navigate("GET", target).await.expect(302).header("location"), Some(expected));
    }
    assert_eq!(backend.count(), 0);
    for (method, target) in [("GET", "/app/"), ("GET", "/app/a"), ("POST", "/app"), ("GET", "/based"), ("GET", "/kept")]
    {
        navigate(method, target).await.expect(200);
    }
    gateway.get("/app").await.expect(200);
    let explained = gateway.folder.run(&["explain", "GET", "/app", "-H", "Accept: text/html"]).await;
    assert!(explained.stdout.contains("needs the slash"), "{explained:?}");
}
