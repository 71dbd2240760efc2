//! Tells apart the time that only the first use of some data takes: faulting its pages in, verifying its
//! checksums and building its indexes. A later query is spared that with or without a cache, so it is no
//! part of what reuse saves.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// The nanoseconds for which some thread of this process has been setting up.
static SETUP: AtomicU64 = AtomicU64::new(0);

/// A measured time never falls below this share of what elapsed. `SETUP` also counts the setting up of other
/// threads' queries, and subtracting that could otherwise leave nothing.
const LEAST_SHARE: f32 = 0.002;

/// Runs work that a query would not do if it were asked again with no cache.
pub fn as_setup<T>(work: impl FnOnce() -> T) -> T {
    let (before, started) = (SETUP.load(Relaxed), Instant::now());
    let outcome = work();
    // With a maximum and not a sum, work that is nested or on several threads counts once.
    SETUP.fetch_max(before + started.elapsed().as_nanos() as u64, Relaxed);
    outcome
}

/// Measures how long some work would take if it were done again.
#[derive(Debug, Clone, Copy)]
pub struct RepeatTimer {
    started: Instant,
    setup: u64,
}

impl RepeatTimer {
    pub fn since(started: Instant) -> RepeatTimer {
        RepeatTimer { started, setup: SETUP.load(Relaxed) }
    }

    pub fn start() -> RepeatTimer {
        RepeatTimer::since(Instant::now())
    }

    pub fn nanoseconds(&self) -> f32 {
        self.without_setup(self.started.elapsed().as_nanos() as f32)
    }

    /// For a caller that has measured the nanoseconds since the start.
    pub fn without_setup(&self, elapsed: f32) -> f32 {
        (elapsed - (SETUP.load(Relaxed) - self.setup) as f32).max(elapsed * LEAST_SHARE)
    }
}
