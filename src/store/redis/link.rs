//! Connections to whichever server is the master now.
//!
//! The crate's own manager keeps a connection that times out or answers READONLY, and never asks Sentinel again.
//! Here any such failure retires every connection, and the next call looks for the master anew.
//!
//! A command that may have run is never sent again. Instead, a connection that was quiet is tried with PING first.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use redis::{
    AsyncConnectionConfig, Client, Cmd, ConnectionInfo, FromRedisValue, RedisError, RedisResult, Value,
    aio::MultiplexedConnection,
    cluster_async::ClusterConnection,
    cluster_routing::{Route, RoutingInfo, SingleNodeRoutingInfo, SlotAddr},
};
use tokio::sync::Mutex;

use super::{
    refusal::{is_forbidden, is_full},
    topology::{Topology, moved},
};

const SENTINEL_TIMEOUT: Duration = Duration::from_millis(500);
const SENTINEL_PERIOD: Duration = Duration::from_secs(1);
/// Redis's shortest `timeout` is a second.
const QUIET: Duration = Duration::from_millis(500);

/// A command that blocks holds up its whole connection, so each kind has its own.
#[derive(Clone, Copy)]
pub enum Line {
    Calls,
    Log,
    Replication,
}

pub struct MasterLink {
    topology: Topology,
    /// A key in our slot.
    key: String,
    /// Connections of an earlier generation are retired.
    generation: AtomicU64,
    lines: [Mutex<Option<OpenConnection>>; 3],
    /// Where the sentinels last said that the master is.
    master: Mutex<Option<(String, u16)>>,
}

struct OpenConnection {
    connection: RedisConnection,
    generation: u64,
    last_used: Instant,
}

#[derive(Clone)]
enum RedisConnection {
    Server(MultiplexedConnection),
    Cluster(ClusterConnection),
}

impl MasterLink {
    pub fn new(topology: Topology, key: &str) -> Self {
        Self {
            topology,
            key: key.into(),
            generation: AtomicU64::new(0),
            lines: Default::default(),
            master: Mutex::default(),
        }
    }

    pub async fn send<T: FromRedisValue>(&self, line: Line, command: &Cmd, timeout: Duration) -> RedisResult<T> {
        let generation = self.generation.load(Relaxed);
        let answer = limited(timeout, self.exchange(line, command, timeout)).await;
        if answer.as_ref().is_err_and(casts_doubt_on_master) {
            self.generation.fetch_max(generation + 1, Relaxed);
        }
        Ok(redis::from_redis_value(answer?)?)
    }

    /// A number that rises whenever the master may have changed.
    pub fn generation(&self) -> u64 {
        self.generation.load(Relaxed)
    }

