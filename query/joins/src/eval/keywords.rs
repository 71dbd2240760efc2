//! Full-text tests: by the keyword index where there is one and it is cheaper, and otherwise by a scan.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use scrubjay_dataguide::PathId;
use scrubjay_search::{Collection, Interrupted, KeywordIndex, Poll, Scanner, Search};
use scrubjay_storage::parallel;

use super::{Evaluator, Halt, Outcome};
use crate::key::cost;
use crate::{NodeSet, join_down};

/// A scan of fewer nanoseconds is quicker than asking the cache for an index.
const WORTH_AN_INDEX: f32 = 150_000.0;
/// A new process must map and verify a whole chunk of the segment for a node that lies far from the others.
/// These are the nanoseconds for such a node, and for each byte of a stretch in which the nodes lie closer.
const SCATTERED_NODE_COST: f32 = 8_000.0;
const FETCHED_BYTE_COST: f32 = 0.25;
/// An index is built for a scan that reads at least this share of a path's nodes.
const LEAST_INDEXED_SHARE: f32 = 1.0 / 16.0;
/// A typical lookup reads the postings of the whole path. This is its cost for each byte of the path's text.
const LOOKUP_COST_PER_BYTE: f32 = 0.01;
/// The nanoseconds that a lookup spends on each node that it finds.
const FOUND_NODE_COST: f32 = 50.0;
/// The nanoseconds of one thread's share of a scan, and how many shares run between two checks of the limits.
const SHARE_COST: f32 = 1_000_000.0;
const SHARES_PER_CHECK: usize = 64;
/// Other threads cannot check the query's limits. After so many polls they leave the work to the query's own
/// thread, which can.
const MOST_POLLS: u32 = 1_000;
/// Joins do not count their memory. A search that holds more bytes of matches is left to the plain evaluator, which does.
const MOST_HELD: usize = 8 << 20;

