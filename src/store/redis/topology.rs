//! Reads from the settings where Redis is.

use std::time::Duration;

use redis::{ConnectionAddr, ConnectionInfo, IntoConnectionInfo, cluster::ClusterClient, io::tcp::TcpSettings};

use crate::config::{Problem, RedisClient, Secret, Settings};

const REDIS_PORT: u16 = 6379;
const SENTINEL_PORT: u16 = 26379;

pub enum Topology {
    Single(ConnectionInfo),
    Sentinel {
        master: String,
        sentinels: Vec<ConnectionInfo>,
        /// How to talk to the master, wherever it is.
        client: ConnectionInfo,
    },
    Cluster(Box<ClusterClient>),
}

/// The addresses that the settings list.
struct Nodes {
    sentinels: Vec<ConnectionInfo>,
    cluster: Vec<ConnectionInfo>,
}

impl Topology {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        let redis = &settings.redis;
        let (Nodes { sentinels, cluster }, faults) = Nodes::read(settings);
        Problem::first_or(((), faults))?;
        match (&redis.sentinel.master, sentinels.is_empty(), cluster.is_empty()) {
            (None, true, true) => Ok(Self::Single(client(settings)?)),
            (Some(master), false, true) => {
                Ok(Self::Sentinel { master: master.clone(), sentinels, client: client(settings)? })
            }
            (None, true, false) => {
                let nodes = cluster.into_iter().map(|node| with_credentials(node, &redis.client));
                let builder =
                    ClusterClient::builder(nodes).tcp_settings(tcp()).connection_timeout(Duration::from_secs(1));
                // The crate would send a write again whose answer was lost. `MasterLink` follows a redirection itself.
                let client = builder.retries(0).build();
                Ok(Self::Cluster(Box::new(client.map_err(|error| settings.problem("redis.cluster.nodes", error))?)))
            }
            _ => Err(wrong_combination(settings)),
        }
    }
}

impl Nodes {
    /// The nodes that can be read, and a problem for each other one and for each ignored TLS parameter.
    fn read(settings: &Settings) -> (Self, Vec<Problem>) {
        let redis = &settings.redis;
        let is_tls = redis.client.socket.tls == Some(true);
        let mut faults = super::url::faults(settings);
        let mut read = |key: &str, nodes: &[Secret], port| {
            let read_one = |(key, node): (String, _)| {
                let info = parse(node, port, is_tls);
                faults.extend(info.is_none().then(|| not_a_url(settings, &key)));
                info
            };
            settings.numbered(key, nodes).filter_map(read_one).collect()
        };
        let sentinels = read("redis.sentinel.nodes", &redis.sentinel.nodes, SENTINEL_PORT);
        let cluster = read("redis.cluster.nodes", &redis.cluster.nodes, REDIS_PORT);
        (Self { sentinels, cluster }, faults)
    }
}

/// Every problem that [`Topology::new`] could meet.
pub fn faults(settings: &Settings) -> Vec<Problem> {
    let redis = &settings.redis;
    let (_, mut faults) = Nodes::read(settings);
    match (redis.sentinel.master.is_some(), !redis.sentinel.nodes.is_empty(), !redis.cluster.nodes.is_empty()) {
        (false, false, false) | (true, true, false) => faults.extend(client(settings).err()),
        (false, false, true) if faults.is_empty() => faults.extend(Topology::new(settings).err()),
        (false, false, true) => {}
        _ => faults.push(wrong_combination(settings)),
    }
    faults
}

fn wrong_combination(settings: &Settings) -> Problem {
    match settings.redis.cluster.nodes.is_empty() {
        true => settings.problem("redis.sentinel", "needs both `master` and `nodes`"),
        false => settings.problem("redis.cluster", "a Cluster has no Sentinel. Remove one of the two"),
    }
}

/// Where Redis is, for a message: without any password.
pub fn describe(settings: &Settings) -> String {
    let redis = &settings.redis;
    let list = |nodes: &[Secret], port| {
        let nodes = nodes.iter().filter_map(|node| parse(node, port, false));
        nodes.map(|node| node.addr().to_string()).collect::<Vec<_>>().join(", ")
    };
    match Topology::new(settings) {
        Ok(Topology::Single(info)) => format!("{}/{}", info.addr(), info.redis_settings().db()),
        Ok(Topology::Sentinel { master, client, .. }) => {
            format!("{master}/{} of {}", client.redis_settings().db(), list(&redis.sentinel.nodes, SENTINEL_PORT))
        }
        Ok(Topology::Cluster(_)) => list(&redis.cluster.nodes, REDIS_PORT),
        Err(_) => "a wrong address".into(),
    }
}

/// `like`, at another address.
pub fn moved(like: &ConnectionInfo, host: String, port: u16) -> ConnectionInfo {
    like.clone().set_addr(address(host, port, matches!(like.addr(), ConnectionAddr::TcpTls { .. })))
}

fn client(settings: &Settings) -> Result<ConnectionInfo, Problem> {
    let client = &settings.redis.client;
    let is_tls = client.socket.tls == Some(true);
    let info = match &client.url {
        Some(url) => parse(url, REDIS_PORT, is_tls).ok_or_else(|| not_a_url(settings, "redis.client.url"))?,
        None => {
            let host = client.socket.host.clone().unwrap_or_else(|| "127.0.0.1".into());
            let info = address(host, client.socket.port.unwrap_or(REDIS_PORT), is_tls).into_connection_info();
            info.map_err(|error| settings.problem("redis.client.socket", error))?.set_tcp_settings(tcp())
        }
    };
    Ok(with_credentials(info, client))
}

/// Reads a URL, or `host:port`.
fn parse(text: &Secret, default_port: u16, is_tls: bool) -> Option<ConnectionInfo> {
    let mut url = crate::config::read_redis_url(text)?;
    if url.has_host() && url.port().is_none() {
        url.set_port(Some(default_port)).ok()?;
    }
    if is_tls && url.scheme() == "redis" {
        url.set_scheme("rediss").ok()?;
    }
    Some(url.as_str().into_connection_info().ok()?.set_tcp_settings(tcp()))
}

/// What the URL says comes first, as in Node's client.
fn with_credentials(info: ConnectionInfo, client: &RedisClient) -> ConnectionInfo {
    let mut redis = info.redis_settings().clone();
    if let (None, Some(username)) = (redis.username(), &client.username) {
        redis = redis.set_username(username);
    }
    if let (None, Some(password)) = (redis.password(), &client.password) {
        redis = redis.set_password(password.expose());
    }
    if let (0, Some(database)) = (redis.db(), client.database) {
        redis = redis.set_db(database.into());
    }
    info.set_redis_settings(redis)
}

fn address(host: String, port: u16, is_tls: bool) -> ConnectionAddr {
    if is_tls {
        ConnectionAddr::TcpTls { host, port, insecure: false, tls_params: None }
    } else {
        ConnectionAddr::Tcp(host, port)
    }
}

fn tcp() -> TcpSettings {
    TcpSettings::default().set_nodelay(true)
}

fn not_a_url(settings: &Settings, key: &str) -> Problem {
    settings.problem(key, "expected host:port, or a URL such as redis://user:password@host:6379/0")
}
