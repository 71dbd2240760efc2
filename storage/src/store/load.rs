//! Loads many inputs on all cores. Each thread takes a stretch of them, which keeps their order.

use std::collections::BTreeMap;
use std::io;
use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use scrubjay_xml::{ReadOptions, Report};

use super::Transaction;
use super::disk::{Disk, SEGMENT};
use super::draft::{Draft, Finished};
use super::error::{Result, StoreError};
use crate::inputs::{Input, Inputs, Produce, Reading, Sink};
use crate::parallel;

/// Less work than this is not worth a thread and a segment of its own.
const LEAST_STRETCH_BYTES: u128 = 2 << 20;
/// Opening a file costs about as much as parsing this many bytes.
const FILE_COST_BYTES: u128 = 1 << 10;

#[derive(Clone, Default)]
pub struct LoadOptions<'a> {
    /// Its `folder` is set for each file.
    pub read: ReadOptions,
    /// Leave out and report the documents that cannot be read.
    pub skip_invalid: bool,
    /// Make a document of each top-level element, named after its input with `/1`, `/2` and so on.
    pub split: bool,
    /// One for each core by default.
    pub threads: Option<NonZero<usize>>,
    /// Called often, from every loading thread.
    pub progress: Option<&'a (dyn Fn(Progress) + Sync)>,
    /// Once this is set, the load stops and puts nothing.
    pub cancel: Option<&'a AtomicBool>,
}

/// Bytes are counted as they are stored, before any unpacking.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    pub bytes: u64,
    /// Unknown if an input is a stream.
    pub total_bytes: Option<u64>,
    pub documents: usize,
    pub total_documents: usize,
}

#[derive(Debug, Default)]
#[non_exhaustive]
pub struct LoadReport {
    /// The documents that were put.
    pub documents: usize,
    /// Those of them that took the place of another.
    pub replaced: usize,
    pub bytes: u64,
    pub repairs: Report,
    pub skipped: Vec<Skipped>,
    /// The files of folders and archives that were not taken, by extension.
    pub passed_over: BTreeMap<String, u64>,
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Skipped {
    /// The input's path.
    pub name: String,
    pub error: scrubjay_xml::Error,
}

impl Transaction {
    /// Puts all of `inputs` in order. If one cannot be read, it puts none, and the
    /// [`StoreError::Document`] has that input's path for a name.
    pub fn load(&mut self, inputs: Inputs, options: &LoadOptions<'_>) -> Result<LoadReport> {
        self.require_own_process()?;
        let load = Load {
            disk: &self.store.shared().disk,
            options,
            total_bytes: inputs.total_bytes(),
            total_documents: inputs.len(),
            bytes: AtomicU64::new(0),
            documents: AtomicUsize::new(0),
            has_failed: AtomicBool::new(false),
        };
        let threads = options.threads.map_or_else(parallel::cores, NonZero::get);
        let (inputs, mut report) = inputs.start_reading(options.read.mode)?;
        let outcomes = parallel::map(stretches(inputs, threads), threads, |stretch| load.run(stretch));
        if load.is_cancelled() {
            return Err(StoreError::Cancelled);
        }

        report.bytes = load.bytes.into_inner();
        let mut segments = Vec::new();
        for loaded in outcomes {
            let (finished, loaded) = loaded?;
            report.repairs += loaded.repairs;
            report.skipped.extend(loaded.skipped);
            segments.extend(finished);
        }
        (report.documents, report.replaced) = self.add_loaded(segments)?;
        Ok(report)
    }
}

/// Cuts the inputs into at most `threads` stretches of about equal work.
fn stretches(inputs: Vec<Input>, threads: usize) -> Vec<Vec<Input>> {
    // An archive can claim any size for a member, so sums need more than 64 bits.
    let cost = |input: &Input| u128::from(input.work()) + FILE_COST_BYTES;
    let total: u128 = inputs.iter().map(cost).sum();
    let count = (total / LEAST_STRETCH_BYTES).clamp(1, threads as u128);
    let mut stretches: Vec<Vec<Input>> = (0..count).map(|_| Vec::new()).collect();
    let mut before = 0;
    for input in inputs {
        let middle = before + cost(&input) / 2;
        before += cost(&input);
        stretches[(middle / total.div_ceil(count)) as usize].push(input);
    }
    stretches.retain(|stretch| !stretch.is_empty());
    stretches
}

struct Load<'a> {
    disk: &'a Arc<dyn Disk>,
    options: &'a LoadOptions<'a>,
    total_bytes: Option<u64>,
    total_documents: usize,
    bytes: AtomicU64,
    documents: AtomicUsize,
    has_failed: AtomicBool,
}

/// The segments of one stretch.
struct Segments<'a> {
    load: &'a Load<'a>,
    finished: Vec<Finished>,
    draft: Option<Draft>,
}

impl Segments<'_> {
    fn finish_draft(&mut self) -> Result<()> {
        self.finished.extend(self.draft.take().map(Draft::finish).transpose()?);
        Ok(())
    }
}

impl Sink for Segments<'_> {
    fn add(&mut self, name: &str, produce: Produce<'_>) -> Result<Result<Report, scrubjay_xml::Error>> {
        if self.draft.as_ref().is_some_and(Draft::is_full) {
            self.finish_draft()?;
        }
        let draft = match &mut self.draft {
            Some(draft) => draft,
            none => none.insert(Draft::create(self.load.disk, SEGMENT)?.threads(self.load.options.threads)),
        };
        Ok(draft.add(name, |draft| produce(draft))?.map(|(_, repairs)| repairs))
    }
}

type Loaded = (Vec<Finished>, LoadReport);

impl Load<'_> {
    /// Gives up with an empty result once another thread has failed, whose error then ends the load.
    fn run(&self, stretch: Vec<Input>) -> Result<Loaded> {
        match self.load(stretch) {
            Err(_) if self.has_failed.swap(true, Relaxed) => Ok(Loaded::default()),
            outcome => outcome,
        }
    }

    fn load(&self, stretch: Vec<Input>) -> Result<Loaded> {
        let mut segments = Segments { load: self, finished: Vec::new(), draft: None };
        let on_stored = &|bytes| self.advance(bytes, 0);
        let mut reading =
            Reading { options: self.options, on_read: (on_stored, &|_| Ok(())), report: LoadReport::default() };
        for input in stretch {
            reading.read(input, &mut segments)?;
            if self.advance(0, 1).is_err() {
                return Ok(Loaded::default());
            }
        }
        segments.finish_draft().map(|()| (segments.finished, reading.report))
    }

    fn is_cancelled(&self) -> bool {
        self.options.cancel.is_some_and(|flag| flag.load(Relaxed))
    }

    /// Reports progress. It fails, which stops the reading, if the load is cancelled or another input has failed.
    fn advance(&self, bytes: u64, documents: usize) -> io::Result<()> {
        let bytes = self.bytes.fetch_add(bytes, Relaxed) + bytes;
        let documents = self.documents.fetch_add(documents, Relaxed) + documents;
        if let Some(report) = self.options.progress {
            report(Progress { bytes, total_bytes: self.total_bytes, documents, total_documents: self.total_documents });
        }
        let has_ended = self.has_failed.load(Relaxed) || self.is_cancelled();
        if has_ended { Err(io::Error::other("the load has ended")) } else { Ok(()) }
    }
}
