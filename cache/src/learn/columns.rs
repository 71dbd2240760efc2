//! Mining and semantic access counts, for columns.
//!
//! A query is here the set of columns that it asked for. A column's prefixes are its sources: the columns
//! that were asked for while it was being computed, as `lower-case(title)` is for a search in it.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::{HashMap, HashSet};
use scrubjay_joins::Fingerprint;

use super::counts::{FAVOURITE_SHARE, LEAST_ACCESSES, SKEW};
use super::{LEAST_SUPPORT, PATTERNS_SHARE};
use crate::column_trace::ColumnAccess;
use crate::{Core, Mining};

/// A bit for each query of the window.
type Queries = u128;

/// The cache learns after this many queries that asked for columns.
const ROUND: u32 = 8;
/// Bounds the work of mining.
const MOST_PATTERNS: usize = 512;

/// The latest queries that asked for columns, oldest first.
#[derive(Default)]
pub(crate) struct ColumnWindow {
    queries: VecDeque<Box<[ColumnAccess]>>,
    bytes: usize,
    /// The queries since the last round.
    fresh: u32,
}

fn bytes_of(query: &[ColumnAccess]) -> usize {
    48 + query.iter().map(|column| size_of::<ColumnAccess>() + size_of_val(&*column.sources)).sum::<usize>()
}

/// What the window shows of one column.
#[derive(Default)]
struct Seen<'w> {
    queries: Queries,
    /// Its latest size and sources, if it was computed in the window.
    bytes: usize,
    sources: &'w [Fingerprint],
}

impl ColumnWindow {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Says whether it is time to learn.
    fn push(&mut self, query: Box<[ColumnAccess]>, most_bytes: usize) -> bool {
        self.bytes += bytes_of(&query);
        self.queries.push_back(query);
        while (self.bytes > most_bytes || self.queries.len() > Queries::BITS as usize)
            && let Some(oldest) = self.queries.pop_front()
        {
            self.bytes -= bytes_of(&oldest);
        }
        self.fresh = (self.fresh + 1) % ROUND;
        self.fresh == 0
    }

    /// The newest query has the lowest bit.
    fn columns(&self) -> HashMap<Fingerprint, Seen<'_>> {
        let mut columns = HashMap::<Fingerprint, Seen<'_>>::default();
        for (age, query) in self.queries.iter().rev().enumerate() {
            for column in query {
                let seen = columns.entry(column.key).or_default();
                seen.queries |= 1 << age;
                if seen.bytes == 0 {
                    (seen.bytes, seen.sources) = (column.bytes, &column.sources);
                }
            }
        }
        columns
    }
}

/// The maximal frequent sets of columns, each as the queries that asked for all of it.
///
/// Adding a column to a set leaves the intersection of their queries. A set is thus maximal where no
/// further intersection is both smaller and frequent.
fn maximal_patterns(columns: &[Queries], minimum_support: u32) -> Vec<Queries> {
    let is_frequent = |queries: &Queries| queries.count_ones() >= minimum_support;
    let mut frequent: Vec<Queries> = columns.iter().copied().filter(is_frequent).collect();
    frequent.sort_unstable();
    frequent.dedup();
    let (mut open, mut maximal) = (frequent.clone(), Vec::new());
    let mut visited: HashSet<Queries> = frequent.iter().copied().collect();
    while let Some(queries) = open.pop() {
        let mut is_maximal = true;
        for shared in frequent.iter().map(|other| queries & other).filter(|it| *it != queries && is_frequent(it)) {
            is_maximal = false;
            open.extend((visited.len() < MOST_PATTERNS && visited.insert(shared)).then_some(shared));
        }
        maximal.extend(is_maximal.then_some(queries));
    }
    maximal
}

impl Core {
    /// A round takes far less time than its queries did, so it runs on the thread of the last.
    pub(crate) fn learn_from_columns(&self, query: Box<[ColumnAccess]>) {
        let Some(mut learner) = self.learner.try_lock() else { return };
        if learner.columns.push(query, crate::log::key_bytes(&self.settings) / 2) {
            let columns = learner.columns.columns();
            if self.settings.policy.mining != Mining::Off {
                self.mine_columns(&columns);
            }
            if self.settings.policy.access_counts {
                self.count_column_accesses(&columns);
            }
        }
    }

