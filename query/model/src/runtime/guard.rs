//! Stops a query at its deadline, on cancellation, or when it takes too much memory or stack.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use scrubjay_atomic::{Error, QName, Result};

use super::memory;

/// The namespace of the error codes `TIMEOUT` and `CANCELLED`, which the W3C does not define.
pub const ERROR_NAMESPACE: &str = "urn:scrubjay:errors";

/// Reading the clock costs about as much as a step of evaluation, so it is done this rarely.
const TICKS_PER_CHECK: u32 = 64;

/// The stack that must be free before one more level of recursion, in a debug build too.
const RED_ZONE: usize = 256 << 10;
const STACK_SEGMENT: usize = 4 << 20;

/// What a query may use. No `try` catches the error of a limit.
#[derive(Clone, Debug)]
pub struct Limits {
    pub deadline: Option<Instant>,
    /// Set it from any thread to stop the query.
    pub cancel: Option<Arc<AtomicBool>>,
    /// The bytes that the query's values and stack may take at one time.
    pub memory: usize,
    /// How deep function calls, and walks over nested data, may go.
    pub depth: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { deadline: None, cancel: None, memory: u32::MAX as usize, depth: 100_000 }
    }
}

impl Limits {
    /// Fails if the query is already cancelled or out of time.
    #[inline]
    pub fn check(&self) -> Result<()> {
        let own = |code, text| Err(Error::with_code(QName::new("sj", ERROR_NAMESPACE, code), text));
        if self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return own("CANCELLED", "the query was cancelled");
        }
        if self.deadline.is_some_and(|end| Instant::now() >= end) {
            return own("TIMEOUT", "the query ran past its time limit");
        }
        Ok(())
    }
}

/// Enforces the [`Limits`] of one run.
pub struct Guard {
    limits: Limits,
    baseline: usize,
    /// The ticks that are left until the limits are next checked.
    fuel: Cell<u32>,
    /// The ticks made so far, plus `fuel`. Counting so leaves `tick` only one number to change.
    granted: Cell<usize>,
    depth: Cell<usize>,
    /// Below this address the present piece of stack is nearly used up.
    stack_floor: Cell<usize>,
    /// Sticky, so that a limit ends the query even if some function swallows its error.
    stopped: OnceCell<Error>,
}

impl Guard {
    pub fn new(limits: Limits) -> Guard {
        Guard {
            limits,
            baseline: memory::level(),
            fuel: Cell::new(0),
            granted: Cell::new(0),
            depth: Cell::new(0),
            stack_floor: Cell::new(stack_floor()),
            stopped: OnceCell::new(),
        }
    }

    /// A guard that only stops runaway recursion.
    pub fn unlimited() -> Guard {
        Guard::new(Limits { memory: isize::MAX as usize, ..Limits::default() })
    }

    /// Marks a small step of work.
    #[inline]
    pub fn tick(&self) -> Result<()> {
        match self.fuel.get().checked_sub(1) {
            Some(fuel) => {
                self.fuel.set(fuel);
                Ok(())
            }
            None => self.check(),
        }
    }

    /// A measure of the work done so far.
    pub fn ticks(&self) -> usize {
        self.granted.get().wrapping_sub(self.fuel.get() as usize)
    }

    /// Adds work to [`ticks`](Self::ticks) that checked the limits in its own way.
    pub fn add_ticks(&self, ticks: usize) {
        self.granted.set(self.granted.get().wrapping_add(ticks));
    }

    /// Checks every limit now.
    #[cold]
    pub fn check(&self) -> Result<()> {
        if let Some(error) = self.stopped() {
            return Err(error.clone());
        }
        self.limits.check().map_err(|error| self.stop(error))?;
        self.granted.set(self.ticks().wrapping_add(TICKS_PER_CHECK as usize));
        self.fuel.set(TICKS_PER_CHECK);
        self.check_memory(0)
    }

    /// Checks that `bytes` more would fit in the memory limit.
    #[inline]
    pub fn reserve(&self, bytes: usize) -> Result<()> {
        if bytes < 1 << 12 {
            return Ok(());
        }
        // Filling so much memory is a long step, so the clock is worth a look too.
        self.check()?;
        self.check_memory(bytes)
    }

    /// Runs one level of a recursion, on a larger stack if need be.
    #[inline]
    pub fn deeper<T>(&self, level: impl FnOnce() -> Result<T>) -> Result<T> {
        self.tick()?;
        let depth = self.depth.get();
        if depth >= self.limits.depth {
            let message = format!("the recursion goes more than {depth} levels deep");
            return Err(self.stop(Error::new("XPDY0130", message)));
        }
        self.depth.set(depth + 1);
        let result = self.with_stack(level);
        self.depth.set(depth);
        result
    }

    /// A cheaper [`with_stack`], which compares an address with the remembered end of the stack. The free
    /// function may move to a new piece of stack without telling the guard, so code that runs inside it must call
    /// [`Guard::on_this_stack`] before it uses this.
    #[inline(always)]
    pub fn with_stack<T>(&self, level: impl FnOnce() -> T) -> T {
        if stack_address() > self.stack_floor.get() { level() } else { self.on_new_stack(level) }
    }

    #[cold]
    #[inline(never)]
    fn on_new_stack<T>(&self, level: impl FnOnce() -> T) -> T {
        on_new_stack(|| self.on_this_stack(level))
    }

    /// Runs `level` for a caller that may have moved to another piece of stack without this guard.
    #[inline]
    pub fn on_this_stack<T>(&self, level: impl FnOnce() -> T) -> T {
        let outer_floor = self.stack_floor.replace(stack_floor());
        let result = level();
        self.stack_floor.set(outer_floor);
        result
    }

    /// The error of the limit that was reached, if one was.
    pub fn stopped(&self) -> Option<&Error> {
        self.stopped.get()
    }

    fn used_memory(&self) -> usize {
        (memory::level().wrapping_sub(self.baseline) as isize).max(0) as usize
    }

    /// The bytes that the memory limit has left.
    pub fn free_memory(&self) -> usize {
        self.limits.memory.saturating_sub(self.used_memory())
    }

    fn check_memory(&self, more: usize) -> Result<()> {
        if self.used_memory().saturating_add(more) <= self.limits.memory {
            return Ok(());
        }
        let limit = self.limits.memory;
        let message = format!("the query needs more than its memory limit of {limit} bytes");
        Err(self.stop(Error::new("XPDY0130", message)))
    }

    fn stop(&self, error: Error) -> Error {
        self.fuel.set(0);
        self.stopped.get_or_init(|| error).clone()
    }
}

#[inline(always)]
fn stack_address() -> usize {
    let marker = 0u8;
    (&raw const marker) as usize
}

fn stack_floor() -> usize {
    (stack_address() + RED_ZONE).saturating_sub(stacker::remaining_stack().unwrap_or(0))
}

/// Runs `level`, on a new piece of stack if little of the present one is left.
#[inline]
pub fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    if stacker::remaining_stack().is_some_and(|left| left >= RED_ZONE) { level() } else { on_new_stack(level) }
}

#[cold]
#[inline(never)]
fn on_new_stack<T>(level: impl FnOnce() -> T) -> T {
    let _charge = memory::Charge::new(STACK_SEGMENT);
    stacker::grow(STACK_SEGMENT, level)
}
