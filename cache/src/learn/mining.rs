//! Mines the maximal frequent patterns of a log of keys.
//!
//! The idea comes from a paper on caching maximal frequent query patterns: cache what many queries have in common, and
//! not the queries themselves. From `item[tag][price > 5]`, `item[tag][price > 5][note]` and
//! `item[tag][price > 5]/name`, that is `item[tag][price > 5]`.
//!
//! - A pattern's *support* is the number of logged keys that hold it, at any level. It is *frequent* if that reaches
//!   the minimum support.
//! - A frequent pattern is *maximal* if it is part of no other. `item[tag]` is frequent above, but is not worth room
//!   beside the larger one.
//! - The minimum support is tuned until the patterns fit their share of the budget. `Core::mine` does that, and orders
//!   the patterns without computing them.
//!
//! The mining is that of frequent item sets. Each key inside a logged key is a *row*, and its constraints are the row's
//! *items*. Sets are grown depth first, by intersecting the lists of their items' rows.

use foldhash::{HashMap, HashSet};
use scrubjay_joins::{Fingerprint, Key, Keys};
use smallvec::SmallVec;

use crate::prefixes::{is_small, parts};

/// Bounds the work on a log whose queries have very many constraints in common.
const MOST_PATTERNS: usize = 4096;

pub(super) struct Pattern {
    pub key: Key,
    /// The number of logged keys that hold it.
    pub support: u32,
}

/// The number of a logged key, and that of a row among all.
type Row = (u32, u32);
/// The fingerprints of a set's items, in order.
type Items = SmallVec<[Fingerprint; 3]>;

struct Item<'k> {
    key: &'k Key,
    rows: Vec<Row>,
}

fn support(rows: &[Row]) -> u32 {
    rows.chunk_by(|a, b| a.0 == b.0).count() as u32
}

struct Miner<'a, 'k> {
    keys: Keys<'a>,
    minimum_support: u32,
    found: Vec<(Vec<&'k Key>, u32)>,
}

impl<'k> Miner<'_, 'k> {
    /// Reports `chosen` with each of `extensions`, whose rows are those that they share with it.
    fn grow(&mut self, chosen: &[&'k Key], extensions: &[Item<'k>]) {
        for (index, item) in extensions.iter().enumerate() {
            if self.found.len() == MOST_PATTERNS {
                return;
            }
            let chosen = [chosen, &[item.key]].concat();
            self.found.push((chosen.clone(), support(&item.rows)));
            let shared = extensions[index + 1..].iter().map(|other| {
                let rows = other.rows.iter().filter(|row| item.rows.binary_search(row).is_ok());
                Item { key: other.key, rows: rows.copied().collect() }
            });
            let frequent: Vec<_> = shared.filter(|other| support(&other.rows) >= self.minimum_support).collect();
            self.grow(&chosen, &frequent);
        }
    }

    fn items<'p>(&self, parts: impl IntoIterator<Item = &'p Key>) -> Items {
        let mut items: Items = parts.into_iter().map(|part| self.keys.fingerprint(part)).collect();
        items.sort_unstable();
        items
    }

    /// Drops the patterns that lack one item of another, or are a branch of another.
    fn keep_maximal(&mut self) {
        let mut inside = HashSet::default();
        for (pattern, _) in &self.found {
            let items = self.items(pattern.iter().copied());
            inside.extend(items.iter().map(|left_out| items.iter().copied().filter(|it| it != left_out).collect()));
            inside.extend(pattern.iter().flat_map(|item| parts(item)).map(|branch| self.items(branch.constraints())));
        }
        let mut found = std::mem::take(&mut self.found);
        found.retain(|(pattern, _)| !inside.contains(&self.items(pattern.iter().copied())));
        self.found = found;
    }
}

pub(super) fn frequent_patterns(
    keys: Keys<'_>,
    log: &[&Key],
    minimum_support: u32,
    only_maximal: bool,
) -> Vec<Pattern> {
    let mut items = HashMap::<Fingerprint, Item<'_>>::default();
    let mut rows = 0..;
    for (query, &key) in (0..).zip(log).filter(|(_, key)| is_small(key)) {
        let mut open = vec![key];
        while let Some((key, row)) = open.pop().zip(rows.next()) {
            for key in key.constraints() {
                items.entry(keys.fingerprint(key)).or_insert(Item { key, rows: Vec::new() }).rows.push((query, row));
                open.extend(parts(key));
            }
        }
    }
    let mut items: Vec<_> = items.into_values().filter(|item| support(&item.rows) >= minimum_support).collect();
    items.sort_by_key(|item| (item.key.path(), keys.fingerprint(item.key)));
    let mut miner = Miner { keys, minimum_support, found: Vec::new() };
    items.chunk_by(|a, b| a.key.path() == b.key.path()).for_each(|on_one_path| miner.grow(&[], on_one_path));
    if only_maximal {
        miner.keep_maximal();
    }
    let pattern = |(items, support): (Vec<&Key>, u32)| Pattern { key: keys.all(items[0].path(), items), support };
    miner.found.into_iter().map(pattern).collect()
}
