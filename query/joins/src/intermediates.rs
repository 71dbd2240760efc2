//! What the evaluator asks of a cache.

use std::sync::Arc;

use scrubjay_search::IndexCache;

use crate::{Fingerprint, Key, Keys, NodeSet};

/// An intermediate result: exactly the nodes of one path, in one segment, that satisfy the key. Weigel and Schulz
/// call it a snapshot, and so does the output that users see.
#[derive(Debug, Clone)]
pub struct Intermediate {
    pub key: Key,
    /// `None` if it is *on order*: the cache lacks the nodes, and asks for them to be evaluated and offered.
    pub nodes: Option<NodeSet>,
    /// The nanoseconds that it took to compute.
    pub cost: f32,
}

/// The outcome of looking up one key.
#[derive(Debug, Clone)]
pub enum Found {
    Nodes {
        nodes: NodeSet,
        cost: f32,
    },
    /// The cache would like this intermediate result, even where the query needs only a part of it.
    Wanted,
    Nothing,
}

/// A store of intermediate results and schema hits. Each call passes the [`Keys`] of the segment concerned.
pub trait IntermediateCache: IndexCache {
    /// Whether to store and reuse wherever the answer allows it, whatever the cost.
    fn reuses_always(&self) -> bool;

    /// Finds the intermediate result with exactly this key, and counts that as a use.
    fn get(&self, keys: Keys<'_>, key: &Key) -> Found;

    /// Whether [`IntermediateCache::get`] would find nodes. This does not count as a use.
    fn holds(&self, keys: Keys<'_>, key: &Key) -> bool;

    /// Adds some intermediate results whose keys `key` implies, the smallest first.
    fn containing(&self, keys: Keys<'_>, key: &Key, found: &mut Vec<Intermediate>);

    /// Reports that an intermediate result from [`IntermediateCache::containing`] started a plan, and the
    /// nanoseconds saved.
    fn credit(&self, keys: Keys<'_>, key: &Key, saved: f32);

    /// Offers an intermediate result that would take `cost` nanoseconds to compute from scratch.
    fn offer(&self, keys: Keys<'_>, key: &Key, nodes: &NodeSet, cost: f32);

    /// Reports the key of one path of a query's result, and the nanoseconds that it is worth.
    fn observe(&self, keys: Keys<'_>, key: &Key, cost: f32);

    /// The keys that schema matching gave for the pattern with this fingerprint.
    fn schema_hits(&self, pattern: Fingerprint) -> Option<Arc<[Key]>>;

    fn offer_schema_hits(&self, keys: Keys<'_>, pattern: Fingerprint, hits: &[Key], cost: f32);
}
