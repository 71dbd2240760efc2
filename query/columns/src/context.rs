//! What every kernel works under: the query's limits, and the threads that it may use.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use scrubjay_model::runtime::Limits;

/// Why a column was not computed. None of these is an error of the query: the row evaluator takes over, and raises one
/// if there is one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Halt {
    /// No kernel takes these operands, so the nearest enclosing expression goes row by row.
    NoKernel,
    /// A column would not fit in memory. Fewer rows at a time may.
    TooLarge,
    /// Some row raised an error, or the query reached a limit.
    Failed,
}

pub type Outcome<T> = Result<T, Halt>;

/// Turns the absence of a value, or an error in it, into [`Halt::NoKernel`].
pub(crate) trait OrNoKernel<T> {
    fn or_no_kernel(self) -> Outcome<T>;
}

impl<T> OrNoKernel<T> for Option<T> {
    #[inline]
    fn or_no_kernel(self) -> Outcome<T> {
        self.ok_or(Halt::NoKernel)
    }
}

impl<T, E> OrNoKernel<T> for Result<T, E> {
    #[inline]
    fn or_no_kernel(self) -> Outcome<T> {
        self.map_err(|_| Halt::NoKernel)
    }
}

/// Starting a thread takes some tens of microseconds, so shorter work than this stays on one.
const LEAST_PARALLEL_TIME: Duration = Duration::from_micros(250);
/// The units of work, about a byte or a nanosecond each, between two looks at the limits.
const WORK_PER_CHECK: usize = 1 << 20;
/// Offsets into a column take 32 bits.
pub(crate) const MOST_BYTES: usize = 1 << 31;

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub limits: &'a Limits,
    /// The most bytes that one column may take.
    pub room: usize,
    pub threads: usize,
    pub timezone: i16,
    /// See [`Setting::ignores_thresholds`](crate::Setting::ignores_thresholds).
    pub ignores_thresholds: bool,
}

impl<'a> Context<'a> {
    pub fn check(&self) -> Outcome<()> {
        self.limits.check().map_err(|_| Halt::Failed)
    }

    /// Checks that a column of `count` values of type `T` would fit.
    pub fn reserve<T>(&self, count: usize) -> Outcome<()> {
        if count.saturating_mul(size_of::<T>()) > self.room { Err(Halt::TooLarge) } else { Ok(()) }
    }

    /// Checks that a kernel should pair up items, `pairs` times, from operands of `size` items in all.
    ///
    /// Where that is far from linear, the row evaluator does better: it stops at the first match, or uses an index.
    pub fn check_pairs(&self, pairs: usize, size: usize) -> Outcome<()> {
        if pairs > 16 * size + (1 << 16) {
            return Err(Halt::NoKernel);
        }
        self.reserve::<u64>(pairs)
    }

    pub fn poller(&self) -> LimitPoller<'a> {
        LimitPoller { context: *self, work: 0 }
    }

    /// Runs `work` on consecutive ranges of `step` rows, and returns the outcomes in order. The time of
    /// the first range decides whether other threads share the rest.
    pub fn in_parallel<T: Send>(
        &self,
        rows: Range<usize>,
        step: usize,
        work: impl Fn(Context<'a>, Range<usize>) -> Outcome<T> + Sync,
    ) -> Vec<Outcome<T>> {
        let count = rows.len().div_ceil(step);
        let alone = Context { threads: 1, ..*self };
        let run = |index: usize| {
            let start = rows.start + index * step;
            self.check().and_then(|()| work(alone, start..rows.end.min(start + step)))
        };
        let started = Instant::now();
        let mut outcomes: Vec<_> = (0..count.min(1)).map(run).collect();
        let is_long =
            self.ignores_thresholds || started.elapsed() * count.saturating_sub(1) as u32 >= LEAST_PARALLEL_TIME;
        let threads = if is_long { self.threads.min(count.saturating_sub(1)) } else { 1 };
        outcomes.extend(run_tasks(1..count, threads, run));
        outcomes
    }

    /// Runs `work` on one range of `rows` for each thread, if there are at least `least` rows.
    pub fn in_range_per_thread<T: Send>(
        &self,
        rows: usize,
        least: usize,
        work: impl Fn(Context<'a>, Range<usize>) -> Outcome<T> + Sync,
    ) -> Outcome<Vec<T>> {
        let threads = self.threads.min(if self.ignores_thresholds { rows } else { rows / least * 2 }).max(1);
        self.in_tasks(threads, |context, index| work(context, rows * index / threads..rows * (index + 1) / threads))
    }

    /// Runs so many tasks, each on a thread of its own as far as there are threads.
    pub fn in_tasks<T: Send>(
        &self,
        tasks: usize,
        work: impl Fn(Context<'a>, usize) -> Outcome<T> + Sync,
    ) -> Outcome<Vec<T>> {
        let alone = Context { threads: 1, ..*self };
        run_tasks(0..tasks, self.threads.min(tasks), |index| work(alone, index)).into_iter().collect()
    }
}

/// Runs the tasks on up to `threads` threads, this one included, and returns their results in order.
///
/// The threads end with the call. A pool would not survive a `fork`, and would outlive its database.
fn run_tasks<T: Send>(tasks: Range<usize>, threads: usize, run: impl Fn(usize) -> T + Sync) -> Vec<T> {
    if threads <= 1 {
        return tasks.map(run).collect();
    }
    let next = AtomicUsize::new(tasks.start);
    let drain = || -> Vec<(usize, T)> {
        let take = || Some(next.fetch_add(1, Relaxed)).filter(|&task| task < tasks.end);
        std::iter::from_fn(take).map(|task| (task, run(task))).collect()
    };
    let scope = crossbeam::scope(|scope| {
        // If a thread cannot be started, the others take its tasks.
        let others: Vec<_> = (1..threads).filter_map(|_| scope.builder().spawn(|_| drain()).ok()).collect();
        let mut done = drain();
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    });
    let mut done = scope.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    done.sort_unstable_by_key(|(task, _)| *task);
    done.into_iter().map(|(_, result)| result).collect()
}

/// Checks the deadline and the cancel flag now and then during a long loop.
pub(crate) struct LimitPoller<'a> {
    context: Context<'a>,
    work: usize,
}

impl LimitPoller<'_> {
    /// Counts one row, on which about `work` bytes were read.
    #[inline]
    pub fn step(&mut self, work: usize) -> Outcome<()> {
        self.work += work + 32;
        if self.work < WORK_PER_CHECK {
            return Ok(());
        }
        self.work = 0;
        self.context.check()
    }
}
