//! The working directory of a gateway and its commands.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Stdio,
    sync::Arc,
};

use aws_lc_rs::digest::{SHA256, digest};
use serde_json::json;
use tempfile::TempDir;
use tokio::{io::AsyncWriteExt, process::Command};

use super::{Gateway, in_time};

/// Of every user in [`Folder::with`].
pub const PASSWORD: &str = "correct horse battery";

/// Clones share the directory, but not later variables.
#[derive(Clone)]
pub struct Folder {
    directory: Arc<TempDir>,
    variables: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn empty() -> Self {
        let folder = Self { directory: Arc::new(TempDir::new().unwrap()), variables: Vec::new() };
        let variables =
            [("HOST", "127.0.0.1"), ("PORT", "0"), ("OPS__PORT", "0"), ("WORKERS", "2"), ("LOG__PRETTY", "false")];
        variables.into_iter().fold(folder, |folder, (key, value)| folder.env(&format!("DOORKEEPER__{key}"), value))
    }

    /// With `settings` as `config/default.yml`, and the users `root` (admin), `ann` (staff) and `bob` (no role).
    pub fn with(settings: &str) -> Self {
        let (folder, secret) = (Self::empty(), sha256_hash(PASSWORD));
        let users = json!({
            "root": { "secret": secret, "uid": "u-root", "roles": ["admin"] },
            "ann": { "secret": secret, "uid": "u-ann", "displayName": "Ann", "roles": ["staff"], "email": "ann@example.test" },
            "bob": { "secret": secret, "uid": "u-bob" },
        });
        folder.write("config/default.yml", settings);
        folder.write("config/users.json", format!("{users:#}"));
        folder
    }

    /// An empty value takes a variable back.
    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.variables.push((name.to_owned(), value.to_owned()));
        self
    }

    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.directory.path().join(relative)
    }

    /// Replaces the file at once, so that a running gateway never sees half of it.
    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        let (path, draft) = (self.path(relative), self.path(format!("{relative}.draft")));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&draft, content).unwrap();
        fs::rename(draft, path).unwrap();
    }

    pub fn read(&self, relative: &str) -> String {
        fs::read_to_string(self.path(relative)).unwrap()
    }

    /// Any program, run here with this folder's variables and no others of the gateway's.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env_clear().env("PATH", std::env::var("PATH").unwrap() + ":/usr/sbin").env("HOME", self.path(""));
        command.envs(self.variables.clone()).current_dir(self.path("")).kill_on_drop(true);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_doorkeeper"));
        command.args(args);
        command
    }

    /// Runs `doorkeeper` to its end.
    pub async fn run(&self, args: &[&str]) -> Output {
        self.run_with_input(args, "").await
    }

    pub async fn run_with_input(&self, args: &[&str], input: &str) -> Output {
        Output::of(&mut self.command(args), input).await
    }

    pub async fn start(&self) -> Gateway {
        self.start_with(&[]).await
    }

    pub async fn start_with(&self, args: &[&str]) -> Gateway {
        Gateway::launch(self.clone(), self.command(args)).await
    }

    /// The one message with which the gateway refuses to start.
    pub async fn refusal_to_start(&self) -> String {
        let output = self.run(&[]).await;
        assert_eq!((output.code, output.stderr.matches("error: ").count().min(1)), (Some(1), 1), "{output:?}");
        output.stderr
    }
}

impl Output {
    pub async fn of(command: &mut Command, input: &str) -> Self {
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes()).await;
        let output = in_time("a command to end", child.wait_with_output()).await.unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// What it printed, if it succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.stdout
    }
}

/// Node doorkeeper's kind of hash, which keeps signing in quick.
pub fn sha256_hash(password: &str) -> String {
    let step = |value: String, secret: &str| hex::encode(digest(&SHA256, format!("{secret}{value}").as_bytes()));
    ["door", "keeper"].into_iter().fold(password.to_owned(), step)
}
