//! The names that certificates are ordered for.

use super::{
    front::NEW_ACCOUNT,
    site::{DAY, HOST, ISSUED, OTHER_HOST, Site, logged_times},
    tunnel::TlsClient,
};

#[tokio::test]
#[ignore = "needs pebble"]
async fn a_route_that_a_reload_adds_gets_a_certificate_and_a_name_that_a_client_sends_gets_none() {
    let site = Site::start().await;
    let gateway = site.folder("routes: [{ host: '*.site.test', upstream: whoami, access: public }]").start().await;
    gateway.logged("no certificate is ordered for *.site.test, since it is a wildcard").await;
    let first = site.await_certificate(&gateway, HOST).await;
    assert_eq!(site.served(&gateway, &HOST.to_uppercase()).await.as_ref(), Some(&first));

    assert_eq!(site.served(&gateway, "sni.site.test").await, None);
    site.client(&gateway, "alpn.site.test").asking_for("acme-tls/1").connect().await.unwrap_err();
    gateway.get("/").header("host", "header.site.test").await.expect(200);
    site.add_other_host(&gateway).await;
    assert_eq!(site.front.ordered(), [HOST, OTHER_HOST]);
    assert_eq!((site.served(&gateway, HOST).await, site.front.requests(NEW_ACCOUNT).len()), (Some(first), 1));
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn a_list_of_hosts_replaces_those_of_the_routes_which_draw_a_warning() {
    let site = Site::start().await;
    let folder = site.folder("routes: [{ host: left-out.site.test, upstream: whoami }]");
    folder.write("config/local.yml", format!("tls: {{ acme: {{ hosts: [Bücher.site.test, {HOST}] }} }}"));
    let gateway = folder.start().await;
    gateway.logged("no certificate is ordered for left-out.site.test, since it is not in `tls.acme.hosts`").await;
    logged_times(&gateway, ISSUED, 2).await;
    assert_eq!(site.front.ordered(), [HOST, "xn--bcher-kva.site.test"]);
    assert!(site.served(&gateway, "xn--bcher-kva.site.test").await.is_some());
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn a_name_with_a_certificate_file_is_not_ordered_and_both_kinds_have_metrics() {
    let site = Site::start().await;
    let folder = site.folder("routes: [{ host: a.files.test, upstream: whoami }]");
    let own = rcgen::generate_simple_self_signed(["*.files.test".to_owned()]).unwrap();
    folder.write("own.crt", own.cert.pem());
    folder.write("own.key", own.signing_key.serialize_pem());
    folder.write("config/local.yml", "tls: { certificates: [{ cert: own.crt, key: own.key }] }");
    let gateway = folder.start().await;
    gateway.logged(ISSUED).await;
    assert!(site.served(&gateway, HOST).await.is_some());
    TlsClient::new(gateway.https.unwrap(), "a.files.test", &own.cert.pem()).connect().await.unwrap();
    assert_eq!(site.front.ordered(), [HOST]);

    let days = async |metric: &str, source: &str, name: &str| {
        let sample = format!(r#"doorkeeper_certificate_{metric}_seconds{{source="{source}",name="{name}"}}"#);
        (gateway.metric(&sample).await / DAY as f64).round()
    };
    assert_eq!((days("expiry", "acme", HOST).await, days("lifetime", "acme", HOST).await), (90.0, 90.0));
    assert!(days("expiry", "file", "own.crt").await > 365.0);
    assert_eq!(gateway.metric(r#"doorkeeper_certificate_orders_total{outcome="issued"}"#).await, 1.0);
}
