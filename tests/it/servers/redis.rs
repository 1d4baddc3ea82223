//! Redis: alone, with Sentinel, and as a Cluster.

use std::process::{Child, Command, Stdio};

use redis::{FromRedisValue, RedisResult};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use crate::harness::{free_port, wait_until};

pub struct Redis {
    pub port: u16,
    folder: TempDir,
    flags: &'static [&'static str],
    child: Child,
}

/// A master, its replica and one sentinel.
pub struct Sentinel {
    pub master: Redis,
    pub replica: Redis,
    pub sentinel: Redis,
}

/// Three masters with a replica each.
pub struct Cluster {
    pub nodes: Vec<Redis>,
}

impl Redis {
    /// With an append-only file, as the docs ask.
    pub async fn start() -> Self {
        Self::with("appendonly yes").await
    }

    pub async fn with(config: &str) -> Self {
        Self::launch(&format!("save \"\"\nrepl-diskless-sync-delay 0\n{config}"), &[]).await
    }

    async fn launch(config: &str, flags: &'static [&'static str]) -> Self {
        let (port, folder) = (free_port(), TempDir::new().unwrap());
        std::fs::write(folder.path().join("redis.conf"), format!("bind 127.0.0.1\nport {port}\n{config}\n")).unwrap();
        let redis = Self { port, child: spawn(&folder, flags), folder, flags };
        redis.await_start().await;
        redis
    }

    pub fn settings(&self) -> String {
        Self::settings_at(self.port)
    }

    pub fn settings_at(port: u16) -> String {
        format!("tokenStore: redis\nredis: {{client: {{url: 'redis://127.0.0.1:{port}'}}}}\n")
    }

    pub async fn ask<T: FromRedisValue>(&self, command: &[&str]) -> T {
        self.try_ask(command).await.unwrap()
    }

    async fn try_ask<T: FromRedisValue>(&self, command: &[&str]) -> RedisResult<T> {
        let config = redis::AsyncConnectionConfig::new().set_response_timeout(None).set_connection_timeout(None);
        let client = redis::Client::open(("127.0.0.1", self.port))?;
        let mut connection = client.get_multiplexed_async_connection_with_config(&config).await?;
        redis::cmd(command[0]).arg(&command[1..]).query_async(&mut connection).await
    }

    pub async fn says(&self, command: &[&str], text: &str) -> bool {
        self.try_ask::<String>(command).await.is_ok_and(|answer| answer.contains(text))
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }

    pub async fn restart(&mut self) {
        self.kill();
        self.child = spawn(&self.folder, self.flags);
        self.await_start().await;
    }

    /// Starts one more replica, and waits until it follows.
    pub async fn replica(&self, config: &str) -> Self {
        let replica = Self::with(&format!("replicaof 127.0.0.1 {}\n{config}", self.port)).await;
        wait_until("the replica is linked", async || replica.says(&["INFO"], "master_link_status:up").await).await;
        self.await_replica().await;
        replica
    }

    /// Every key with its value, to show that nothing was written.
    pub async fn contents(&self) -> Vec<(String, Vec<u8>)> {
        let (mut keys, mut contents) = (self.ask::<Vec<String>>(&["KEYS", "*"]).await, Vec::new());
        keys.sort();
        for key in keys {
            let value = self.ask(&["DUMP", &key]).await;
            contents.push((key, value));
        }
        contents
    }

    /// A replica counts as online for a moment before it is sent any write.
    async fn await_replica(&self) {
        wait_until("the replica is online", async || self.says(&["INFO", "replication"], "state=online").await).await;
        self.ask::<()>(&["PUBLISH", "probe", "1"]).await;
        wait_until("the replica follows", async || !self.says(&["INFO", "replication"], ",offset=0,").await).await;
    }

    async fn await_start(&self) {
        let is_up =
            async || self.try_ask::<()>(&["PING"]).await.map_or_else(|error| error.code() == Some("NOAUTH"), |()| true);
        wait_until("Redis answers", is_up).await;
    }
}

impl Drop for Redis {
    fn drop(&mut self) {
        self.kill();
    }
}

impl Sentinel {
    pub async fn start() -> Self {
        Self::with("").await
    }

    /// `config` is for the master and the replica.
    pub async fn with(config: &str) -> Self {
        let master = Redis::with(config).await;
        let replica = master.replica(config).await;
        let config = format!(
            "sentinel monitor main 127.0.0.1 {} 1\nsentinel down-after-milliseconds main 3000\n\
             sentinel failover-timeout main 5000",
            master.port
        );
        let sentinel = Redis::launch(&config, &["--sentinel"]).await;
        wait_until("the sentinel knows the replica", async || sentinel.says(&["INFO"], "slaves=1").await).await;
        Self { master, replica, sentinel }
    }

    pub fn settings(&self) -> String {
        let port = self.sentinel.port;
        format!("tokenStore: redis\nredis: {{sentinel: {{master: main, nodes: ['127.0.0.1:{port}']}}}}\n")
    }

    pub async fn await_promotion(&self) {
        let address = format!("address=127.0.0.1:{}", self.replica.port);
        wait_until("the replica is the master", async || self.sentinel.says(&["INFO"], &address).await).await;
    }
}

impl Cluster {
    pub async fn start() -> Self {
        Self::with("").await
    }

    pub async fn with(config: &str) -> Self {
        let mut nodes = Vec::new();
        for _ in 0..6 {
            nodes.push(Redis::with(&format!("cluster-enabled yes\ncluster-node-timeout 3000\n{config}")).await);
        }
        let mut create = tokio::process::Command::new("redis-cli");
        create.args(["--cluster", "create"]).args(nodes.iter().map(|node| format!("127.0.0.1:{}", node.port)));
        let created = create.args(["--cluster-replicas", "1", "--cluster-yes"]).output().await.unwrap();
        assert!(created.status.success(), "{created:?}");
        for node in &nodes {
            let is_ready = async || {
                node.says(&["CLUSTER", "INFO"], "cluster_state:ok").await
                    && !node.says(&["INFO", "replication"], "master_link_status:down").await
            };
            wait_until("the cluster is up", is_ready).await;
        }
        for master in &nodes[..3] {
            master.await_replica().await;
        }
        Self { nodes }
    }

    pub fn settings(&self) -> String {
        let nodes: Vec<_> = self.nodes.iter().map(|node| format!("127.0.0.1:{}", node.port)).collect();
        format!("tokenStore: redis\nredis: {{cluster: {{nodes: {nodes:?}}}}}\n")
    }
}

fn spawn(folder: &TempDir, flags: &[&str]) -> Child {
    let mut command = Command::new("redis-server");
    command.arg(folder.path().join("redis.conf")).args(flags).current_dir(folder.path());
    command.stdout(Stdio::null()).spawn().expect("redis-server is installed")
}
