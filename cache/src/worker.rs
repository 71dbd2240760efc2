//! The cache's background work: one job at a time, each on a thread that lasts only as long.

use std::thread::{Builder, JoinHandle};

use parking_lot::Mutex;

use crate::Core;

#[derive(Default)]
pub(crate) struct Worker(Mutex<Option<JoinHandle<()>>>);

impl Worker {
    pub fn wait(&self) {
        // A job that panicked has only failed to improve the cache.
        _ = self.0.lock().take().map(JoinHandle::join);
    }
}

impl Core {
    /// Starts a job unless one is running, and says whether it did. It never waits.
    #[cold]
    pub(crate) fn in_background(&self, job: fn(&Core)) -> bool {
        self.start_on(&self.worker, job)
    }

    #[cold]
    pub(crate) fn start_on(&self, worker: &Worker, job: fn(&Core)) -> bool {
        let Some(mut running) = worker.0.try_lock() else { return false };
        let Some(core) = self.this.upgrade().filter(|_| running.as_ref().is_none_or(JoinHandle::is_finished)) else {
            return false;
        };
        *running = Builder::new().name("scrubjay-cache".into()).spawn(move || job(&core)).ok();
        true
    }
}
