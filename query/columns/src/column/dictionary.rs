//! Gives equal strings equal codes.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Strings, StringsBuilder, is_same_text, true_rows};
use crate::context::{Context, Outcome};

/// Hashing or sorting fewer rows than this stays on one thread.
pub(crate) const LEAST_PARALLEL_ROWS: usize = 20_000;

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
    pub fn code(&mut self, text: &str) -> Outcome<u32> {
        let hash = self.hasher.hash_one(text.as_bytes()) as u32;
        let is_same = |&(code, known): &(u32, u32)| {
            known == hash && is_same_text(self.strings.get(code as usize), text.as_bytes())
        };
        match self.table.find(spread(hash), is_same) {
            Some(&(code, _)) => Ok(code),
            None => self.add(text, hash),
        }
    }

    fn add(&mut self, text: &str, hash: u32) -> Outcome<u32> {
        let code = self.strings.len() as u32;
        self.strings.push(text)?;
        self.table.insert_unique(spread(hash), (code, hash), |&(_, hash)| spread(hash));
        Ok(code)
    }

    /// The code of each of `strings`.
    pub fn codes(&mut self, strings: &Strings, context: Context<'_>) -> Outcome<Vec<u32>> {
        let (view, mut poller) = (strings.view(), context.poller());
        let mut codes = Vec::with_capacity(strings.len());
        for index in 0..strings.len() {
            poller.step(view.bytes(index).len())?;
            codes.push(self.code(view.text(index))?);
        }
        Ok(codes)
    }

    pub fn finish(self) -> Strings {
        Strings { is_distinct: true, ..self.strings.finish() }
    }
}

/// A code for each text, and a row that has each code. It suits texts that are mostly distinct.
///
/// Each thread takes the texts whose hashes fall to it. So no dictionaries need be merged, which would
/// take as long again as making them.
pub(crate) fn distinct_codes(texts: &[&str], context: Context<'_>) -> Outcome<(Vec<u32>, Vec<u32>)> {
    let hasher = RandomState::default();
    let hashes = context.in_range_per_thread(texts.len(), LEAST_PARALLEL_ROWS, |context, rows| {
        let mut poller = context.poller();
        texts[rows]
            .iter()
            .map(|text| poller.step(text.len()).map(|()| hasher.hash_one(text.as_bytes()) as u32))
            .collect()
    })?;
    let (shares, hashes): (usize, Vec<u32>) = (hashes.len(), <[Vec<u32>]>::concat(&hashes));
    let share_of = |hash: u32| ((u64::from(hash) * shares as u64) >> u32::BITS) as usize;
    let found = context.in_tasks(shares, |context, share| {
        let rows = true_rows(hashes.iter().map(|&hash| share_of(hash) == share));
        let (mut table, mut poller) = (HashTable::<u32>::with_capacity(rows.len()), context.poller());
        let (mut codes, mut firsts) = (Vec::with_capacity(rows.len()), Vec::<u32>::new());
        for row in rows {
            poller.step(0)?;
            let (hash, text) = (hashes[row as usize], texts[row as usize].as_bytes());
            let is_same = |&code: &u32| is_same_text(texts[firsts[code as usize] as usize].as_bytes(), text);
            codes.push(table.find(spread(hash), is_same).copied().unwrap_or_else(|| {
                let code = firsts.len() as u32;
                firsts.push(row);
                table.insert_unique(spread(hash), code, |&code| spread(hashes[firsts[code as usize] as usize]));
                code
            }));
        }
        Ok((codes, firsts))
    })?;
    let starts: Vec<u32> =
        found.iter().scan(0, |end, (_, firsts)| Some(std::mem::replace(end, *end + firsts.len() as u32))).collect();
    let mut next = vec![0; shares];
    let code = |&hash: &u32| {
        let share = share_of(hash);
        next[share] += 1;
        starts[share] + found[share].0[next[share] - 1]
    };
    Ok((hashes.iter().map(code).collect(), found.iter().flat_map(|(_, firsts)| firsts).copied().collect()))
}
