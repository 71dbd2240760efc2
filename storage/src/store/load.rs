//! Loads many inputs on all cores. Each thread takes a stretch of them, which keeps their order.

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
use crate::inputs::{Input, Inputs};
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
    /// One for each core by default.
    pub threads: Option<NonZero<usize>>,
    /// Called often, from every loading thread.
    pub progress: Option<&'a (dyn Fn(Progress) + Sync)>,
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
        let outcomes = parallel::map(split(inputs.into_vec(), threads), threads, |stretch| load.run(stretch));

        let mut report = LoadReport { bytes: load.bytes.into_inner(), ..LoadReport::default() };
        let mut segments = Vec::new();
        for loaded in outcomes {
            let loaded = loaded?;
            report.repairs += loaded.repairs;
            report.skipped.extend(loaded.skipped);
            segments.extend(loaded.segments);
        }
        for (name, _) in segments.iter().flat_map(|(_, documents)| documents) {
            report.documents += 1;
            report.replaced += usize::from(self.contains(name)?);
        }
        self.adopt(segments).map(|()| report)
    }
}

/// Cuts the inputs into at most `threads` stretches of about equal work.
fn split(inputs: Vec<Input>, threads: usize) -> Vec<Vec<Input>> {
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

#[derive(Default)]
struct Loaded {
    segments: Vec<(Finished, Vec<(String, u32)>)>,
    repairs: Report,
    skipped: Vec<Skipped>,
}

impl Load<'_> {
    /// Gives up with an empty result once another thread has failed, whose error then ends the load.
    fn run(&self, stretch: Vec<Input>) -> Result<Loaded> {
        self.load(stretch).inspect_err(|_| self.has_failed.store(true, Relaxed))
    }

    fn load(&self, stretch: Vec<Input>) -> Result<Loaded> {
        let mut loaded = Loaded::default();
        let mut stretch = stretch.into_iter().peekable();
        while stretch.peek().is_some() {
            let (mut draft, mut documents) =
                (Draft::create(self.disk, SEGMENT)?.threads(self.options.threads), Vec::new());
            while let Some(Input { name, origin, source }) = stretch.next_if(|_| !draft.is_full()) {
                let on_read = |bytes| self.advance(bytes, 0);
                let outcome = draft.add(&name, |draft| source.read(&self.options.read, &on_read, draft))?;
                if self.advance(0, 1).is_err() {
                    return Ok(Loaded::default());
                }
                match outcome {
                    Ok((ordinal, repairs)) => {
                        documents.push((name, ordinal));
                        loaded.repairs += repairs;
                    }
                    Err(error) if self.options.skip_invalid => loaded.skipped.push(Skipped { name: origin, error }),
                    Err(error) => return Err(StoreError::Document { name: origin, error }),
                }
            }
            loaded.segments.push((draft.finish()?, documents));
        }
        Ok(loaded)
    }

    /// Reports progress, and fails if the load has.
    fn advance(&self, bytes: u64, documents: usize) -> io::Result<()> {
        let bytes = self.bytes.fetch_add(bytes, Relaxed) + bytes;
        let documents = self.documents.fetch_add(documents, Relaxed) + documents;
        if let Some(report) = self.options.progress {
            report(Progress { bytes, total_bytes: self.total_bytes, documents, total_documents: self.total_documents });
        }
        if self.has_failed.load(Relaxed) { Err(io::Error::other("another input has failed")) } else { Ok(()) }
    }
}
