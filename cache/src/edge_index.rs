//! The edge index, after Weigel and Schulz: it finds the cached intermediate results that may contain a key's nodes.
//!
//! A query for `item[price > 80][tag]` can start from the cached `item[price > 50]`, and test only those nodes. To test
//! every entry for such containment would take longer than the query. So entries are indexed by the schema edges that
//! their constraints use, here the edge from `item` to `price`. The name of such an edge, with the kind of test at its
//! end, is a *signature*; see `signatures`.
//!
//! 1. An intermediate result is posted under one of its key's signatures.
//! 2. A lookup reads the list of each signature of its own key. A posting has a bit mask of the other signatures that
//!    it needs, and the range of its numeric test, which rule out most of them at once.
//! 3. What is left are only candidates. `intermediates` puts them to the real test, `Key::implies`, the smallest first.
//!
//! A list has a fixed greatest length, so a lookup costs in proportion to the key and never to the cache. An
//! intermediate result that is pushed out of its list can still be found by its exact key.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use scrubjay_joins::{Fingerprint, Key, Keys};
use smallvec::SmallVec;

use crate::entry::{Content, Entry};
use crate::shards::Shards;
use crate::signatures::{Leaf, SignatureBuilder};

const MAX_POSTINGS: usize = 32;

#[derive(Clone, Copy)]
struct Posting {
    intermediate: Fingerprint,
    required: u64,
    low: f32,
    high: f32,
    rows: u32,
}

type Postings = SmallVec<[Posting; 1]>;

fn heap_bytes(postings: &Postings) -> usize {
    if postings.spilled() { 16 + postings.capacity() * size_of::<Posting>() } else { 0 }
}

#[derive(Default)]
pub(crate) struct EdgeIndex {
    lists: Shards<u64, Postings>,
    list_bytes: AtomicUsize,
}

impl EdgeIndex {
    pub fn bytes(&self) -> usize {
        self.lists.bytes() + self.list_bytes.load(Relaxed)
    }

    /// How many intermediate results are posted under a signature.
    pub fn list_length(&self, signature: u64) -> usize {
        self.lists.read(signature, Postings::len).unwrap_or(0)
    }

    fn change(&self, signature: u64, change: impl FnOnce(&mut Postings)) {
        self.lists.update(signature, |slot| {
            let mut postings = slot.take().unwrap_or_default();
            let before = heap_bytes(&postings);
            change(&mut postings);
            *slot = Some(postings).filter(|postings| !postings.is_empty());
            let after = slot.as_ref().map_or(0, heap_bytes);
            if after != before {
                self.list_bytes.fetch_add(after.wrapping_sub(before), Relaxed);
            }
        });
    }

    pub fn insert(&self, entry: &Entry) {
        let Content::Intermediate { nodes, watch, .. } = &entry.content else { return };
        let rows = nodes.as_ref().map_or(u32::MAX, |nodes| nodes.len() as u32);
        for &Leaf { signature, low, high } in &watch.leaves {
            self.change(signature, |postings| {
                if postings.len() == MAX_POSTINGS {
                    // The oldest goes, unless it is the widest, which serves the most keys.
                    let is_widest = postings[1..].iter().all(|other| other.rows < postings[0].rows);
                    postings.remove(usize::from(is_widest));
                }
                postings.push(Posting { intermediate: entry.fingerprint, required: watch.required, low, high, rows });
            });
        }
    }

    pub fn remove(&self, entry: &Entry) {
        let Content::Intermediate { watch, .. } = &entry.content else { return };
        for leaf in &watch.leaves {
            self.change(leaf.signature, |postings| {
                postings.retain(|posting| posting.intermediate != entry.fingerprint)
            });
        }
    }

    /// The sizes and fingerprints of intermediate results that `key` may imply, the smallest first.
    pub fn candidates(&self, keys: Keys<'_>, key: &Key) -> SmallVec<[(u32, Fingerprint); 16]> {
        let leaves = SignatureBuilder::offered(keys, key);
        let offered = leaves.iter().fold(0, |bits, leaf| bits | leaf.bit());
        let mut candidates = SmallVec::new();
        for &leaf in &leaves {
            let may_contain = |posting: &&Posting| {
                posting.required & !offered == 0
                    && leaf.lies_within(Leaf { low: posting.low, high: posting.high, ..leaf })
            };
            self.lists.read(leaf.signature, |postings| {
                candidates
                    .extend(postings.iter().filter(may_contain).map(|posting| (posting.rows, posting.intermediate)));
            });
        }
        candidates.sort_unstable();
        candidates.dedup();
        candidates
    }
}
