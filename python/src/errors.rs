//! The library's errors as the package's exceptions, and work that runs without the interpreter.

use std::sync::mpsc;
use std::time::Duration;

use pyo3::prelude::*;
use scrubjay::CancelToken;

/// How often a thread that waits for a query or a load looks for Ctrl-C.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(25);
/// As much as a main thread usually has.
const STACK_BYTES: usize = 8 << 20;

pub fn raised(error: scrubjay::Error) -> PyErr {
    Python::attach(|py| {
        let (line, column) = error.position().map(|at| (at.line, at.column)).unzip();
        let kind = format!("{:?}", error.kind());
        let details = (kind, error.message(), error.code(), error.document(), line, column, error.hint());
        let made = py.import("scrubjay._errors").and_then(|errors| errors.call_method1("of_kind", details));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> scrubjay::Result<T> + Send) -> PyResult<T> {
    py.detach(work).map_err(raised)
}

/// Only the interpreter runs signal handlers. So the work goes to another thread, and this one cancels it
/// if a handler raises.
pub fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(CancelToken) -> scrubjay::Result<T> + Send,
) -> PyResult<T> {
    let outcome = py.detach(|| {
        let (token, (sender, done)) = (CancelToken::new(), mpsc::channel());
        std::thread::scope(|scope| {
            let own_token = token.clone();
            let worker = std::thread::Builder::new().stack_size(STACK_BYTES);
            worker.spawn_scoped(scope, move || _ = sender.send(work(own_token)))?;
            loop {
                match done.recv_timeout(SIGNAL_INTERVAL) {
                    Ok(outcome) => return Ok(outcome),
                    Err(mpsc::RecvTimeoutError::Timeout) => {
                        Python::attach(|py| py.check_signals()).inspect_err(|_| token.cancel())?;
                    }
                    Err(gone) => return Err(pyo3::exceptions::PyRuntimeError::new_err(gone.to_string())),
                }
            }
        })
    });
    outcome?.map_err(raised)
}
