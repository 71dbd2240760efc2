//! Counts the bytes that live values hold, for the memory limit.
//!
//! A query runs on one thread, so the count is the thread's, and a query measures it against its
//! level at the start. A value dropped on another thread only shifts that thread's level.

use std::cell::Cell;

thread_local! {
    static LIVE: Cell<usize> = const { Cell::new(0) };
}

/// The thread's count. It wraps, so only differences mean anything.
pub(super) fn level() -> usize {
    LIVE.get()
}

/// Bytes that count as live until this is dropped.
#[derive(Debug, Default)]
pub struct Charge(usize);

impl Charge {
    #[inline]
    pub fn new(bytes: usize) -> Charge {
        let mut charge = Charge(0);
        charge.add(bytes);
        charge
    }

    #[inline]
    pub fn add(&mut self, bytes: usize) {
        self.0 += bytes;
        LIVE.set(LIVE.get().wrapping_add(bytes));
    }

    /// Gives back up to `bytes` early.
    pub fn release(&mut self, bytes: usize) {
        let released = Charge(bytes.min(self.0));
        self.0 -= released.0;
    }
}

impl Clone for Charge {
    fn clone(&self) -> Charge {
        Charge::new(self.0)
    }
}

impl Drop for Charge {
    #[inline]
    fn drop(&mut self) {
        LIVE.set(LIVE.get().wrapping_sub(self.0));
    }
}
