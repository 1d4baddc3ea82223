//! A mail server: aiosmtpd, as `smtp.py` sets it up.

use std::fs::File;

use serde::Deserialize;
use tokio::process::Child;

use crate::harness::{Folder, free_port, start_peer, wait_until};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub struct Smtp {
    pub port: u16,
    folder: Folder,
    /// How many mails [`Smtp::next`] has given.
    taken: usize,
    _process: Child,
}

/// A mail as Python's `email` package reads it.
#[derive(Debug, Deserialize)]
pub struct Mail {
    pub sender: String,
    pub recipients: Vec<String>,
    pub is_encrypted: bool,
    pub is_authenticated: bool,
    /// Their names, in lower case and sorted.
    pub headers: Vec<String>,
    /// Names and addresses.
    pub from: Vec<(String, String)>,
    pub to: Vec<(String, String)>,
    pub subject: String,
    pub content_type: String,
    pub body: String,
    pub longest_line: usize,
}

impl Smtp {
    /// Without TLS or a login.
    pub async fn start() -> Self {
        Self::with(&[]).await
    }

    /// With these options of `smtp.py`.
    pub async fn with(options: &[&str]) -> Self {
        Self::at(free_port(), options).await
    }

    pub async fn at(port: u16, options: &[&str]) -> Self {
        let (folder, issued) = (Folder::empty(), rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap());
        folder.write("cert.pem", issued.cert.pem());
        folder.write("key.pem", issued.signing_key.serialize_pem());
        let mut command = folder.program(&format!("{ROOT}/target/python/bin/python"));
        command.arg(format!("{ROOT}/tests/it/servers/smtp.py")).arg(port.to_string()).args(options);
        command.stdout(File::create(folder.path("mails")).unwrap());
        Self { port, taken: 0, _process: start_peer(&mut command, port).await, folder }
    }

    pub fn settings(&self) -> String {
        Self::settings_at(self.port)
    }

    pub fn settings_at(port: u16) -> String {
        format!("mail: {{url: 'smtp://127.0.0.1:{port}', from: sign-in@example.test}}\n")
    }

    /// The path of its certificate, for `mail.ca`.
    pub fn certificate(&self) -> String {
        self.folder.path("cert.pem").display().to_string()
    }

    /// How many mails it has taken.
    pub fn count(&self) -> usize {
        self.folder.read("mails").matches('\n').count()
    }

    /// Waits for a mail that it has not given yet.
    pub async fn next(&mut self) -> Mail {
        wait_until("a mail arrives", async || self.count() > self.taken).await;
        self.taken += 1;
        serde_json::from_str(self.folder.read("mails").lines().nth(self.taken - 1).unwrap()).unwrap()
    }
}

impl Mail {
    #[track_caller]
    pub fn link(&self) -> String {
        self.body.lines().find(|line| line.contains("?token=")).unwrap_or_else(|| panic!("no link: {self:?}")).into()
    }
}
