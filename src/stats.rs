//! Counts what a commit holds, leaving out the deleted documents that its segments still contain.

use std::ops::Range;

use scrubjay_storage::{NodeKind, Part, PathId, View};

/// The size of one commit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The commit's number.
    pub commit: u64,
    /// The number of documents.
    pub documents: u64,
    /// The deleted and replaced documents that still take up room, until a merge or a compaction.
    pub deleted_documents: u64,
    /// The number of elements.
    pub elements: u64,
    /// The number of attributes.
    pub attributes: u64,
    /// The number of text nodes.
    pub text_nodes: u64,
    /// The number of comments.
    pub comments: u64,
    /// The number of processing instructions.
    pub processing_instructions: u64,
    /// The number of files that hold the documents.
    pub segments: u64,
    /// The size of those files, indexes included.
    pub bytes: u64,
}

impl Stats {
    /// The number of nodes of all kinds.
    pub fn nodes(&self) -> u64 {
        self.documents
            + self.elements
            + self.attributes
            + self.text_nodes
            + self.comments
            + self.processing_instructions
    }

    pub(crate) fn of(view: &View) -> Stats {
        let mut stats = Stats {
            commit: view.commit(),
            segments: view.segments().count() as u64,
            bytes: view.segments().map(|segment| segment.byte_len()).sum(),
            deleted_documents: view.deleted_count() as u64,
            ..Stats::default()
        };
        for part in view.parts() {
            let (guide, live) = (part.segment.guide(), Live::of(part));
            for path in guide.ids() {
                *match guide[path].kind {
                    NodeKind::Document => &mut stats.documents,
                    NodeKind::Element => &mut stats.elements,
                    NodeKind::Attribute => &mut stats.attributes,
                    NodeKind::Text => &mut stats.text_nodes,
                    NodeKind::Comment => &mut stats.comments,
                    NodeKind::ProcessingInstruction => &mut stats.processing_instructions,
                } += live.ordinals(path).iter().map(|range| range.len() as u64).sum::<u64>();
            }
        }
        stats
    }
}

/// Tells which nodes of a segment are in documents that are not deleted.
pub(crate) struct Live<'a> {
    part: &'a Part,
    /// For each run of deleted documents, the order of its first node and a bound on that of its last.
    gaps: Vec<(u64, u64)>,
}

impl<'a> Live<'a> {
    pub(crate) fn of(part: &'a Part) -> Live<'a> {
        let segment = &part.segment;
        let gaps = part
            .deleted
            .chunk_by(|a, b| a + 1 == *b)
            .map(|run| (segment.document(run[0]).order(), segment.subtree_bound(segment.document(run[run.len() - 1]))));
        Live { part, gaps: gaps.collect() }
    }

    /// The ordinals of a path's live nodes.
    pub(crate) fn ordinals(&self, path: PathId) -> Vec<Range<u32>> {
        let (mut ranges, mut start) = (Vec::new(), 0);
        for &(first, last) in &self.gaps {
            let mut column = self.part.segment.column(path);
            ranges.push(start..first.checked_sub(1).map_or(0, |before| column.count_up_to(before)));
            start = column.count_up_to(last);
        }
        ranges.push(start..self.part.segment.guide()[path].stats.count);
        ranges
    }
}
