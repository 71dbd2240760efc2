//! The replacement policy: the order in which entries give up their room.
//!
//! The paper on caching maximal frequent query patterns evicts by a pattern's *level* of frequency, within a level by
//! its *support* (the number of logged queries that hold it), and then by its time of *discovery*. `Rank` has that
//! order, with two changes that let entries of every kind and size compete:
//!
//! - The level is that of an entry's *worth*: its heat, which counts its recent uses, times the time that a use saves,
//!   over its bytes. Worths within a factor of about 1.4 share a level.
//! - Before all else, an entry that has been reused outranks one that has not.
//!
//! The other variants of the enums here are baselines for the benchmarks.

use std::cmp::Reverse;
use std::sync::atomic::Ordering::Relaxed;

use crate::entry::{Entry, Time};

/// Each doubling of an entry's worth spans this many levels.
const LEVELS_PER_DOUBLING: f32 = 2.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Policy {
    pub eviction: Eviction,
    pub stores: Stores,
    pub mining: Mining,
    /// Credit prefixes with the accesses below them, and merge and split entries by those counts.
    pub access_counts: bool,
    /// Let warm-up build views beyond those that its workload leaves.
    pub view_selection: bool,
}

impl Default for Policy {
    fn default() -> Policy {
        Policy {
            eviction: Eviction::LeastWorth,
            stores: Stores::Everything,
            mining: Mining::Off,
            access_counts: false,
            view_selection: true,
        }
    }
}

/// Which entry is evicted first. All but the first variant are baselines to measure it against.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Eviction {
    /// By time saved per byte.
    LeastWorth,
    LeastRecent,
    MostRecent,
    LeastFrequent,
}

/// Which kinds of entry are stored. All but the first variant are baselines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stores {
    Everything,
    /// Only whole results, under the query's text.
    Texts,
    /// Only the intermediate results that mining orders.
    MinedPatterns,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mining {
    Off,
    /// The frequent patterns that are part of no other.
    Maximal,
    /// A baseline.
    AllFrequent,
}

/// The entry of the lowest rank is evicted first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    /// What has not been asked for twice never displaces what has, however much it cost.
    was_reused: bool,
    level: i64,
    support: u32,
    discovered: Reverse<u64>,
}

impl Eviction {
    pub(crate) fn rank(self, entry: &Entry, now: Time) -> Rank {
        let last_used = entry.last_used.load(Relaxed) as i64;
        let by = |level| Rank { was_reused: false, level, support: 0, discovered: Reverse(0) };
        match self {
            Eviction::LeastWorth => Rank {
                was_reused: entry.was_reused(now),
                level: (entry.worth(now).log2() * LEVELS_PER_DOUBLING).floor() as i64,
                support: entry.support.load(Relaxed),
                discovered: Reverse(entry.discovered),
            },
            Eviction::LeastRecent => by(last_used),
            Eviction::MostRecent => by(-last_used),
            Eviction::LeastFrequent => by(i64::from(entry.hits.load(Relaxed).min(1 << 14)) << 48 | last_used),
        }
    }
}

#[cfg(test)]
mod tests {
    use scrubjay_joins::Fingerprint;
    use scrubjay_storage::SegmentId;

    use super::*;
    use crate::entry::Content;

    const START: Time = Time { ticks: 0, half_life: 100.0 };

    fn rank(cost: f32, heat: f32, support: u32, discovered: u64, now: Time) -> Rank {
        let content = Content::SchemaHits { segment: SegmentId(0), hits: [].into() };
        let mut entry = Entry::new(Fingerprint::default(), content, cost);
        entry.add_heat(START, heat);
        (entry.support, entry.discovered) = (support.into(), discovered);
        Eviction::LeastWorth.rank(&entry, now)
    }

    #[test]
    fn support_and_then_discovery_break_ties_within_a_level() {
        let plain = rank(1e4, 4.0, 2, 5, START);
        assert!(rank(1e4, 4.01, 1, 0, START) < plain);
        assert!(rank(1e4, 4.01, 2, 6, START) < plain);
        assert!(rank(1e4, 8.0, 0, 9, START) > plain);
    }

    #[test]
    fn cost_counts_but_never_outweighs_a_second_use_until_that_has_faded() {
        assert!(rank(1e6, 1.0, 0, 0, START) > rank(1e4, 8.0, 0, 0, START));
        assert!(rank(1e9, 0.0, 0, 0, START) < rank(1e3, 1.0, 0, 0, START));
        let later = Time { ticks: 300, ..START };
        assert!(rank(1e9, 0.0, 0, 0, later) > rank(1e3, 1.0, 0, 0, later));
    }
}
