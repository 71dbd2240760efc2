//! Interned expanded names.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use serde::{Deserialize, Serialize};

/// An expanded name, meaningful within one [`Names`] table.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct NameId(pub u32);

impl NameId {
    /// The name of documents, texts and comments.
    pub const NONE: NameId = NameId(0);
}

type Entry = (Box<str>, Box<str>);

/// A table of (namespace URI, local name) pairs.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(from = "Vec<Entry>", into = "Vec<Entry>")]
pub struct Names {
    entries: Vec<Entry>,
    lookup: HashTable<NameId>,
    hasher: RandomState,
}

impl Default for Names {
    fn default() -> Self {
        Names::from(Vec::new())
    }
}

impl From<Vec<Entry>> for Names {
    fn from(entries: Vec<Entry>) -> Self {
        let mut names = Names {
            entries: Vec::with_capacity(entries.len()),
            lookup: HashTable::with_capacity(entries.len()),
            hasher: RandomState::default(),
        };
        names.push(Entry::default());
        entries.into_iter().skip(1).for_each(|entry| _ = names.push(entry));
        names
    }
}

impl From<Names> for Vec<Entry> {
    fn from(names: Names) -> Self {
        names.entries
    }
}

impl Names {
    pub fn find(&self, uri: &str, local: &str) -> Option<NameId> {
        let hash = self.hasher.hash_one((uri, local));
        // Most URIs are empty, and `memcmp` is very slow on the dangling pointer of an empty string where it uses AVX-512.
        let is_same = |(own_uri, own_local): (&str, &str)| {
            own_local == local && own_uri.len() == uri.len() && (uri.is_empty() || own_uri == uri)
        };
        self.lookup.find(hash, |&id| is_same(self.get(id))).copied()
    }

    pub fn intern(&mut self, uri: &str, local: &str) -> NameId {
        self.find(uri, local).unwrap_or_else(|| self.push((uri.into(), local.into())))
    }

    /// The namespace URI and the local name.
    #[inline]
    pub fn get(&self, id: NameId) -> (&str, &str) {
        let (uri, local) = &self.entries[id.0 as usize];
        (uri, local)
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = NameId> + use<> {
        (0..self.entries.len() as u32).map(NameId)
    }

    fn push(&mut self, entry: Entry) -> NameId {
        let id = NameId(self.entries.len() as u32);
        self.entries.push(entry);
        let hash = |id: &NameId| {
            let (uri, local) = &self.entries[id.0 as usize];
            self.hasher.hash_one((&**uri, &**local))
        };
        self.lookup.insert_unique(hash(&id), id, hash);
        id
    }
}
