//! What each section of a segment holds. The builder and the reader share these definitions.

use scrubjay_dataguide::{DataGuide, NodeKind, PathId};
use scrubjay_xml::AttributeType;
use serde::{Deserialize, Serialize};

use super::container::SectionName;
use super::packed::TableNames;

/// All text nodes, in document order. An element's string value is one slice of it.
pub(crate) const TEXT: SectionName = b"text    ";
/// The values of attributes, comments and processing instructions, and the names of documents.
pub(crate) const SIDE: SectionName = b"side    ";
/// A [`Row`] for each node but text, in document order.
pub(crate) const ROWS: TableNames = TableNames(b"rows.dir", b"rows    ");
/// Path by path, each node's row.
pub(crate) const PATH_ROWS: TableNames = TableNames(b"path.dir", b"path    ");
/// Path by path, each node's BIRD id in four bytes.
pub(crate) const IDS: SectionName = b"ids     ";
/// Path by path, the ordinals of the indexed nodes in the order of their values.
pub(crate) const POSTINGS: TableNames = TableNames(b"vals.dir", b"vals    ");
/// The [`SortKey`] of every [`SAMPLE_STRIDE`]th posting of each path, which spares a search most of its reads.
pub(crate) const SAMPLES: SectionName = b"samples ";
/// For each document, its name's offset and length. A third field lists the ordinals in name order.
pub(crate) const DOCUMENTS: TableNames = TableNames(b"docs.dir", b"docs    ");
/// [`Metadata`], in bincode.
pub(crate) const METADATA: SectionName = b"meta    ";

/// The longest value that the value index holds, in bytes.
pub(crate) const MAX_INDEXED_LEN: usize = 64;
/// A [`NodeId`](super::NodeId) has 31 bits for a row.
pub(crate) const MAX_ROWS: u32 = (1 << 31) - 2;

pub(crate) const SAMPLE_STRIDE: usize = 8;

/// Orders values as the value index does, except that long ones may tie.
pub(crate) type SortKey = [u64; 2];

/// The first bytes of the text, or on a numeric path the number and then those. No text holds a zero
/// byte, so padding with zeros keeps the order.
pub(crate) fn sort_key(value: &[u8], number: Option<f64>) -> SortKey {
    let mut padded = [0; 16];
    let len = value.len().min(16);
    padded[..len].copy_from_slice(&value[..len]);
    let text = u128::from_be_bytes(padded);
    let Some(number) = number else { return [(text >> 64) as u64, text as u64] };
    // Adding zero turns -0 into 0. Flipping bits then makes integer order the numeric order.
    let bits = (number + 0.0).to_bits();
    [if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }, (text >> 64) as u64]
}

/// A key that ends in padding holds the whole value.
pub(crate) fn is_whole(key: SortKey) -> bool {
    key[1] & 0xFF == 0
}

pub(crate) const ROW_FIELDS: usize = 5;

/// A node other than text. Text nodes are the gaps between the rows' offsets and take no space.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Row {
    pub tag: u32,
    /// The number of rows below this one, attributes included.
    pub size: u32,
    /// How much text comes before the node.
    pub start: u64,
    /// The length of the string value.
    pub len: u64,
    /// How much of the side section comes before the node's value.
    pub side: u64,
}

impl Row {
    #[inline(always)]
    pub fn from_fields([tag, size, start, len, side]: [u64; ROW_FIELDS]) -> Row {
        Row { tag: tag as u32, size: size as u32, start, len, side }
    }

    #[inline]
    pub fn fields(self) -> [u64; ROW_FIELDS] {
        [self.tag.into(), self.size.into(), self.start, self.len, self.side]
    }
}

/// All that a row shares with others: its path and how its name and tag were written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Tag {
    pub path: PathId,
    pub kind: NodeKind,
    /// An index into [`Metadata::prefixes`].
    pub prefix: u32,
    /// An index into [`Metadata::bindings`].
    pub bindings: u32,
    pub is_id: bool,
    pub is_idrefs: bool,
}

impl Tag {
    pub fn attribute_type(self) -> AttributeType {
        match (self.is_id, self.is_idrefs) {
            (true, _) => AttributeType::Id,
            (_, true) => AttributeType::IdRefs,
            _ => AttributeType::Other,
        }
    }

    /// Whether the node's value is in the text section, and not the side section.
    #[inline]
    pub fn spans_text(self) -> bool {
        matches!(self.kind, NodeKind::Document | NodeKind::Element)
    }
}

/// The (prefix, URI) pairs that one element declares.
pub(crate) type BindingSet = Box<[(Box<str>, Box<str>)]>;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Metadata {
    pub id: u128,
    pub guide: DataGuide,
    pub tags: Vec<Tag>,
    pub prefixes: Vec<Box<str>>,
    pub bindings: Vec<BindingSet>,
}

/// Where a path's part of each column starts.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ColumnStart {
    pub nodes: u64,
    pub postings: u64,
    pub samples: u64,
}

/// The start of each path's columns, and then their common end. Text paths store no column.
pub(crate) fn column_starts(guide: &DataGuide) -> Vec<ColumnStart> {
    let mut starts = Vec::with_capacity(guide.ids().len() + 1);
    let mut next = ColumnStart::default();
    for id in guide.ids() {
        starts.push(next);
        if guide[id].kind != NodeKind::Text {
            next.nodes += u64::from(guide[id].stats.count);
            next.postings += u64::from(guide[id].stats.indexed);
            next.samples += u64::from(guide[id].stats.indexed) / SAMPLE_STRIDE as u64;
        }
    }
    starts.push(next);
    starts
}
