//! Reads the documents of one input, into a database or into segments of their own.

use std::cell::Cell;
use std::io::{self, Read};
use std::sync::Arc;

use scrubjay_xml::{Documents, Error, Handler, Mode, ReadOptions, Report};

use super::source::OnRead;
use super::{Input, Inputs};
use crate::Segment;
use crate::store::{LoadOptions, LoadReport, Result, Skipped, StoreError};

/// Sends one document's events.
pub(crate) type Produce<'a> = &'a mut dyn FnMut(&mut dyn Handler) -> Result<Report, Error>;

/// Where documents go.
pub(crate) trait Sink {
    /// An outer error ends the load. An inner one is that of `produce`, and costs only this document.
    fn add(&mut self, name: &str, produce: Produce<'_>) -> Result<Result<Report, Error>>;
}

/// Inputs on their way into a sink.
pub(crate) struct Reading<'a> {
    pub options: &'a LoadOptions<'a>,
    /// Told of the bytes that are read, as they are stored and as they are once unpacked.
    pub on_read: (OnRead<'a>, OnRead<'a>),
    pub report: LoadReport,
}

impl Inputs {
    /// The inputs, and a report of what the search for them has met.
    pub(crate) fn start_reading(self, mode: Mode) -> Result<(Vec<Input>, LoadReport)> {
        if let Some(name) = self.padded.first().filter(|_| mode == Mode::Strict) {
            return Err(StoreError::Input(format!("{name}: zeros follow the gzip data, which --strict refuses")));
        }
        let mut report =
            LoadReport { skipped: self.unreadable, passed_over: self.passed_over, ..LoadReport::default() };
        report.repairs.padded_files = self.padded.len() as u64;
        Ok((self.inputs, report))
    }
}

impl Reading<'_> {
    pub fn read(&mut self, Input { name, location, source, is_optional }: Input, sink: &mut dyn Sink) -> Result<()> {
        let (options, is_padded) = (self.options, Cell::new(false));
        let padding = (options.read.mode > Mode::Strict).then_some(&is_padded);
        let may_skip = is_optional || options.skip_invalid;
        let outcome = source.read(&options.read, self.on_read, padding, |input, read| match options.split {
            true => self.read_each((&name, &location), input, read, may_skip, sink),
            false => {
                let outcome = sink.add(&name, &mut |handler| scrubjay_xml::read(&mut *input, read, handler))?;
                self.note(outcome, &location, may_skip)
            }
        });
        self.report.repairs.padded_files += u64::from(is_padded.get());
        outcome.unwrap_or_else(|error| self.note(Err(Error::Source(error)), &location, may_skip))
    }

    fn read_each(
        &mut self,
        (name, location): (&str, &str),
        input: &mut dyn Read,
        options: &ReadOptions,
        may_skip: bool,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let mut documents = Documents::new(input, options);
        for number in 1u64.. {
            let mut outcome = sink.add(&format!("{name}/{number}"), &mut |handler| documents.read_next(handler))?;
            let goes_on = if outcome.is_ok() { !documents.is_finished() } else { may_skip && documents.skip_to_next() };
            if let Err(Error::Malformed(fault)) = &mut outcome {
                let loss = if may_skip && !goes_on { ", and with it the rest of the file" } else { "" };
                fault.cause += &format!(", in document {number}{loss}");
            }
            self.note(outcome, location, may_skip)?;
            if !goes_on {
                break;
            }
        }
        Ok(())
    }

    fn note(&mut self, outcome: Result<Report, Error>, location: &str, may_skip: bool) -> Result<()> {
        match outcome {
            Ok(repairs) => self.report.repairs += repairs.in_file(location),
            Err(error) if may_skip => self.report.skipped.push(Skipped { name: location.into(), error }),
            Err(error) => return Err(StoreError::Document { name: location.into(), error }),
        }
        Ok(())
    }
}

/// How a query reads the files that it names.
#[derive(Clone)]
pub struct FileReading {
    pub read: ReadOptions,
    pub include: Vec<String>,
    pub split: bool,
    pub skip_invalid: bool,
    /// Told what each reading repaired, skipped or passed over.
    pub on_report: Arc<dyn Fn(LoadReport) + Send + Sync>,
}

impl Default for FileReading {
    fn default() -> FileReading {
        let on_report = |report: LoadReport| {
            if report.repairs != Report::default() || !report.skipped.is_empty() {
                tracing::warn!(?report, "a file that a query read was repaired or skipped");
            }
        };
        let read = ReadOptions { mode: Mode::Repair, ..ReadOptions::default() };
        FileReading { read, include: Vec::new(), split: false, skip_invalid: false, on_report: Arc::new(on_report) }
    }
}

struct Segments(Vec<(String, Arc<Segment>)>);

impl Sink for Segments {
    fn add(&mut self, name: &str, produce: Produce<'_>) -> Result<Result<Report, Error>> {
        let mut repairs = Report::default();
        let segment = Segment::from_events(name, |builder| produce(builder).map(|report| repairs = report));
        Ok(segment.map(|segment| self.0.push((name.into(), segment))).map(|()| repairs))
    }
}

impl FileReading {
    /// Reads each document into a segment of its own, in memory. `on_read` is told of each read's unpacked
    /// length. A lone document is neither split nor skipped.
    pub fn segments(
        &self,
        inputs: Inputs,
        is_lone: bool,
        on_read: &dyn Fn(u64) -> io::Result<()>,
    ) -> Result<Vec<(String, Arc<Segment>)>> {
        let (split, skip_invalid) = (self.split && !is_lone, self.skip_invalid && !is_lone);
        let options = &LoadOptions { read: self.read.clone(), split, skip_invalid, ..LoadOptions::default() };
        let (inputs, report) = inputs.start_reading(self.read.mode)?;
        let (mut reading, mut segments) =
            (Reading { options, on_read: (&|_| Ok(()), on_read), report }, Segments(Vec::new()));
        for input in inputs {
            reading.read(Input { is_optional: input.is_optional && !is_lone, ..input }, &mut segments)?;
            // Being stopped is no fault of an input that may be skipped.
            on_read(0).map_err(|error| StoreError::Input(error.to_string()))?;
        }
        (self.on_report)(LoadReport { documents: segments.0.len(), ..reading.report });
        Ok(segments.0)
    }
}
