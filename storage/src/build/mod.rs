//! Builds a segment from a stream of events.
//!
//! | Stage | Where | Its work |
//! |---|---|---|
//! | [`SegmentBuilder`] | The thread that sends the events | Finds each node's tag and path, and fills batches |
//! | `rows` | A second thread, for a large segment | Writes the text, packs the rows and counts the nodes |
//! | `finish` | All cores | Derives each path's rows and BIRD ids while the value index is sorted |
//!
//! The bytes do not depend on the number of threads.

mod batch;
mod columns;
mod finish;
mod pipeline;
mod rows;
mod spill;
mod table;
mod tags;
#[cfg(test)]
mod tests;
mod value_index;

use std::io::{self, Write};
use std::num::NonZero;
use std::path::Path;

use scrubjay_dataguide::NodeKind;
use scrubjay_xml::{Attribute, AttributeType, Binding, Handler, Name};

use self::batch::{Batch, Event};
use self::pipeline::Pipeline;
use self::rows::RowWriter;
use self::spill::ScratchFolder;
pub(crate) use self::spill::Spill;
use self::tags::{DOCUMENT_TAG, Place, TagTable};
use crate::segment::layout::{Format, MAX_ROWS};
use crate::{SegmentId, parallel};

/// Below this many batches, starting threads costs more than it saves.
const PARALLEL_BATCHES: usize = 4;
/// About what a row takes in all tables and indexes together.
const BYTES_PER_ROW: u64 = 11;

/// Writes a segment to `W`. Send each document's events between [`SegmentBuilder::start_document`]
/// and [`SegmentBuilder::end_document`]. After an error of its own, the builder is of no more use.
pub struct SegmentBuilder<W> {
    tags: TagTable,
    /// For each open document or element, the place of its next child.
    open: Vec<Place>,
    batch: Batch,
    pipeline: Pipeline<W>,
    folder: ScratchFolder,
    most_threads: Option<NonZero<usize>>,
    /// One until the segment turns out to be large.
    threads: usize,
    sent_batches: usize,
    sent_bytes: u64,
    row_count: u32,
    document_count: u32,
}

fn out_of_place() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, "an event is outside any document or element")
}

