//! Values that must not cross a `fork`.
//!
//! A forked child has a copy of its parent's memory and shares its open files, but has none of its
//! other threads. So it must not wait for those threads or for a mutex that one of them held, and it
//! must not run the parent's cleanup, which would release the parent's file locks and remove its files.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use once_cell::race::OnceBox;

/// How many forks lie between this process and the first that asked. Unlike a process id, it takes
/// no system call to read, and no descendant can have the same.
static FORKS: AtomicU32 = AtomicU32::new(0);

/// Tells a process from those that it was forked from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Process(u32);

impl Process {
    pub fn current() -> Process {
        // A `Once` would hang a child that was forked while it ran. Counting a fork twice does no harm.
        static IS_COUNTING: AtomicBool = AtomicBool::new(false);
        if !IS_COUNTING.load(Ordering::Acquire) {
            IS_COUNTING.fetch_or(start_counting(), Ordering::Release);
        }
        Process(FORKS.load(Ordering::Relaxed))
    }

    #[inline]
    pub fn is_current(self) -> bool {
        self.0 == FORKS.load(Ordering::Relaxed)
    }
}

#[cfg(unix)]
fn start_counting() -> bool {
    extern "C" fn count_fork() {
        FORKS.fetch_add(1, Ordering::Relaxed);
    }
    // SAFETY: a handler in the child may do only what is safe in a signal handler, as an atomic addition is.
    unsafe { libc::pthread_atfork(None, None, Some(count_fork)) == 0 }
}

#[cfg(not(unix))]
fn start_counting() -> bool {
    true
}

/// A value that is dropped only in the process that made it. A forked child leaks its copy.
pub(crate) struct ProcessBound<T> {
    process: Process,
    /// Present until the drop.
    value: Option<T>,
}

impl<T> ProcessBound<T> {
    pub fn new(value: T) -> Self {
        ProcessBound { process: Process::current(), value: Some(value) }
    }
}

impl<T> Deref for ProcessBound<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.value.as_ref().expect("only the drop takes the value")
    }
}

impl<T> DerefMut for ProcessBound<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("only the drop takes the value")
    }
}

impl<T> Drop for ProcessBound<T> {
    fn drop(&mut self) {
        if !self.process.is_current() {
            std::mem::forget(self.value.take());
        }
    }
}

/// A value that each process makes for itself on first use. A forked child neither sees nor drops its parent's.
pub struct PerProcess<T>(OnceBox<(ProcessBound<T>, PerProcess<T>)>);

impl<T> Default for PerProcess<T> {
    fn default() -> Self {
        PerProcess(OnceBox::new())
    }
}

impl<T> PerProcess<T> {
    pub fn get(&self) -> Option<&T> {
        let (value, descendants) = self.0.get()?;
        if value.process.is_current() { Some(value) } else { descendants.get() }
    }

    /// Threads that race here may each call `make`, and all get the same value.
    #[inline]
    pub fn get_or_init(&self, make: impl Fn() -> T) -> &T {
        let mut link = self;
        loop {
            let (value, descendants) = link.0.get_or_init(|| Box::new((ProcessBound::new(make()), Self::default())));
            if value.process.is_current() {
                return value;
            }
            link = descendants;
        }
    }
}
