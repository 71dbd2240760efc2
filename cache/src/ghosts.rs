//! Ghost entries, as in ARC and 2Q: four bytes for each entry that the cache has evicted or refused.
//!
//! They are how it tells a query that has come back from one that it has never seen.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use scrubjay_joins::Fingerprint;

/// The low bits of a slot count uses, and the rest are a part of the fingerprint.
const USES: u32 = 0xF;

/// A newer ghost takes the slot of an older one, which is how they fade.
pub(crate) struct Ghosts {
    /// Allocated with the first ghost.
    slots: OnceLock<Box<[AtomicU32]>>,
    len: usize,
}

impl Ghosts {
    pub fn new(bytes: usize) -> Ghosts {
        Ghosts { slots: OnceLock::new(), len: bytes / size_of::<AtomicU32>() }
    }

    pub fn bytes(&self) -> usize {
        self.slots.get().map_or(0, |slots| size_of_val(&**slots))
    }

    fn slot(&self, fingerprint: Fingerprint) -> Option<(&AtomicU32, u32)> {
        let index = (fingerprint.0 as usize).checked_rem(self.len)?;
        Some((&self.slots.get()?[index], fingerprint.1 as u32 & !USES))
    }

    pub fn remember(&self, fingerprint: Fingerprint, uses: u32) {
        self.slots.get_or_init(|| (0..self.len).map(|_| AtomicU32::new(0)).collect());
        self.slot(fingerprint).inspect(|(slot, tag)| slot.store(tag | uses.min(USES), Relaxed));
    }

    pub fn uses(&self, fingerprint: Fingerprint) -> u32 {
        let word = self.slot(fingerprint).map(|(slot, tag)| slot.load(Relaxed) ^ tag);
        word.filter(|&word| word <= USES).unwrap_or(0)
    }
}
