//! One thing that the cache holds, and the record of its use.
//!
//! An entry's *heat* is the number of its uses, each faded by its age, and so estimates how often it will be used
//! again. Its *worth* is the time that it can be expected to save for each byte that it takes.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use crossbeam::atomic::AtomicCell;
use scrubjay_columns::CachedColumn;
use scrubjay_joins::{Fingerprint, Key, NodeSet, PieceHits};
use scrubjay_query::serialize::Parameters;
use scrubjay_query::{CachedResult, Program};
use scrubjay_search::KeywordIndex;
use scrubjay_storage::SegmentId;

use crate::signatures::Watch;

/// The heat of an entry that has only been made: the chance that it is ever used.
const FIRST_HEAT: f32 = 0.125;
/// The least heat of an entry that has been used, and not long ago.
const REUSED_HEAT: f32 = 0.5;
/// Heat is capped, so that even what was once very popular fades within a few half-lives.
const MOST_HEAT: f32 = 32.0;
/// The `hits_on_disk` of an entry that the disk tier does not have.
pub(crate) const NOT_ON_DISK: u32 = u32::MAX;

pub(crate) enum Content {
    /// With no nodes, the intermediate result is on order: the next query that can use it builds it.
    Intermediate {
        segment: SegmentId,
        key: Key,
        nodes: Option<NodeSet>,
        watch: Watch,
    },
    SchemaHits {
        segment: SegmentId,
        hits: Arc<[Key]>,
    },
    /// What one piece of a path query matches from some paths. With no hits, a query that has the piece is compiled
    /// whole.
    Template {
        segment: SegmentId,
        text: Box<str>,
        hits: Option<PieceHits>,
    },
    Column {
        column: Arc<CachedColumn>,
        /// The cost of the rows that its file has, if it has one.
        cost_on_disk: AtomicCell<f32>,
    },
    KeywordIndex {
        index: Arc<KeywordIndex>,
        /// Whether it lies in a file, and not on the heap.
        is_mapped: bool,
    },
    Plan {
        program: Program,
        text: Arc<str>,
    },
    Result {
        commit: Option<u64>,
        result: CachedResult,
        serialization: Option<Arc<Parameters>>,
        keyed_by: KeyedBy,
        /// The nanoseconds that it would take with no cache. The entry's cost is what it took with one.
        uncached_cost: f32,
        /// A prepared query has none.
        text: Option<Arc<str>>,
    },
}

/// What a result's fingerprint was taken from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum KeyedBy {
    Text,
    ResolvedForm,
    /// The number of a prepared query, which means nothing to another process.
    Program,
}

/// A reading of the cache's clock.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Time {
    pub ticks: u64,
    /// The ticks in which heat halves.
    pub half_life: f32,
}

/// Threads may lose each other's updates of the counts, which only blurs them a little.
pub(crate) struct Entry {
    pub fingerprint: Fingerprint,
    pub content: Content,
    /// At least the heap that the entry keeps alive.
    pub bytes: usize,
    /// The nanoseconds that the content takes to compute.
    pub cost: f32,
    pub hits: AtomicU32,
    pub nanoseconds_saved: AtomicU64,
    /// The uses, each faded by its age, as of `last_used`.
    heat: AtomicCell<f32>,
    /// The cache's clock at the latest use.
    pub last_used: AtomicU64,
    /// How many logged queries held the pattern, if mining found it.
    pub support: AtomicU32,
    /// The time of discovery, as the number of bytes that had been admitted before this entry.
    pub discovered: u64,
    /// The hits that the disk tier has on record, or [`NOT_ON_DISK`].
    pub hits_on_disk: AtomicU32,
}

