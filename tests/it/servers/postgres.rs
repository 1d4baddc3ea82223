//! PostgreSQL, from Debian's layout.

use std::{
    fs,
    os::unix::{fs::PermissionsExt, process::CommandExt},
    process::{Child, Command, Stdio},
};

use rustix::process::{Pid, Signal, geteuid, kill_process};
use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tempfile::TempDir;

use crate::harness::{free_port, wait_until};

/// PostgreSQL refuses to run as root.
pub const NOBODY: u32 = 65_534;

pub struct Postgres {
    pub port: u16,
    folder: TempDir,
    child: Child,
}

impl Postgres {
    pub async fn start() -> Self {
        let (port, folder) = (free_port(), TempDir::new().unwrap());
        if geteuid().is_root() {
            std::os::unix::fs::chown(folder.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let mut initdb = program("initdb", &folder);
        initdb.args(["--username=gateway", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C"]);
        assert!(tokio::process::Command::from(initdb).status().await.unwrap().success());
        let postgres = Self { port, child: spawn(&folder, port), folder };
        postgres.await_start().await;
        postgres
    }

    pub fn settings(&self) -> String {
        Self::settings_at(self.port)
    }

    pub fn settings_at(port: u16) -> String {
        format!("tokenStore: postgres\npostgres: {{url: '{}'}}\n", Self::url_at(port))
    }

    pub fn url_at(port: u16) -> String {
        format!("postgres://gateway@127.0.0.1:{port}/postgres")
    }

    pub async fn connect(&self) -> PgConnection {
        PgConnection::connect(&Self::url_at(self.port)).await.unwrap()
    }

    pub async fn run(&self, sql: &str) {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut self.connect().await).await.unwrap();
    }

    pub async fn number(&self, sql: &str) -> i64 {
        sqlx::query_scalar(AssertSqlSafe(sql)).fetch_one(&mut self.connect().await).await.unwrap()
    }

    /// Changes a setting of the running server.
    pub async fn set(&self, name: &str, value: &str) {
        self.run(&format!("ALTER SYSTEM SET {name} = '{value}'")).await;
        self.run("SELECT pg_reload_conf()").await;
        let is_set = format!("SELECT count(*) WHERE current_setting('{name}') = '{value}'");
        wait_until("the setting is in force", async || self.number(&is_set).await == 1).await;
    }

    /// Both are PEM.
    pub async fn offer_tls(&self, certificate: &str, key: &str) {
        for (name, text) in [("data/server.crt", certificate), ("data/server.key", key)] {
            let file = self.folder.path().join(name);
            fs::write(&file, text).unwrap();
            fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
            std::os::unix::fs::chown(file, geteuid().is_root().then_some(NOBODY), None).unwrap();
        }
        self.set("ssl", "on").await;
    }

    /// Stops it at once, so that its next start recovers as from a crash.
    pub fn kill(&mut self) {
        if self.child.try_wait().unwrap().is_none() {
            kill_process(Pid::from_child(&self.child), Signal::QUIT).unwrap();
            self.child.wait().unwrap();
        }
    }

    pub async fn restart(&mut self) {
        self.kill();
        self.child = spawn(&self.folder, self.port);
        self.await_start().await;
    }

    async fn await_start(&self) {
        wait_until("PostgreSQL answers", async || PgConnection::connect(&Self::url_at(self.port)).await.is_ok()).await;
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.kill();
    }
}

fn spawn(folder: &TempDir, port: u16) -> Child {
    // Without fsync it still loses nothing unless the machine itself stops.
    let options = ["-h", "127.0.0.1", "-k", "", "-F", "-B", "16MB", "-p", &port.to_string()];
    program("postgres", folder).args(options).stderr(Stdio::null()).spawn().unwrap()
}

fn program(name: &str, folder: &TempDir) -> Command {
    let versions = fs::read_dir("/usr/lib/postgresql").expect("PostgreSQL is installed");
    let programs = versions.map(|version| version.unwrap().path().join("bin").join(name));
    let mut command = Command::new(programs.filter(|path| path.exists()).max().expect("PostgreSQL is installed"));
    command.arg("-D").arg(folder.path().join("data")).current_dir(folder.path()).stdout(Stdio::null());
    if geteuid().is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}
