//! Turns batches of events into text, side values and rows, and counts the nodes on each path.

use std::io::{self, Write};

use scrubjay_dataguide::{PathId, Statistics};

use super::batch::{Batch, Event};
use super::spill::{ScratchFolder, Spill};
use super::table::NestedTable;
use super::tags::DOCUMENT_TAG;
use crate::segment::container::ContainerWriter;
use crate::segment::layout::{Format, MAX_INDEXED_LEN, ROW_FIELDS, Row};

/// A document or element whose end has not come yet.
struct Open {
    index: u32,
    row: Row,
    path: PathId,
    children: u32,
}

/// What has been seen of one path.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub stats: Statistics,
    /// One more than the row of the last parent seen.
    last_parent: u32,
    /// How many rows after its parent the latest node lies, and whether any other lay elsewhere.
    row_offset: u32,
    offsets_differ: bool,
}

impl Tally {
    /// For a path of [`Event::Leaf`], how many rows after its parent each node lies, if they all agree.
    pub fn common_row_offset(&self) -> Option<u32> {
        (!self.offsets_differ).then_some(self.row_offset)
    }

    /// Counts a node whose parent is the row `parent`.
    #[inline]
    fn count(&mut self, parent: u32) {
        self.stats.count += 1;
        self.stats.parents += u32::from(std::mem::replace(&mut self.last_parent, parent + 1) != parent + 1);
    }
}

pub(super) struct RowWriter<W> {
    /// It is within the text section.
    pub out: ContainerWriter<W>,
    pub rows: NestedTable<ROW_FIELDS>,
    pub side: Spill,
    /// A copy of each short value of an element with no element children, for the value index.
    pub short_texts: Spill,
    /// The row of each of those.
    pub short_rows: Spill,
    /// The offset and length of each document's name.
    pub documents: Vec<(u64, u64)>,
    /// By provisional path id.
    pub tallies: Vec<Tally>,
    text_len: u64,
    side_len: u64,
    open: Vec<Open>,
    /// The last event was a piece of text.
    in_text: bool,
    /// No element has started or ended since the innermost open one started.
    in_leaf: bool,
}

impl<W: Write> RowWriter<W> {
    pub fn new(sink: W, format: Format, folder: &ScratchFolder) -> Self {
        RowWriter {
            out: ContainerWriter::new(sink, format),
            rows: NestedTable::new(format, folder.clone()),
            side: Spill::new(folder.clone()),
            short_texts: Spill::new(folder.clone()),
            short_rows: Spill::new(folder.clone()),
            documents: Vec::new(),
            tallies: Vec::new(),
            text_len: 0,
            side_len: 0,
            open: Vec::new(),
            in_text: false,
            in_leaf: false,
        }
    }

    /// Leaves `batch` empty. Its events are properly nested.
    pub fn take(&mut self, batch: &mut Batch) -> io::Result<()> {
        self.tallies.resize(batch.path_count, Tally::default());
        let mut text_taken = 0;
        for &event in &batch.events {
            match event {
                Event::Document { len } => {
                    self.documents.push((self.side_len, len.into()));
                    self.side_len += u64::from(len);
                    self.tallies[PathId::ROOT.index()].stats.count += 1;
                    self.open_row(DOCUMENT_TAG, PathId::ROOT)?;
                }
                Event::Element { tag, path } => {
                    self.count_child(path);
                    self.open_row(tag, path)?;
                }
                Event::End => self.close_row(&batch.text[..text_taken])?,
                Event::Leaf { tag, path, len } => self.leaf_row(tag, path, len.into())?,
                Event::Text { path, len } => {
                    self.count_text(path, &batch.text[text_taken..][..len as usize]);
                    text_taken += len as usize;
                }
            }
        }
        self.out.write(&batch.text)?;
        self.side.append(&batch.side)?;
        batch.clear();
        Ok(())
    }

    #[inline]
    fn open_row(&mut self, tag: u32, path: PathId) -> io::Result<()> {
        let row = Row { tag, size: 0, start: self.text_len, len: 0, side: self.side_len };
        self.open.push(Open { index: self.rows.len() as u32, row, path, children: 0 });
        self.in_leaf = tag != DOCUMENT_TAG;
        self.rows.push(row.fields(), false)
    }

    /// `unwritten` is the text so far that has not gone to the output yet.
    #[inline]
    fn close_row(&mut self, unwritten: &[u8]) -> io::Result<()> {
        let Open { index, mut row, path, children } = self.open.pop().expect("the events are nested");
        (row.size, row.len) = (self.rows.len() as u32 - index - 1, self.text_len - row.start);
        let stats = &mut self.tallies[path.index()].stats;
        stats.fan_out = stats.fan_out.max(children);
        stats.value_bytes += row.len;
        if self.in_leaf && row.len <= MAX_INDEXED_LEN as u64 {
            let len = row.len as usize;
            if len > unwritten.len() {
                self.short_texts.append(self.out.recent(len - unwritten.len()))?;
            }
            if len > 0 {
                self.short_texts.append(&unwritten[unwritten.len().saturating_sub(len)..])?;
            }
            self.short_rows.append(&index.to_le_bytes())?;
        }
        (self.in_text, self.in_leaf) = (false, false);
        self.rows.complete(index as usize, row.fields())
    }

    /// Counts the innermost open node's next child, and returns that node's row.
    #[inline]
    fn count_child(&mut self, path: PathId) -> u32 {
        let parent = self.open.last_mut().expect("the events are nested");
        parent.children += 1;
        self.tallies[path.index()].count(parent.index);
        self.in_text = false;
        parent.index
    }

    #[inline]
    fn leaf_row(&mut self, tag: u32, path: PathId, len: u64) -> io::Result<()> {
        let row_offset = self.rows.len() as u32 - self.count_child(path);
        let tally = &mut self.tallies[path.index()];
        tally.stats.value_bytes += len;
        tally.offsets_differ |=
            std::mem::replace(&mut tally.row_offset, row_offset) != row_offset && tally.stats.count > 1;
        let row = Row { tag, size: 0, start: self.text_len, len, side: self.side_len };
        self.side_len += len;
        self.rows.push(row.fields(), true)
    }

    #[inline]
    fn count_text(&mut self, path: PathId, text: &[u8]) {
        let parent = self.open.last().expect("the events are nested");
        let tally = &mut self.tallies[path.index()];
        if !std::mem::replace(&mut self.in_text, true) {
            tally.count(parent.index);
        }
        tally.stats.value_bytes += text.len() as u64;
        let stats = &mut self.tallies[parent.path.index()].stats;
        stats.has_text = stats.has_text || !text.trim_ascii_start().is_empty();
        self.text_len += text.len() as u64;
    }
}
