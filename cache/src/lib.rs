//! The cache: it keeps the work that queries have done, under a byte budget, and never changes an
//! answer, its order or its error.
//!
//! Everything is filed under a fingerprint in one sharded table. The edge index is a second way in,
//! which finds the snapshots that contain a key. Segments never change, so no entry is ever stale:
//! one whose segment is gone is merely useless.

mod answer;
mod budget;
mod edge_index;
mod entry;
mod shards;
mod signatures;
mod snapshots;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use scrubjay_joins::Fingerprint;
use scrubjay_storage::SegmentId;

pub use self::answer::{Answer, Query, answer};
use self::edge_index::EdgeIndex;
use self::entry::{Content, Entry};
use self::shards::{Counter, Shards};

/// The budget of a cache whose owner names none.
pub const DEFAULT_BUDGET: usize = 64 << 20;

#[derive(Debug, Clone)]
pub struct Settings {
    /// The most heap to use, in bytes: sets, keys, plans, results and the indexes over them.
    pub budget: usize,
    /// Store and reuse whenever that is sound, whatever the cost.
    pub reuse_always: bool,
    /// Where the disk tier lives, if there is one.
    pub folder: Option<PathBuf>,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { budget: DEFAULT_BUDGET, reuse_always: false, folder: None }
    }
}

/// What a cache holds, and what it has done since it was made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Statistics {
    pub budget: usize,
    pub bytes: usize,
    pub snapshots: usize,
    pub schema_hits: usize,
    pub plans: usize,
    pub results: usize,
    /// The number of queries with each kind of reuse.
    pub exact: u64,
    pub contained: u64,
    pub overlap: u64,
    pub none: u64,
    pub evictions: u64,
}

/// One cache, for any number of threads. A lookup takes only the read locks of the shards it touches.
pub struct Cache {
    settings: Settings,
    /// Keys the fingerprints of query texts, as a segment's id keys those of its snapshots.
    secret: u128,
    entries: Shards<Fingerprint, std::sync::Arc<Entry>>,
    edges: EdgeIndex,
    /// The bytes of the entries. The tables count their own.
    entry_bytes: AtomicU64,
    /// Advances with each admission. Hits only read it, so they write to nothing that all threads share.
    clock: AtomicU64,
    /// The latest commit seen, and its segments.
    commit: AtomicU64,
    segments: Mutex<Vec<SegmentId>>,
    /// By [`Reuse`](scrubjay_joins::Reuse).
    queries: [Counter; 4],
    evictions: AtomicU64,
    /// Until there is one, no query pays for working out its resolved form.
    has_costly_results: AtomicBool,
}

impl std::fmt::Debug for Cache {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Cache").field("settings", &self.settings).finish_non_exhaustive()
    }
}

impl Cache {
    pub fn new(settings: Settings) -> Cache {
        let mut secret = [0; 16];
        // Without randomness the fingerprints still work, and only lose their guard against forgery.
        _ = getrandom::fill(&mut secret);
        Cache {
            settings,
            secret: u128::from_le_bytes(secret),
            entries: Shards::default(),
            edges: EdgeIndex::default(),
            entry_bytes: AtomicU64::new(0),
            clock: AtomicU64::new(0),
            commit: AtomicU64::new(0),
            segments: Mutex::default(),
            queries: Default::default(),
            evictions: AtomicU64::new(0),
            has_costly_results: AtomicBool::new(false),
        }
    }

    pub fn statistics(&self) -> Statistics {
        let [none, overlap, contained, exact] = self.queries.each_ref().map(Counter::sum);
        let mut statistics = Statistics {
            budget: self.settings.budget,
            bytes: self.bytes(),
            exact,
            contained,
            overlap,
            none,
            evictions: self.evictions.load(Relaxed),
            ..Statistics::default()
        };
        self.entries.for_each(|entry| match entry.content {
            Content::Snapshot { .. } => statistics.snapshots += 1,
            Content::SchemaHits { .. } => statistics.schema_hits += 1,
            Content::Plan(_) => statistics.plans += 1,
            Content::Result { .. } => statistics.results += 1,
        });
        statistics
    }

    pub fn clear(&self) {
        self.remove_where(|_| true);
    }
}
