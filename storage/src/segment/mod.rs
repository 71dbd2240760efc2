//! A segment: an immutable, checksummed file with one or many documents.
//!
//! Reads are infallible. One that meets damage returns an empty value and marks the segment, so
//! whoever reports a result calls [`Segment::check_damage`] first.

mod columns;
pub(crate) mod container;
pub(crate) mod layout;
mod navigate;
pub(crate) mod packed;
mod print;
mod text_paths;
mod utf8;
mod value_index;
mod verify;
mod walk;
mod word_breaks;

use std::fmt;
use std::sync::{Arc, OnceLock};

use bincode::Options;
use scrubjay_dataguide::{DataGuide, PathId};
use serde::de::DeserializeOwned;

pub use self::columns::{BirdId, Ids, PathColumn};
use self::container::{Container, Section, SectionName};
use self::layout::{ColumnStart, Columns, Format, Metadata, Progression, ROW_FIELDS, RegularPath};
pub use self::navigate::{Children, Descendants, NodeId};
use self::packed::Table;
pub use self::value_index::ValueIndex;
use crate::{Bytes, SegmentBuilder};

/// The version of the file formats that this release writes.
pub const FORMAT_VERSION: u32 = Format::LATEST as u32;

/// Why a segment cannot be used.
#[derive(Debug, Clone, thiserror::Error)]
pub enum SegmentError {
    #[error("a segment is damaged: {0}")]
    Damaged(String),
    #[error("a segment has format version {0}, and this release reads only up to version {FORMAT_VERSION}")]
    NewerFormat(u32),
}

/// Drawn at random when a segment is built, so it names that content in any database.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct SegmentId(pub u128);

impl fmt::Display for SegmentId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

// Every query changes the count of the `Arc` around a segment. The alignment keeps that count off the
// cache lines that other threads are reading.
#[repr(align(128))]
pub struct Segment {
    container: Container,
    meta: Metadata,
    starts: Vec<ColumnStart>,
    /// The ids of each are worked out on first use.
    progressions: Vec<(Progression, OnceLock<Box<[BirdId]>>)>,
    row_count: u32,
    text: Section,
    side: Section,
    /// Of `text` and `side`.
    checked: [utf8::CheckedPieces; 2],
    text_paths: text_paths::TextPaths,
    ids: Section,
    samples: Section,
    rows: Table<ROW_FIELDS>,
    path_rows: Table<1>,
    postings: Table<1>,
    documents: Table<3>,
}

impl fmt::Debug for Segment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Segment({})", self.id())
    }
}

impl Segment {
    /// Reads the table of sections and the DataGuide, and nothing that grows with the data.
    pub fn open(bytes: Bytes) -> Result<Segment, SegmentError> {
        let damaged = |cause: &str| SegmentError::Damaged(cause.into());
        let container = Container::open(bytes)?;
        let meta: Metadata = decode(&container, layout::METADATA)?;
        let regular_paths: Vec<RegularPath> = match container.format() {
            Format::One => Vec::new(),
            Format::Two => decode(&container, layout::REGULAR_PATHS)?,
        };
        let is_valid = |tag: &layout::Tag| {
            tag.path.index() < meta.guide.ids().len()
                && meta.guide[tag.path].kind == tag.kind
                && tag.kind != crate::NodeKind::Text
                && (tag.prefix as usize) < meta.prefixes.len()
                && (tag.bindings as usize) < meta.bindings.len()
        };
        if meta.tags.is_empty() || !meta.tags.iter().all(is_valid) {
            return Err(damaged("a tag refers to something that is not there"));
        }
        let ids = container.section(layout::IDS)?;
        let text = container.section(layout::TEXT)?;
        let side = container.section(layout::SIDE)?;
        let fits = |id| meta.guide[id].kind != crate::NodeKind::Text || meta.guide[id].stats.count as usize <= text.len;
        let columns = Columns::locate(&meta.guide, &regular_paths, container.format())
            .filter(|columns| ids.len as u64 == 4 * u64::from(columns.stored_ids) && meta.guide.ids().all(fits))
            .ok_or_else(|| damaged("its columns disagree with its DataGuide"))?;
        Ok(Segment {
            row_count: columns.nodes,
            text,
            side,
            checked: [text, side].map(|section| utf8::CheckedPieces::new(container.unverified(section))),
            text_paths: Default::default(),
            ids,
            samples: container.section(layout::SAMPLES)?,
            rows: Table::open(&container, layout::ROWS, columns.nodes.into())?,
            path_rows: Table::open(&container, layout::PATH_ROWS, columns.stored_rows.into())?,
            postings: Table::open(&container, layout::POSTINGS, columns.postings.into())?,
            documents: Table::open(&container, layout::DOCUMENTS, meta.guide[PathId::ROOT].stats.count.into())?,
            starts: columns.starts,
            progressions: columns.progressions.into_iter().map(|progression| (progression, OnceLock::new())).collect(),
            meta,
            container,
        })
    }

