//! Gives equal strings equal codes.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Strings, StringsBuilder, as_text};
use crate::context::{Context, Outcome};

/// Distinct strings, numbered in the order in which they first came.
pub(crate) struct Dictionary {
    /// Each code, with enough of its string's hash to find its place again when the table grows.
    table: HashTable<(u32, u32)>,
    strings: StringsBuilder,
    hasher: RandomState,
}

#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Dictionary {
    pub fn new(capacity: usize, context: Context<'_>) -> Dictionary {
        let strings = StringsBuilder::new(capacity, context);
        Dictionary { table: HashTable::with_capacity(capacity), strings, hasher: RandomState::default() }
    }

    #[inline]
    pub fn code(&mut self, text: &[u8]) -> Outcome<u32> {
        let hash = self.hasher.hash_one(text) as u32;
        let is_same = |&(code, known): &(u32, u32)| known == hash && self.strings.get(code as usize) == text;
        match self.table.find(spread(hash), is_same) {
            Some(&(code, _)) => Ok(code),
            None => self.add(text, hash),
        }
    }

    fn add(&mut self, text: &[u8], hash: u32) -> Outcome<u32> {
        let code = self.strings.len() as u32;
        self.strings.push(as_text(text))?;
        self.table.insert_unique(spread(hash), (code, hash), |&(_, hash)| spread(hash));
        Ok(code)
    }

    /// The code of each of `strings`.
    pub fn codes(&mut self, strings: &Strings, context: Context<'_>) -> Outcome<Vec<u32>> {
        let (view, mut pacer) = (strings.view(), context.pacer());
        let mut codes = Vec::with_capacity(strings.len());
        for index in 0..strings.len() {
            pacer.step(view.bytes(index).len())?;
            codes.push(self.code(view.bytes(index))?);
        }
        Ok(codes)
    }

    pub fn finish(self) -> Strings {
        Strings { is_distinct: true, ..self.strings.finish() }
    }
}