impl Evaluator<'_> {
    /// `is_quick` says that the scanner can look for a word's bytes, and need not split each text into words.
    fn scan_cost(&self, path: PathId, nodes: &NodeSet, is_quick: bool) -> f32 {
        let stats = self.keys.guide()[path].stats;
        let per_byte = if is_quick { cost::SIFTED_BYTE } else { cost::TOKENIZED_BYTE };
        let (len, node_bytes) = (nodes.len() as f32, stats.value_bytes as f32 / stats.count.max(1) as f32);
        let ends = nodes.nth(0).zip(nodes.nth(nodes.len().saturating_sub(1)));
        let spanned_bytes = ends.map_or(0.0, |(first, last)| (last - first) as f32 * node_bytes);
        let fetching = (len * SCATTERED_NODE_COST).min(spanned_bytes * FETCHED_BYTE_COST);
        (len * (cost::VALUE + per_byte * node_bytes)).max(fetching)
    }

    /// The path's index, if it beats scanning `nodes`. One that is missing is built now if the scan would
    /// take about as long as that, and otherwise after the query.
    fn keyword_index(
        &mut self,
        path: PathId,
        nodes: &NodeSet,
        is_quick: bool,
    ) -> Result<Option<Arc<KeywordIndex>>, Halt> {
        let (segment, scanning) = (self.keys.segment(), self.scan_cost(path, nodes, is_quick));
        let looking_up = WORTH_AN_INDEX.max(segment.guide()[path].stats.value_bytes as f32 * LOOKUP_COST_PER_BYTE);
        let Some(cache) = self.cache.filter(|_| self.reuses_always || scanning > looking_up) else { return Ok(None) };
        if let Some(index) = cache.index(segment, path) {
            cache.credit_index(segment, path, scanning);
            self.report.saved += scanning;
            return Ok(Some(index));
        }
        let (share, threads) = (nodes.len() as f32 / nodes.universe() as f32, self.host.threads());
        if self.reuses_always || (!is_quick && share > 0.5) {
            let index = cache.build_index(segment, path, threads, &mut || self.host.check(SHARE_COST).is_ok());
            return self.host.check(SHARE_COST).map(|()| index);
        }
        if share >= LEAST_INDEXED_SHARE {
            cache.order_index(segment, path, threads);
        }
        Ok(None)
    }

    pub(super) fn test_keywords(
        &mut self,
        path: PathId,
        search: &Search,
        candidates: &NodeSet,
    ) -> Result<Outcome, Halt> {
        let (segment, scanner) = (self.keys.segment(), Scanner::new(search));
        let scanning = self.scan_cost(path, candidates, scanner.is_quick());
        if !search.needs_text()
            && let Some(index) = self.keyword_index(path, candidates, scanner.is_quick())?
        {
            let is_candidate = &|ordinal| candidates.contains(ordinal);
            if let Some(found) = self.within_limits(|poll| index.search(search, is_candidate, poll))? {
                let nodes = NodeSet::from_sorted(&found, candidates.universe());
                self.explain(&self.keys.always(path), &nodes, None, |_| "read the keyword index".into());
                // The cost is what caching these nodes would save next time: a lookup in the index, and not a scan.
                return Ok(Outcome::fresh(nodes, scanning.min(WORTH_AN_INDEX + found.len() as f32 * FOUND_NODE_COST)));
            }
        }
        let shares =
            self.in_shares(candidates, scanning, |ordinals, poll| scanner.scan(search, segment, path, ordinals, poll))?;
        Ok(Outcome::fresh(NodeSet::from_sorted(&shares.concat(), candidates.universe()), scanning))
    }

    /// Runs work on this thread, with a poll that checks the query's limits.
    fn within_limits<T>(&mut self, work: impl FnOnce(Poll<'_>) -> Result<T, Interrupted>) -> Result<T, Halt> {
        let host = RefCell::new(&mut *self.host);
        work(&|held| held <= MOST_HELD && host.borrow_mut().check(SHARE_COST).is_ok())
            .map_err(|Interrupted| Halt::Abandoned)
    }

    /// Divides work of about `cost` nanoseconds among the threads. Once a share takes far longer than that, it and
    /// all later slices run on this thread, where the query's limits can stop them.
    fn in_shares<T: Send>(
        &mut self,
        nodes: &NodeSet,
        cost: f32,
        work: impl Fn(&[u32], Poll<'_>) -> Result<T, Interrupted> + Sync,
    ) -> Result<Vec<T>, Halt> {
        let (ordinals, mut outcomes) = (nodes.to_list(), Vec::new());
        let share = (nodes.len() as f32 * (SHARE_COST / cost).min(1.0)) as usize + 1;
        let bounded = |ordinals| {
            let polls = Cell::new(0);
            work(ordinals, &|held| held <= MOST_HELD && polls.replace(polls.get() + 1) < MOST_POLLS)
        };
        let mut is_slow = false;
        for slice in ordinals.chunks(share * SHARES_PER_CHECK) {
            self.host.check(cost.min(SHARE_COST))?;
            if is_slow {
                outcomes.push(self.within_limits(|poll| work(slice, poll))?);
                continue;
            }
            let threads = if slice.len() > share { self.host.threads() } else { 1 };
            let tried = parallel::map(slice.chunks(share).collect(), threads, bounded);
            for (ordinals, outcome) in slice.chunks(share).zip(tried) {
                is_slow |= outcome.is_err();
                outcomes.push(outcome.or_else(|Interrupted| self.within_limits(|poll| work(ordinals, poll)))?);
            }
        }
        Ok(outcomes)
    }

    /// Adds the nodes of a path that lie in `documents` to the collection that a search's scores refer to.
    pub fn add_to_collection(
        &mut self,
        path: PathId,
        documents: &NodeSet,
        search: &Search,
        collection: &mut Collection,
    ) -> Result<(), Halt> {
        let segment = self.keys.segment();
        let nodes = match path {
            PathId::ROOT => documents.clone(),
            _ => join_down(segment, documents, PathId::ROOT, path)?,
        };
        if nodes.is_empty() {
            return Ok(());
        }
        let index = self.keyword_index(path, &nodes, false)?;
        collection.texts += nodes.len() as u64;
        collection.words += match index.and_then(|index| index.count_words(&|ordinal| nodes.contains(ordinal))) {
            Some(words) => words,
            None => {
                let count = |ordinals: &[u32], _: Poll<'_>| Ok(Collection::count_words(segment, path, ordinals));
                self.in_shares(&nodes, self.scan_cost(path, &nodes, false), count)?.iter().sum()
            }
        };
        for (count, phrase) in collection.texts_with.iter_mut().zip(search.scored_phrases()) {
            *count += self.test_keywords(path, &phrase, &nodes)?.nodes.len() as u64;
        }
        Ok(segment.check_damage()?)
    }
}
