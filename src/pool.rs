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
pub static HASHING: LazyLock<ThreadPool> =
    LazyLock::new(|| ThreadPool::new("hashing", Workers::Auto.count().div_ceil(2).min(8), 128, HASHING_GATHERING_TIME));

/// For RSA signatures. It is separate from [`HASHING`] so that a flood of logins does not hold up renewals.
pub static SIGNING: LazyLock<ThreadPool> =
    LazyLock::new(|| ThreadPool::new("signing", Workers::Auto.count().min(16), 1024, SIGNING_GATHERING_TIME));

/// Delivering a result wakes two other threads. Doing so for each signature would add a third to its cost.
const SIGNING_GATHERING_TIME: Duration = Duration::from_millis(4);

/// The cost of a hash depends on its parameters, so with any gathering a quick hash could wait for a slow one.
const HASHING_GATHERING_TIME: Duration = Duration::ZERO;

/// Too much work is waiting. The client gets 503.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the {0} threads cannot take more work")]
pub struct Busy(pub &'static str);

/// A few threads of low priority behind a bounded queue.
pub struct ThreadPool {
    name: &'static str,
    queue: SyncSender<Job>,
}

/// A job does its work, and returns a closure that delivers the result.
type Job = Box<dyn FnOnce() -> Box<dyn FnOnce()> + Send>;

impl ThreadPool {
    /// While more jobs are queued, a thread holds its results back for about `gathering_time`, and then delivers them
    /// together. With zero, it delivers each result before it starts the next job.
    fn new(name: &'static str, threads: usize, queue_per_thread: usize, gathering_time: Duration) -> Self {
        let (queue, jobs) = sync_channel(threads * queue_per_thread);
        let jobs = Arc::new(Mutex::new(jobs));
        for _ in 0..threads {
            let jobs = jobs.clone();
            if let Err(error) = thread::Builder::new().name(name.into()).spawn(move || work(&jobs, gathering_time)) {
                tracing::error!(%error, "cannot start a {name} thread");
            }
        }
        Self { name, queue }
    }

    /// Can be awaited from any runtime. A task is skipped if its future is dropped while it is still queued.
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

fn work(jobs: &Mutex<Receiver<Job>>, gathering_time: Duration) {
    // At this niceness a busy thread gets a tenth of a core that it shares with a busy worker. Only Linux keeps
    // niceness per thread; elsewhere the call would slow the whole process.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(10);
    let next = || jobs.lock().unwrap_or_else(PoisonError::into_inner).recv();
    // If the lock is taken, an idle thread holds it, which means that the queue is empty.
    let waiting = || jobs.try_lock().ok()?.try_recv().ok();
    let mut results = Vec::new();
    while let Ok(first) = next() {
        let (began, mut job) = (Instant::now(), Some(first));
        while let Some(task) = job {
            let task_began = Instant::now();
            results.extend(catch_unwind(AssertUnwindSafe(task)));
            let has_time_for_another = began.elapsed() + task_began.elapsed() < gathering_time;
            job = has_time_for_another.then(waiting).flatten();
        }
        results.drain(..).for_each(|deliver| deliver());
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
        let pool = ThreadPool::new("test", 1, 2, Duration::ZERO);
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
        let pool = ThreadPool::new("test", 2, 50, SIGNING_GATHERING_TIME);
        let jobs = (0..100).map(|number| pool.run(move || if number == 3 { panic!("on purpose") } else { number }));
        let expected: Vec<_> =
            (0..100).map(|number| if number == 3 { Err(Busy("test")) } else { Ok(number) }).collect();
        assert_eq!(futures_util::future::join_all(jobs).await, expected);
    }

    /// Queues a quick job and then a slow one, and says whether the quick result has arrived once the slow job runs.
    fn delivers_before_the_next_job(gathering_time: Duration) -> bool {
        let pool = ThreadPool::new("test", 1, 2, gathering_time);
        let (open_gate, gate) = channel::<()>();
        let (slow_starts, slow_has_started) = channel();
        let (_finish_slow, slow_may_finish) = channel::<()>();
        // The quick job waits at the gate only until the slow one is queued behind it.
        let mut quick = Box::pin(pool.run(move || gate.recv()));
        let mut slow = Box::pin(pool.run(move || (slow_starts.send(()), slow_may_finish.recv())));
        assert!((&mut quick).now_or_never().is_none() && (&mut slow).now_or_never().is_none());
        drop(open_gate);
        slow_has_started.recv().unwrap();
        quick.now_or_never().is_some()
    }

    #[test]
    fn a_quick_hash_does_not_wait_for_a_slow_one_behind_it() {
        // On a busy machine, a pool that does gather may run out of time in one attempt, but hardly in all.
        assert!((0..20).all(|_| delivers_before_the_next_job(HASHING_GATHERING_TIME)));
    }

    #[test]
    fn a_pool_that_gathers_holds_a_result_back_while_jobs_are_queued() {
        assert!(!delivers_before_the_next_job(Duration::MAX));
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn only_the_pool_runs_at_low_priority() {
        let niceness = || rustix::process::getpriority_process(None).unwrap();
        let before = niceness();
        assert_eq!(ThreadPool::new("test", 1, 1, Duration::ZERO).run(niceness).await, Ok((before + 10).min(19)));
        assert_eq!(niceness(), before);
    }
}
