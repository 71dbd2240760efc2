//! Chooses which neighbouring segments to merge.

use std::collections::HashMap;
use std::ops::Range;

use super::draft::FULL_SEGMENT_BYTES;
use super::snapshots::Snapshot;
use crate::Part;

/// Segments of this size are left as they are, and so is the work that is cached for them.
const LARGE_BYTES: u64 = 32 << 20;
/// The most that an unrequested merge copies, which bounds the wait when a store is closed.
const MERGE_BYTES: u64 = 2 * LARGE_BYTES;
/// A segment merges only with neighbours that come to at least this fraction of its size. Each
/// copy thus makes a document's segment larger by a fixed factor.
const LOPSIDEDNESS: u64 = 4;
/// Below this size, deleted documents are not worth a merge of their own.
const WASTE_BYTES: u64 = 1 << 20;

/// Small neighbours are merged once they stem from this many commits. Counting commits and not
/// segments leaves the segments of one parallel load alone.
pub(super) const DUE: usize = 6;
/// With this many, merges are not keeping up, and the committer must help.
pub(super) const OVERDUE: usize = 24;

#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    bytes: u64,
    live_bytes: u64,
    /// The live bytes of all the runs of its segment.
    used_bytes: u64,
    born: u64,
    has_deleted: bool,
    is_in_older_format: bool,
    is_damaged: bool,
}

pub(super) fn candidates(snapshot: &Snapshot) -> Vec<Candidate> {
    let live_bytes = |part: &Part| (part.segment.byte_len() as f64 * (1.0 - deleted_share(part))) as u64;
    let mut used_bytes = HashMap::<_, u64>::new();
    snapshot.view.parts().iter().for_each(|part| *used_bytes.entry(part.segment.id()).or_default() += live_bytes(part));
    let candidate = |(part, born): (&Part, u64)| Candidate {
        bytes: part.segment.byte_len(),
        live_bytes: live_bytes(part),
        used_bytes: used_bytes[&part.segment.id()],
        born,
        has_deleted: !part.deleted.is_empty(),
        is_in_older_format: !part.segment.is_in_latest_format(),
        is_damaged: part.segment.check_damage().is_err(),
    };
    snapshot.view.parts().iter().zip(snapshot.manifest.entries.iter().map(|entry| entry.born)).map(candidate).collect()
}

/// A few deleted documents are weighed by their nodes. Many are taken to be of average size.
fn deleted_share(part: &Part) -> f64 {
    const WEIGHED: usize = 64;
    let (segment, count) = (&part.segment, part.segment.document_count());
    if part.deleted.is_empty() || part.deleted.len() > WEIGHED {
        return part.deleted.len() as f64 / f64::from(count.max(1));
    }
    let end = |ordinal| segment.subtree_bound(segment.document(ordinal)) as f64;
    let deleted: f64 =
        part.deleted.iter().map(|&ordinal| end(ordinal) - segment.document(ordinal).order() as f64).sum();
    (deleted / end(count - 1).max(1.0)).clamp(0.0, 1.0)
}

/// The next merge that nobody has asked for, among runs of small segments from `commits` commits or more.
pub(super) fn crowded(segments: &[Candidate], commits: usize) -> Option<Range<usize>> {
    let is_small = |segment: &Candidate| segment.live_bytes < LARGE_BYTES && !segment.is_damaged;
    let mut start = 0;
    for run in segments.chunk_by(|a, b| is_small(a) && is_small(b)) {
        if run.chunk_by(|a, b| a.born == b.born).count() >= commits
            && let Some(window) = longest_balanced(run)
        {
            return Some(start + window.start..start + window.end);
        }
        start += run.len();
    }
    None
}

fn longest_balanced(run: &[Candidate]) -> Option<Range<usize>> {
    let mut best = 0..0;
    for start in 0..run.len() {
        let (mut total, mut largest) = (0, 0);
        for (end, segment) in (start + 1..).zip(&run[start..]) {
            (total, largest) = (total + segment.live_bytes, largest.max(segment.live_bytes));
            if total > MERGE_BYTES {
                break;
            } else if largest <= LOPSIDEDNESS * (total - largest) && end - start >= best.len() {
                best = start..end;
            }
        }
    }
    (best.len() > 1).then_some(best)
}

/// A segment that is mostly deleted documents, and quick to copy.
pub(super) fn wasteful(segments: &[Candidate]) -> Option<Range<usize>> {
    let is_wasteful = |it: &Candidate| {
        it.bytes >= WASTE_BYTES && it.used_bytes < it.bytes / 2 && it.live_bytes <= MERGE_BYTES && !it.is_damaged
    };
    segments.iter().position(is_wasteful).map(|index| index..index + 1)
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
    use super::*;

    fn whole(bytes: u64, born: u64) -> Candidate {
        Candidate {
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

    #[test]
    fn large_segments_and_those_of_one_load_stay() {
        let mut segments = vec![whole(LARGE_BYTES, 1), whole(5 << 20, 2)];
        segments.extend((3..9).map(|born| whole(1000, born)));
        assert_eq!(crowded(&segments, DUE), Some(2..8));
        assert_eq!(crowded(&[whole(1 << 20, 1); 40], DUE), None);
    }
}
