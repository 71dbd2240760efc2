//! What each section of a segment holds. The builder and the reader share these definitions.

use scrubjay_dataguide::{DataGuide, NodeKind, Path, PathId, Statistics};
use scrubjay_xml::AttributeType;
use serde::{Deserialize, Serialize};

use super::BirdId;
use super::container::SectionName;
use super::packed::TableNames;

/// A version of the format. The first is a special case of the second, so one reader serves both: its
/// tables have no slopes, it has no [`RegularPath`], and all its samples are whole keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Format {
    One = 1,
    Two = 2,
}

impl Format {
    pub const LATEST: Format = Format::Two;

    pub fn of(version: u32) -> Option<Format> {
        [Format::One, Format::Two].into_iter().find(|&format| format as u32 == version)
    }

    /// How many words of a [`SortKey`] each sample of a path has.
    #[inline]
    pub fn sample_words(self, stats: &Statistics) -> u32 {
        match self {
            Format::Two if stats.distinct <= 1 => 0,
            // Few samples share a number then, so the text would seldom spare a search a read.
            Format::Two if stats.numeric && stats.distinct >= stats.indexed / SAMPLE_STRIDE => 1,
            Format::One | Format::Two => 2,
        }
    }
}

/// All text nodes, in document order. An element's string value is one slice of it.
pub(crate) const TEXT: SectionName = b"text    ";
/// The values of attributes, comments and processing instructions, and the names of documents.
pub(crate) const SIDE: SectionName = b"side    ";
/// A [`Row`] for each node but text, in document order.
pub(crate) const ROWS: TableNames = TableNames(b"rows.dir", b"rows    ");
/// Path by path, each node's row, unless a [`RegularPath`] gives it.
pub(crate) const PATH_ROWS: TableNames = TableNames(b"path.dir", b"path    ");
/// Path by path, each node's BIRD id in four bytes, unless a [`RegularPath`] gives it.
pub(crate) const IDS: SectionName = b"ids     ";
/// Path by path, the ordinals of the indexed nodes in the order of their values.
pub(crate) const POSTINGS: TableNames = TableNames(b"vals.dir", b"vals    ");
/// The [`SortKey`] of every [`SAMPLE_STRIDE`]th posting of each path, which spares a search most of its reads.
pub(crate) const SAMPLES: SectionName = b"samples ";
/// For each document, its name's offset and length. A third field lists the ordinals in name order.
pub(crate) const DOCUMENTS: TableNames = TableNames(b"docs.dir", b"docs    ");
/// A list of [`RegularPath`] in the order of the paths, in bincode. Format 1 has no such section.
pub(crate) const REGULAR_PATHS: SectionName = b"regular ";
/// [`Metadata`], in bincode.
pub(crate) const METADATA: SectionName = b"meta    ";

/// The longest value that the value index holds, in bytes.
pub(crate) const MAX_INDEXED_LEN: usize = 64;
/// A [`NodeId`](super::NodeId) has 31 bits for a row.
pub(crate) const MAX_ROWS: u32 = (1 << 31) - 2;

pub(crate) const SAMPLE_STRIDE: u32 = 8;

/// Orders values as the value index does, except that long ones may tie.
pub(crate) type SortKey = [u64; 2];

/// The first bytes of the text, or on a numeric path the number and then those. No text holds a zero
/// byte, so padding with zeros keeps the order.
pub(crate) fn sort_key(value: &[u8], number: Option<f64>) -> SortKey {
    match number {
        Some(number) => [number_key(number), text_key(value)],
        None => [text_key(value), text_key(value.get(8..).unwrap_or_default())],
    }
}

/// The first eight bytes, as an integer that orders as they do.
#[inline]
pub(crate) fn text_key(text: &[u8]) -> u64 {
    match text.first_chunk() {
        Some(&bytes) => u64::from_be_bytes(bytes),
        None => text.iter().zip((0..8).rev()).fold(0, |key, (&byte, place)| key | u64::from(byte) << (8 * place)),
    }
}

#[inline]
pub(crate) fn number_key(number: f64) -> u64 {
    // Adding zero turns -0 into 0. Flipping bits then makes integer order the numeric order.
    let bits = (number + 0.0).to_bits();
    if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }
}

