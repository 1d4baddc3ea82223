//! The parameters of `postgres.url`, and TLS.

use rcgen::{CertifiedKey, KeyPair, generate_simple_self_signed};

use super::{at_url, folder};
use crate::{
    harness::{Folder, free_port},
    servers::Postgres,
};

fn with(parameters: &str) -> Folder {
    folder(&at_url(&format!("{}?{parameters}", Postgres::url_at(free_port()))))
}

#[tokio::test]
async fn a_tls_parameter_that_would_be_ignored_is_an_error() {
    for (parameters, expected) in [
        ("sslMode=verify-full", "`sslMode` looks like a TLS setting"),
        ("ssl_mode=require", "`ssl_mode`"),
        ("slmode=require", "`slmode`"),
        ("mode=verify-full", "`mode`"),
        ("ssl=true", "`ssl`"),
        ("sslmode=verify-full&sslRootCert=ca.pem", "`sslRootCert`"),
        ("sslmode=verify-full&sslpassword=hunter2", "`sslpassword`"),
        ("user=a&amp;sslmode=verify-full", "`amp;sslmode`"),
        ("application_name=a?sslmode=verify-full", "Put & between them"),
        ("user=a#sslmode=verify-full", "stands after #"),
        ("sslmode=verify-full&sslmode=disable", "two values"),
        ("sslmode=verify_full", "`sslmode` must be"),
    ] {
        let checked = with(parameters).run(&["check"]).await;
        assert_eq!(checked.code, Some(1), "{parameters}");
        for message in [checked.stdout + &checked.stderr, with(parameters).refusal_to_start().await] {
            assert!(message.contains(expected) && !message.contains("hunter2"), "{message}");
        }
    }
    assert!(with("").env("PGSSLMODE", "verifyfull").refusal_to_start().await.contains("PGSSLMODE"));
}

#[tokio::test]
async fn a_parameter_without_effect_draws_a_warning() {
    for (parameters, expected) in [
        ("connect_timeout=5", "`connect_timeout` is unknown"),
        ("Password=hunter2", "`Password` is unknown"),
        ("statement-cache-capacity=50", "`statement-cache-capacity` is ignored"),
        ("sslmode=require&channel_binding=require", "`channel_binding` is ignored"),
        ("sslmode=require&sslrootcert=ca.pem", "`sslrootcert` has no effect"),
        ("sslmode=verify-ca", "a certificate for any name"),
    ] {
        let report = with(parameters).run(&["check"]).await.ok();
        assert!(report.contains(expected) && !report.contains("hunter2"), "{report}");
    }
    with("connect_timeout=5").start().await.logged("`connect_timeout` is unknown").await;

    let known = "sslmode=verify-full&sslrootcert=ca.pem&application_name=a&options[work_mem]=1MB&password=sslmode=";
    let folder = with(known);
    assert!(folder.run(&["check"]).await.ok().contains("`sslrootcert` \"ca.pem\" cannot be read"));
    folder.write("ca.pem", "");
    let report = folder.run(&["check"]).await.ok();
    assert!(!report.contains("postgres.url"), "{report}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn with_verify_full_postgres_is_used_only_with_a_trusted_certificate_for_its_name() {
    let (postgres, files) = (Postgres::start().await, Folder::empty());
    let [own, other]: [CertifiedKey<KeyPair>; 2] =
        [(); 2].map(|()| generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap());
    files.write("own.pem", own.cert.pem());
    files.write("other.pem", other.cert.pem());
    let file = |name: &str| files.path(name).display().to_string();
    let is_ready = async |parameters: &str, trusted: &str| {
        let url = format!("{}?sslmode=verify-full{parameters}", Postgres::url_at(postgres.port));
        folder(&at_url(&url)).env("SSL_CERT_FILE", &file(trusted)).start().await.is_ready().await
    };
    assert!(!is_ready("", "own.pem").await, "a server without TLS");

    postgres.offer_tls(&own.cert.pem(), &own.signing_key.serialize_pem()).await;
    for (parameters, trusted, expected) in [
        (String::new(), "own.pem", true),
        (String::new(), "other.pem", false),
        ("&sslrootcert=system".into(), "own.pem", true),
        (format!("&sslrootcert={}", file("own.pem")), "other.pem", true),
        (format!("&sslrootcert={}", file("other.pem")), "own.pem", false),
        ("&host=localhost&hostaddr=127.0.0.1".into(), "own.pem", false),
    ] {
        assert_eq!(is_ready(&parameters, trusted).await, expected, "{parameters} with {trusted}");
    }
}
