//! Admits entries, and evicts them to stay inside the budget. `policy` says how they are ranked.
//!
//! A new entry is on *probation* while it is among the newest quarter of the bytes, and is spared eviction. That is all
//! that a run of similar queries needs. A full cache ends probation from an eighth on: the oldest such entry is ranked
//! against a random sample of the others, and the lowest goes.
//!
//! The clock by which heat fades counts bytes, not seconds. It advances only when an entry leaves probation having been
//! reused. So a change of workload ages the old entries, and a flood of one-off queries does not.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use crossbeam::utils::CachePadded;
use parking_lot::Mutex;
use scrubjay_joins::Fingerprint;
use scrubjay_storage::View;

use crate::entry::{Content, Entry, KeyedBy, Time};
use crate::ghosts::Ghosts;
use crate::policy::Rank;
use crate::{Core, Eviction, Settings};

/// How many entries are compared to choose one victim.
const SAMPLE: usize = 8;
/// No entry takes more than one part in this many of the budget. The other shares are divisors too.
const LARGEST_SHARE: usize = 4;
/// The nodes of text paths take at most this share of the budget.
const TEXT_SHARE: usize = 2;
const PROBATION_SHARE: usize = 4;
/// Heat halves each time that the clock has advanced by this share of the budget.
const HALF_LIFE_SHARE: usize = 4;
const GHOSTS_SHARE: usize = 48;
const MOST_GHOST_BYTES: usize = 2 << 20;

/// The newest entries, oldest first, with their bytes. Some may be gone already.
#[derive(Default)]
struct Probation {
    queue: VecDeque<(Fingerprint, usize)>,
    bytes: usize,
    /// All the bytes ever admitted.
    admitted: u64,
}

impl Probation {
    fn pop_beyond(&mut self, bytes: usize) -> Option<Fingerprint> {
        let (fingerprint, size) = (self.bytes > bytes).then(|| self.queue.pop_front())??;
        self.bytes -= size;
        Some(fingerprint)
    }
}

/// Each entry's share of the queue, which holds a fraction of them and may be half empty.
const QUEUE_BYTES: usize = size_of::<(Fingerprint, usize)>() / 2;

/// How much of the budget is in use, and the state of admission and eviction.
pub(crate) struct Accounting {
    /// The bytes of the entries. The tables count their own.
    entry_bytes: CachePadded<AtomicUsize>,
    /// The bytes of the text paths that the latest view's segments have derived.
    text_bytes: AtomicUsize,
    /// The clock by which heat fades. A hit only reads it, and so writes to nothing that all threads share.
    clock: CachePadded<AtomicU64>,
    probation: CachePadded<Mutex<Probation>>,
    ghosts: Ghosts,
    /// The budget, less the most that the ghosts and the log can take.
    room: usize,
    is_full: AtomicBool,
    pub evictions: CachePadded<AtomicU64>,
}

impl Accounting {
    pub fn new(settings: &Settings) -> Accounting {
        let evicts_by_worth = settings.policy.eviction == Eviction::LeastWorth;
        let ghost_bytes = if evicts_by_worth { (settings.budget / GHOSTS_SHARE).min(MOST_GHOST_BYTES) } else { 0 };
        Accounting {
            entry_bytes: Default::default(),
            text_bytes: Default::default(),
            clock: Default::default(),
            probation: Default::default(),
            ghosts: Ghosts::new(ghost_bytes),
            room: settings.budget - ghost_bytes - crate::log::most_bytes(settings),
            is_full: AtomicBool::new(false),
            evictions: Default::default(),
        }
    }
}

/// Sets a flag that every query reads. A needless write would take its cache line away from the other cores.
fn raise(flag: &AtomicBool) {
    if !flag.load(Relaxed) {
        flag.store(true, Relaxed);
    }
}

impl Core {
    fn table_bytes(&self) -> usize {
        let Accounting { entry_bytes, text_bytes, .. } = &self.accounting;
        entry_bytes.load(Relaxed) + text_bytes.load(Relaxed) + self.entries.bytes() + self.edges.bytes()
    }

