//! Prometheus' text format.

use std::fmt::{Display, Write};

#[derive(Default)]
pub struct Exposition {
    text: String,
    family: &'static str,
}

impl Exposition {
    pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

    /// Starts a metric of a `kind` such as `counter`. Its samples follow.
    pub fn family(&mut self, name: &'static str, kind: &str, help: &str) -> &mut Self {
        self.family = name;
        let _ = writeln!(self.text, "# HELP doorkeeper_{name} {help}\n# TYPE doorkeeper_{name} {kind}");
        self
    }

    pub fn sample(&mut self, labels: &[(&str, &str)], value: impl Display) {
        self.part("", labels, value);
    }

    /// Each bucket is its bound and its own count. All times are in microseconds.
    pub fn histogram(
        &mut self,
        labels: &[(&str, &str)],
        buckets: impl Iterator<Item = (u64, u64)>,
        count: u64,
        sum: u64,
    ) {
        let mut so_far = 0;
        for (bound, within) in buckets {
            so_far += within;
            self.part("_bucket", &[labels, &[("le", &(bound as f64 / 1e6).to_string())]].concat(), so_far);
        }
        // The counting goes on meanwhile.
        let count = count.max(so_far);
        self.part("_bucket", &[labels, &[("le", "+Inf")]].concat(), count);
        self.part("_sum", labels, sum as f64 / 1e6);
        self.part("_count", labels, count);
    }

    fn part(&mut self, suffix: &str, labels: &[(&str, &str)], value: impl Display) {
        let _ = write!(self.text, "doorkeeper_{}{suffix}", self.family);
        for (index, (name, text)) in labels.iter().enumerate() {
            let text = text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
            let _ = write!(self.text, "{}{name}=\"{text}\"", if index == 0 { '{' } else { ',' });
        }
        let _ = writeln!(self.text, "{} {value}", if labels.is_empty() { "" } else { "}" });
    }

    pub fn finish(self) -> String {
        self.text
    }
}
