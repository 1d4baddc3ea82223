//! Pebble, Let's Encrypt's authority for tests. It validates each challenge, and its DNS gives 127.0.0.1 for any name.

use std::{net::SocketAddr, process::Stdio};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use serde_json::json;
use tokio::{net::TcpStream, process::Child};

use crate::harness::{Folder, free_port, start_peer, wait_until};

pub struct Pebble {
    /// Of ACME, with the directory at `/dir`.
    pub address: SocketAddr,
    /// Its root certificate is at `/roots/0` here.
    pub management: SocketAddr,
    /// Has `own.crt` and `own.key` of those two addresses, and `own.ca`, which vouches for nothing else.
    pub folder: Folder,
    /// Where it looks for the answers to HTTP-01 and to TLS-ALPN-01, in place of 80 and 443.
    pub http_port: u16,
    pub tls_port: u16,
    dns_port: u16,
    child: Child,
    _dns: Child,
}

impl Pebble {
    /// Its certificates last for `lifetime` seconds. It may let a name that it has validated pass without a challenge.
    pub async fn start(lifetime: u64, reuses_authorizations: bool) -> Self {
        let (folder, [http_port, tls_port, dns_port]) = (Folder::empty(), [(); 3].map(|()| free_port()));
        let [address, management] = [(); 2].map(|()| SocketAddr::from(([127, 0, 0, 1], free_port())));
        let config = json!({ "pebble": {
            "listenAddress": address,
            "managementListenAddress": management,
            "certificate": "own.crt",
            "privateKey": "own.key",
            "httpPort": http_port,
            "tlsPort": tls_port,
            "certificateValidityPeriod": lifetime,
        }});
        folder.write("pebble.json", config.to_string());
        write_own_certificate(&folder);
        let folder = folder.env("PEBBLE_AUTHZREUSE", if reuses_authorizations { "100" } else { "0" });
        let (_dns, child) = tokio::join!(start_dns(&folder, dns_port), spawn(&folder, dns_port, [address, management]));
        Self { address, management, http_port, tls_port, folder, dns_port, child, _dns }
    }

    /// It forgets every account, and has a new root.
    pub async fn restart(&mut self) {
        self.child.kill().await.unwrap();
        self.child = spawn(&self.folder, self.dns_port, [self.address, self.management]).await;
    }
}

fn write_own_certificate(folder: &Folder) {
    let mut ca = CertificateParams::default();
    ca.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    ca.distinguished_name.push(DnType::CommonName, "authority of Pebble's own address");
    let (ca, key) =
        (CertifiedIssuer::self_signed(ca, KeyPair::generate().unwrap()).unwrap(), KeyPair::generate().unwrap());
    let certificate = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap().signed_by(&key, &ca).unwrap();
    folder.write("own.crt", certificate.pem());
    folder.write("own.key", key.serialize_pem());
    folder.write("own.ca", ca.pem());
}

async fn start_dns(folder: &Folder, port: u16) -> Child {
    let mut command = folder.program("pebble-challtestsrv");
    command.arg(format!("-dns01=127.0.0.1:{port}")).arg(format!("-management=127.0.0.1:{}", free_port()));
    command.args(["-defaultIPv6=", "-http01=", "-https01=", "-tlsalpn01="]).stdout(Stdio::null());
    start_peer(&mut command, port).await
}

async fn spawn(folder: &Folder, dns_port: u16, addresses: [SocketAddr; 2]) -> Child {
    let mut command = folder.program("pebble");
    command.args(["-config", "pebble.json", "-dnsserver", &format!("127.0.0.1:{dns_port}")]).stdout(Stdio::null());
    // By default it sleeps and refuses good nonces, both at random.
    command.envs([("PEBBLE_VA_NOSLEEP", "1"), ("PEBBLE_WFE_NONCEREJECT", "0")]);
    let child = start_peer(&mut command, addresses[0].port()).await;
    wait_until("Pebble listens", async || TcpStream::connect(addresses[1]).await.is_ok()).await;
    child
}
