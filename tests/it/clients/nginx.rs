//! A stock nginx as the backend, which writes its own port into its redirects.

use serde_json::json;

use crate::harness::{Folder, Gateway, free_port, start_nginx};

#[tokio::test]
#[ignore = "needs nginx"]
async fn the_redirect_of_nginx_to_a_folder_leads_back_through_the_gateway() {
    let (site, port) = (Folder::empty(), free_port());
    site.write("html/docs/index.html", "the manual");
    let _nginx = start_nginx(&site, &format!("server {{ listen 127.0.0.1:{port}; root html; }}"), port).await;
    let upstream = format!("http://127.0.0.1:{port}");
    let routes = json!([
        { "upstream": upstream },
        { "path": "/site", "stripPrefix": true, "upstream": upstream },
        { "path": "/own-host", "stripPrefix": true, "preserveHost": false, "upstream": upstream },
    ]);
    let gateway = Gateway::start(&json!({ "trustedProxies": ["127.0.0.1"], "routes": routes }).to_string()).await;
    let token = gateway.session_token("ann").await;

    for (scheme, host) in [("http", "app.test:8080"), ("http", "app.test"), ("https", "app.test")] {
        let get =
            |target: &str| gateway.get(target).header("host", host).header("x-forwarded-proto", scheme).bearer(&token);
        for prefix in ["", "/site", "/own-host"] {
            let target = format!("{prefix}/docs?page=2");
            let redirect = get(&target).await.expect(301);
            let asked = url::Url::parse(&format!("{scheme}://{host}{target}")).unwrap();
            let next = asked.join(redirect.header("location").unwrap()).unwrap();
            assert_eq!(next.as_str(), format!("{scheme}://{host}{prefix}/docs/?page=2"));
            assert_eq!(get(next.path()).await.expect(200).text(), "the manual");
        }
    }
}
