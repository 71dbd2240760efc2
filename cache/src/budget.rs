//! Admits entries, and evicts them to stay inside the budget.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use scrubjay_storage::View;

use crate::Cache;
use crate::entry::{Content, Entry};

/// How many entries are compared to choose one victim.
const SAMPLE: usize = 8;
/// No entry takes more than this share of the budget.
const LARGEST_SHARE: usize = 4;

impl Cache {
    pub(crate) fn bytes(&self) -> usize {
        self.entry_bytes.load(Relaxed) as usize + self.entries.bytes() + self.edges.bytes()
    }

    pub(crate) fn largest_entry(&self) -> usize {
        self.settings.budget / LARGEST_SHARE
    }

    #[inline]
    pub(crate) fn now(&self) -> u64 {
        self.clock.load(Relaxed)
    }

    /// Stores an entry in place of any other with its fingerprint. Says whether it was admitted.
    pub(crate) fn admit(&self, entry: Entry) -> bool {
        if entry.bytes > self.largest_entry() {
            return false;
        }
        entry.last_used.store(self.clock.fetch_add(1, Relaxed), Relaxed);
        let entry = Arc::new(entry);
        // The edge index changes under the entry's lock, so the two never disagree for long.
        self.entries.update(entry.fingerprint, |slot| {
            slot.take().inspect(|replaced| self.release(replaced));
            self.entry_bytes.fetch_add(entry.bytes as u64, Relaxed);
            self.edges.insert(&entry);
            *slot = Some(entry.clone());
        });
        while self.bytes() > self.settings.budget && self.evict_one() {}
        true
    }

    fn release(&self, entry: &Entry) {
        self.entry_bytes.fetch_sub(entry.bytes as u64, Relaxed);
        self.edges.remove(entry);
    }

    fn remove(&self, entry: &Entry) {
        // The entry is dropped outside the lock.
        let _removed =
            self.entries.update(entry.fingerprint, |slot| slot.take().inspect(|removed| self.release(removed)));
    }

    fn evict_one(&self) -> bool {
        let random = foldhash::quality::FixedState::default().hash_one(self.evictions.fetch_add(1, Relaxed));
        let mut victim: Option<Arc<Entry>> = None;
        self.entries.sample(random, SAMPLE, |entry| {
            if victim.as_ref().is_none_or(|victim| entry.last_used.load(Relaxed) < victim.last_used.load(Relaxed)) {
                victim = Some(entry.clone());
            }
        });
        victim.inspect(|victim| self.remove(victim)).is_some()
    }

    pub(crate) fn remove_where(&self, is_doomed: impl Fn(&Entry) -> bool) {
        let mut doomed = Vec::new();
        self.entries.for_each(|entry| doomed.extend(is_doomed(entry).then(|| entry.clone())));
        doomed.iter().for_each(|entry| self.remove(entry));
    }

    /// When a commit has dropped a segment, drops what refers to it. A result would otherwise keep the
    /// whole segment alive.
    #[inline]
    pub(crate) fn follow(&self, view: &View) {
        if view.commit() > self.commit.load(Relaxed) {
            self.forget_dropped_segments(view);
        }
    }

    #[cold]
    fn forget_dropped_segments(&self, view: &View) {
        let Some(mut known) = self.segments.try_lock() else { return };
        if self.commit.fetch_max(view.commit(), Relaxed) >= view.commit() {
            return;
        }
        let live: Vec<_> = view.parts().iter().map(|part| part.segment.id()).collect();
        if known.iter().any(|segment| !live.contains(segment)) {
            self.remove_where(|entry| match &entry.content {
                Content::Snapshot { segment, .. } | Content::SchemaHits { segment, .. } => {
                    known.contains(segment) && !live.contains(segment)
                }
                Content::Result { commit, .. } => commit.is_some_and(|commit| commit < view.commit()),
                Content::Plan(_) => false,
            });
        }
        *known = live;
    }
}
