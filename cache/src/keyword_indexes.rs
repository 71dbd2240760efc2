//! The cache as a full-text search sees it.
//!
//! A search that finds no index mostly scans, and leaves an order for one. Orders are filled on another
//! thread once the query has its answer, and at the latest when the cache is dropped.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use foldhash::HashMap;
use parking_lot::Mutex;
use scrubjay_joins::Fingerprint;
use scrubjay_search::{IndexCache, KeywordIndex};
use scrubjay_storage::{PathId, Segment, SegmentId};

use crate::entry::{Content, Entry};
use crate::worker::Worker;
use crate::{Core, Stores};

/// The most paths whose requests are counted.
const MOST_COUNTED: usize = 4096;

struct Order {
    segment: SegmentId,
    path: PathId,
    threads: usize,
}

#[derive(Default)]
pub(crate) struct IndexBuilder {
    orders: Mutex<Vec<Order>>,
    has_orders: AtomicBool,
    /// How often each index was asked for and was missing.
    requests: Mutex<HashMap<Fingerprint, u32>>,
    /// Held while an index is built, so that the memory for building is taken once.
    building: Mutex<()>,
    worker: Worker,
}

impl IndexBuilder {
    /// Forgets the orders, and waits for the index that is being built.
    pub fn cancel(&self) {
        self.orders.lock().clear();
        self.worker.wait();
        self.requests.lock().clear();
    }
}

pub(crate) fn index_key(segment: SegmentId, path: PathId) -> Fingerprint {
    Fingerprint::of(segment.0, ("keyword index", path.0))
}

impl Core {
    fn held_index(&self, key: Fingerprint) -> Option<Arc<KeywordIndex>> {
        self.entries.read(key, |entry| match &entry.content {
            Content::KeywordIndex { index, .. } => Some(index.clone()),
            _ => None,
        })?
    }

    /// Whether a missing index is to be built. One that fails or is evicted would else be built for every
    /// search, so each try takes twice as many requests as the one before.
    fn should_build_index(&self, segment: &Segment, path: PathId) -> bool {
        let room = self.room_for_index_files().unwrap_or(self.largest_entry() as u64);
        if self.settings.policy.stores != Stores::Everything || KeywordIndex::estimated_bytes(segment, path) > room {
            return false;
        }
        let mut requests = self.indexes.requests.lock();
        if requests.len() >= MOST_COUNTED {
            requests.clear();
        }
        let count = requests.entry(index_key(segment.id(), path)).or_default();
        *count = count.wrapping_add(1);
        count.is_power_of_two() || self.settings.reuse_always
    }

    /// The caller holds the lock `building`.
    fn make_index(
        &self,
        segment: &Segment,
        path: PathId,
        threads: usize,
        poll: &mut dyn FnMut() -> bool,
    ) -> Option<Arc<KeywordIndex>> {
        if let Some(index) = self.index(segment, path) {
            return Some(index);
        }
        let (key, started) = (index_key(segment.id(), path), Instant::now());
        let mut build = |out: &mut dyn std::io::Write| KeywordIndex::build(segment, path, threads, poll, out);
        if self.room_for_index_files().is_some() {
            let written = self.write_index(key, segment, path, &mut build);
            written.inspect_err(|error| tracing::debug!(%error, "searches go on without an index")).ok()?;
            return self.map_index(key);
        }
        let mut bytes = Vec::new();
        build(&mut bytes).ok()?;
        bytes.shrink_to_fit();
        let index = Arc::new(KeywordIndex::open(bytes.into())?);
        let content = Content::KeywordIndex { index: index.clone(), is_mapped: false };
        self.admit(Entry::new(key, content, started.elapsed().as_nanos() as f32));
        Some(index)
    }

    /// Called after each query that had to compute.
    #[inline]
    pub(crate) fn start_ordered_indexes(&self) {
        if self.indexes.has_orders.load(Relaxed) {
            self.start_on(&self.indexes.worker, Core::build_ordered_indexes);
        }
    }

    pub(crate) fn finish_ordered_indexes(&self) {
        self.indexes.worker.wait();
        self.build_ordered_indexes();
    }

    fn build_ordered_indexes(&self) {
        let next = || {
            let mut orders = self.indexes.orders.lock();
            self.indexes.has_orders.store(orders.len() > 1, Relaxed);
            orders.pop()
        };
        while let Some(Order { segment, path, threads }) = next() {
            if let Some(part) = self.latest_view().parts().iter().find(|part| part.segment.id() == segment) {
                let _building = self.indexes.building.lock();
                self.make_index(&part.segment, path, threads, &mut || true);
            }
        }
    }
}

impl IndexCache for Core {
    fn index(&self, segment: &Segment, path: PathId) -> Option<Arc<KeywordIndex>> {
        let key = index_key(segment.id(), path);
        let index = self.held_index(key).or_else(|| self.map_index(key))?;
        if index.is_damaged() {
            self.remove_index(key);
            return None;
        }
        Some(index)
    }

    fn build_index(
        &self,
        segment: &Segment,
        path: PathId,
        threads: usize,
        poll: &mut dyn FnMut() -> bool,
    ) -> Option<Arc<KeywordIndex>> {
        // A query does not wait for another's index.
        let _building = self.indexes.building.try_lock()?;
        self.should_build_index(segment, path).then(|| self.make_index(segment, path, threads, poll))?
    }

    fn order_index(&self, segment: &Segment, path: PathId, threads: usize) {
        let is_ordered = self.indexes.orders.lock().iter().any(|it| (it.segment, it.path) == (segment.id(), path));
        if !is_ordered && self.should_build_index(segment, path) {
            self.indexes.orders.lock().push(Order { segment: segment.id(), path, threads });
            self.indexes.has_orders.store(true, Relaxed);
        }
    }

    fn credit_index(&self, segment: &Segment, path: PathId, saved: f32) {
        self.entries.read(index_key(segment.id(), path), |entry| entry.record_use(self.now(), saved));
    }
}
