//! Full-text tests: by the keyword index where there is one and it is cheaper, and otherwise by a scan.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use scrubjay_dataguide::PathId;
use scrubjay_search::{Collection, KeywordIndex, Scanner, Search};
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
/// Other threads cannot check the query's limits. After so many polls they leave a search to navigation, which can.
const MOST_POLLS: u32 = 1_000;

impl Evaluator<'_> {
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
            let host = RefCell::new(&mut *self.host);
            let poll = || host.borrow_mut().check(SHARE_COST).is_ok();
            let found = index.search(search, &|ordinal| candidates.contains(ordinal), &poll);
            if let Some(found) = found.map_err(|_| Halt::Abandoned)? {
                let nodes = NodeSet::from_sorted(&found, candidates.universe());
                self.explain(&self.keys.always(path), &nodes, None, |_| "read the keyword index".into());
                // An intermediate result of these nodes would save the lookup, and not the scan.
                return Ok(Outcome::fresh(nodes, scanning.min(WORTH_AN_INDEX + found.len() as f32 * FOUND_NODE_COST)));
            }
        }
        let shares = self.in_shares(candidates, scanning, |ordinals| {
            let polls = Cell::new(0);
            scanner.scan(search, segment, path, ordinals, &|| polls.replace(polls.get() + 1) < MOST_POLLS).ok()
        })?;
        Ok(Outcome::fresh(NodeSet::from_sorted(&shares.concat(), candidates.universe()), scanning))
    }

    /// Divides work of about `cost` nanoseconds among the threads. `None` from it is [`Halt::Abandoned`].
    fn in_shares<T: Send>(
        &mut self,
        nodes: &NodeSet,
        cost: f32,
        work: impl Fn(&[u32]) -> Option<T> + Sync,
    ) -> Result<Vec<T>, Halt> {
        let (ordinals, mut outcomes) = (nodes.to_list(), Vec::new());
        let share = (nodes.len() as f32 * (SHARE_COST / cost).min(1.0)) as usize + 1;
        for slice in ordinals.chunks(share * SHARES_PER_CHECK) {
            self.host.check(cost.min(SHARE_COST))?;
            let threads = if slice.len() > share { self.host.threads() } else { 1 };
            for outcome in parallel::map(slice.chunks(share).collect(), threads, &work) {
                outcomes.push(outcome.ok_or(Halt::Abandoned)?);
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
                let count = |ordinals: &[u32]| Some(Collection::count_words(segment, path, ordinals));
                self.in_shares(&nodes, self.scan_cost(path, &nodes, false), count)?.iter().sum()
            }
        };
        for (count, phrase) in collection.texts_with.iter_mut().zip(search.scored_phrases()) {
            *count += self.test_keywords(path, &phrase, &nodes)?.nodes.len() as u64;
        }
        Ok(segment.check_damage()?)
    }
}