    /// The minimum support is the least at which the frequent columns fit.
    fn mine_columns(&self, columns: &HashMap<Fingerprint, Seen<'_>>) {
        let size = |(&key, seen): (&Fingerprint, &Seen<'_>)| {
            (seen.queries.count_ones(), self.entries.read(key, |entry| entry.bytes).unwrap_or(seen.bytes))
        };
        let mut sizes: Vec<_> = columns.iter().map(size).collect();
        sizes.sort_unstable_by(|a, b| b.cmp(a));
        let mut room = self.settings.budget / PATTERNS_SHARE;
        let overflowing = sizes.into_iter().find(|(_, bytes)| room.checked_sub(*bytes).map(|it| room = it).is_none());
        let minimum_support = overflowing.map_or(0, |(support, _)| support + 1).max(LEAST_SUPPORT);
        let patterns = maximal_patterns(&Vec::from_iter(columns.values().map(|seen| seen.queries)), minimum_support);
        for (&key, seen) in columns {
            let own = patterns.iter().filter(|&&pattern| seen.queries & pattern == pattern);
            let support = own.map(|pattern| pattern.count_ones()).max().unwrap_or(0);
            self.entries.read(key, |entry| entry.support.store(support, Relaxed));
            if support > 0 {
                self.raise_column_heat(key, support as f32);
            }
        }
    }

    fn count_column_accesses(&self, columns: &HashMap<Fingerprint, Seen<'_>>) {
        let mut families = HashMap::<Fingerprint, Vec<(Fingerprint, Queries)>>::default();
        for (&key, seen) in columns {
            seen.sources.iter().for_each(|&source| families.entry(source).or_default().push((key, seen.queries)));
        }
        let count = |queries: Queries| queries.count_ones() as f32;
        let this_round: Queries = (1 << ROUND) - 1;
        for (source, derived) in families {
            // Each column that is derived from a source stands for an equal share of it.
            let lambda = 1.0 / derived.len() as f32;
            let accesses_among = |some: Queries| derived.iter().map(|(_, queries)| count(queries & some)).sum::<f32>();
            let (accesses, recent) = (accesses_among(Queries::MAX), accesses_among(this_round));
            self.entries.read(source, |entry| entry.add_heat(self.now(), lambda * recent));
            if recent == 0.0 || accesses < LEAST_ACCESSES as f32 || derived.len() < 2 {
                continue;
            }
            let is_skewed = |queries: Queries| count(queries) - lambda * accesses >= SKEW * count(queries);
            match derived.iter().find(|(_, queries)| count(*queries) >= FAVOURITE_SHARE * accesses) {
                Some(&(favourite, queries)) => self.raise_column_heat(favourite, count(queries)),
                None if !derived.iter().all(|(_, queries)| is_skewed(*queries)) => {
                    self.raise_column_heat(source, lambda * accesses);
                }
                None => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Cache, Policy, Settings};

    /// Whether the source and the first derived column are on order, after queries that each compute one.
    fn ordered_after(derived: [u64; ROUND as usize]) -> [bool; 2] {
        let Cache(core) = &Cache::new(Settings {
            policy: Policy { access_counts: true, ..Policy::default() },
            ..Settings::default()
        });
        let key = |number: u64| Fingerprint(number, number << 8);
        for number in derived {
            core.learn_from_columns(
                [ColumnAccess { key: key(number), bytes: 100, cost: 1e6, sources: [key(9)].into() }].into(),
            );
        }
        [9, 1].map(|number| core.was_seen_before(key(number)))
    }

    #[test]
    fn even_use_orders_the_source_and_skewed_use_the_favourite() {
        assert_eq!(ordered_after([1, 2, 3, 4, 1, 2, 3, 4]), [true, false]);
        assert_eq!(ordered_after([1, 1, 1, 2, 1, 1, 1, 1]), [false, true]);
    }

    #[test]
    fn a_set_inside_a_frequent_one_is_not_maximal() {
        // The first two columns come together three times. The third is frequent, but never with those.
        let columns = [0b0000_1111, 0b0000_0111, 0b1110_0000, 0b0001_0001];
        let mut patterns = maximal_patterns(&columns, 3);
        patterns.sort_unstable();
        assert_eq!(patterns, [0b0000_0111, 0b1110_0000]);
        assert_eq!(maximal_patterns(&columns, 4), [0b0000_1111]);
    }
}