/// A key that ends in padding holds the whole value.
pub(crate) fn is_whole(key: SortKey) -> bool {
    key[1] & 0xFF == 0
}

pub(crate) const ROW_FIELDS: usize = 5;

/// Whether a field of a table with so many fields may have a slope. Those that tend to rise from row to row
/// may: a row's `start` and `side`, and the only field of a column. Reading the others is spared a multiplication.
#[inline(always)]
pub(crate) const fn may_slope(fields: usize, field: usize) -> bool {
    matches!((fields, field), (1, 0) | (ROW_FIELDS, 2 | 4))
}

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

/// A path with a column that follows a rule, and so is not stored.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct RegularPath {
    pub path: PathId,
    /// Every element of the parent path has this attribute, this many rows after its own.
    pub row_offset: Option<u32>,
    pub ids: Option<Progression>,
}

/// BIRD ids that rise in equal steps, as those of records that follow one another do.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Progression {
    pub first: u32,
    pub step: u32,
}

impl Progression {
    pub fn of(ids: &[BirdId]) -> Option<Progression> {
        let [first, second] = ids.first_chunk()?.map(u32::from_le_bytes);
        let progression = Progression { first, step: second.checked_sub(first)? };
        progression.ids(ids.len() as u32).eq(ids.iter().copied()).then_some(progression)
    }

    pub fn ids(self, count: u32) -> impl Iterator<Item = BirdId> {
        (0..count).map(move |ordinal| self.first.wrapping_add(ordinal.wrapping_mul(self.step)).to_le_bytes())
    }
}

/// Where a path's part of each column starts.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ColumnStart {
    /// A path with a `row_offset` reads its parent's part of the table, and adds that offset.
    pub rows: u32,
    pub row_offset: u32,
    pub ids: IdSource,
    pub postings: u32,
    /// In words of eight bytes.
    pub samples: u32,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum IdSource {
    /// How many ids come before the path's in their section.
    Stored(u32),
    /// An index into [`Columns::progressions`].
    Progression(u32),
}

impl Default for IdSource {
    fn default() -> Self {
        IdSource::Stored(0)
    }
}

/// Where the columns of all paths are. Text paths store none.
#[derive(Default)]
pub(crate) struct Columns {
    pub starts: Vec<ColumnStart>,
    pub progressions: Vec<Progression>,
    pub nodes: u32,
    pub stored_rows: u32,
    pub stored_ids: u32,
    pub postings: u32,
}

impl Columns {
    /// `None` if there are too many nodes, or if a rule does not fit its path.
    pub fn locate(guide: &DataGuide, regular_paths: &[RegularPath], format: Format) -> Option<Columns> {
        let mut all = Columns { starts: Vec::with_capacity(guide.ids().len()), ..Columns::default() };
        let (mut rules, mut samples) = (regular_paths.iter().peekable(), 0);
        for id in guide.ids() {
            let Path { kind, parent, stats, .. } = guide[id];
            if kind == NodeKind::Text {
                all.starts.push(ColumnStart::default());
                continue;
            }
            // No other total is larger than this one.
            all.nodes = all.nodes.checked_add(stats.count).filter(|&nodes| nodes <= MAX_ROWS)?;
            let take = |total: &mut u32, len: u32| std::mem::replace(total, *total + len);
            let rule = rules.next_if(|rule| rule.path == id);
            let (rows, row_offset) = match rule.and_then(|rule| rule.row_offset) {
                None => (take(&mut all.stored_rows, stats.count), 0),
                Some(_) if kind != NodeKind::Attribute || stats.count != guide[parent].stats.count => return None,
                Some(row_offset) => (all.starts[parent.index()].rows, row_offset),
            };
            let ids = match rule.and_then(|rule| rule.ids) {
                None => IdSource::Stored(take(&mut all.stored_ids, stats.count)),
                Some(progression) => {
                    all.progressions.push(progression);
                    IdSource::Progression(all.progressions.len() as u32 - 1)
                }
            };
            let postings = take(&mut all.postings, stats.indexed);
            let own_samples = stats.indexed / SAMPLE_STRIDE * format.sample_words(&stats);
            all.starts.push(ColumnStart { rows, row_offset, ids, postings, samples: take(&mut samples, own_samples) });
        }
        rules.next().is_none().then_some(all)
    }
}
