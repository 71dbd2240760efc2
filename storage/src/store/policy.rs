//! Chooses which neighbouring [runs](super::runs) to merge. A segment that no update has cut is one run.
//!
//! A merge makes a new segment, for which nothing is cached. So large segments are left alone, even when updates
//! have cut them, until their runs are so many that they slow queries down.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::draft::FULL_SEGMENT_BYTES;
use super::reader::Commit;
use crate::{Part, SegmentId};

/// Segments of this size are left as they are, and so is the work that is cached for them.
const LARGE_BYTES: u64 = 32 << 20;
/// The most that an unrequested merge copies, which bounds the wait when a store is closed.
const MERGE_BYTES: u64 = 2 * LARGE_BYTES;
/// A segment merges only with neighbours that come to at least this fraction of its size. Each
/// copy thus makes a document's segment larger by a fixed factor.
const LOPSIDEDNESS: u64 = 4;
/// Below this size, deleted documents are not worth a merge of their own, and a run's cached work is not worth saving.
const TINY_BYTES: u64 = 1 << 20;
/// A query pays a little for each run. So the runs may outnumber their segments only by this many, and by one
/// more for each [`MERGE_BYTES`] of the database.
const SPARE_RUNS: usize = 8;

/// Small neighbours are merged once they stem from this many commits. Counting commits and not
/// segments leaves the segments of one parallel load alone.
pub(super) const DUE: usize = 6;
/// With this many, merges are not keeping up, and the committer must help.
pub(super) const OVERDUE: usize = 24;

/// A run that might be merged.
#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    segment: SegmentId,
    /// The size of the segment's file.
    bytes: u64,
    /// The share of it that this run's documents take.
    live_bytes: u64,
    /// The share that the documents of all the segment's runs take.
    used_bytes: u64,
    /// How many runs the segment has.
    runs: usize,
    born: u64,
    has_deleted: bool,
    is_in_older_format: bool,
    is_damaged: bool,
}

impl Candidate {
    fn is_small(&self) -> bool {
        (self.used_bytes < LARGE_BYTES || self.live_bytes < TINY_BYTES) && !self.is_damaged
    }
}

pub(super) fn candidates(commit: &Commit) -> Vec<Candidate> {
    let candidate = |(part, born): (&Part, u64)| Candidate {
        segment: part.segment.id(),
        bytes: part.segment.byte_len(),
        live_bytes: (part.segment.byte_len() as f64 * (1.0 - deleted_share(part))) as u64,
        used_bytes: 0,
        runs: 0,
        born,
        has_deleted: !part.deleted.is_empty(),
        is_in_older_format: !part.segment.is_in_latest_format(),
        is_damaged: part.segment.check_damage().is_err(),
    };
    let births = commit.manifest.entries.iter().map(|entry| entry.born);
    let mut runs: Vec<_> = commit.view.parts().iter().zip(births).map(candidate).collect();
    sum_by_segment(&mut runs);
    runs
}

fn sum_by_segment(runs: &mut [Candidate]) {
    let mut sums = HashMap::<SegmentId, (u64, usize)>::new();
    for run in runs.iter() {
        let (bytes, count) = sums.entry(run.segment).or_default();
        (*bytes, *count) = (*bytes + run.live_bytes, *count + 1);
    }
    runs.iter_mut().for_each(|run| (run.used_bytes, run.runs) = sums[&run.segment]);
}

/// The merge that is due without anyone asking, if any.
pub(super) fn routine(runs: &[Candidate]) -> Option<Range<usize>> {
    crowded(runs, DUE).or_else(|| fragmented(runs)).or_else(|| wasteful(runs))
}