    /// An in-memory segment with one document, whose events `produce` sends.
    pub fn from_events<E: From<std::io::Error>>(
        name: &str,
        produce: impl FnOnce(&mut SegmentBuilder<Vec<u8>>) -> Result<(), E>,
    ) -> Result<Arc<Segment>, E> {
        let mut builder = SegmentBuilder::new(Vec::new());
        builder.start_document(name)?;
        produce(&mut builder)?;
        builder.end_document()?;
        let (bytes, _) = builder.finish()?;
        Ok(Arc::new(Segment::open(bytes.into()).map_err(std::io::Error::other)?))
    }

    /// An in-memory segment with one document, parsed from text. It reads no file.
    pub fn from_xml(name: &str, xml: &str) -> Result<Arc<Segment>, scrubjay_xml::Error> {
        Segment::from_events(name, |builder| scrubjay_xml::read_str(xml, &Default::default(), builder).map(drop))
    }

    pub fn id(&self) -> SegmentId {
        SegmentId(self.meta.id)
    }

    #[inline]
    pub fn guide(&self) -> &DataGuide {
        &self.meta.guide
    }

    /// The number of nodes other than text.
    #[inline]
    pub fn row_count(&self) -> u32 {
        self.row_count
    }

    /// Whether the segment is in the format that this release writes.
    pub(crate) fn is_in_latest_format(&self) -> bool {
        self.container.format() == Format::LATEST
    }

    /// The size of the file.
    pub fn byte_len(&self) -> u64 {
        self.container.len() as u64
    }

    /// The whole file, unverified, for copying.
    pub fn raw_bytes(&self) -> &[u8] {
        self.container.raw()
    }

    /// Fails if any read so far has met damage, in which case what it returned means nothing.
    #[inline]
    pub fn check_damage(&self) -> Result<(), SegmentError> {
        match self.container.damage() {
            None => Ok(()),
            Some(cause) => Err(SegmentError::Damaged(format!("{cause} (segment {})", self.id()))),
        }
    }

    /// The number of documents, deleted ones included.
    pub fn document_count(&self) -> u32 {
        self.guide()[PathId::ROOT].stats.count
    }

    pub fn document(&self, ordinal: u32) -> NodeId {
        NodeId::of_row(self.row_on_path(PathId::ROOT, ordinal))
    }

    /// The ordinal of the document that holds `node`.
    pub fn document_ordinal(&self, node: NodeId) -> u32 {
        self.last_at_or_before(PathId::ROOT, node.row())
    }

    pub fn document_name_at(&self, ordinal: u32) -> &str {
        let [offset, len, _] = self.documents.get(&self.container, ordinal as usize);
        self.as_str(self.bytes_at(self.side, offset, len))
    }

    /// The name of the document that holds `node`.
    pub fn document_name(&self, node: NodeId) -> &str {
        self.document_name_at(self.document_ordinal(node))
    }

    /// The ordinals of the documents with this name, latest first.
    pub fn documents_named(&self, name: &str) -> impl Iterator<Item = u32> {
        let in_name_order = |rank: u32| self.documents.get(&self.container, rank as usize)[2] as u32;
        let end = partition_point(self.document_count(), |rank| self.document_name_at(in_name_order(rank)) <= name);
        (0..end).rev().map(in_name_order).take_while(move |&ordinal| self.document_name_at(ordinal) == name)
    }

    #[inline]
    fn bytes_at(&self, section: Section, offset: u64, len: u64) -> &[u8] {
        self.container.read(section, offset as usize, len as usize).unwrap_or_default()
    }

    #[inline]
    fn as_str<'a>(&self, bytes: &'a [u8]) -> &'a str {
        let within = |index: usize, section| self.checked[index].text(self.container.unverified(section), bytes);
        within(0, self.text)
            .or_else(|| within(1, self.side))
            .or_else(|| simdutf8::basic::from_utf8(bytes).ok())
            .or_else(|| self.container.report("a value is not UTF-8"))
            .unwrap_or_default()
    }
}

fn decode<T: DeserializeOwned>(container: &Container, name: SectionName) -> Result<T, SegmentError> {
    let section = container.section(name)?;
    let encoded = container.read(section, 0, section.len);
    let encoded = encoded.ok_or_else(|| SegmentError::Damaged(container.damage().unwrap_or_default().into()))?;
    let decoded = bincode::options().with_limit(encoded.len() as u64).deserialize(encoded);
    decoded.map_err(|error| SegmentError::Damaged(format!("its metadata cannot be read: {error}")))
}

/// The first index below `len` for which `is_before` is false, given that it is true up to there.
#[inline]
fn partition_point(len: u32, mut is_before: impl FnMut(u32) -> bool) -> u32 {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low + (high - low) / 2;
        if is_before(middle) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}
