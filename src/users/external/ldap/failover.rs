//! Carries one sign-in or look-up from server to server, until one of them answers.

use std::{collections::VecDeque, time::Duration};

use futures_util::{StreamExt, stream::FuturesUnordered};
use ldap3::LdapResult;
use tokio::time::{Instant, timeout};

use super::{
    causes::{self, code},
    connection::LdapConnection,
    health::{LdapEndpoint, SilenceWatch},
    servers::{LdapServers, ServerFault, resolve},
};

/// The bounds of how long a server may be silent before the next one is asked too.
const MIN_PATIENCE: Duration = Duration::from_millis(50);
const MAX_PATIENCE: Duration = Duration::from_secs(1);

/// The requests of one sign-in or look-up. It has a connection of its own, since a bind changes whom a connection
/// speaks for.
pub struct LdapExchange<'a> {
    servers: &'a LdapServers,
    deadline: Instant,
    /// The server that gave the last answer.
    current: Option<(LdapEndpoint, BoundConnection)>,
    /// These are not asked again.
    failures: Vec<(LdapEndpoint, String)>,
}

struct BoundConnection {
    connection: LdapConnection,
    is_bound_as_user: bool,
}

enum LdapProgress<T> {
    Resolved(Vec<LdapEndpoint>),
    Answered(LdapConnection, T),
}

impl<'a> LdapExchange<'a> {
    /// The exchange shares `timeout` among the servers, and leaves it to the caller to enforce it.
    pub fn new(servers: &'a LdapServers, timeout: Duration) -> Self {
        Self { servers, deadline: Instant::now() + timeout, current: None, failures: Vec::new() }
    }

    /// Runs `search` as `bindDn`, and gives the first answer.
    ///
    /// A silent server keeps its chance while the next is asked. Giving each a slice of the timeout instead would fail
    /// every call when all the servers are slow.
    pub async fn ask<T, Search>(&mut self, search: impl Fn(LdapConnection) -> Search) -> Result<T, String>
    where
        Search: Future<Output = Result<T, String>>,
    {
        let servers = self.servers;
        let (first, mut open) = self.current.take().unzip();
        let mut waiting = VecDeque::new();
        self.enqueue(&mut waiting, servers.names().collect());
        first.iter().for_each(|first| waiting.push_front(first.clone()));
        let mut running = FuturesUnordered::new();
        loop {
            let patience = self.patience(waiting.len());
            if let Some(endpoint) = waiting.pop_front() {
                let watch = servers.health.watch(endpoint, "the DNS query", patience);
                running.push(advance(servers, watch, open.take(), &search));
            }
            let next = match waiting.is_empty() {
                true => Ok(running.next().await),
                false => timeout(patience, running.next()).await,
            };
            match next {
                Err(_still_silent) => {}
                Ok(None) => return Err(self.reasons()),
                Ok(Some((name, Ok(LdapProgress::Resolved(mut endpoints))))) => {
                    servers.health.record_answer(&name);
                    endpoints.retain(|endpoint| first.as_ref() != Some(endpoint));
                    self.enqueue(&mut waiting, endpoints);
                }
                Ok(Some((endpoint, Ok(LdapProgress::Answered(connection, answer))))) => {
                    self.current = Some((endpoint, BoundConnection { connection, is_bound_as_user: false }));
                    return Ok(answer);
                }
                Ok(Some((endpoint, Err(fault)))) => {
                    self.fail(endpoint, fault.reason);
                    if fault.is_wrong_password {
                        return Err(self.reasons());
                    }
                }
            }
        }
    }

    /// Binds as a user at the server that answered last, and gives its acceptance or refusal.
    ///
    /// The password goes to another server only after this one has said that it did not check it. A server that is
    /// silent may have counted a wrong password towards the account's lockout.
    pub async fn check_password(&mut self, dn: &str, password: &str) -> Result<LdapResult, String> {
        loop {
            let Some((endpoint, BoundConnection { mut connection, .. })) = self.current.take() else {
                self.ask(|_| async { Ok(()) }).await?;
                continue;
            };
            let watch = self.servers.health.watch(endpoint, "a user's bind", self.patience(1));
            let outcome = connection.bind(dn, password).await;
            let endpoint = watch.end();
            let (cause, is_unchecked) = match outcome {
                Ok(result) if result.rc == code::SUCCESS || causes::is_refusal(&result) => {
                    self.current = Some((endpoint, BoundConnection { connection, is_bound_as_user: true }));
                    return Ok(result);
                }
                Ok(result) => (causes::of_result(&result), matches!(result.rc, code::BUSY | code::UNAVAILABLE)),
                Err(error) => (causes::describe(&error), false),
            };
            self.fail(endpoint, format!("cannot bind as a user: {cause}"));
            if !is_unchecked {
                return Err(self.reasons());
            }
        }
    }

    /// Puts the endpoints at the front in their order, but those that have failed lately at the back.
    fn enqueue(&self, waiting: &mut VecDeque<LdapEndpoint>, endpoints: Vec<LdapEndpoint>) {
        let now = Instant::now();
        let untried =
            endpoints.into_iter().filter(|endpoint| self.failures.iter().all(|(failed, _)| failed != endpoint));
        let (due, resting): (Vec<_>, Vec<_>) = untried.partition(|endpoint| self.servers.health.is_due(endpoint, now));
        due.into_iter().rev().for_each(|endpoint| waiting.push_front(endpoint));
        waiting.extend(resting);
    }

    /// Half of an even share, so that the last of `waiting` endpoints still has time for the whole exchange.
    fn patience(&self, waiting: usize) -> Duration {
        let left = self.deadline.saturating_duration_since(Instant::now());
        left.div_f64(2.0 * waiting.max(1) as f64).clamp(MIN_PATIENCE, MAX_PATIENCE)
    }

    fn fail(&mut self, endpoint: LdapEndpoint, reason: String) {
        self.servers.health.record_failure(&endpoint, &reason, Instant::now());
        self.failures.push((endpoint, reason));
    }

    fn reasons(&self) -> String {
        Vec::from_iter(self.failures.iter().map(|(endpoint, reason)| format!("{endpoint}: {reason}"))).join("; ")
    }
}

impl Drop for LdapExchange<'_> {
    fn drop(&mut self) {
        // Only now, since a server may answer a search and then fail at the bind.
        if let Some((endpoint, open)) = self.current.take() {
            self.servers.health.record_answer(&endpoint);
            open.connection.close();
        }
    }
}

/// Resolves a name, or runs the search at an address.
async fn advance<T, Search>(
    servers: &LdapServers,
    mut watch: SilenceWatch<'_>,
    open: Option<BoundConnection>,
    search: &impl Fn(LdapConnection) -> Search,
) -> (LdapEndpoint, Result<LdapProgress<T>, ServerFault>)
where
    Search: Future<Output = Result<T, String>>,
{
    let SilenceWatch { endpoint, awaited, .. } = &mut watch;
    let progress = async {
        let connection = match (open, endpoint.address) {
            (Some(BoundConnection { mut connection, is_bound_as_user }), _) => {
                // With the rights that a renewal has, so that both find the same groups.
                if is_bound_as_user {
                    servers.bind_for_searching(&mut connection, awaited).await?;
                }
                connection
            }
            (None, Some(address)) => servers.connect(&endpoint.url, address, awaited).await?,
            (None, None) => return Ok(LdapProgress::Resolved(resolve(&endpoint.url).await?)),
        };
        *awaited = "a search";
        let answer = search(connection.clone()).await?;
        Ok(LdapProgress::Answered(connection, answer))
    };
    let progress = progress.await;
    (watch.end(), progress)
}
