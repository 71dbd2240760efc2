//! The nodes of one path, by ordinal: the view of a segment that joins work on.

use scrubjay_dataguide::{NodeKind, PathId};

use super::layout::{ColumnStart, IdSource, ROW_FIELDS, Row};
use super::packed::Cursor;
use super::text_paths::TextPath;
use super::{NodeId, Segment, SegmentError, partition_point};

/// A BIRD id as it is stored: little-endian, with no alignment.
pub type BirdId = [u8; 4];

const VALUES_PER_BLOCK: usize = 32;

/// The ids of a path's nodes.
pub enum Ids<'a> {
    Stored(&'a [BirdId]),
    OfText(TextPath),
}

impl std::ops::Deref for Ids<'_> {
    type Target = [BirdId];

    #[inline]
    fn deref(&self) -> &[BirdId] {
        match self {
            Ids::Stored(ids) => ids,
            Ids::OfText(texts) => &texts.get().ids,
        }
    }
}

impl Segment {
    #[inline]
    pub(super) fn row_on_path(&self, path: PathId, ordinal: u32) -> u32 {
        let ColumnStart { rows, row_offset, .. } = self.starts[path.index()];
        (self.path_rows.get(&self.container, rows as usize + ordinal as usize)[0] as u32).wrapping_add(row_offset)
    }

    /// The ordinal of the last node on `path` whose row is at most `row`.
    pub(super) fn last_at_or_before(&self, path: PathId, row: u32) -> u32 {
        let count = self.guide()[path].stats.count;
        if count <= 1 {
            return 0;
        }
        let ColumnStart { rows: first, row_offset, .. } = self.starts[path.index()];
        let Some(row) = row.checked_sub(row_offset) else { return 0 };
        let mut rows = self.path_rows.cursor(&self.container);
        partition_point(count, |ordinal| rows.get(first as usize + ordinal as usize)[0] <= u64::from(row))
            .saturating_sub(1)
    }

    /// The BIRD ids of a path's nodes, ascending. There is one for each node.
    pub fn ids(&self, path: PathId) -> Result<Ids<'_>, SegmentError> {
        let count = self.guide()[path].stats.count as usize;
        let ids = match self.starts[path.index()].ids {
            _ if self.guide()[path].kind == NodeKind::Text => Ids::OfText(self.text_path(path)),
            IdSource::Stored(start) => {
                Ids::Stored(self.bytes_at(self.ids, 4 * u64::from(start), 4 * count as u64).as_chunks().0)
            }
            IdSource::Progression(index) => {
                let (progression, ids) = &self.progressions[index as usize];
                Ids::Stored(ids.get_or_init(|| progression.ids(count as u32).collect()))
            }
        };
        if ids.len() != count {
            self.container.report::<()>("a column's length disagrees with the DataGuide");
            self.check_damage()?;
        }
        Ok(ids)
    }

    pub fn column(&self, path: PathId) -> PathColumn<'_> {
        PathColumn {
            segment: self,
            count: self.guide()[path].stats.count,
            first: self.starts[path.index()].rows as usize,
            row_offset: self.starts[path.index()].row_offset,
            spans_text: matches!(self.guide()[path].kind, NodeKind::Document | NodeKind::Element),
            path_rows: self.path_rows.cursor(&self.container),
            rows: self.rows.cursor(&self.container),
            texts: (self.guide()[path].kind == NodeKind::Text).then(|| self.text_path(path)),
        }
    }

    /// Whether a path's rows, and whether its ids, follow from a rule.
    #[cfg(test)]
    pub(crate) fn derived_columns(&self, path: PathId) -> [bool; 2] {
        let start = self.starts[path.index()];
        [start.row_offset > 0, matches!(start.ids, IdSource::Progression(_))]
    }

    /// A node's path, and its ordinal there.
    pub fn locate(&self, node: NodeId) -> (PathId, u32) {
        let path = self.path(node);
        match node.is_text() {
            true => (path, self.column(path).count_up_to(node.order()).saturating_sub(1)),
            false => (path, self.last_at_or_before(path, node.row())),
        }
    }
}

/// Reads the nodes of one path. Nearby ordinals read fastest.
#[derive(Clone)]
pub struct PathColumn<'a> {
    segment: &'a Segment,
    count: u32,
    first: usize,
    row_offset: u32,
    /// Whether the values are in the text section, and not the side section.
    spans_text: bool,
    path_rows: Cursor<'a, 1>,
    rows: Cursor<'a, ROW_FIELDS>,
    texts: Option<TextPath>,
}

impl<'a> PathColumn<'a> {
    #[inline]
    pub fn node(&mut self, ordinal: u32) -> NodeId {
        match &self.texts {
            Some(texts) => texts.get().nodes.get(ordinal as usize).copied().unwrap_or(NodeId::of_row(0)),
            None => NodeId::of_row(self.row(ordinal)),
        }
    }

    /// The node's string value.
    #[inline]
    pub fn value(&mut self, ordinal: u32) -> &'a [u8] {
        let segment = self.segment;
        if let Some(texts) = &self.texts {
            let Some((node, len)) = texts.get().node_and_len(ordinal) else {
                return segment.value_bytes(self.node(ordinal));
            };
            let row = Row::from_fields(self.rows.get(node.row() as usize));
            return segment.bytes_at(segment.text, segment.text_start(node, row), len.into());
        }
        let row = self.row(ordinal);
        let row = Row::from_fields(self.rows.get(row as usize));
        let (section, offset) = if self.spans_text { (segment.text, row.start) } else { (segment.side, row.side) };
        segment.bytes_at(section, offset, row.len)
    }

    /// The node's string value as text.
    #[inline]
    pub fn text(&mut self, ordinal: u32) -> &'a str {
        self.segment.as_str(self.value(ordinal))
    }

    /// Visits the string values of many nodes in order.
    ///
    /// A path's values lie far apart, so reading one mostly waits for memory. Here the first bytes of a
    /// block of values are read in one short loop, in which those waits overlap.
    #[inline]
    pub fn for_each_value(&mut self, mut ordinals: impl Iterator<Item = u32>, mut visit: impl FnMut(u32, &'a [u8])) {
        let mut block = [(0, &[][..]); VALUES_PER_BLOCK];
        loop {
            let mut len = 0;
            for ordinal in ordinals.by_ref().take(VALUES_PER_BLOCK) {
                block[len] = (ordinal, self.value(ordinal));
                len += 1;
            }
            std::hint::black_box(block[..len].iter().fold(0, |bits, (_, value)| bits | value.first().unwrap_or(&0)));
            block[..len].iter().for_each(|&(ordinal, value)| visit(ordinal, value));
            if len < VALUES_PER_BLOCK {
                return;
            }
        }
    }

    /// As [`for_each_value`](Self::for_each_value), with the values as text.
    #[inline]
    pub fn for_each_text(&mut self, ordinals: impl Iterator<Item = u32>, mut visit: impl FnMut(&'a str)) {
        let segment = self.segment;
        self.for_each_value(ordinals, |_, value| visit(segment.as_str(value)));
    }

    /// For a path other than text.
    #[inline(always)]
    fn row(&mut self, ordinal: u32) -> u32 {
        (self.path_rows.get(self.first + ordinal as usize)[0] as u32).wrapping_add(self.row_offset)
    }

    /// How many of the path's nodes have an [order](NodeId::order) of at most `order`.
    pub fn count_up_to(&mut self, order: u64) -> u32 {
        partition_point(self.count, |ordinal| self.node(ordinal).order() <= order)
    }
}
