//! The cache as the joins see it: intermediate results and schema hits.

use std::sync::Arc;

use scrubjay_joins::{Fingerprint, Found, Intermediate, IntermediateCache, Key, Keys, NodeSet};
use smallvec::SmallVec;

use crate::entry::{Content, Entry};
use crate::signatures::{SignatureBuilder, Watch};
use crate::{Core, Stores};

/// The most candidates that one lookup puts to the containment test, and the most that it returns.
const MAX_TESTED: usize = 24;
const MAX_FOUND: usize = 6;
/// An intermediate result that took fewer nanoseconds is found only by its own key. Starting from it would save
/// less than posting it in the edge index costs.
const WORTH_INDEXING: f32 = 8_000.0;
/// An intermediate result that took this many nanoseconds gets into a full cache at once. The bar is lower than
/// for a result, because an intermediate result serves many queries.
const COSTLY: f32 = 12_000.0;
/// Nothing can be gained by learning from a key that takes fewer nanoseconds.
const WORTH_LOGGING: f32 = 2_000.0;

impl Core {
    fn intermediate(&self, fingerprint: Fingerprint, accept: impl FnOnce(&Key) -> bool) -> Option<Intermediate> {
        self.entries.read(fingerprint, |entry| match &entry.content {
            Content::Intermediate { key, nodes, .. } if accept(key) => {
                Some(Intermediate { key: key.clone(), nodes: nodes.clone(), cost: entry.cost })
            }
            _ => None,
        })?
    }

    /// An intermediate result, or with no nodes an order for one.
    pub(crate) fn intermediate_entry(&self, keys: Keys<'_>, key: &Key, nodes: Option<&NodeSet>, cost: f32) -> Entry {
        let watch = if key.is_always() || (cost < WORTH_INDEXING && !self.settings.reuse_always) {
            Watch::default()
        } else {
            SignatureBuilder::watch(keys, key, |signature| self.edges.list_length(signature))
        };
        let content =
            Content::Intermediate { segment: keys.segment().id(), key: key.clone(), nodes: nodes.cloned(), watch };
        Entry::new(keys.fingerprint(key), content, cost)
    }
}

impl IntermediateCache for Core {
    fn reuses_always(&self) -> bool {
        self.settings.reuse_always
    }

    fn get(&self, keys: Keys<'_>, key: &Key) -> Found {
        let fingerprint = keys.fingerprint(key);
        let read = || {
            self.entries.read(fingerprint, |entry| match &entry.content {
                Content::Intermediate { nodes: Some(nodes), .. } => {
                    entry.record_use(self.now(), entry.cost);
                    Found::Nodes { nodes: nodes.clone(), cost: entry.cost }
                }
                Content::Intermediate { nodes: None, .. } => Found::Wanted,
                _ => Found::Nothing,
            })
        };
        read().or_else(|| self.fetch(fingerprint).then(read)?).unwrap_or(Found::Nothing)
    }

    fn holds(&self, keys: Keys<'_>, key: &Key) -> bool {
        let has_nodes = |entry: &Arc<Entry>| matches!(entry.content, Content::Intermediate { nodes: Some(_), .. });
        self.entries.read(keys.fingerprint(key), has_nodes) == Some(true)
    }

    fn containing(&self, keys: Keys<'_>, key: &Key, found: &mut Vec<Intermediate>) {
        let mut covered = SmallVec::<[bool; 8]>::from_elem(false, key.constraints().len());
        for (_, fingerprint) in self.edges.candidates(keys, key).into_iter().take(MAX_TESTED) {
            let Some(intermediate) = self.intermediate(fingerprint, |wider| key.implies(wider)) else { continue };
            // After the smallest, an intermediate result is of use only if it settles a constraint that is still open.
            let mut is_useful = found.is_empty() || intermediate.nodes.is_none();
            for (part, covered) in key.constraints().iter().zip(&mut covered).filter(|(_, covered)| !**covered) {
                *covered = intermediate.nodes.is_some() && intermediate.key.implies(part);
                is_useful |= *covered;
            }
            found.extend(is_useful.then_some(intermediate));
            if found.len() == MAX_FOUND || covered.iter().all(|&covered| covered) {
                break;
            }
        }
        // The set of all the path's nodes contains every key. Starting from it saves nothing, so only `reuse_always`
        // does.
        if found.is_empty() && self.settings.reuse_always {
            found.extend(self.intermediate(keys.fingerprint(&keys.always(key.path())), |_| true));
        }
    }

    fn credit(&self, keys: Keys<'_>, key: &Key, saved: f32) {
        self.entries.read(keys.fingerprint(key), |entry| entry.record_use(self.now(), saved));
    }

    fn offer(&self, keys: Keys<'_>, key: &Key, nodes: &NodeSet, cost: f32) {
        let fingerprint = keys.fingerprint(key);
        let is_admitted =
            || self.settings.policy.stores == Stores::Everything && self.should_admit(fingerprint, cost >= COSTLY);
        if self.entries.read(fingerprint, |entry| entry.is_on_order()).unwrap_or_else(is_admitted)
            && !self.admit(self.intermediate_entry(keys, key, Some(nodes), cost))
        {
            // It is too large to admit. If it was on order, the order must go, or every query would build it again.
            self.remove(fingerprint);
        }
    }

    fn observe(&self, keys: Keys<'_>, key: &Key, cost: f32) {
        crate::warm::observe(keys.segment().id(), key);
        if self.log.has_keys
            && (cost >= WORTH_LOGGING || self.settings.reuse_always)
            && self.log.record_key(keys.segment().id(), key)
        {
            self.in_background(Core::learn);
        }
    }

    fn schema_hits(&self, pattern: Fingerprint) -> Option<Arc<[Key]>> {
        self.entries.read(pattern, |entry| {
            let Content::SchemaHits { hits, .. } = &entry.content else { return None };
            entry.record_use(self.now(), entry.cost);
            Some(hits.clone())
        })?
    }

    fn offer_schema_hits(&self, keys: Keys<'_>, pattern: Fingerprint, hits: &[Key], cost: f32) {
        if self.settings.policy.stores == Stores::Everything && self.should_admit(pattern, cost >= COSTLY) {
            self.admit(Entry::new(
                pattern,
                Content::SchemaHits { segment: keys.segment().id(), hits: hits.into() },
                cost,
            ));
        }
    }
}
