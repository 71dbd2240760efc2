//! The columns that the query on this thread has asked for, from which learning and warm-up work.

use std::cell::RefCell;

use scrubjay_joins::Fingerprint;

/// Only this many columns of a query are traced.
const MOST_COLUMNS: usize = 64;

/// One column that a query asked for.
#[derive(Debug, Default)]
pub(crate) struct ColumnAccess {
    pub key: Fingerprint,
    /// The rest is known only if the query computed the column and offered it.
    pub bytes: usize,
    pub cost: f32,
    /// The columns that were asked for while this one was being computed, and so the ones that it derives from.
    pub sources: Box<[Fingerprint]>,
}

thread_local! {
    static TRACE: RefCell<Vec<ColumnAccess>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn note_lookup(key: Fingerprint) {
    TRACE.with_borrow_mut(|trace| {
        if trace.len() < MOST_COLUMNS && trace.iter().all(|column| column.key != key) {
            trace.push(ColumnAccess { key, ..ColumnAccess::default() });
        }
    });
}

pub(crate) fn note_offer(key: Fingerprint, bytes: usize, cost: f32) {
    TRACE.with_borrow_mut(|trace| {
        if let Some(at) = trace.iter().position(|column| column.key == key) {
            let sources = trace[at + 1..].iter().map(|column| column.key).collect();
            trace[at] = ColumnAccess { key, bytes, cost, sources };
        }
    });
}

/// Ends the trace of a query.
pub(crate) fn take() -> Box<[ColumnAccess]> {
    TRACE.take().into()
}
