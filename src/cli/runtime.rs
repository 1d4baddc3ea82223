//! Runs a command, or the gateway, on the control runtime.

use crate::config::Problem;

/// Runs `work` on the control runtime, and does not wait for what it leaves in the background.
///
/// Every command and the gateway end here, even after an error, so this is where SQLite's files are closed.
pub fn block_on(threads: usize, work: impl Future<Output = Result<(), Problem>>) -> Result<(), Problem> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder.worker_threads(threads).thread_name("control").enable_all().build();
    let runtime = runtime.map_err(|error| Problem::new("cannot start", error))?;
    let outcome = runtime.block_on(work);
    runtime.block_on(crate::store::close_files());
    runtime.shutdown_background();
    outcome
}