/// Each stretch of deleted documents is weighed by its nodes. If there are many stretches, all documents are
/// taken to be of one size.
fn deleted_share(part: &Part) -> f64 {
    const MOST_WEIGHED: usize = 64;
    let (segment, count) = (&part.segment, part.segment.document_count());
    let stretches: Vec<_> = part.deleted.chunk_by(|a, b| a + 1 == *b).take(MOST_WEIGHED + 1).collect();
    if stretches.is_empty() || stretches.len() > MOST_WEIGHED {
        return part.deleted.len() as f64 / f64::from(count.max(1));
    }
    let end = |ordinal| segment.subtree_bound(segment.document(ordinal)) as f64;
    let weight = |stretch: &&[u32]| end(stretch[stretch.len() - 1]) - segment.document(stretch[0]).order() as f64;
    (stretches.iter().map(weight).sum::<f64>() / end(count - 1).max(1.0)).clamp(0.0, 1.0)
}

/// Some of the small neighbours that stem from `commits` commits or more.
pub(super) fn crowded(runs: &[Candidate], commits: usize) -> Option<Range<usize>> {
    let mut start = 0;
    for neighbours in runs.chunk_by(|a, b| a.is_small() && b.is_small()) {
        if neighbours.iter().map(|run| run.born).collect::<HashSet<_>>().len() >= commits
            && let Some(window) = longest_balanced(neighbours)
        {
            return Some(start + window.start..start + window.end);
        }
        start += neighbours.len();
    }
    None
}

fn longest_balanced(runs: &[Candidate]) -> Option<Range<usize>> {
    let mut best = 0..0;
    for start in 0..runs.len() {
        let (mut total, mut largest) = (0, 0);
        for (end, run) in (start + 1..).zip(&runs[start..]) {
            (total, largest) = (total + run.live_bytes, largest.max(run.live_bytes));
            if total > MERGE_BYTES {
                break;
            } else if largest <= LOPSIDEDNESS * (total - largest) && end - start >= best.len() {
                best = start..end;
            }
        }
    }
    (best.len() > 1).then_some(best)
}

/// Once updates have made too many runs, the shortest of those that share a segment.
fn fragmented(runs: &[Candidate]) -> Option<Range<usize>> {
    let segments = runs.iter().map(|run| run.segment).collect::<HashSet<_>>().len();
    let bytes: u64 = runs.iter().map(|run| run.live_bytes).sum();
    if runs.len() - segments <= SPARE_RUNS + (bytes / MERGE_BYTES) as usize {
        return None;
    }
    let is_spare = |run: &Candidate| run.runs > 1 && run.live_bytes <= MERGE_BYTES && !run.is_damaged;
    let shortest = (0..runs.len()).filter(|&index| is_spare(&runs[index])).min_by_key(|&index| runs[index].live_bytes);
    shortest.map(|index| with_lesser_neighbours(runs, index))
}

/// A run of a segment that is mostly deleted documents, if it is quick to copy.
fn wasteful(runs: &[Candidate]) -> Option<Range<usize>> {
    let is_wasteful = |it: &Candidate| {
        it.bytes >= TINY_BYTES && it.used_bytes < it.bytes / 2 && it.live_bytes <= MERGE_BYTES && !it.is_damaged
    };
    runs.iter().position(is_wasteful).map(|index| with_lesser_neighbours(runs, index))
}

/// A run that is copied anyway takes along the small ones beside it that add little to the work. Those are
/// usually the edited documents that cut it off.
fn with_lesser_neighbours(runs: &[Candidate], index: usize) -> Range<usize> {
    let own = runs[index].live_bytes;
    let mut room = own.max(TINY_BYTES).min(MERGE_BYTES - own);
    let mut fits = |run: &&Candidate| {
        let left = room.checked_sub(run.live_bytes).filter(|_| run.is_small());
        left.inspect(|&left| room = left).is_some()
    };
    let before = runs[..index].iter().rev().take_while(&mut fits).count();
    index - before..index + 1 + runs[index + 1..].iter().take_while(&mut fits).count()
}

