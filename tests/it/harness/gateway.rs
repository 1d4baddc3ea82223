//! A running gateway.

use std::{
    io::{BufRead, BufReader, pipe},
    net::SocketAddr,
    sync::{Arc, Mutex},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tokio::process::{Child, Command};

use super::{Call, Folder, PASSWORD, in_time, wait_until};

/// Dropping it kills the process, and shows its log if the test failed.
pub struct Gateway {
    pub folder: Folder,
    pub address: SocketAddr,
    pub https: Option<SocketAddr>,
    pub ops: SocketAddr,
    child: Child,
    stdout: Arc<Mutex<String>>,
    log: Arc<Mutex<String>>,
}

impl Gateway {
    /// Starts one in [`Folder::with`] these settings.
    pub async fn start(settings: &str) -> Self {
        Folder::with(settings).start().await
    }

    /// Returns once it listens, which may be before it is ready.
    pub async fn launch(folder: Folder, mut command: Command) -> Self {
        let ((stdout, to_stdout), (log, to_log)) = (collector(), collector());
        let mut child = command.stdout(to_stdout).stderr(to_log).spawn().unwrap();
        let listening = || lines(&log.lock().unwrap()).find(|line| line["message"] == "listening");
        wait_until("the gateway listens", async || {
            assert!(child.try_wait().unwrap().is_none(), "the gateway did not start: {}", log.lock().unwrap());
            listening().is_some()
        })
        .await;
        let line = listening().unwrap();
        let at = |name: &str| line[name].as_str().map(|address| address.parse().unwrap());
        Self { folder, address: at("http").unwrap(), https: at("https"), ops: at("ops").unwrap(), child, stdout, log }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    pub fn call(&self, method: &str, target: &str) -> Call {
        Call::new(self.address, method, target)
    }

    pub fn get(&self, target: &str) -> Call {
        self.call("GET", target)
    }

    pub fn post(&self, target: &str) -> Call {
        self.call("POST", target)
    }

    pub fn delete(&self, target: &str) -> Call {
        self.call("DELETE", target)
    }

    pub async fn login_token(&self, login: &str) -> String {
        self.post("/token/login").form(&[("login", login), ("password", PASSWORD)]).await.expect(200).text()
    }

    /// Asks for a session token.
    pub fn renew(&self, login_token: &str) -> Call {
        self.post("/token/session").bearer(login_token)
    }

    pub async fn session_token(&self, login: &str) -> String {
        self.renew(&self.login_token(login).await).await.expect(200).text()
    }

    pub async fn is_ready(&self) -> bool {
        Call::new(self.ops, "GET", "/readyz").await.status == 200
    }

    pub async fn metrics(&self) -> String {
        Call::new(self.ops, "GET", "/metrics").await.expect(200).text()
    }

    /// The value of a sample such as `doorkeeper_refusals_total{reason="expired"}`, or 0.
    pub async fn metric(&self, sample: &str) -> f64 {
        let metrics = self.metrics().await;
        metrics.lines().find_map(|line| line.strip_prefix(sample)?.strip_prefix(' ')?.parse().ok()).unwrap_or(0.0)
    }

    pub fn stdout(&self) -> String {
        self.stdout.lock().unwrap().clone()
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// The first line of the log that contains `text`.
    pub async fn logged(&self, text: &str) -> Value {
        wait_until(&format!("the log says {text:?}"), async || self.log.lock().unwrap().contains(text)).await;
        serde_json::from_str(self.log().lines().find(|line| line.contains(text)).unwrap()).unwrap()
    }

    /// Makes a change, and waits until the gateway has reloaded by itself.
    pub async fn reloaded_after(&self, change: impl FnOnce(&Folder)) {
        let reloads = || self.log.lock().unwrap().matches(r#""message":"reloaded""#).count();
        let before = reloads();
        change(&self.folder);
        wait_until("the gateway reloads", async || reloads() > before).await;
    }

    pub fn pid(&self) -> u32 {
        self.child.id().unwrap()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_raw(self.pid() as i32).unwrap(), signal).unwrap();
    }

    /// Waits for the process to end, and gives its exit code.
    pub async fn ended(&mut self) -> Option<i32> {
        in_time("the gateway to end", self.child.wait()).await.unwrap().code()
    }

    /// SIGTERM.
    pub async fn stop(mut self) -> Folder {
        self.signal(Signal::TERM);
        assert_eq!(self.ended().await, Some(0));
        self.folder.clone()
    }

    /// SIGKILL.
    pub async fn kill(mut self) -> Folder {
        self.child.kill().await.unwrap();
        self.folder.clone()
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        let log = self.log();
        if std::thread::panicking() {
            let lines: Vec<_> = log.lines().collect();
            eprintln!("--- the end of the gateway's log\n{}", lines[lines.len().saturating_sub(40)..].join("\n"));
        } else {
            assert!(!log.contains("panicked at"), "the gateway panicked: {log}");
        }
    }
}

fn collector() -> (Arc<Mutex<String>>, std::io::PipeWriter) {
    let (text, (reader, writer)) = (Arc::<Mutex<String>>::default(), pipe().unwrap());
    let collected = text.clone();
    std::thread::spawn(move || {
        for line in BufReader::new(reader).lines().map_while(Result::ok) {
            collected.lock().unwrap().push_str(&(line + "\n"));
        }
    });
    (text, writer)
}

fn lines(log: &str) -> impl Iterator<Item = Value> {
    log.lines().filter_map(|line| serde_json::from_str(line).ok())
}
