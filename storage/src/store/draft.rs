//! A segment file on its way from its first document to a commit.

use std::io;
use std::num::NonZero;
use std::sync::Arc;

use scrubjay_xml::{Attribute, Binding, Handler, Name};

use super::disk::{Disk, NewFile, SEGMENT, file_name};
use super::error::{Result, StoreError, failed_to};
use super::manifest::{Entry, random};
use super::reader::open_segment;
use super::runs::Run;
use crate::{Process, Segment, SegmentBuilder};

/// A segment takes no further document once it is this large.
pub(super) const FULL_SEGMENT_BYTES: u64 = 1 << 30;

/// A file that is removed when this is dropped, unless it has been [persisted](Self::persist).
pub(super) struct Uncommitted {
    disk: Arc<dyn Disk>,
    number: u64,
    pub name: String,
    is_persisted: bool,
    /// A forked child leaves the file to its parent.
    process: Process,
}

impl Uncommitted {
    pub fn new(disk: &Arc<dyn Disk>, number: u64, extension: &str) -> Uncommitted {
        let (name, process) = (file_name(number, extension), Process::current());
        Uncommitted { disk: disk.clone(), number, name, is_persisted: false, process }
    }

    pub fn rename_as_segment(&mut self) -> Result<()> {
        let name = file_name(self.number, SEGMENT);
        self.disk.rename(&self.name, &name).map_err(failed_to("rename", &self.name))?;
        self.name = name;
        Ok(())
    }

    pub fn persist(mut self) {
        self.is_persisted = true;
    }
}

impl Drop for Uncommitted {
    fn drop(&mut self) {
        if !self.is_persisted && self.process.is_current() {
            // If this fails, the file is a leftover for the next writer.
            _ = self.disk.remove(&self.name);
        }
    }
}

/// A segment that is being written. It is the [`Handler`] that a put's events go to.
pub struct Draft {
    builder: SegmentBuilder<Box<dyn NewFile>>,
    /// The builder's first error, kept here because the producer of the events may swallow it.
    failure: Option<io::Error>,
    /// Documents whose source failed half-way.
    abandoned: Vec<u32>,
    file: Uncommitted,
}

/// A segment that is whole and synced, but in no manifest yet.
pub(super) struct Finished {
    pub segment: Arc<Segment>,
    pub abandoned: Vec<u32>,
    pub file: Uncommitted,
}

impl Draft {
    pub(super) fn create(disk: &Arc<dyn Disk>, extension: &str) -> Result<Draft> {
        let file = Uncommitted::new(disk, random()?, extension);
        let sink = disk.create(&file.name).map_err(failed_to("create", &file.name))?;
        let builder = match disk.folder() {
            Some(folder) => SegmentBuilder::spilling_to(sink, folder),
            None => SegmentBuilder::new(sink),
        };
        Ok(Draft { builder, failure: None, abandoned: Vec::new(), file })
    }

    pub(super) fn threads(self, most: Option<NonZero<usize>>) -> Draft {
        Draft { builder: self.builder.threads(most), ..self }
    }

    pub(super) fn is_full(&self) -> bool {
        self.builder.estimated_len() >= FULL_SEGMENT_BYTES
    }

    /// Adds a document and returns its ordinal. An outer error ends the draft. An inner one is
    /// that of `produce`, and costs only this document.
    pub(super) fn add<T, E>(
        &mut self,
        name: &str,
        produce: impl FnOnce(&mut Draft) -> Result<T, E>,
    ) -> Result<Result<(u32, T), E>> {
        let ordinal = self.builder.start_document(name).map_err(|error| self.write_error(error))?;
        let produced = produce(self);
        let ended = self.failure.take().map_or_else(|| self.builder.end_document(), Err);
        ended.map_err(|error| self.write_error(error))?;
        if produced.is_err() {
            self.abandoned.push(ordinal);
        }
        Ok(produced.map(|value| (ordinal, value)))
    }

    fn write_error(&self, error: io::Error) -> StoreError {
        failed_to("write", &self.file.name)(error)
    }

    pub(super) fn finish(self) -> Result<Finished> {
        let Draft { builder, abandoned, file, .. } = self;
        let synced = builder.finish().and_then(|(sink, id)| sink.sync().map(|()| id));
        let id = synced.map_err(failed_to("write", &file.name))?;
        Ok(Finished { segment: open_segment(&*file.disk, &file.name, id)?, abandoned, file })
    }

    #[inline]
    fn send(&mut self, event: impl FnOnce(&mut SegmentBuilder<Box<dyn NewFile>>) -> io::Result<()>) -> io::Result<()> {
        if self.failure.is_none() {
            match event(&mut self.builder) {
                Ok(()) => return Ok(()),
                Err(error) => self.failure = Some(error),
            }
        }
        Err(io::Error::other("the segment could not be written"))
    }
}

impl Finished {
    /// Whether the document's source was read to its end.
    pub fn is_whole(&self, ordinal: u32) -> bool {
        self.abandoned.binary_search(&ordinal).is_err()
    }

    /// The run of all its documents but the abandoned ones.
    pub fn run(&self, born: u64) -> Run {
        let entry = Entry { file: self.file.number, id: self.segment.id(), born, deleted: self.abandoned[..].into() };
        Run { entry, segment: self.segment.clone() }
    }
}

/// `run` with further documents deleted, in any order, unless that leaves none.
pub(super) fn without(mut run: Run, deleted: &[u32]) -> Option<Run> {
    if !deleted.is_empty() {
        let mut all = [&run.entry.deleted, deleted].concat();
        all.sort();
        run.entry.deleted = all.into();
    }
    (run.entry.deleted.len() < run.segment.document_count() as usize).then_some(run)
}

impl Handler for Draft {
    #[inline]
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        self.send(|builder| builder.start_element(name, bindings, attributes))
    }

    #[inline]
    fn end_element(&mut self) -> io::Result<()> {
        self.send(|builder| builder.end_element())
    }

    #[inline]
    fn text(&mut self, text: &str) -> io::Result<()> {
        self.send(|builder| builder.text(text))
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.send(|builder| builder.comment(text))
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.send(|builder| builder.processing_instruction(target, data))
    }
}
