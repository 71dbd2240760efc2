//! Sorts each path's short values, on all cores when there are many.

use std::io::{self, Write};

use scrubjay_dataguide::{DataGuide, NodeKind, PathId};

use super::spill::{Scratch, ScratchFolder};
use super::table::write_table;
use crate::segment::container::ContainerWriter;
use crate::segment::layout::{self, SAMPLE_STRIDE, column_starts, is_whole, sort_key};
use crate::{parallel, parse_number};

/// Below this many nodes, starting a thread costs more than it saves.
const PARALLEL_NODES: usize = 50_000;
/// Each thread has a sort buffer, so their number is part of the bound on a load's memory.
const MAX_THREADS: usize = 4;

/// A short value's offset and length in its heap. Zero means that the node has none.
pub(super) type ValuePlace = u64;

pub(super) fn place(offset: u64, len: u64) -> ValuePlace {
    offset << 8 | (len + 1)
}

#[derive(Clone, Copy)]
pub(super) struct Heaps<'a> {
    pub side: &'a [u8],
    pub short_texts: &'a [u8],
}

/// One path's work, and then its outcome: `places` starts with `indexed` sorted ordinals.
struct Job<'a> {
    path: PathId,
    heap: &'a [u8],
    places: &'a mut [ValuePlace],
    indexed: u32,
    distinct: u32,
    numeric: bool,
    samples: Vec<u8>,
}

pub(super) fn write(
    out: &mut ContainerWriter<impl Write>,
    guide: &mut DataGuide,
    mut places: &mut [ValuePlace],
    heaps: Heaps<'_>,
    folder: &ScratchFolder,
) -> io::Result<()> {
    let threads = match places.len() < PARALLEL_NODES {
        true => 1,
        false => parallel::cores().min(MAX_THREADS),
    };
    let mut jobs = Vec::new();
    for (path, bounds) in guide.ids().zip(column_starts(guide).windows(2)) {
        let own = places.split_off_mut(..(bounds[1].nodes - bounds[0].nodes) as usize).unwrap_or_default();
        let heap = match guide[path].kind {
            NodeKind::Attribute => heaps.side,
            NodeKind::Element if !guide[path].stats.has_elements => heaps.short_texts,
            _ => continue,
        };
        jobs.push(Job { path, heap, places: own, indexed: 0, distinct: 0, numeric: false, samples: Vec::new() });
    }

    parallel::map(jobs.iter_mut().collect(), threads, |job| job.sort(folder))
        .into_iter()
        .collect::<io::Result<()>>()?;

    jobs.iter().for_each(|job| guide.set_value_statistics(job.path, job.indexed, job.distinct, job.numeric));
    jobs.iter().try_for_each(|job| out.write(&job.samples))?;
    out.end_section(layout::SAMPLES)?;
    let postings = jobs.iter().flat_map(|job| &job.places[..job.indexed as usize]);
    write_table(out, layout::POSTINGS, postings.map(|&ordinal| [ordinal]))
}

impl Job<'_> {
    fn sort(&mut self, folder: &ScratchFolder) -> io::Result<()> {
        let (places, heap) = (&*self.places, self.heap);
        let value = |ordinal: u64| {
            let place = places[ordinal as usize];
            &heap[(place >> 8) as usize..][..(place & 0xFF) as usize - 1]
        };
        let ordinals = (0..places.len() as u64).filter(|&ordinal| places[ordinal as usize] != 0);
        let indexed = ordinals.clone().count();
        let numeric = indexed == places.len() && ordinals.clone().all(|ordinal| parse_number(value(ordinal)).is_some());

        let mut entries = Scratch::<[u64; 3]>::zeroed(indexed, folder)?;
        let entries = entries.as_mut();
        for (entry, ordinal) in entries.iter_mut().zip(ordinals) {
            let [high, low] = sort_key(value(ordinal), numeric.then(|| parse_number(value(ordinal))).flatten());
            *entry = [high, low, ordinal];
        }
        entries.sort_unstable_by_key(|&[high, low, ordinal]| (high, low, ordinal));
        let mut distinct = 0;
        for run in entries.chunk_by_mut(|a, b| a[..2] == b[..2]) {
            if !is_whole([run[0][0], run[0][1]]) && run.len() > 1 {
                run.sort_unstable_by_key(|entry| (value(entry[2]), entry[2]));
                distinct += run.windows(2).filter(|pair| value(pair[0][2]) != value(pair[1][2])).count();
            }
            distinct += 1;
        }
        self.places.iter_mut().zip(&*entries).for_each(|(place, entry)| *place = entry[2]);
        let samples = entries.chunks_exact(SAMPLE_STRIDE).flat_map(|stride| &stride[SAMPLE_STRIDE - 1][..2]);
        self.samples = samples.flat_map(|word| word.to_le_bytes()).collect();
        (self.indexed, self.distinct, self.numeric) = (indexed as u32, distinct as u32, numeric);
        Ok(())
    }
}
