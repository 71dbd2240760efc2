//! A table and a counter that are split up, so that threads seldom meet in them.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crossbeam::utils::CachePadded;
use hashbrown::HashTable;
use parking_lot::RwLock;
use scrubjay_joins::Fingerprint;

const SHARDS: usize = 32;

/// A key that is already a good hash.
pub(crate) trait Hashed: Copy + Eq {
    fn hash(self) -> u64;
}

impl Hashed for Fingerprint {
    fn hash(self) -> u64 {
        self.0
    }
}

impl Hashed for u64 {
    fn hash(self) -> u64 {
        self
    }
}

type Shard<K, V> = CachePadded<RwLock<HashTable<(K, V)>>>;

pub(crate) struct Shards<K, V> {
    shards: [Shard<K, V>; SHARDS],
    /// The heap of the tables themselves.
    bytes: CachePadded<AtomicUsize>,
}

impl<K, V> Default for Shards<K, V> {
    fn default() -> Self {
        Shards { shards: std::array::from_fn(|_| Default::default()), bytes: Default::default() }
    }
}

impl<K: Hashed, V> Shards<K, V> {
    /// The table uses a hash's lowest and highest bits, so the shard comes from the middle.
    fn shard(&self, hash: u64) -> &Shard<K, V> {
        &self.shards[(hash >> 40) as usize % SHARDS]
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    #[inline]
    pub fn read<T>(&self, key: K, read: impl FnOnce(&V) -> T) -> Option<T> {
        self.shard(key.hash()).read().find(key.hash(), |slot| slot.0 == key).map(|slot| read(&slot.1))
    }

    /// Lets `change` see the value under `key`, and replace or remove it.
    pub fn update<T>(&self, key: K, change: impl FnOnce(&mut Option<V>) -> T) -> T {
        let mut table = self.shard(key.hash()).write();
        let before = table.allocation_size();
        let mut value = table.find_entry(key.hash(), |slot| slot.0 == key).ok().map(|slot| slot.remove().0.1);
        let outcome = change(&mut value);
        match value {
            Some(value) => _ = table.insert_unique(key.hash(), (key, value), |slot| slot.0.hash()),
            None if table.len() * 4 < table.num_buckets() => table.shrink_to_fit(|slot| slot.0.hash()),
            None => {}
        }
        if table.allocation_size() != before {
            self.bytes.fetch_add(table.allocation_size().wrapping_sub(before), Relaxed);
        }
        outcome
    }

    pub fn for_each(&self, mut visit: impl FnMut(&V)) {
        self.shards.iter().for_each(|shard| shard.read().iter().for_each(|slot| visit(&slot.1)));
    }

    /// Visits up to `count` values, starting at a place that `random` picks.
    pub fn sample(&self, random: u64, mut count: usize, mut visit: impl FnMut(&V)) {
        for turn in 0..SHARDS {
            let table = self.shards[((random >> 40) as usize + turn) % SHARDS].read();
            let buckets = table.num_buckets();
            for slot in
                (0..buckets).filter_map(|at| table.get_bucket((random as usize).wrapping_add(at) % buckets)).take(count)
            {
                visit(&slot.1);
                count -= 1;
            }
            if count == 0 {
                return;
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Counter([CachePadded<AtomicU64>; 8]);

impl Counter {
    pub fn add(&self, amount: u64) {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static STRIPE: usize = THREADS.fetch_add(1, Relaxed));
        self.0[STRIPE.with(|stripe| *stripe) % self.0.len()].fetch_add(amount, Relaxed);
    }

    pub fn sum(&self) -> u64 {
        self.0.iter().map(|stripe| stripe.load(Relaxed)).sum()
    }
}
