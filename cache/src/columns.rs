//! The cache as the columns see it.
//!
//! Storing a column takes time in proportion to its size, which a workload with nothing to reuse would
//! never get back. So storing draws on an allowance, which reuse and the passing of time refill. Once
//! that is spent, a column is stored only when it is asked for a second time.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use scrubjay_columns::{CachedColumn, ColumnCache};
use scrubjay_joins::Fingerprint;
use scrubjay_query::{Environment, Program};

use crate::entry::{Content, Entry};
use crate::warm::{is_unselected, is_warming};
use crate::{Core, Eviction, Stores, column_trace};

/// The nanoseconds that a new cache may spend on storing columns, and the most that it can save up.
const FIRST_ALLOWANCE: i64 = 25_000_000;
const MOST_ALLOWANCE: i64 = 250_000_000;
/// This share of the time that queries compute for is added to the allowance.
const ALLOWED_SHARE: f32 = 0.04;
/// The nanoseconds that each byte of a column costs beyond its preparation, mostly for fresh memory.
const COST_PER_BYTE: f32 = 0.15;

pub(crate) struct Allowance(AtomicI64);

impl Default for Allowance {
    fn default() -> Allowance {
        Allowance(AtomicI64::new(FIRST_ALLOWANCE))
    }
}

impl Allowance {
    /// Threads may lose each other's updates, which only makes the sum a little inexact.
    fn add(&self, nanoseconds: f32) {
        self.0.store(self.0.load(Relaxed).saturating_add(nanoseconds as i64).min(MOST_ALLOWANCE), Relaxed);
    }

    #[inline]
    pub fn note_work(&self, nanoseconds: f32) {
        // A write for each quick query would take the cache line from the other cores.
        if nanoseconds > 100_000.0 {
            self.add(nanoseconds * ALLOWED_SHARE);
        }
    }
}

impl Core {
    fn traces_columns(&self) -> bool {
        self.log.has_keys || is_warming()
    }

    /// Hands the columns that a query has just asked for to whatever learns from them.
    #[inline]
    pub(crate) fn note_columns(&self, program: &Program, environment: &Environment<'_>) {
        if let Some(columns) = self.traces_columns().then(column_trace::take).filter(|columns| !columns.is_empty()) {
            crate::warm::observe_columns(&columns, program, environment);
            if self.log.has_keys {
                self.learn_from_columns(columns);
            }
        }
    }

    fn held_column(&self, key: Fingerprint) -> Option<(Arc<CachedColumn>, f32)> {
        self.entries.read(key, |entry| match &entry.content {
            Content::Column { column, cost_on_disk } => Some((column.clone(), cost_on_disk.load())),
            _ => None,
        })?
    }

    pub(crate) fn column_entry(key: Fingerprint, column: Arc<CachedColumn>, cost_on_disk: f32) -> Entry {
        let cost = column.cost();
        Entry::new(key, Content::Column { column, cost_on_disk: cost_on_disk.into() }, cost)
    }
}

impl ColumnCache for Core {
    fn reuses_always(&self) -> bool {
        self.settings.reuse_always
    }

    fn column(&self, key: Fingerprint) -> Option<Arc<CachedColumn>> {
        if self.traces_columns() {
            column_trace::note_lookup(key);
        }
        self.held_column(key).map(|(column, _)| column).or_else(|| self.map_column(key))
    }

    fn credit_column(&self, key: Fingerprint, saved: f32) {
        self.entries.read(key, |entry| entry.record_use(self.now(), saved));
        self.allowance.add(saved);
    }

    fn room_for(&self, key: Fingerprint, is_costly_to_store: bool) -> usize {
        let policy = self.settings.policy;
        let is_admitted = (!is_costly_to_store && self.allowance.0.load(Relaxed) > 0)
            || self.settings.reuse_always
            || policy.eviction != Eviction::LeastWorth
            || is_warming()
            || self.entries.read(key, |_| ()).is_some()
            || self.was_seen_before(key);
        if is_admitted && policy.stores == Stores::Everything && !is_unselected(key) {
            self.largest_entry().max(self.largest_column_file())
        } else {
            0
        }
    }

    fn offer_column(&self, key: Fingerprint, column: CachedColumn, overhead: f32) {
        self.allowance.add(-overhead - COST_PER_BYTE * column.heap_bytes() as f32);
        let cost_on_disk = self.held_column(key).map_or(0.0, |(_, cost)| cost);
        let entry = Core::column_entry(key, Arc::new(column), cost_on_disk);
        if self.traces_columns() {
            column_trace::note_offer(key, entry.bytes, entry.cost);
        }
        if entry.bytes < self.largest_entry() {
            self.admit(entry);
        } else if self.write_column(&entry, false) {
            // Mapped from its file, it takes next to none of the memory budget.
            self.map_column(key);
        }
    }
}
