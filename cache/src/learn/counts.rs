//! Semantic access counts, after Park and Toyama.
//!
//! A plain count of hits misses that queries for `item[tag]/name` and `item[tag]/price` both speak for caching
//! `item[tag]`. So an access counts 1 for its own key, and something for each prefix too:
//!
//! - *Beta* is the share that a step's nodes have among their siblings.
//! - *Lambda*, a prefix's credit, is the product of the betas below it: the share of the prefix's content that the
//!   access stands for.
//! - *Delta* is a key's count less its prefix's. It is near zero where the use below the prefix is even, and near the
//!   key's whole count where that key alone is wanted.
//!
//! Keys that are used evenly are *merged*: their prefix is cached in their place. A key that gets most of the accesses
//! is *split* from its prefix, and cached in place of that.

use foldhash::HashMap;
use scrubjay_joins::{Fingerprint, Key, Keys};
use scrubjay_storage::{NodeKind, PathId};

use crate::prefixes::prefix;

/// A delta above this share of a key's count is skewed.
pub(super) const SKEW: f32 = 0.5;
/// A general entry is split only for a key that has this share of the accesses below it.
pub(super) const FAVOURITE_SHARE: f32 = 0.75;
/// Fewer accesses than this show nothing.
pub(super) const LEAST_ACCESSES: usize = 4;

#[derive(Debug, Default)]
pub struct AccessCounts(HashMap<Fingerprint, f32>);

pub(super) enum Regrouping<'k> {
    Merge { general: &'k Key, siblings: Vec<&'k Key> },
    Split { general: &'k Key, favourite: &'k Key },
}

/// The share that a path's nodes have among their siblings. Text between elements is left out.
fn beta(keys: Keys<'_>, path: PathId) -> f32 {
    let guide = keys.guide();
    let siblings = guide.children(guide[path].parent).filter(|&it| it == path || guide[it].kind != NodeKind::Text);
    guide[path].stats.count as f32 / siblings.map(|it| guide[it].stats.count as f32).sum::<f32>().max(1.0)
}

impl AccessCounts {
    /// Counts an access, and returns the key's prefixes with their lambdas.
    pub fn record(&mut self, keys: Keys<'_>, key: &Key) -> Vec<(Key, f32)> {
        let (mut credits, mut lambda) = (Vec::new(), 1.0);
        let (mut lower, mut constrained) = (key.path(), prefix(key));
        for path in keys.guide().ancestors(key.path()) {
            lambda *= beta(keys, std::mem::replace(&mut lower, path));
            match constrained {
                Some(upper) if upper.path() == path => {
                    credits.push((upper.clone(), lambda));
                    constrained = prefix(upper);
                }
                // No plan makes an intermediate result of a step that only passes a constraint down.
                Some(_) => {}
                None => credits.push((keys.always(path), lambda)),
            }
        }
        for (key, credit) in credits.iter().map(|(key, lambda)| (key, *lambda)).chain([(key, 1.0)]) {
            *self.0.entry(keys.fingerprint(key)).or_default() += credit;
        }
        credits
    }

    pub fn count(&self, keys: Keys<'_>, key: &Key) -> f32 {
        self.0.get(&keys.fingerprint(key)).copied().unwrap_or(0.0)
    }

    pub fn delta(&self, keys: Keys<'_>, key: &Key, prefix: &Key) -> f32 {
        self.count(keys, key) - self.count(keys, prefix)
    }

    /// What the counts say about the entries for these recent accesses.
    pub(super) fn regroupings<'k>(&self, keys: Keys<'_>, accessed: &[&'k Key]) -> Vec<Regrouping<'k>> {
        let mut pairs: Vec<_> = accessed.iter().filter_map(|&key| Some((prefix(key)?, key))).collect();
        pairs.sort_by_key(|(general, key)| (keys.fingerprint(general), keys.fingerprint(key)));
        let families = pairs.chunk_by(|a, b| a.0.is(b.0)).filter(|family| family.len() >= LEAST_ACCESSES);
        let regroup = |family: &[(&'k Key, &'k Key)]| {
            let general = family[0].0;
            let is_skewed = |key: &Key| self.delta(keys, key, general) > SKEW * self.count(keys, key);
            let mut siblings = Vec::new();
            for accesses in family.chunk_by(|a, b| a.1.is(b.1)) {
                let key = accesses[0].1;
                if !is_skewed(key) {
                    siblings.push(key);
                } else if accesses.len() as f32 >= FAVOURITE_SHARE * family.len() as f32 {
                    return Some(Regrouping::Split { general, favourite: key });
                }
            }
            (siblings.len() > 1).then_some(Regrouping::Merge { general, siblings })
        };
        families.filter_map(regroup).collect()
    }

    pub(super) fn bytes(&self) -> usize {
        self.0.capacity() * (size_of::<(Fingerprint, f32)>() + 1) * 8 / 7
    }

    /// Halves the counts, and forgets the lowest until the rest fit.
    pub(super) fn fade(&mut self, most_bytes: usize) {
        self.0.values_mut().for_each(|count| *count /= 2.0);
        let mut least = 0.25;
        while least == 0.25 || self.bytes() > most_bytes {
            self.0.retain(|_, count| *count >= least);
            self.0.shrink_to_fit();
            least *= 2.0;
        }
    }
}
