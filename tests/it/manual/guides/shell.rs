//! One Bash session, which keeps its variables, functions and background jobs from block to block.

use std::{fs, path::Path, process::Stdio};

use rustix::process::{Pid, Signal, kill_process_group};
use tempfile::TempDir;
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines},
    process::{Child, ChildStdout, Command},
};

use crate::harness::{Folder, in_time};

/// Dropping it kills Bash and everything that Bash started, and shows their logs if the test failed.
pub struct Shell {
    bash: Child,
    statuses: Lines<BufReader<ChildStdout>>,
    folder: Folder,
    /// Holds the current block and its output, outside the reader's folder.
    scratch: TempDir,
}

impl Shell {
    /// Unlike [`Folder::program`], it sets no `DOORKEEPER__` variables, because a reader has none.
    pub fn start(folder: &Folder) -> Self {
        let scratch = TempDir::new().unwrap();
        let binaries = Path::new(env!("CARGO_BIN_EXE_doorkeeper")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("bash");
        command.env_clear().env("PATH", path).env("HOME", folder.path("")).env("SCRATCH", scratch.path());
        command.current_dir(folder.path("")).stdin(Stdio::piped()).stdout(Stdio::piped());
        // In a process group of its own, so that killing the group ends only what the guide started.
        let mut bash = command.process_group(0).args(["-c", SESSION]).spawn().unwrap();
        let statuses = BufReader::new(bash.stdout.take().unwrap()).lines();
        Self { bash, statuses, folder: folder.clone(), scratch }
    }

    /// Whether every command succeeded, and what they printed on standard output and standard error.
    pub async fn run(&mut self, script: &str) -> (bool, String) {
        fs::write(self.scratch.path().join("block"), script).unwrap();
        self.bash.stdin.as_mut().unwrap().write_all(b"\n").await.unwrap();
        let status = in_time(script, self.statuses.next_line()).await.unwrap();
        (status.as_deref() == Some("succeeded"), fs::read_to_string(self.scratch.path().join("output")).unwrap())
    }

    /// Fails unless the guide has stopped everything that it started.
    pub async fn wait_for_background_jobs(&mut self) {
        self.run("wait # for the jobs that the guide should have stopped").await;
    }
}

/// Runs the block once for each line of input. The input ends if the test is killed, and then the group ends too.
///
/// A failure is recorded in a file, because it may happen in a subshell.
const SESSION: &str = r#"
set -o errtrace -o pipefail
trap 'touch "$SCRATCH/failed"' ERR
while read -r; do
    rm -f "$SCRATCH/failed"
    source "$SCRATCH/block" < /dev/null > "$SCRATCH/output" 2>&1
    if [[ -e $SCRATCH/failed ]]; then echo failed; else echo succeeded; fi
done
kill -KILL -- -$$
"#;

impl Drop for Shell {
    fn drop(&mut self) {
        if let Some(group) = self.bash.id().and_then(|id| Pid::from_raw(id as i32)) {
            let _ = kill_process_group(group, Signal::KILL);
        }
        if std::thread::panicking() {
            let files = fs::read_dir(self.folder.path("")).into_iter().flatten().flatten().map(|entry| entry.path());
            for log in files.filter(|file| file.extension().is_some_and(|extension| extension == "log")) {
                let text = fs::read_to_string(&log).unwrap_or_default();
                let lines: Vec<_> = text.lines().collect();
                eprintln!("--- the end of {}\n{}", log.display(), lines[lines.len().saturating_sub(20)..].join("\n"));
            }
        }
    }
}