impl<W: Write + Send + 'static> SegmentBuilder<W> {
    /// A builder that keeps large temporary data in the system's temporary folder.
    pub fn new(sink: W) -> Self {
        Self::with(sink, Format::LATEST, ScratchFolder::default())
    }

    /// A builder that keeps large temporary data in unnamed files in `folder`.
    pub fn spilling_to(sink: W, folder: &Path) -> Self {
        Self::with(sink, Format::LATEST, ScratchFolder(Some(folder.into())))
    }

    /// Like [`new`](Self::new), for a segment that is sent to another program, which may be of the first release.
    pub fn in_format_1(sink: W) -> Self {
        Self::with(sink, Format::One, ScratchFolder::default())
    }

    fn with(sink: W, format: Format, folder: ScratchFolder) -> Self {
        SegmentBuilder {
            tags: TagTable::new(),
            open: Vec::new(),
            batch: Batch::default(),
            pipeline: Pipeline::Inline(Box::new(RowWriter::new(sink, format, &folder))),
            folder,
            most_threads: None,
            threads: 1,
            sent_batches: 0,
            sent_bytes: 0,
            row_count: 0,
            document_count: 0,
        }
    }

    /// How many cores a large segment may use. With `None`, as by default, it uses all.
    pub fn threads(self, most_threads: Option<NonZero<usize>>) -> Self {
        SegmentBuilder { most_threads, ..self }
    }

    pub fn document_count(&self) -> u32 {
        self.document_count
    }

    /// About how large the segment would be if it were finished now.
    pub fn estimated_len(&self) -> u64 {
        self.sent_bytes + BYTES_PER_ROW * u64::from(self.row_count)
    }

    /// Returns the document's ordinal.
    pub fn start_document(&mut self, name: &str) -> io::Result<u32> {
        self.end_document()?;
        self.count_row()?;
        let len = self.add_to_side(name)?;
        self.batch.events.push(Event::Document { len });
        self.open.push(Place::first_in(DOCUMENT_TAG));
        self.document_count += 1;
        self.send_if_full().map(|()| self.document_count - 1)
    }

    /// Ends the document and any elements still open in it. A document whose source failed half-way
    /// thus stays in the segment, and its owner marks it deleted.
    pub fn end_document(&mut self) -> io::Result<()> {
        self.batch.events.extend(self.open.drain(..).map(|_| Event::End));
        self.send_if_full()
    }

    /// Writes the rest of the segment and flushes the sink.
    pub fn finish(self) -> io::Result<(W, SegmentId)> {
        let mut random = [0; 16];
        getrandom::fill(&mut random).map_err(|error| io::Error::other(error.to_string()))?;
        let id = SegmentId(u128::from_le_bytes(random));
        Ok((self.finish_as(id)?, id))
    }

    fn finish_as(mut self, id: SegmentId) -> io::Result<W> {
        self.end_document()?;
        self.send()?;
        finish::write(*self.pipeline.finish()?, self.tags, id, self.threads, &self.folder)
    }

    #[inline]
    fn send_if_full(&mut self) -> io::Result<()> {
        if self.batch.is_full() { self.send() } else { Ok(()) }
    }

    #[inline(never)]
    fn send(&mut self) -> io::Result<()> {
        if self.sent_batches == PARALLEL_BATCHES {
            self.threads = self.most_threads.map_or_else(parallel::cores, NonZero::get);
            if self.threads > 1 {
                self.pipeline.start_thread();
            }
        }
        self.sent_batches += 1;
        self.sent_bytes += (self.batch.text.len() + self.batch.side.len()) as u64;
        self.batch.path_count = self.tags.path_count();
        self.pipeline.send(&mut self.batch)
    }

    #[inline]
    fn count_row(&mut self) -> io::Result<()> {
        if self.row_count >= MAX_ROWS {
            return Err(io::Error::other(format!("one segment holds at most {MAX_ROWS} elements and attributes")));
        }
        self.row_count += 1;
        Ok(())
    }

    /// Returns the value's length.
    #[inline]
    fn add_to_side(&mut self, value: &str) -> io::Result<u32> {
        let too_long = |_| io::Error::other("an attribute, a comment or a processing instruction is over 4 GiB long");
        let len = u32::try_from(value.len()).map_err(too_long)?;
        self.batch.side.extend_from_slice(value.as_bytes());
        Ok(len)
    }

    /// The tag of the innermost open node's next child.
    #[inline(always)]
    fn child_tag(
        &mut self,
        kind: NodeKind,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        declared: AttributeType,
    ) -> io::Result<u32> {
        self.count_row()?;
        let place = self.open.last_mut().ok_or_else(out_of_place)?;
        place.previous = self.tags.tag(*place, kind, name, bindings, declared);
        Ok(place.previous)
    }

    #[inline(always)]
    fn leaf(&mut self, kind: NodeKind, name: Name<'_>, declared: AttributeType, value: &str) -> io::Result<()> {
        let (tag, len) = (self.child_tag(kind, name, &[], declared)?, self.add_to_side(value)?);
        self.batch.events.push(Event::Leaf { tag, path: self.tags.path(tag), len });
        Ok(())
    }
}

impl<W: Write + Send + 'static> Handler for SegmentBuilder<W> {
    #[inline]
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        let tag = self.child_tag(NodeKind::Element, name, bindings, AttributeType::Other)?;
        self.batch.events.push(Event::Element { tag, path: self.tags.path(tag) });
        self.open.push(Place::first_in(tag));
        for attribute in attributes {
            self.leaf(NodeKind::Attribute, attribute.name, attribute.declared, attribute.value)?;
        }
        self.send_if_full()
    }

    #[inline]
    fn end_element(&mut self) -> io::Result<()> {
        if self.open.len() < 2 {
            return Err(out_of_place());
        }
        self.open.pop();
        self.batch.events.push(Event::End);
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &str) -> io::Result<()> {
        let parent = self.open.last().ok_or_else(out_of_place)?.parent;
        for piece in text.as_bytes().chunks(batch::FULL_BYTES) {
            let path = self.tags.text_path(self.tags.path(parent));
            self.batch.events.push(Event::Text { path, len: piece.len() as u32 });
            self.batch.text.extend_from_slice(piece);
            self.send_if_full()?;
        }
        Ok(())
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.leaf(NodeKind::Comment, Name::default(), AttributeType::Other, text)?;
        self.send_if_full()
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        let name = Name { local: target, ..Name::default() };
        self.leaf(NodeKind::ProcessingInstruction, name, AttributeType::Other, data)?;
        self.send_if_full()
    }
}
