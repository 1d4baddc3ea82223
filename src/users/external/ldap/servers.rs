//! A directory's servers, and the steps that make a connection to one of them ready for searching.

use std::{net::SocketAddr, sync::Arc};

use rustls::ClientConfig;
use tokio::net::{TcpStream, lookup_host};
use url::Url;

use super::{
    causes::{self, code},
    connection::LdapConnection,
    health::{LdapEndpoint, LdapHealth},
};
use crate::config::Secret;

pub struct LdapServers {
    pub urls: Vec<Url>,
    pub tls: Arc<ClientConfig>,
    pub start_tls: bool,
    /// `bindDn` and its password. Without them, searches are anonymous.
    pub account: Option<(String, Secret)>,
    pub health: LdapHealth,
}

/// Why a server was of no use.
pub struct ServerFault {
    pub reason: String,
    /// The server refused `bindPassword`. Each further try would count towards locking that account.
    pub is_wrong_password: bool,
}

impl From<String> for ServerFault {
    fn from(reason: String) -> Self {
        Self { reason, is_wrong_password: false }
    }
}

impl LdapServers {
    /// One endpoint for each URL, with its name not yet resolved.
    pub fn names(&self) -> impl Iterator<Item = LdapEndpoint> {
        self.urls.iter().map(|url| LdapEndpoint { url: url.clone(), address: None })
    }

    /// Connects, starts TLS and binds as `bindDn`. It keeps `awaited` at the step that it is waiting for.
    pub async fn connect(
        &self,
        url: &Url,
        address: SocketAddr,
        awaited: &mut &'static str,
    ) -> Result<LdapConnection, ServerFault> {
        *awaited = "the attempt to connect";
        let stream = TcpStream::connect(address).await;
        let stream = stream.map_err(|error| format!("cannot connect: {error}. Check `ldap.url`"))?;

        *awaited = if url.scheme() == "ldaps" { "the TLS handshake" } else { "StartTLS" };
        let connection = LdapConnection::over(stream, url, self.tls.clone(), self.start_tls).await;
        let mut connection = connection.map_err(|error| format!("cannot connect: {}", causes::of_tls(&error)))?;

        if self.account.is_some() {
            self.bind_for_searching(&mut connection, awaited).await?;
        }
        Ok(connection)
    }

    pub async fn bind_for_searching(
        &self,
        connection: &mut LdapConnection,
        awaited: &mut &'static str,
    ) -> Result<(), ServerFault> {
        *awaited = "the bind as `bindDn`";
        let (dn, password) = self.account.as_ref().map_or(("", ""), |(dn, password)| (dn, password.expose()));
        let (cause, is_wrong_password) = match connection.bind(dn, password).await {
            Ok(result) if result.rc == code::SUCCESS => return Ok(()),
            Ok(result) => (causes::of_service_bind(&result), result.rc == code::INVALID_CREDENTIALS),
            Err(error) => (causes::describe(&error), false),
        };
        Err(ServerFault { reason: format!("cannot bind as `bindDn`: {cause}"), is_wrong_password })
    }
}

/// One endpoint for each address of the URL's host.
pub async fn resolve(url: &Url) -> Result<Vec<LdapEndpoint>, String> {
    let port = url.port().unwrap_or(if url.scheme() == "ldaps" { 636 } else { 389 });
    let addresses = lookup_host(format!("{}:{port}", url.host_str().unwrap_or_default())).await;
    let addresses = addresses.map_err(|error| format!("cannot connect: {error}. Check the name in `ldap.url`"))?;
    Ok(addresses.map(|address| LdapEndpoint { url: url.clone(), address: Some(address) }).collect())
}
