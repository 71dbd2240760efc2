//! Builds a segment from a stream of events.
//!
//! Text goes straight to the output while the rows are packed beside it. Once the fan-outs are
//! known, one pass over the rows derives the BIRD ids and the columns of each path, and the value
//! index is sorted from those.

mod columns;
mod spill;
mod table;
mod tags;
mod value_index;

use std::io::{self, Write};
use std::path::Path;

use bincode::Options;
use scrubjay_dataguide::{NodeKind, PathId};
use scrubjay_xml::{Attribute, AttributeType, Binding, Handler, Name};

use self::spill::ScratchFolder;
pub(crate) use self::spill::Spill;
use self::table::{NestedTable, write_table};
use self::tags::{DOCUMENT_TAG, Place, TagTable};
use crate::SegmentId;
use crate::segment::container::ContainerWriter;
use crate::segment::layout::{self, MAX_INDEXED_LEN, MAX_ROWS, Metadata, ROW_FIELDS, Row};

/// A document or element whose end has not come yet.
struct Open {
    index: u32,
    row: Row,
    path: PathId,
    children: u32,
    last_child: u32,
}

/// Writes a segment to `W`. Send each document's events between [`SegmentBuilder::start_document`]
/// and [`SegmentBuilder::end_document`]. After an error of its own, the builder is of no more use.
pub struct SegmentBuilder<W> {
    out: ContainerWriter<W>,
    folder: ScratchFolder,
    tags: TagTable,
    rows: NestedTable<ROW_FIELDS>,
    side: Spill,
    /// A copy of each short value of an element with no element children, for the value index.
    short_texts: Spill,
    /// The row of each of those.
    short_rows: Spill,
    text_len: u64,
    open: Vec<Open>,
    /// The last event was a piece of text.
    in_text: bool,
    /// No element has started or ended since the innermost open one started.
    in_leaf: bool,
    /// The offset and length of each document's name.
    documents: Vec<(u64, u64)>,
}

fn out_of_place() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, "an event is outside any document or element")
}

impl<W: Write> SegmentBuilder<W> {
    /// A builder that keeps large temporary data in the system's temporary folder.
    pub fn new(sink: W) -> Self {
        Self::with_folder(sink, ScratchFolder::default())
    }

    /// A builder that keeps large temporary data in unnamed files in `folder`.
    pub fn spilling_to(sink: W, folder: &Path) -> Self {
        Self::with_folder(sink, ScratchFolder(Some(folder.into())))
    }

    fn with_folder(sink: W, folder: ScratchFolder) -> Self {
        SegmentBuilder {
            out: ContainerWriter::new(sink),
            tags: TagTable::new(),
            rows: NestedTable::new(folder.clone()),
            side: Spill::new(folder.clone()),
            short_texts: Spill::new(folder.clone()),
            short_rows: Spill::new(folder.clone()),
            text_len: 0,
            open: Vec::new(),
            in_text: false,
            in_leaf: false,
            documents: Vec::new(),
            folder,
        }
    }

    pub fn document_count(&self) -> u32 {
        self.documents.len() as u32
    }

    /// About how large the segment would be if it were finished now.
    pub fn estimated_len(&self) -> u64 {
        self.text_len + self.side.len() + self.rows.byte_len() + 7 * self.rows.len() as u64
    }

    /// Returns the document's ordinal.
    pub fn start_document(&mut self, name: &str) -> io::Result<u32> {
        self.end_document()?;
        self.documents.push((self.side.len(), name.len() as u64));
        self.side.append(name.as_bytes())?;
        self.tags.guide.stats_mut(PathId::ROOT).count += 1;
        self.open_row(DOCUMENT_TAG)?;
        Ok(self.document_count() - 1)
    }

    /// Ends the document and any elements still open in it. A document whose source failed half-way
    /// thus stays in the segment, and its owner marks it deleted.
    pub fn end_document(&mut self) -> io::Result<()> {
        while !self.open.is_empty() {
            self.close_row()?;
        }
        Ok(())
    }

    #[inline]
    fn next_index(&self) -> io::Result<u32> {
        let index = self.rows.len() as u32;
        if index >= MAX_ROWS {
            return Err(io::Error::other(format!("one segment holds at most {MAX_ROWS} elements and attributes")));
        }
        Ok(index)
    }

    #[inline]
    fn open_row(&mut self, tag: u32) -> io::Result<()> {
        let row = Row { tag, size: 0, start: self.text_len, len: 0, side: self.side.len() };
        let (index, path) = (self.next_index()?, self.tags.path(tag));
        self.open.push(Open { index, row, path, children: 0, last_child: DOCUMENT_TAG });
        self.in_leaf = tag != DOCUMENT_TAG;
        self.rows.push(row.fields(), false)
    }

