//! Value tests: by index where there is one and it is cheaper, and otherwise by a scan.

use std::ops::Range;

use memchr::memmem::Finder;
use scrubjay_dataguide::PathId;
use scrubjay_search::Search;
use scrubjay_storage::Segment;

use super::{Evaluator, Halt, Outcome};
use crate::key::cost;
use crate::{Comparison, NodeSet, ValueTest};

/// A scan estimated at more nanoseconds than this is shared between threads.
const PARALLEL_COST: f32 = 600_000.0;
/// About how long a scan runs between two checks of the query's limits, in nanoseconds.
const SLICE_COST: f32 = 20_000_000.0;
const SHORT_VALUE: usize = 24;

impl Evaluator<'_> {
    /// The ranks in the path's value index that pass the test, if the index can tell.
    pub(super) fn index_ranks(&self, path: PathId, test: &ValueTest) -> Option<Range<u32>> {
        let mut index = self.keys.segment().value_index(path)?;
        match test {
            ValueTest::Text(Comparison::Equal, text) => index.equal_to(text.as_bytes()),
            ValueTest::Text(comparison, text) => {
                let (low, high) = comparison.bounds(text.as_bytes());
                index.texts_within(low, high)
            }
            ValueTest::Number(comparison, number) => {
                let (low, high) = comparison.bounds(*number);
                index.numbers_within(low, high)
            }
            ValueTest::StartsWith(prefix) => index.starting_with(prefix.as_bytes()),
            _ => None,
        }
    }

    pub(super) fn test_values(
        &mut self,
        path: PathId,
        test: &ValueTest,
        candidates: &NodeSet,
    ) -> Result<Outcome, Halt> {
        match test {
            ValueTest::Word(word) => return self.test_keywords(path, &Search::word(word), candidates),
            ValueTest::Search(search) => return self.test_keywords(path, search, candidates),
            _ => {}
        }
        let segment = self.keys.segment();
        let per_node = self.keys.value_probe_cost(path, test);
        let scanning = candidates.len() as f32 * per_node;
        if scanning > cost::INDEX_SEARCH
            && let Some(ranks) = self.index_ranks(path, test)
            && let Some(index) = segment.value_index(path)
        {
            // A range that holds most of a complete index is read as what it leaves out.
            let (len, universe) = (ranks.len(), candidates.universe());
            let is_inverted = len > universe as usize / 2 && segment.guide()[path].stats.indexed == universe;
            let (read, more) = if is_inverted { (0..ranks.start, ranks.end..universe) } else { (ranks, 0..0) };
            let read_len = read.len() + more.len();
            if read_len as f32 * cost::POSTING < scanning {
                let nodes =
                    NodeSet::from_unsorted(index.ordinals(read).chain(index.ordinals(more)), read_len, universe);
                let nodes = if is_inverted { candidates.without(&nodes) } else { candidates.intersect(&nodes) };
                return Ok(Outcome::fresh(nodes, cost::INDEX_SEARCH + read_len as f32 * cost::POSTING));
            }
        }
        let mut passed = Vec::new();
        for slice in candidates.to_list().chunks((SLICE_COST / per_node) as usize + 1) {
            self.host.check(slice.len() as f32 * per_node)?;
            let wanted = (slice.len() as f32 * per_node / PARALLEL_COST) as usize + 1;
            let threads = if wanted > 1 { self.host.threads().min(wanted) } else { 1 };
            scan_in_parallel(segment, path, test, slice, threads, &mut passed);
        }
        Ok(Outcome::fresh(NodeSet::from_sorted(&passed, candidates.universe()), scanning))
    }
}

fn scan_in_parallel(
    segment: &Segment,
    path: PathId,
    test: &ValueTest,
    ordinals: &[u32],
    threads: usize,
    passed: &mut Vec<u32>,
) {
    if threads == 1 {
        return passed.extend(scan(segment, path, test, ordinals));
    }
    std::thread::scope(|scope| {
        let mut shares = ordinals.chunks(ordinals.len().div_ceil(threads));
        let own = shares.next().unwrap_or_default();
        let spawn =
            |share| (share, std::thread::Builder::new().spawn_scoped(scope, move || scan(segment, path, test, share)));
        let others: Vec<_> = shares.map(spawn).collect();
        passed.extend(scan(segment, path, test, own));
        for (share, thread) in others {
            // A share whose thread could not start is scanned here.
            passed.extend(
                thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(|| scan(segment, path, test, share)),
            );
        }
    });
}

fn scan(segment: &Segment, path: PathId, test: &ValueTest, ordinals: &[u32]) -> Vec<u32> {
    let mut column = segment.column(path);
    let each = ordinals.iter().copied();
    match test {
        ValueTest::Contains(part) => {
            let (finder, mut found) = (Finder::new(part.as_bytes()), Vec::new());
            // The finder is slow on short values, and most of those are white space between elements.
            let may_hold = |value: &[u8]| {
                value.len() > SHORT_VALUE || part.bytes().next().is_none_or(|first| value.contains(&first))
            };
            column.for_each_value(each, |ordinal, value| {
                found.extend((may_hold(value) && finder.find(value).is_some()).then_some(ordinal));
            });
            found
        }
        _ => each.filter(|&ordinal| test.matches(column.value(ordinal))).collect(),
    }
}
