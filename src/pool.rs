//! Threads for slow work, so that it stays off those that proxy requests.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, LazyLock, Mutex, PoisonError,
        mpsc::{Receiver, SyncSender, sync_channel},
    },
    thread,
    time::{Duration, Instant},
};

use tokio::sync::oneshot;

use crate::config::Workers;

/// For password hashes. Each running one holds megabytes, so there are few threads.
pub static HASHING: LazyLock<Pool> =
    LazyLock::new(|| Pool::new("hashing", Workers::Auto.count().div_ceil(2).min(8), 128));

/// For RSA signatures. It is apart from [`HASHING`] so that a flood of logins does not hold up renewals.
pub static SIGNING: LazyLock<Pool> = LazyLock::new(|| Pool::new("signing", Workers::Auto.count().min(16), 1024));

/// While more work is waiting, results are held back for up to this long and then handed over together. Each handing
/// over wakes two other threads, which one at a time would cost a third as much as a signature.
const GATHERING: Duration = Duration::from_millis(4);

/// Too much work is waiting. The client gets 503.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the {0} threads cannot take more work")]
pub struct Busy(pub &'static str);

/// A few threads of low priority behind a bounded queue.
pub struct Pool {
    name: &'static str,
    queue: SyncSender<Job>,
}

/// It gives the step that hands its result over.
type Job = Box<dyn FnOnce() -> Box<dyn FnOnce()> + Send>;

impl Pool {
    fn new(name: &'static str, threads: usize, queue_per_thread: usize) -> Self {
        let (queue, jobs) = sync_channel(threads * queue_per_thread);
        let jobs = Arc::new(Mutex::new(jobs));
        for _ in 0..threads {
            let jobs = jobs.clone();
            if let Err(error) = thread::Builder::new().name(name.into()).spawn(move || work(&jobs)) {
                tracing::error!(%error, "cannot start a {name} thread");
            }
        }
        Self { name, queue }
    }

    /// Awaitable from any runtime. Work whose caller has gone before its turn is skipped.
    pub async fn run<T: Send + 'static>(&self, task: impl FnOnce() -> T + Send + 'static) -> Result<T, Busy> {
        let (reply, result) = oneshot::channel();
        let job = move || -> Box<dyn FnOnce()> {
            let outcome = (!reply.is_closed()).then(task);
            Box::new(move || drop(outcome.map(|outcome| reply.send(outcome))))
        };
        self.queue.try_send(Box::new(job)).map_err(|_| Busy(self.name))?;
        result.await.map_err(|_| Busy(self.name))
    }
}

fn work(jobs: &Mutex<Receiver<Job>>) {
    // At this niceness a busy thread gets a tenth of a core that it shares with a busy worker. Only Linux keeps
    // niceness per thread; elsewhere the call would slow the whole process.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(10);
    let next = || jobs.lock().unwrap_or_else(PoisonError::into_inner).recv();
    // An idle thread holds the lock, and then nothing is waiting.
    let waiting = || jobs.try_lock().ok()?.try_recv().ok();
    let mut results = Vec::new();
    while let Ok(first) = next() {
        let (began, mut job) = (Instant::now(), Some(first));
        while let Some(task) = job {
            let task_began = Instant::now();
            results.extend(catch_unwind(AssertUnwindSafe(task)));
            let has_time_for_another = began.elapsed() + task_began.elapsed() < GATHERING;
            job = has_time_for_another.then(waiting).flatten();
        }
        results.drain(..).for_each(|hand_over| hand_over());
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{
        atomic::{AtomicBool, Ordering},
        mpsc::channel,
    };

    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_full_queue_refuses_at_once_and_abandoned_work_is_skipped() {
        static RAN: AtomicBool = AtomicBool::new(false);
        let pool = Pool::new("test", 1, 2);
        let ((started, has_started), (release, released)) = (channel(), channel());
        let mut running = Box::pin(pool.run(move || (started.send(()), released.recv())));
        assert!((&mut running).now_or_never().is_none());
        has_started.recv().unwrap();

        assert!(pool.run(|| RAN.store(true, Ordering::SeqCst)).now_or_never().is_none());
        let mut waiting = Box::pin(pool.run(|| 7));
        assert!((&mut waiting).now_or_never().is_none());
        assert_eq!(pool.run(|| 8).await, Err(Busy("test")));

        release.send(()).unwrap();
        assert_eq!(waiting.await, Ok(7));
        assert!(!RAN.load(Ordering::SeqCst));
    }

    #[tokio::test]
    async fn each_gets_its_own_result_from_a_round_in_which_another_panics() {
        let pool = Pool::new("test", 2, 50);
        let jobs = (0..100).map(|number| pool.run(move || if number == 3 { panic!("on purpose") } else { number }));
        let expected: Vec<_> =
            (0..100).map(|number| if number == 3 { Err(Busy("test")) } else { Ok(number) }).collect();
        assert_eq!(futures_util::future::join_all(jobs).await, expected);
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn only_the_pool_runs_at_low_priority() {
        let niceness = || rustix::process::getpriority_process(None).unwrap();
        let before = niceness();
        assert_eq!(Pool::new("test", 1, 1).run(niceness).await, Ok((before + 10).min(19)));
        assert_eq!(niceness(), before);
    }
}
