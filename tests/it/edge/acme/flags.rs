//! What is said of wrong flags and settings, of a port that is taken, and by `check --connect`.

use std::{fs, net::TcpListener};

use super::{
    front::{DIRECTORY, reply},
    site::{HOST, Site},
};
use crate::harness::{Folder, free_port};

/// With an authority that is down, on this machine.
pub fn without_authority(folder: Folder) -> Folder {
    let directory = format!("http://127.0.0.1:{}/dir", free_port());
    folder.env("DOORKEEPER__TLS__ACME__DIRECTORY", &directory).env("DOORKEEPER__TLS__PORT", "0")
}

#[tokio::test]
async fn wrong_flags_are_explained_before_anything_is_written() {
    let folder = without_authority(Folder::empty());
    for (flags, advice) in [
        ("--domain app.site.test", "needs --accept-terms"),
        ("--accept-terms --domain https://app.site.test", "no scheme, port or path"),
        ("--accept-terms --domain app.site.test:8443", "no scheme, port or path"),
        ("--accept-terms --domain app.site.test/wiki", "no scheme, port or path"),
        ("--accept-terms --domain=", "no scheme, port or path"),
        ("--accept-terms --domain *.site.test", "is a wildcard"),
        ("--accept-terms --domain 127.0.0.1", "is an address"),
        ("--accept-terms --domain my_app.site.test", "has an underscore"),
        ("--accept-terms --domain app.site.test --email nobody", "--email"),
        ("--email me@site.test", "--domain"),
        ("--accept-terms", "--domain"),
    ] {
        for command in ["serve --host 127.0.0.1", "init --yes"] {
            let line = format!("{command} {flags}");
            let output = folder.run(&line.split(' ').collect::<Vec<_>>()).await;
            assert!(output.code != Some(0) && output.stderr.contains(advice), "{line}: {output:?}");
        }
    }
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 0);
}

#[tokio::test]
async fn init_refuses_a_name_that_lets_encrypt_cannot_certify() {
    let output = Folder::empty().run(&["init", "--yes", "--accept-terms", "--domain", "nas.local"]).await;
    assert!(output.code == Some(1) && output.stderr.contains("is not a public name"), "{output:?}");
}

#[tokio::test]
async fn a_gateway_does_not_start_with_acme_settings_that_cannot_work() {
    for (acme, advice) in [
        ("acceptTerms: false", "tls.acme.acceptTerms"),
        ("acceptTerms: true, email: nobody", "tls.acme.email"),
        ("acceptTerms: true, ca: missing.pem", "missing.pem"),
        ("acceptTerms: true, hosts: ['https://app.site.test']", "tls.acme.hosts"),
    ] {
        let folder = Folder::with(&format!("publicUrl: https://{HOST}\ntls: {{ acme: {{ {acme} }} }}"));
        let refusal = without_authority(folder).refusal_to_start().await;
        assert!(refusal.contains(advice), "{acme}: {refusal}");
    }
}

#[tokio::test]
async fn check_refuses_a_directory_without_tls_and_acme_without_a_port_for_https() {
    for (tls, advice) in [
        ("port: 443, acme: { acceptTerms: true, directory: 'http://ca.site.test/dir' }", "expected an HTTPS URL"),
        ("acme: { acceptTerms: true, directory: 'https://ca.site.test/dir' }", "HTTPS needs a port"),
    ] {
        let output = Folder::with(&format!("publicUrl: https://{HOST}\ntls: {{ {tls} }}")).run(&["check"]).await;
        assert!(output.code == Some(1) && output.stdout.contains(advice), "{tls}: {output:?}");
    }
}

#[tokio::test]
async fn a_port_that_is_taken_is_named_with_the_way_to_find_its_owner() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    for variable in ["DOORKEEPER__PORT", "DOORKEEPER__TLS__PORT"] {
        let folder = without_authority(Folder::empty()).env(variable, &port.to_string());
        let output = folder.run(&["serve", "--host", "127.0.0.1", "--domain", HOST, "--accept-terms"]).await;
        assert_eq!(output.code, Some(1));
        for advice in [variable, &format!("ss -ltnp sport = :{port}"), "only the ports 80 and 443"] {
            assert!(output.stderr.contains(advice), "{output:?}");
        }
    }
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn check_connect_reads_the_directory_and_orders_nothing() {
    let site = Site::start().await;
    let folder = site.folder("routes: [{ upstream: whoami }]");
    assert!(folder.run(&["check", "--connect"]).await.ok().contains("acme"));
    assert_eq!((site.front.requests("/").len(), site.front.requests(DIRECTORY).len()), (1, 1));

    site.front.answer(DIRECTORY, |_| Some(reply(200, "<html>Welcome</html>")));
    for (folder, advice) in [
        (folder.clone(), "is no ACME directory"),
        (folder.clone().env("DOORKEEPER__TLS__ACME__CA", ""), "certificate"),
        (without_authority(folder), "refused"),
    ] {
        let output = folder.run(&["check", "--connect"]).await;
        assert!(output.code == Some(1) && output.stdout.contains(advice), "{output:?}");
    }
}