/// The next merge on the way to the fewest segments, in the latest format and with no deleted documents in them.
pub(super) fn compacting(segments: &[Candidate]) -> Option<Range<usize>> {
    (0..segments.len()).find_map(|start| {
        let mut total = 0;
        let fits = |segment: &&Candidate| {
            total += segment.live_bytes;
            total <= FULL_SEGMENT_BYTES
        };
        let length = segments[start..].iter().take_while(fits).count().max(1);
        (length > 1 || segments[start].has_deleted || segments[start].is_in_older_format)
            .then_some(start..start + length)
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering};

    use super::*;

    fn whole(bytes: u64, born: u64) -> Candidate {
        static IDS: AtomicU64 = AtomicU64::new(0);
        Candidate {
            segment: SegmentId(IDS.fetch_add(1, Ordering::Relaxed).into()),
            runs: 1,
            bytes,
            live_bytes: bytes,
            used_bytes: bytes,
            born,
            has_deleted: false,
            is_in_older_format: false,
            is_damaged: false,
        }
    }

    #[test]
    fn many_commits_leave_few_segments_and_copy_little() {
        for size in [|_| 20_000, |commit| if commit % 7 == 0 { 900_000 } else { 500 }] as [fn(u64) -> u64; 2] {
            let (mut segments, mut written, mut copied) = (Vec::new(), 0, 0);
            for commit in 0..10_000 {
                segments.push(whole(size(commit), commit));
                written += size(commit);
                while let Some(range) = crowded(&segments, DUE) {
                    let bytes = segments[range.clone()].iter().map(|segment| segment.bytes).sum();
                    segments.splice(range, [whole(bytes, commit)]);
                    copied += bytes;
                }
                assert!(segments.len() as u64 <= 8 + 2 * written / LARGE_BYTES, "{segments:?}");
            }
            assert!(copied < 20 * written, "{copied} bytes copied for {written} written");
        }
    }

    /// Replaces one document of 200 kB, some way into the collection, and does the merges that are then due.
    /// Returns the bytes that those copy.
    fn edit(runs: &mut Vec<Candidate>, commit: u64, mut offset: u64) -> u64 {
        const DOCUMENT: u64 = 200_000;
        let is_there = |run: &Candidate| offset.checked_sub(run.live_bytes).map(|rest| offset = rest).is_none();
        let index = runs.iter().position(is_there).unwrap();
        let (cut, before) = (runs[index], offset - offset % DOCUMENT);
        let part = |live_bytes| Candidate { live_bytes, ..cut };
        runs.splice(index..=index, [part(before), whole(DOCUMENT, commit), part(cut.live_bytes - before - DOCUMENT)]);
        runs.retain(|run| run.live_bytes > 0);
        let mut copied = 0;
        loop {
            sum_by_segment(runs);
            let Some(range) = routine(runs) else { return copied };
            let bytes = runs[range.clone()].iter().map(|run| run.live_bytes).sum();
            runs.splice(range, [whole(bytes, commit)]);
            copied += bytes;
        }
    }

    #[test]
    fn a_few_edits_copy_nothing_of_a_large_segment() {
        let mut runs = vec![whole(80_000_000, 0)];
        for commit in 1..=9 {
            assert_eq!(edit(&mut runs, commit, commit * 8_000_000), 0);
        }
        assert_eq!(edit(&mut runs, 99, 78_000_000), 2_000_000, "the last run, and the document before it");
    }

    #[test]
    fn thousands_of_edits_leave_few_runs_and_little_waste() {
        let (mut runs, mut random, mut copied) =
            (vec![whole(80_000_000, 0), whole(80_000_000, 0)], fastrand::Rng::with_seed(1), 0);
        for commit in 1..=5000 {
            copied += edit(&mut runs, commit, random.u64(..160_000_000));
            let files: HashMap<_, _> = runs.iter().map(|run| (run.segment, run.bytes)).collect();
            assert!(runs.len() <= 50 && files.len() <= 40, "{} runs in {} files", runs.len(), files.len());
            assert!(files.values().sum::<u64>() <= 320_000_000);
        }
        assert!(copied / 5000 < 8_000_000, "{} bytes for each edit", copied / 5000);
    }

    #[test]
    fn large_segments_and_those_of_one_load_stay() {
        let mut segments = vec![whole(LARGE_BYTES, 1), whole(5 << 20, 2)];
        segments.extend((3..9).map(|born| whole(1000, born)));
        assert_eq!(crowded(&segments, DUE), Some(2..8));
        assert_eq!(crowded(&[whole(1 << 20, 1); 40], DUE), None);
    }
}