    /// Counts the text paths that a query may have derived, and makes room for them or lets them go.
    #[inline]
    pub(crate) fn count_text_paths(&self, view: &View) {
        let bytes = view.bound_text_paths(self.accounting.room / TEXT_SHARE);
        if bytes != self.accounting.text_bytes.load(Relaxed) {
            self.accounting.text_bytes.store(bytes, Relaxed);
            while self.table_bytes() > self.accounting.room && self.evict_one() {}
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.table_bytes() + self.accounting.ghosts.bytes() + self.log.bytes() + self.learner.lock().bytes()
    }

    pub(crate) fn largest_entry(&self) -> usize {
        self.settings.budget / LARGEST_SHARE
    }

    pub(crate) fn is_full(&self) -> bool {
        self.accounting.is_full.load(Relaxed)
    }

    #[inline]
    pub(crate) fn now(&self) -> Time {
        Time {
            ticks: self.accounting.clock.load(Relaxed),
            half_life: (self.accounting.room / HALF_LIFE_SHARE + 1) as f32,
        }
    }

    fn evicts_by_worth(&self) -> bool {
        self.settings.policy.eviction == Eviction::LeastWorth
    }

    /// Whether an entry is worth making. A full cache takes one that is not costly only when it comes a
    /// second time, because refusing it takes far less time than admitting and evicting it.
    #[inline]
    pub(crate) fn should_admit(&self, fingerprint: Fingerprint, is_costly: bool) -> bool {
        let is_selective = self.is_full() && self.evicts_by_worth() && !self.settings.reuse_always;
        !is_selective || is_costly || self.was_seen_before(fingerprint)
    }

    /// Whether an entry was refused or evicted lately. If not, it now counts as refused.
    pub(crate) fn was_seen_before(&self, fingerprint: Fingerprint) -> bool {
        let is_known = self.accounting.ghosts.uses(fingerprint) > 0;
        if !is_known {
            self.accounting.ghosts.remember(fingerprint, 1);
        }
        is_known
    }

    /// Raises a column's heat to at least `uses`. One that is not held gets a ghost, so that it is admitted with that
    /// heat when a query next computes it.
    pub(crate) fn raise_column_heat(&self, key: Fingerprint, uses: f32) {
        if self.entries.read(key, |entry| entry.raise_heat_to(self.now(), uses)).is_none() {
            self.accounting.ghosts.remember(key, self.accounting.ghosts.uses(key).max(uses.ceil() as u32));
        }
    }

    /// Stores an entry in place of any other with its fingerprint. Says whether it was admitted.
    pub(crate) fn admit(&self, mut entry: Entry) -> bool {
        entry.bytes += QUEUE_BYTES;
        if entry.bytes > self.largest_entry() {
            return false;
        }
        let accounting = &self.accounting;
        if self.evicts_by_worth() {
            let mut probation = accounting.probation.lock();
            while probation.pop_beyond(accounting.room / PROBATION_SHARE).is_some() {}
            probation.queue.push_back((entry.fingerprint, entry.bytes));
            entry.discovered = probation.admitted;
            probation.bytes += entry.bytes;
            probation.admitted += entry.bytes as u64;
        } else {
            accounting.clock.fetch_add(1, Relaxed);
        }
        let now = self.now();
        entry.last_used.store(now.ticks, Relaxed);
        entry.add_heat(now, accounting.ghosts.uses(entry.fingerprint) as f32);
        self.note_admission(&entry);
        match entry.content {
            Content::Plan { .. } => raise(&self.has_plans),
            Content::Result { keyed_by: KeyedBy::ResolvedForm, .. } => raise(&self.has_costly_results),
            _ => {}
        }
        let entry = Arc::new(entry);
        // The edge index changes under the entry's lock, so the two never disagree for long.
        let _replaced = self.entries.update(entry.fingerprint, |slot| {
            let replaced = slot.take().inspect(|replaced| {
                entry.inherit_usage(replaced, now);
                self.release(replaced);
            });
            accounting.entry_bytes.fetch_add(entry.bytes, Relaxed);
            self.edges.insert(&entry);
            *slot = Some(entry);
            replaced
        });
        while self.table_bytes() > accounting.room && self.evict_one() {}
        true
    }

    fn release(&self, entry: &Entry) {
        self.accounting.entry_bytes.fetch_sub(entry.bytes, Relaxed);
        self.edges.remove(entry);
    }

    pub(crate) fn remove(&self, fingerprint: Fingerprint) {
        // The entry is dropped outside the lock.
        let _removed = self.entries.update(fingerprint, |slot| slot.take().inspect(|removed| self.release(removed)));
    }

    /// Ends the probation of the oldest entry on it, if there is one. Returns that entry, and the least `discovered` of
    /// those that are still on probation.
    fn end_probation(&self) -> (Option<Arc<Entry>>, u64) {
        loop {
            let mut probation = self.accounting.probation.lock();
            // Admission ends probation beyond a quarter of the bytes, and this already beyond an eighth. With one bound
            // for both there would often be no contender, and old entries would go with no contest.
            let oldest = probation.pop_beyond(self.accounting.room / PROBATION_SHARE / 2);
            let newcomers = probation.admitted - probation.bytes as u64;
            drop(probation);
            match oldest.map(|fingerprint| self.entries.read(fingerprint, Arc::clone)) {
                Some(None) => {}
                entry => return (entry.flatten(), newcomers),
            }
        }
    }

    fn evict_one(&self) -> bool {
        let (accounting, now) = (&self.accounting, self.now());
        let (contender, newcomers) = if self.evicts_by_worth() { self.end_probation() } else { (None, u64::MAX) };
        let mut victim: Option<((bool, Rank), Fingerprint, f32)> = None;
        let mut consider = |entry: &Arc<Entry>, is_spared: bool| {
            let rank = (is_spared, self.settings.policy.eviction.rank(entry, now));
            if victim.as_ref().is_none_or(|(lowest, ..)| rank < *lowest) {
                victim = Some((rank, entry.fingerprint, if entry.is_on_order() { -1.0 } else { entry.heat(now) }));
            }
        };
        if let Some(contender) = &contender {
            consider(contender, false);
            if contender.was_reused(now) {
                accounting.clock.fetch_add(contender.bytes as u64, Relaxed);
            }
        }
        let random = foldhash::quality::FixedState::default().hash_one(accounting.evictions.fetch_add(1, Relaxed));
        self.entries.sample(random, SAMPLE, |entry| consider(entry, entry.discovered >= newcomers));
        let Some((_, fingerprint, heat)) = victim else { return false };
        raise(&accounting.is_full);
        if self.evicts_by_worth() && heat >= 0.0 {
            accounting.ghosts.remember(fingerprint, heat as u32 + 1);
        }
        self.remove(fingerprint);
        true
    }

    pub(crate) fn remove_where(&self, should_remove: impl Fn(&Entry) -> bool) {
        let mut removed = Vec::new();
        self.entries.for_each(|entry| removed.extend(should_remove(entry).then_some(entry.fingerprint)));
        removed.into_iter().for_each(|fingerprint| self.remove(fingerprint));
        self.accounting.is_full.store(false, Relaxed);
    }

    pub(crate) fn latest_view(&self) -> Arc<View> {
        self.view.lock().clone()
    }

    /// Takes note of a later commit. If that has dropped a segment, the entries that refer to it go: a result would
    /// otherwise keep the whole segment alive.
    #[inline]
    pub(crate) fn follow(&self, view: &View) {
        if view.commit() >= self.next_commit.load(Relaxed) {
            self.move_to(view);
        }
    }

    #[cold]
    fn move_to(&self, view: &View) {
        let mut latest = self.view.lock();
        if self.next_commit.fetch_max(view.commit() + 1, Relaxed) > view.commit() {
            return;
        }
        let earlier = std::mem::replace(&mut *latest, Arc::new(view.clone()));
        drop(latest);
        if self.settings.reuse_always {
            self.preload();
        }
        let ids = |view: &View| view.parts().iter().map(|part| part.segment.id()).collect::<Vec<_>>();
        let (mut dropped, live) = (ids(&earlier), ids(view));
        dropped.retain(|segment| !live.contains(segment));
        if !dropped.is_empty() {
            self.remove_where(|entry| match &entry.content {
                Content::Intermediate { segment, .. }
                | Content::SchemaHits { segment, .. }
                | Content::Template { segment, .. } => dropped.contains(segment),
                Content::Result { commit, .. } => commit.is_some_and(|commit| commit < view.commit()),
                Content::Column { column, .. } => !column.serves(view),
                Content::KeywordIndex { index, .. } => dropped.contains(&index.subject().0),
                Content::Plan { .. } => false,
            });
        }
    }
}
