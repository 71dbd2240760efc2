//! Learns from past queries which entries the next ones will want. It has two methods, both off by default: `mining`
//! and `counts`. `columns` carries both over to columns.
//!
//! A round runs on another thread, after some hundred keys have been logged. What it learns reaches the replacement
//! policy as heat and support for the entries that are held. An intermediate result that is not held is put *on order*:
//! an entry with no nodes, which the first query that can use it fills. That is the lazy materialization of the paper
//! on maximal frequent patterns.

mod columns;
mod counts;
mod mining;

use std::sync::atomic::Ordering::Relaxed;

use scrubjay_joins::{Key, Keys};

use self::columns::ColumnWindow;
pub use self::counts::AccessCounts;
use self::counts::Regrouping;
use self::mining::Pattern;
use crate::{Core, Mining};

/// A pattern that takes fewer nanoseconds than this is not worth ordering.
const WORTH_ORDERING: f32 = 2_000.0;
/// The share of the budget that the mined patterns should fill.
const PATTERNS_SHARE: usize = 2;
const LEAST_SUPPORT: u32 = 3;
/// About what an entry takes besides its key and its nodes.
const ENTRY_BYTES: usize = 300;

pub(crate) struct Learner {
    counts: AccessCounts,
    minimum_support: u32,
    columns: ColumnWindow,
}

impl Default for Learner {
    fn default() -> Learner {
        Learner { counts: AccessCounts::default(), minimum_support: LEAST_SUPPORT, columns: ColumnWindow::default() }
    }
}

impl Learner {
    pub fn bytes(&self) -> usize {
        self.counts.bytes() + self.columns.bytes()
    }
}

impl Core {
    pub(crate) fn learn(&self) {
        let (mut learner, view) = (self.learner.lock(), self.latest_view());
        let observations = self.log.take_keys();
        if observations.is_empty() {
            return;
        }
        let logs = view.segments().map(|segment| {
            let own = observations.iter().filter(|observation| observation.segment == segment.id());
            (Keys::new(segment), own.map(|observation| &observation.key).collect::<Vec<_>>())
        });
        let logs: Vec<_> = logs.collect();
        if self.settings.policy.mining != Mining::Off {
            self.mine(&logs, &mut learner.minimum_support);
        }
        if self.settings.policy.access_counts {
            logs.iter().for_each(|(keys, log)| self.count_accesses(*keys, log, &mut learner.counts));
            learner.counts.fade(crate::log::key_bytes(&self.settings) / 2);
        }
    }

    /// Raises the minimum support until the patterns fit, and lowers it for next time if they leave room.
    fn mine(&self, logs: &[(Keys<'_>, Vec<&Key>)], minimum_support: &mut u32) {
        let room = self.settings.budget / PATTERNS_SHARE;
        let (patterns, bytes) = loop {
            let only_maximal = self.settings.policy.mining == Mining::Maximal;
            let mut patterns = Vec::new();
            for (keys, log) in logs {
                let found = mining::frequent_patterns(*keys, log, *minimum_support, only_maximal).into_iter();
                patterns.extend(found.filter(|pattern| self.is_worth_ordering(&pattern.key)).map(|it| (*keys, it)));
            }
            let most_bytes = |(keys, Pattern { key, .. }): &(Keys<'_>, Pattern)| {
                ENTRY_BYTES + key.heap_bytes() + keys.guide()[key.path()].stats.count as usize / 8
            };
            match patterns.iter().map(most_bytes).sum::<usize>() {
                bytes if bytes <= room => break (patterns, bytes),
                _ => *minimum_support += minimum_support.div_ceil(4),
            }
        };
        if bytes < room / 2 {
            *minimum_support = (*minimum_support * 2 / 3).max(LEAST_SUPPORT);
        }
        for (keys, Pattern { key, support }) in patterns {
            self.order(keys, &key, support as f32);
            self.entries.read(keys.fingerprint(&key), |entry| entry.support.store(support, Relaxed));
        }
    }

    fn count_accesses(&self, keys: Keys<'_>, log: &[&Key], counts: &mut AccessCounts) {
        for key in log {
            for (prefix, lambda) in counts.record(keys, key).into_iter().filter(|(prefix, _)| !prefix.is_always()) {
                self.entries.read(keys.fingerprint(&prefix), |entry| entry.add_heat(self.now(), lambda));
            }
        }
        for regrouping in counts.regroupings(keys, log) {
            let (wanted, needless) = match regrouping {
                Regrouping::Merge { general, siblings } => (general, siblings),
                Regrouping::Split { general, favourite } => (favourite, vec![general]),
            };
            if self.is_worth_ordering(wanted) {
                self.order(keys, wanted, counts.count(keys, wanted).max(1.0));
                // While there is room, both may stay.
                needless.iter().filter(|_| self.is_full()).for_each(|key| self.remove(keys.fingerprint(key)));
            }
        }
    }

    fn is_worth_ordering(&self, key: &Key) -> bool {
        self.settings.reuse_always || key.estimated_cost() >= WORTH_ORDERING
    }

    /// Raises the heat of an intermediate result to at least `uses`, and puts it on order unless it is held.
    fn order(&self, keys: Keys<'_>, key: &Key, uses: f32) {
        if self.entries.read(keys.fingerprint(key), |entry| entry.raise_heat_to(self.now(), uses)).is_none() {
            let entry = self.intermediate_entry(keys, key, None, key.estimated_cost());
            entry.raise_heat_to(self.now(), uses);
            self.admit(entry);
        }
    }
}
