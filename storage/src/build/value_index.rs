//! Sorts each path's short values, on all cores when there are many.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::ops::Range;

use scrubjay_dataguide::{DataGuide, NodeKind, PathId, Statistics};

use super::spill::{Scratch, ScratchFolder};
use super::table::{PackedRows, write_table};
use crate::segment::container::ContainerWriter;
use crate::segment::layout::{
    self, Format, MAX_INDEXED_LEN, ROW_FIELDS, Row, SAMPLE_STRIDE, Tag, number_key, sort_key, text_key,
};
use crate::{parallel, parse_number};

/// Each thread has a sort buffer, so their number is part of the bound on a load's memory.
const MAX_THREADS: usize = 4;

/// A short value's offset and length in its heap. Zero means that the node has none.
type ValuePlace = u64;

fn place(offset: u64, len: u64) -> ValuePlace {
    offset << 8 | (len + 1)
}

/// Where the values to be sorted are.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    pub rows: &'a PackedRows<ROW_FIELDS>,
    pub tags: &'a [Tag],
    pub side: &'a [u8],
    pub short_texts: &'a [u8],
    pub short_rows: &'a [u8],
}

/// The value index, ready to be written.
pub(super) struct Sorted {
    ordinals: Scratch<u64>,
    paths: Vec<SortedPath>,
}

struct SortedPath {
    path: PathId,
    /// Its part of [`Sorted::ordinals`].
    postings: Range<usize>,
    distinct: u32,
    numeric: bool,
    samples: Vec<u8>,
}

/// One path's work. The sorted ordinals take the room of the places.
struct Job<'a> {
    path: PathId,
    heap: &'a [u8],
    start: usize,
    places: &'a mut [ValuePlace],
}

pub(super) fn sort(
    guide: &DataGuide,
    values: Values<'_>,
    format: Format,
    threads: usize,
    folder: &ScratchFolder,
) -> io::Result<Sorted> {
    let heap = |path: PathId| match guide[path].kind {
        NodeKind::Attribute => Some(values.side),
        NodeKind::Element if !guide[path].stats.has_elements => Some(values.short_texts),
        _ => None,
    };
    let len = |path: PathId| heap(path).map_or(0, |_| guide[path].stats.count as usize);
    let mut places = Scratch::zeroed(guide.ids().map(len).sum(), folder)?;
    let mut free = places.as_mut();
    let by_path = guide.ids().map(|path| free.split_off_mut(..len(path)).unwrap_or_default().iter_mut());
    find_places(values, by_path.collect());

    let (mut jobs, mut free, mut start) = (Vec::new(), places.as_mut(), 0);
    for (path, heap) in guide.ids().filter_map(|path| Some((path, heap(path)?))) {
        jobs.push(Job { path, heap, start, places: free.split_off_mut(..len(path)).unwrap_or_default() });
        start += len(path);
    }
    // With the largest first, no thread is left alone with a long job at the end.
    jobs.sort_by_key(|job| Reverse(guide[job.path].stats.value_bytes));
    let paths = parallel::map(jobs, threads.min(MAX_THREADS), |job| job.sort(format, folder));
    let mut paths = paths.into_iter().collect::<io::Result<Vec<_>>>()?;
    paths.sort_by_key(|sorted| sorted.path);
    Ok(Sorted { ordinals: places, paths })
}

/// `slots` has one for each node of each indexed path.
fn find_places(values: Values<'_>, mut slots: Vec<std::slice::IterMut<'_, ValuePlace>>) {
    let mut short_rows = values.short_rows.as_chunks().0.iter().map(|&row| u32::from_le_bytes(row)).peekable();
    let mut short_offset = 0;
    values.rows.for_each(|index, fields| {
        let row = Row::from_fields(fields);
        let tag = &values.tags[row.tag as usize];
        let found = if tag.kind == NodeKind::Attribute {
            if row.len <= MAX_INDEXED_LEN as u64 { place(row.side, row.len) } else { 0 }
        } else if short_rows.next_if_eq(&index).is_some() {
            short_offset += row.len;
            place(short_offset - row.len, row.len)
        } else {
            0
        };
        if let Some(slot) = slots[tag.path.index()].next() {
            *slot = found;
        }
    });
}

