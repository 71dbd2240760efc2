//! Maps: persistent, in insertion order, keyed by `op:same-key`.

use std::fmt;
use std::sync::Arc;

use rpds::{HashTrieMapSync, RedBlackTreeMapSync};
use scrubjay_atomic::{Atomic, MapKey, same_key};

use super::Sequence;
use crate::runtime::{Charge, with_stack};

/// Up to this many entries are searched one by one and copied on change.
const FLAT_LIMIT: usize = 12;

/// A change copies one node at each level of the trie, so narrow nodes are the cheaper.
const TRIE_DEGREE: u8 = 8;

/// What the two trees spend on an entry, beyond its key and value.
const TREE_OVERHEAD: usize = 192;

/// An XQuery map. A change to a clone takes logarithmic time and leaves the original as it was.
#[derive(Clone, Default)]
pub struct Map(pub(super) Arc<Entries>);

#[derive(Clone)]
pub(super) enum Entries {
    Flat(Vec<Entry>),
    Trees {
        /// Each key's place in `entries`. Places only grow, which keeps insertion order.
        places: HashTrieMapSync<MapKey, u64>,
        entries: RedBlackTreeMapSync<u64, Entry>,
    },
}

#[derive(Clone)]
pub(super) struct Entry {
    key: Atomic,
    value: Sequence,
    _charge: Charge,
}

impl Entry {
    fn new(key: Atomic, value: Sequence, overhead: usize) -> Entry {
        Entry { _charge: Charge::new(overhead + size_of::<Entry>() + key.heap_size() + value.weight()), key, value }
    }
}

impl Map {
    pub fn new() -> Map {
        Map::default()
    }

    /// A map of entries whose keys are known to differ.
    #[inline]
    pub fn of_distinct(entries: impl ExactSizeIterator<Item = (Atomic, Sequence)>) -> Map {
        if entries.len() > FLAT_LIMIT {
            return entries.collect();
        }
        Map(Arc::new(Entries::Flat(entries.map(|(key, value)| Entry::new(key, value, 0)).collect())))
    }

    pub fn len(&self) -> usize {
        match &*self.0 {
            Entries::Flat(entries) => entries.len(),
            Entries::Trees { entries, .. } => entries.size(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        let entry = match &*self.0 {
            Entries::Flat(entries) => entries.iter().find(|entry| same_key(&entry.key, key)),
            Entries::Trees { places, entries } => entries.get(places.get(&MapKey(key.clone()))?),
        };
        entry.map(|entry| &entry.value)
    }

    pub fn contains(&self, key: &Atomic) -> bool {
        self.get(key).is_some()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Atomic, &Sequence)> {
        let (flat, tree) = match &*self.0 {
            Entries::Flat(entries) => (&entries[..], None),
            Entries::Trees { entries, .. } => (&[][..], Some(entries.values())),
        };
        let entries = flat.iter().chain(tree.into_iter().flatten());
        entries.map(|entry| (&entry.key, &entry.value))
    }

    /// Adds an entry, or replaces the one with the same key where it stands.
    pub fn insert(&mut self, key: Atomic, value: Sequence) {
        Arc::make_mut(&mut self.0).insert(key, value);
    }

    pub fn remove(&mut self, key: &Atomic) {
        if !self.contains(key) {
            return;
        }
        match Arc::make_mut(&mut self.0) {
            Entries::Flat(entries) => entries.retain(|entry| !same_key(&entry.key, key)),
            Entries::Trees { places, entries } => {
                let key = MapKey(key.clone());
                if let Some(place) = places.get(&key) {
                    entries.remove_mut(place);
                }
                places.remove_mut(&key);
            }
        }
    }
}

impl Entries {
    fn insert(&mut self, key: Atomic, value: Sequence) {
        match self {
            Entries::Flat(entries) => {
                if let Some(entry) = entries.iter_mut().find(|entry| same_key(&entry.key, &key)) {
                    *entry = Entry::new(key, value, 0);
                } else if entries.len() < FLAT_LIMIT {
                    entries.push(Entry::new(key, value, 0));
                } else {
                    let flat = std::mem::take(entries);
                    *self = Entries::Trees {
                        places: HashTrieMapSync::new_sync_with_degree(TRIE_DEGREE),
                        entries: RedBlackTreeMapSync::new_sync(),
                    };
                    for entry in flat {
                        self.insert(entry.key, entry.value);
                    }
                    self.insert(key, value);
                }
            }
            Entries::Trees { places, entries } => {
                let map_key = MapKey(key.clone());
                let place = places.get(&map_key).copied().unwrap_or_else(|| {
                    let place = entries.last().map_or(0, |(last, _)| last + 1);
                    places.insert_mut(map_key, place);
                    place
                });
                entries.insert_mut(place, Entry::new(key, value, TREE_OVERHEAD));
            }
        }
    }
}

impl Default for Entries {
    fn default() -> Entries {
        Entries::Flat(Vec::new())
    }
}

impl Drop for Entries {
    // Maps nest as deep as a query likes.
    fn drop(&mut self) {
        with_stack(|| match self {
            Entries::Flat(entries) => entries.clear(),
            Entries::Trees { entries, .. } => *entries = RedBlackTreeMapSync::new_sync(),
        });
    }
}

impl FromIterator<(Atomic, Sequence)> for Map {
    fn from_iter<I: IntoIterator<Item = (Atomic, Sequence)>>(pairs: I) -> Map {
        let mut entries = Entries::default();
        for (key, value) in pairs {
            entries.insert(key, value);
        }
        Map(Arc::new(entries))
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        with_stack(|| f.debug_map().entries(self.iter()).finish())
    }
}