    #[inline]
    fn close_row(&mut self) -> io::Result<()> {
        let Open { index, mut row, path, children, .. } = self.open.pop().ok_or_else(out_of_place)?;
        (row.size, row.len) = (self.rows.len() as u32 - index - 1, self.text_len - row.start);
        let stats = self.tags.guide.stats_mut(path);
        stats.fan_out = stats.fan_out.max(children);
        stats.value_bytes += row.len;
        if self.in_leaf && row.len <= MAX_INDEXED_LEN as u64 {
            self.short_texts.append(self.out.recent(row.len as usize))?;
            self.short_rows.append(&index.to_le_bytes())?;
        }
        (self.in_text, self.in_leaf) = (false, false);
        self.rows.complete(index as usize, row.fields())
    }

    /// Finds the tag of the innermost open node's next child, and counts the child.
    #[inline]
    fn child_tag(
        &mut self,
        kind: NodeKind,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        declared: AttributeType,
    ) -> io::Result<u32> {
        let parent = self.open.last_mut().ok_or_else(out_of_place)?;
        let tag = self.tags.tag(
            Place { parent: parent.row.tag, previous: parent.last_child },
            kind,
            name,
            bindings,
            declared,
        );
        (parent.children, parent.last_child) = (parent.children + 1, tag);
        self.tags.count(self.tags.path(tag), parent.index);
        self.in_text = false;
        Ok(tag)
    }

    #[inline]
    fn side_row(&mut self, kind: NodeKind, name: Name<'_>, declared: AttributeType, value: &str) -> io::Result<()> {
        self.next_index()?;
        let tag = self.child_tag(kind, name, &[], declared)?;
        let row = Row { tag, size: 0, start: self.text_len, len: value.len() as u64, side: self.side.len() };
        self.tags.guide.stats_mut(self.tags.path(tag)).value_bytes += row.len;
        self.side.append(value.as_bytes())?;
        self.rows.push(row.fields(), true)
    }

    /// Writes the rest of the segment and flushes the sink.
    pub fn finish(mut self) -> io::Result<(W, SegmentId)> {
        let mut random = [0; 16];
        getrandom::fill(&mut random).map_err(|error| io::Error::other(error.to_string()))?;
        let id = SegmentId(u128::from_le_bytes(random));
        self.end_document()?;
        let (mut out, folder) = (self.out, self.folder);
        out.end_section(layout::TEXT)?;
        let side = self.side.into_bytes()?;
        out.write_section(layout::SIDE, &side)?;
        let rows = self.rows.finish()?;
        rows.write(&mut out, layout::ROWS)?;
        write_documents(&mut out, &self.documents, &side)?;

        let TagTable { guide, mut tags, prefixes, bindings, .. } = self.tags;
        let (mut guide, final_ids) = guide.finish().map_err(io::Error::other)?;
        tags.iter_mut().for_each(|tag| tag.path = final_ids[tag.path.index()]);
        let mut values = columns::write(&mut out, &guide, &tags, &rows, &self.short_rows.into_bytes()?, &folder)?;
        drop(rows);
        let heaps = value_index::Heaps { side: &side, short_texts: &self.short_texts.into_bytes()? };
        value_index::write(&mut out, &mut guide, values.as_mut(), heaps, &folder)?;

        let metadata = Metadata { id: id.0, guide, tags, prefixes, bindings };
        out.write_section(layout::METADATA, &bincode::options().serialize(&metadata).map_err(io::Error::other)?)?;
        Ok((out.finish()?, id))
    }
}

fn write_documents(out: &mut ContainerWriter<impl Write>, documents: &[(u64, u64)], side: &[u8]) -> io::Result<()> {
    let mut by_name: Vec<usize> = (0..documents.len()).collect();
    by_name.sort_by_key(|&ordinal| &side[documents[ordinal].0 as usize..][..documents[ordinal].1 as usize]);
    let rows = documents.iter().zip(by_name).map(|(&(offset, len), ordinal)| [offset, len, ordinal as u64]);
    write_table(out, layout::DOCUMENTS, rows)
}

impl<W: Write> Handler for SegmentBuilder<W> {
    #[inline]
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        let tag = self.child_tag(NodeKind::Element, name, bindings, AttributeType::Other)?;
        self.open_row(tag)?;
        attributes.iter().try_for_each(|attribute| {
            self.side_row(NodeKind::Attribute, attribute.name, attribute.declared, attribute.value)
        })
    }

    #[inline]
    fn end_element(&mut self) -> io::Result<()> {
        if self.open.len() < 2 {
            return Err(out_of_place());
        }
        self.close_row()
    }

    #[inline]
    fn text(&mut self, text: &str) -> io::Result<()> {
        let parent = self.open.last().ok_or_else(out_of_place)?;
        if text.is_empty() {
            return Ok(());
        }
        let path = self.tags.text_path(parent.path);
        if !std::mem::replace(&mut self.in_text, true) {
            self.tags.count(path, parent.index);
        }
        self.tags.guide.stats_mut(path).value_bytes += text.len() as u64;
        let stats = self.tags.guide.stats_mut(parent.path);
        stats.has_text = stats.has_text || !text.trim_ascii_start().is_empty();
        self.text_len += text.len() as u64;
        self.out.write(text.as_bytes())
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.side_row(NodeKind::Comment, Name::default(), AttributeType::Other, text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        let name = Name { local: target, ..Name::default() };
        self.side_row(NodeKind::ProcessingInstruction, name, AttributeType::Other, data)
    }
}
