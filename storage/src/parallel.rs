//! Shares work among threads, of which the system may grant fewer than are asked for.

use std::num::NonZero;
use std::thread;

use parking_lot::Mutex;

pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

/// The outcomes of `work` on each job, in order. It runs on the caller's thread and on up to `threads - 1` others.
pub(crate) fn map<J: Send, T: Send>(jobs: Vec<J>, threads: usize, work: impl Fn(J) -> T + Sync) -> Vec<T> {
    let others = threads.min(jobs.len()).saturating_sub(1);
    let queue = Mutex::new(jobs.into_iter().enumerate());
    let drain =
        || std::iter::from_fn(|| queue.lock().next()).map(|(index, job)| (index, work(job))).collect::<Vec<_>>();
    let mut outcomes = thread::scope(|scope| {
        let others: Vec<_> =
            (0..others).map_while(|_| thread::Builder::new().spawn_scoped(scope, drain).ok()).collect();
        let mut outcomes = drain();
        for other in others {
            outcomes.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        outcomes
    });
    outcomes.sort_unstable_by_key(|&(index, _)| index);
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}