impl Entry {
    pub fn new(fingerprint: Fingerprint, content: Content, cost: f32) -> Entry {
        let held = match &content {
            Content::Intermediate { key, nodes, watch, .. } => {
                key.heap_bytes() + nodes.as_ref().map_or(0, NodeSet::heap_bytes) + watch.heap_bytes()
            }
            Content::SchemaHits { hits, .. } => {
                hits.iter().map(|key| size_of::<Key>() + key.heap_bytes()).sum::<usize>() + 32
            }
            Content::Template { text, hits, .. } => text.len() + hits.as_ref().map_or(0, PieceHits::heap_bytes) + 48,
            Content::Column { column, .. } => column.heap_bytes(),
            Content::KeywordIndex { index, is_mapped } => {
                index.heap_bytes() + if *is_mapped { 0 } else { index.file_bytes() }
            }
            Content::Plan { program, text } => program.heap_bytes() + text.len() + 32,
            Content::Result { result, serialization, text, .. } => {
                result.heap_bytes()
                    + serialization.as_ref().map_or(0, |_| 2 * size_of::<Parameters>())
                    + text.as_ref().map_or(0, |text| text.len() + 32)
            }
        };
        Entry {
            fingerprint,
            content,
            bytes: size_of::<Entry>() + 32 + held,
            cost,
            hits: AtomicU32::new(0),
            nanoseconds_saved: AtomicU64::new(0),
            heat: AtomicCell::new(FIRST_HEAT),
            last_used: AtomicU64::new(0),
            support: AtomicU32::new(0),
            discovered: 0,
            hits_on_disk: AtomicU32::new(NOT_ON_DISK),
        }
    }

    #[inline]
    pub fn record_use(&self, now: Time, saved: f32) {
        self.hits.store(self.hits.load(Relaxed).saturating_add(1), Relaxed);
        self.nanoseconds_saved.store(self.nanoseconds_saved.load(Relaxed).saturating_add(saved as u64), Relaxed);
        self.add_heat(now, 1.0);
    }

    #[inline]
    pub fn add_heat(&self, now: Time, uses: f32) {
        self.set_heat(now, self.heat(now) + uses);
    }

    /// Makes the heat at least `uses`, for an entry that learning, warm-up or the disk tier expects to be used so
    /// often.
    pub fn raise_heat_to(&self, now: Time, uses: f32) {
        self.set_heat(now, self.heat(now).max(uses));
    }

    #[inline]
    fn set_heat(&self, now: Time, heat: f32) {
        self.heat.store(heat.min(MOST_HEAT));
        self.last_used.store(now.ticks, Relaxed);
    }

    #[inline]
    pub fn heat(&self, now: Time) -> f32 {
        match now.ticks.saturating_sub(self.last_used.load(Relaxed)) {
            0 => self.heat.load(),
            age => self.heat.load() * (-(age as f32) / now.half_life).exp2(),
        }
    }

    pub fn was_reused(&self, now: Time) -> bool {
        self.heat(now) >= REUSED_HEAT
    }

    /// The nanoseconds that each byte can be expected to save.
    pub fn worth(&self, now: Time) -> f32 {
        let saved_by_use = match self.hits.load(Relaxed) {
            0 => self.cost,
            hits => self.nanoseconds_saved.load(Relaxed) as f32 / hits as f32,
        };
        self.heat(now) * saved_by_use.max(1.0) / self.bytes as f32
    }

    /// Takes over the counts that the disk tier has for this entry.
    pub fn restore_usage(&self, now: Time, heat: f32, hits: u32, nanoseconds_saved: u64) {
        self.raise_heat_to(now, heat);
        self.hits.store(hits, Relaxed);
        self.hits_on_disk.store(hits, Relaxed);
        self.nanoseconds_saved.store(nanoseconds_saved, Relaxed);
    }

    /// Whether this is an intermediate result that is wanted but has not been computed yet.
    pub fn is_on_order(&self) -> bool {
        matches!(self.content, Content::Intermediate { nodes: None, .. })
    }

    /// Takes over what is known about the use of the entry that this one replaces.
    pub fn inherit_usage(&self, earlier: &Entry, now: Time) {
        self.raise_heat_to(now, earlier.heat(now));
        self.support.fetch_max(earlier.support.load(Relaxed), Relaxed);
        self.hits.fetch_max(earlier.hits.load(Relaxed), Relaxed);
        self.nanoseconds_saved.fetch_max(earlier.nanoseconds_saved.load(Relaxed), Relaxed);
    }
}