impl Sorted {
    pub fn write(mut self, out: &mut ContainerWriter<impl Write>, guide: &mut DataGuide) -> io::Result<()> {
        for sorted in &self.paths {
            guide.set_value_statistics(sorted.path, sorted.postings.len() as u32, sorted.distinct, sorted.numeric);
            out.write(&sorted.samples)?;
        }
        out.end_section(layout::SAMPLES)?;
        let ordinals = &*self.ordinals.as_mut();
        let postings = self.paths.iter().flat_map(|sorted| &ordinals[sorted.postings.clone()]);
        write_table(out, layout::POSTINGS, postings.map(|&ordinal| [ordinal]))
    }
}

/// Eight bytes of a node's key above its ordinal, so that one comparison of integers orders both.
type Entry = u128;

fn entry(key: u64, ordinal: u64) -> Entry {
    Entry::from(key) << 64 | Entry::from(ordinal)
}

impl Job<'_> {
    fn sort(self, format: Format, folder: &ScratchFolder) -> io::Result<SortedPath> {
        let (places, heap) = (&*self.places, self.heap);
        let value = |entry: Entry| {
            let place = places[entry as u64 as usize];
            &heap[(place >> 8) as usize..][..(place & 0xFF) as usize - 1]
        };
        let ordinals = (0..places.len() as u64).filter(|&ordinal| places[ordinal as usize] != 0);
        let mut entries = Scratch::<Entry>::zeroed(ordinals.clone().count(), folder)?;
        let entries = entries.as_mut();
        entries.iter_mut().zip(ordinals).for_each(|(slot, ordinal)| *slot = entry(0, ordinal));

        let give_number = |slot: &mut Entry| parse_number(value(*slot)).map(|it| *slot |= entry(number_key(it), 0));
        let numeric = entries.len() == places.len() && entries.iter_mut().all(|slot| give_number(slot).is_some());
        let distinct = if numeric { sort_by_keys(entries, 0, &value) } else { sort_by_text(entries, 0, &value) };

        let stats = Statistics { indexed: entries.len() as u32, distinct, numeric, ..Statistics::default() };
        let (words, mut samples) = (format.sample_words(&stats) as usize, Vec::new());
        for &[.., last] in entries.as_chunks::<{ SAMPLE_STRIDE as usize }>().0 {
            let key = sort_key(value(last), numeric.then(|| parse_number(value(last))).flatten());
            samples.extend(key[..words].iter().flat_map(|word| word.to_le_bytes()));
        }
        self.places.iter_mut().zip(&*entries).for_each(|(place, &entry)| *place = entry as u64);
        Ok(SortedPath { path: self.path, postings: self.start..self.start + entries.len(), distinct, numeric, samples })
    }
}

/// Sorts entries whose values agree in their first `known` bytes, and returns how many values are distinct.
fn sort_by_text<'a>(entries: &mut [Entry], known: usize, value: &impl Fn(Entry) -> &'a [u8]) -> u32 {
    let mut is_exhausted = true;
    for slot in entries.iter_mut() {
        let rest = value(*slot).get(known..).unwrap_or_default();
        is_exhausted &= rest.is_empty();
        *slot = entry(text_key(rest), *slot as u64);
    }
    if is_exhausted { u32::from(!entries.is_empty()) } else { sort_by_keys(entries, known + 8, value) }
}

/// Sorts by the entries' keys, and those that tie by their values from byte `known` on.
fn sort_by_keys<'a>(entries: &mut [Entry], known: usize, value: &impl Fn(Entry) -> &'a [u8]) -> u32 {
    entries.sort_unstable();
    let distinct = |run: &mut [Entry]| {
        // No text holds a zero byte, so a text's key that ends in one reaches past the end of the value.
        let is_settled = run.len() == 1 || known > 0 && (run[0] >> 64) as u8 == 0;
        if is_settled { 1 } else { sort_by_text(run, known, value) }
    };
    entries.chunk_by_mut(|a, b| a >> 64 == b >> 64).map(distinct).sum()
}
