//! One thing that the cache holds, and the record of its use.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use scrubjay_joins::{Fingerprint, Key, NodeSet};
use scrubjay_query::serialize::Parameters;
use scrubjay_query::{KeptResult, Program};
use scrubjay_storage::SegmentId;

use crate::signatures::Watch;

pub(crate) enum Content {
    /// With no nodes, the snapshot is on order: the next query that can use it builds it.
    Snapshot {
        segment: SegmentId,
        key: Key,
        nodes: Option<NodeSet>,
        watch: Watch,
    },
    SchemaHits {
        segment: SegmentId,
        hits: Arc<[Key]>,
    },
    Plan(Program),
    Result {
        commit: Option<u64>,
        result: KeptResult,
        serialization: Option<Arc<Parameters>>,
    },
}

pub(crate) struct Entry {
    pub fingerprint: Fingerprint,
    pub content: Content,
    /// At least the heap that the entry keeps alive.
    pub bytes: usize,
    /// The nanoseconds that the content takes to compute.
    pub cost: f32,
    pub hits: AtomicU32,
    pub nanoseconds_saved: AtomicU64,
    /// The cache's clock at the latest use.
    pub last_used: AtomicU64,
}

impl Entry {
    pub fn new(fingerprint: Fingerprint, content: Content, cost: f32) -> Entry {
        let held = match &content {
            Content::Snapshot { key, nodes, watch, .. } => {
                key.heap_bytes() + nodes.as_ref().map_or(0, NodeSet::heap_bytes) + watch.heap_bytes()
            }
            Content::SchemaHits { hits, .. } => {
                hits.iter().map(|key| size_of::<Key>() + key.heap_bytes()).sum::<usize>() + 32
            }
            Content::Plan(program) => program.heap_bytes(),
            Content::Result { result, serialization, .. } => {
                result.heap_bytes() + serialization.as_ref().map_or(0, |_| 2 * size_of::<Parameters>())
            }
        };
        Entry {
            fingerprint,
            content,
            bytes: size_of::<Entry>() + 32 + held,
            cost,
            hits: AtomicU32::new(0),
            nanoseconds_saved: AtomicU64::new(0),
            last_used: AtomicU64::new(0),
        }
    }

    /// Threads may lose each other's updates, which only blurs the statistics a little.
    #[inline]
    pub fn record_use(&self, now: u64, saved: f32) {
        self.hits.store(self.hits.load(Relaxed).saturating_add(1), Relaxed);
        self.nanoseconds_saved.store(self.nanoseconds_saved.load(Relaxed).saturating_add(saved as u64), Relaxed);
        self.last_used.store(now, Relaxed);
    }
}
