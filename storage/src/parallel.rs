//! Shares work among threads, of which the system may grant fewer than are asked for.

use std::num::NonZero;
use std::thread;

use parking_lot::Mutex;

pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

/// The outcomes of `work` on each job, in order. It runs on the caller's thread and on up to `threads - 1` others.
pub fn map<J: Send, T: Send>(jobs: Vec<J>, threads: usize, work: impl Fn(J) -> T + Sync) -> Vec<T> {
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

/// Runs both, side by side if `threads` allows.
pub(crate) fn join<A: Send, B>(threads: usize, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B) -> (A, B) {
    // It is only lent to the thread, because a closure is lost if its thread fails to start.
    let a = Mutex::new(Some(a));
    let run_a = || a.lock().take().map(|a| a());
    thread::scope(|scope| {
        let other = (threads > 1).then(|| thread::Builder::new().spawn_scoped(scope, run_a).ok()).flatten();
        let b = b();
        let a = match other {
            Some(other) => other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            None => run_a(),
        };
        (a.expect("only one thread runs it"), b)
    })
}
