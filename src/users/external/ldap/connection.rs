//! One connection to one server.

use std::{io, panic::AssertUnwindSafe, sync::Arc, time::Duration};

use futures_util::FutureExt;
use ldap3::{
    Ldap, LdapConnAsync, LdapConnSettings, LdapError, LdapResult, Scope, SearchOptions, SearchResult, StdStream,
    controls::RawControl,
};
use rustls::ClientConfig;
use tokio::{
    net::{TcpStream, UnixStream},
    runtime::Handle,
    time::timeout,
};
use tokio_util::task::AbortOnDropHandle;
use url::Url;

use super::{
    causes::{PASSWORD_POLICY, code},
    entry::LdapEntry,
    transport::{self, not_ldap},
};

/// Asks for no attributes.
pub const ONLY_THE_DN: &str = "1.1";

/// The socket closes when the last clone is dropped.
#[derive(Clone)]
pub struct LdapConnection {
    ldap: Ldap,
    driver: Arc<AbortOnDropHandle<()>>,
}

impl LdapConnection {
    /// Starts TLS on the stream, unless the URL is `ldap://` and `start_tls` is off.
    pub async fn over(
        stream: TcpStream,
        url: &Url,
        tls: Arc<ClientConfig>,
        start_tls: bool,
    ) -> Result<Self, LdapError> {
        stream.set_nodelay(true)?;
        let server = without_panic(transport::secure(stream, url, tls, start_tls)).await?;
        let (ours, theirs) = UnixStream::pair()?;
        let settings = LdapConnSettings::new().set_std_stream(StdStream::Unix(theirs.into_std()?));
        let (connection, ldap) = LdapConnAsync::with_settings(settings, "ldapi:///").await?;
        let driver = tokio::spawn(async {
            // A failure of either reaches the operation that is waiting, as a closed connection.
            let _ = tokio::join!(connection.drive(), transport::relay(server, ours));
        });
        Ok(Self { ldap, driver: AbortOnDropHandle::new(driver).into() })
    }

    pub async fn bind(&mut self, dn: &str, password: &str) -> Result<LdapResult, LdapError> {
        let policy = RawControl { ctype: PASSWORD_POLICY.into(), crit: false, val: None };
        let mut result = without_panic(self.ldap.with_controls(policy).simple_bind(dn, password)).await?;
        // The text may be logged. A very short password would also match the server's own words.
        if password.len() > 4 {
            result.text = result.text.replace(password, "…");
        }
        Ok(result)
    }

    /// Every entry below `base` that matches. It is an error if the server sends only some of them.
    pub async fn search(&mut self, base: &str, filter: &str, attributes: &[&str]) -> Result<Vec<LdapEntry>, LdapError> {
        self.complete_search(base, Scope::Subtree, filter, attributes).await
    }

    /// At most two entries: enough to see that a filter is ambiguous.
    pub async fn search_for_one(
        &mut self,
        base: &str,
        filter: &str,
        attributes: &[&str],
    ) -> Result<Vec<LdapEntry>, LdapError> {
        let ldap = self.ldap.with_search_options(SearchOptions::new().sizelimit(2));
        let search = async {
            Ok(LdapEntry::all(match ldap.search(base, Scope::Subtree, filter, attributes).await? {
                SearchResult(entries, result) if result.rc == code::SIZE_LIMIT_EXCEEDED && entries.len() > 1 => entries,
                found => found.success()?.0,
            }))
        };
        without_panic(search).await
    }

    /// One attribute of the entry `dn`.
    pub async fn read(&mut self, dn: &str, attribute: &str) -> Result<LdapEntry, LdapError> {
        let entry = self.complete_search(dn, Scope::Base, "(objectClass=*)", &[attribute]).await?.pop();
        entry.ok_or_else(|| io::Error::other("`bindDn` may not read the entry").into())
    }

    /// Unbinds in the background, since some servers log an error for a connection that just closes.
    pub fn close(self) {
        if let Ok(runtime) = Handle::try_current() {
            runtime.spawn(timeout(Duration::from_secs(1), self.unbind()));
        }
    }

    async fn unbind(mut self) {
        let _ = self.ldap.unbind().await;
        if let Some(driver) = Arc::into_inner(self.driver) {
            let _ = driver.await;
        }
    }

    async fn complete_search(
        &mut self,
        base: &str,
        scope: Scope,
        filter: &str,
        attributes: &[&str],
    ) -> Result<Vec<LdapEntry>, LdapError> {
        let search = self.ldap.search(base, scope, filter, attributes);
        without_panic(async { Ok(LdapEntry::all(search.await?.success()?.0)) }).await
    }
}

/// ldap3 panics at a malformed answer.
async fn without_panic<T>(operation: impl Future<Output = Result<T, LdapError>>) -> Result<T, LdapError> {
    let outcome = AssertUnwindSafe(operation).catch_unwind().await;
    outcome.unwrap_or_else(|_| Err(not_ldap().into()))
}
