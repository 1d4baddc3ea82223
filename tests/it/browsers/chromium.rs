//! Headless Chromium, driven through `tests/node/browser.js`.

use std::process::Stdio;

use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines},
    process::{ChildStdin, ChildStdout, Command},
    sync::Mutex,
};

use crate::harness::in_time;

/// Dropping it closes the pipe, at which the browser ends.
pub struct Chromium(Mutex<(ChildStdin, Lines<BufReader<ChildStdout>>)>);

/// A browser with cookies of its own.
pub struct Window<'a> {
    chromium: &'a Chromium,
    name: &'static str,
}

impl Chromium {
    pub fn start() -> Self {
        let mut command = Command::new("node");
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/node/browser.js"));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("node is installed");
        Self(Mutex::new((child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines())))
    }

    /// With JavaScript off.
    pub async fn window(&self, name: &'static str) -> Window<'_> {
        self.window_with(name, json!({ "javaScriptEnabled": false })).await
    }

    /// With JavaScript on, and a virtual authenticator that has these `options` of the DevTools protocol.
    pub async fn window_with_authenticator(&self, name: &'static str, options: Value) -> Window<'_> {
        let window = self.window_with(name, json!({})).await;
        window.ask(json!(["authenticator", options])).await;
        window
    }

    pub async fn window_with(&self, name: &'static str, options: Value) -> Window<'_> {
        let window = Window { chromium: self, name };
        window.ask(json!(["start", options])).await;
        window
    }
}

impl Window<'_> {
    pub async fn ask(&self, mut command: Value) -> Value {
        command.as_array_mut().unwrap().insert(0, self.name.into());
        let (input, output) = &mut *self.chromium.0.lock().await;
        input.write_all(format!("{command}\n").as_bytes()).await.unwrap();
        let line = in_time("Chromium", output.next_line()).await.unwrap();
        let mut answer: Value =
            serde_json::from_str(&line.expect("Chromium is there, and `npm ci` was run in tests/node")).unwrap();
        assert!(answer["error"].is_null(), "{command}: {}", answer["error"].as_str().unwrap());
        answer["value"].take()
    }

    /// The status of the page that it ends up at.
    pub async fn open(&self, url: &str) -> u64 {
        self.ask(json!(["open", url])).await.as_u64().unwrap()
    }

    /// Turns to the tab with this number, which opens if it is new. The first is 0.
    pub async fn tab(&self, number: usize) {
        self.ask(json!(["tab", number])).await;
    }

    /// The value of a script that runs in the page.
    pub async fn run(&self, script: &str) -> Value {
        self.ask(json!(["run", script])).await
    }

    pub async fn url(&self) -> String {
        self.ask(json!(["url"])).await.as_str().unwrap().into()
    }

    pub async fn text(&self, selector: &str) -> String {
        self.ask(json!(["text", selector])).await.as_str().unwrap().into()
    }

    pub async fn fill(&self, label: &str, text: &str) {
        self.ask(json!(["fill", label, text])).await;
    }

    /// Opens a folded form.
    pub async fn unfold(&self, words: &str) {
        self.ask(json!(["click", format!("summary:text-is({words:?})")])).await;
    }

    /// Clicks the button or link with these words, and waits for the next page.
    pub async fn press(&self, words: &str) {
        self.follow(&format!(":is(button, a):text-is({words:?}):visible >> nth=0")).await;
    }

    pub async fn follow(&self, selector: &str) {
        self.ask(json!(["follow", "click", selector])).await;
    }

    /// Types each text where the focus is, with Tab between them and Enter at the end.
    pub async fn enter(&self, texts: &[&str]) {
        for (index, text) in texts.iter().enumerate() {
            if index > 0 {
                self.ask(json!(["key", "Tab"])).await;
            }
            self.ask(json!(["type", text])).await;
        }
        self.ask(json!(["follow", "key", "Enter"])).await;
    }

    /// Waits until the selector names something visible, on this page or a later one.
    pub async fn wait_for(&self, selector: &str) {
        self.ask(json!(["waitFor", selector])).await;
    }

    /// Presses Tab until the focus is on what the selector names.
    pub async fn reach(&self, selector: &str) {
        self.ask(json!(["reach", selector])).await;
    }

    /// What axe-core and [`Self::inspect`] find wrong, at both widths and in both schemes. It needs JavaScript on.
    pub async fn faults(&self) -> Vec<String> {
        serde_json::from_value(self.ask(json!(["audit"])).await).unwrap()
    }

    /// Fails on a page that breaks its own policy, overflows or lacks a label. Leaves pictures in `target/tmp/pages`.
    pub async fn inspect(&self, name: &str) {
        let faults = self.ask(json!(["inspect", format!("{}/pages/{name}", env!("CARGO_TARGET_TMPDIR"))])).await;
        assert_eq!(faults, json!([]), "{name}");
    }
}
