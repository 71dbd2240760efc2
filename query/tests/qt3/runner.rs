//! Runs cases on all cores, so that one that panics or hangs costs only its own verdict.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::assertions::Outcome;
use crate::catalog::Case;
use crate::environment::Context;

/// The stack that the engine promises to live within.
const STACK_SIZE: usize = 2 << 20;
/// How long past its deadline a case may take to notice.
const GRACE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
pub struct Settings {
    pub time_limit: Duration,
    /// Whether the optimizer is off.
    pub plain: bool,
}

#[derive(Debug)]
pub enum Verdict {
    Pass,
    /// What the query gave instead.
    Fail(String),
    /// A panic, or a query that ignored its time limit. Neither is ever a known failure.
    Crash(String),
    /// The unmet dependency.
    Skip(String),
}

pub type Judged<'a> = (&'a Case, Verdict);

/// The verdicts, in the order of the cases.
pub fn run_all(cases: &[Arc<Case>], settings: Settings) -> Vec<Judged<'_>> {
    let next = AtomicUsize::new(0);
    let work = || {
        let mut verdicts = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(case) = cases.get(index) else { return verdicts };
            verdicts.push((index, supervise(case, settings)));
        }
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut verdicts: Vec<(usize, Verdict)> = thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().expect("a supervisor panicked")).collect()
    });
    verdicts.sort_by_key(|(index, _)| *index);
    verdicts.into_iter().map(|(index, verdict)| (&*cases[index], verdict)).collect()
}

/// Gives the case a thread with its name, which the message of a panic or a stack overflow shows.
fn supervise(case: &Arc<Case>, settings: Settings) -> Verdict {
    if let Some(dependency) = &case.unmet {
        return Verdict::Skip(dependency.clone());
    }
    let (sender, receiver) = mpsc::channel();
    let own_case = Arc::clone(case);
    let thread = thread::Builder::new()
        .name(case.id())
        .stack_size(STACK_SIZE)
        .spawn(move || sender.send(judge(&own_case, settings)).is_ok())
        .expect("cannot start a thread");
    match receiver.recv_timeout(settings.time_limit + GRACE) {
        Ok(Ok(())) => Verdict::Pass,
        Ok(Err(outcome)) => Verdict::Fail(outcome),
        Err(RecvTimeoutError::Timeout) => Verdict::Crash("it ignored its time limit".to_owned()),
        Err(RecvTimeoutError::Disconnected) => {
            let payload = thread.join().expect_err("only a panic sends no verdict");
            Verdict::Crash(format!("panic: {}", panic_message(payload.as_ref())))
        }
    }
}

fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or("no message")
}

fn judge(case: &Case, settings: Settings) -> Result<(), String> {
    let context = Context::new(case, Instant::now() + settings.time_limit, settings.plain)
        .map_err(|reason| format!("no environment: {reason}"))?;
    let result = context.run(&case.content(&case.test)?);
    Outcome { case, context: &context, result }.check()
}