    /// A master that was replaced while it still runs goes on taking writes, and only the sentinels know.
    pub fn watch_sentinels(self: &Arc<Self>) {
        if !matches!(self.topology, Topology::Sentinel { .. }) {
            return;
        }
        let link = Arc::downgrade(self);
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(SENTINEL_PERIOD).await;
                let Some(link) = link.upgrade() else { return };
                if let Topology::Sentinel { master, sentinels, .. } = &link.topology {
                    // Without the sentinels, the master that we have is the best there is.
                    let _ = link.find_master(master, sentinels).await;
                }
            }
        });
    }

    async fn exchange(&self, line: Line, command: &Cmd, timeout: Duration) -> RedisResult<Value> {
        match self.ask_master(self.connection(line, timeout).await?, command).await {
            // It did not run there, and a new connection learns where the slot is now.
            Err(error) if error.code() == Some("MOVED") => {
                *self.lines[line as usize].lock().await = None;
                self.ask_master(self.connection(line, timeout).await?, command).await
            }
            answer => answer,
        }
    }

    async fn ask_master(&self, connection: RedisConnection, command: &Cmd) -> RedisResult<Value> {
        match connection {
            RedisConnection::Server(mut server) => server.send_packed_command(command).await,
            RedisConnection::Cluster(mut cluster) => {
                let route = SingleNodeRoutingInfo::SpecificNode(Route::with_key(&self.key, SlotAddr::Master));
                cluster.route_command(command.clone(), RoutingInfo::SingleNode(route)).await
            }
        }?
        .extract_error()
    }

    async fn connection(&self, line: Line, timeout: Duration) -> RedisResult<RedisConnection> {
        let mut slot = self.lines[line as usize].lock().await;
        let generation = self.generation.load(Relaxed);
        if let Some(open) = slot.as_mut().filter(|open| open.generation == generation)
            && (open.last_used.elapsed() < QUIET || self.answers(&open.connection, timeout / 3).await)
        {
            open.last_used = Instant::now();
            return Ok(open.connection.clone());
        }
        *slot = None;
        let connection = self.connect().await?;
        *slot = Some(OpenConnection { connection: connection.clone(), generation, last_used: Instant::now() });
        Ok(connection)
    }

    /// Whether PING gets any reply, even an error. It gets none if a firewall has forgotten the connection.
    async fn answers(&self, connection: &RedisConnection, patience: Duration) -> bool {
        let answer = limited(patience, self.ask_master(connection.clone(), &redis::cmd("PING"))).await;
        answer.map_or_else(|error| error.code().is_some(), |_| true)
    }

    async fn connect(&self) -> RedisResult<RedisConnection> {
        Ok(match &self.topology {
            Topology::Single(info) => RedisConnection::Server(connect(info).await?),
            Topology::Cluster(client) => RedisConnection::Cluster(client.get_async_connection().await?),
            Topology::Sentinel { master, sentinels, client } => {
                let (host, port) = match self.find_master(master, sentinels).await {
                    Ok(address) => address,
                    Err(error) => self.master.lock().await.clone().ok_or(error)?,
                };
                RedisConnection::Server(connect(&moved(client, host, port)).await?)
            }
        })
    }

    /// Asks all sentinels and believes the one that has seen the latest failover.
    async fn find_master(&self, name: &str, sentinels: &[ConnectionInfo]) -> RedisResult<(String, u16)> {
        let answers = join_all(sentinels.iter().map(|sentinel| limited(SENTINEL_TIMEOUT, ask(sentinel, name)))).await;
        let latest = answers.into_iter().max_by_key(|answer| answer.as_ref().ok().map(|(epoch, _)| *epoch));
        let (_, address) = latest.unwrap_or_else(|| Err(io::Error::other("no sentinel is set").into()))?;
        if self.master.lock().await.replace(address.clone()).is_some_and(|before| before != address) {
            tracing::warn!(host = address.0, port = address.1, "Redis has a new master");
            self.generation.fetch_add(1, Relaxed);
        }
        Ok(address)
    }
}

fn casts_doubt_on_master(error: &RedisError) -> bool {
    !(error.code() == Some("NOSCRIPT") || is_full(error) || is_forbidden(error))
}

async fn ask(sentinel: &ConnectionInfo, name: &str) -> RedisResult<(u64, (String, u16))> {
    let mut questions = redis::pipe();
    questions.cmd("SENTINEL").arg("MASTER").arg(name).cmd("SENTINEL").arg("GET-MASTER-ADDR-BY-NAME").arg(name);
    let (details, address): (std::collections::HashMap<String, String>, _) =
        questions.query_async(&mut connect(sentinel).await?).await?;
    Ok((details.get("config-epoch").and_then(|epoch| epoch.parse().ok()).unwrap_or(0), address))
}

async fn connect(info: &ConnectionInfo) -> RedisResult<MultiplexedConnection> {
    // Each call has a limit of its own, which covers connecting.
    let config = AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
    Client::open(info.clone())?.get_multiplexed_async_connection_with_config(&config).await
}

async fn limited<T>(limit: Duration, call: impl Future<Output = RedisResult<T>>) -> RedisResult<T> {
    let late = |_| Err(io::Error::new(io::ErrorKind::TimedOut, "Redis gave no answer in time").into());
    tokio::time::timeout(limit, call).await.unwrap_or_else(late)
}
