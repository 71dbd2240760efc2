//! Stopping work from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops the queries and loads that were given it, from any thread. Clones share one flag.
///
/// ```
/// use scrubjay::{CancelToken, Database, ErrorKind, Query};
///
/// let token = CancelToken::new();
/// let endless = Query::new("count((1 to 1000000000000)[. mod 7 = 9])").cancel_token(token.clone());
/// std::thread::spawn(move || token.cancel());
/// assert_eq!(Database::in_memory()?.run(&endless).unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct CancelToken(pub(crate) Arc<AtomicBool>);

impl CancelToken {
    /// A token that is not cancelled.
    pub fn new() -> CancelToken {
        CancelToken::default()
    }

    /// Stops the work that is running with this token, and any that starts with it later.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether it has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The token is cancelled while the flag is set, as by a signal handler.
impl From<Arc<AtomicBool>> for CancelToken {
    fn from(flag: Arc<AtomicBool>) -> CancelToken {
        CancelToken(flag)
    }
}
