//! Lists documents in an order that need not be that of their segments.
//!
//! A manifest entry is a run: documents of one segment, in that segment's order. A document that is
//! rewritten keeps its place, so the run around it becomes two entries with the new segment's between them.
//! Each entry lists all other documents of its segment as deleted. After an edit of `b` in a segment `1` that
//! holds `a b c`, the entries are `1` without `b c`, then `2`, then `1` without `a b`.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::manifest::Entry;
use crate::{Part, Segment, SegmentId};

/// A document's segment, and its ordinal there.
pub(super) type Address = (SegmentId, u32);

/// An entry of a manifest, with its segment open.
#[derive(Clone)]
pub(super) struct Run {
    pub entry: Entry,
    pub segment: Arc<Segment>,
}

impl Run {
    pub fn all(entries: &[Entry], parts: &[Part]) -> Vec<Run> {
        entries
            .iter()
            .zip(parts)
            .map(|(entry, part)| Run { entry: entry.clone(), segment: part.segment.clone() })
            .collect()
    }

    pub fn part(&self) -> Part {
        Part { segment: self.segment.clone(), deleted: self.entry.deleted.clone() }
    }

    /// The run of just these documents, whose ordinals ascend.
    fn only(&self, live: &[u32]) -> Run {
        let mut live = live.iter().peekable();
        let deleted = (0..self.segment.document_count()).filter(|ordinal| live.next_if_eq(&ordinal).is_none());
        Run { entry: Entry { deleted: deleted.collect(), ..self.entry.clone() }, segment: self.segment.clone() }
    }
}

/// The same documents in the same order, but each one in `moved` is taken from its new segment and ordinal.
pub(super) fn relocate(runs: &[Run], moved: &HashMap<Address, (&Run, u32)>) -> Vec<Run> {
    let touched: HashSet<SegmentId> = moved.keys().map(|(id, _)| *id).collect();
    // A run with no list of ordinals stays as it is.
    let mut listed: Vec<(&Run, Option<Vec<u32>>)> = Vec::new();
    for run in runs {
        if !touched.contains(&run.entry.id) {
            listed.push((run, None));
            continue;
        }
        for ordinal in run.part().live_ordinals() {
            let (home, ordinal) = moved.get(&(run.entry.id, ordinal)).copied().unwrap_or((run, ordinal));
            match listed.last_mut() {
                Some((last, Some(live))) if last.entry.id == home.entry.id && live.last() < Some(&ordinal) => {
                    live.push(ordinal);
                }
                _ => listed.push((home, Some(vec![ordinal]))),
            }
        }
    }
    listed.into_iter().map(|(run, live)| live.map_or_else(|| run.clone(), |live| run.only(&live))).collect()
}
