//! Where documents come from, how they are read, and what reading them reports.

mod inputs;
mod options;
mod source;

pub use self::inputs::Inputs;
pub use self::options::LoadOptions;
pub use self::source::Source;
use crate::Error;

/// What a put or a load did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct LoadReport {
    /// The documents that were put.
    pub documents: usize,
    /// Those of them that took the place of another.
    pub replaced: usize,
    /// Why each document that [`LoadOptions::skip_invalid`] left out could not be read.
    pub skipped: Vec<Error>,
    /// The characters and byte sequences that became U+FFFD.
    pub replaced_chars: u64,
    /// The whitespace-only text nodes that were dropped.
    pub stripped_text_nodes: u64,
    /// The DOCTYPEs that were passed over on request.
    pub skipped_dtds: u64,
    /// The external DTDs that were absent, or outside the permitted places. Any default attributes
    /// that they declare are absent too.
    pub missing_dtds: u64,
}

impl LoadReport {
    fn new(documents: usize, replaced: usize, repairs: scrubjay_xml::Report) -> LoadReport {
        let scrubjay_xml::Report { replaced_chars, stripped_text_nodes, skipped_dtds, missing_dtds, .. } = repairs;
        let skipped = Vec::new();
        LoadReport { documents, replaced, skipped, replaced_chars, stripped_text_nodes, skipped_dtds, missing_dtds }
    }
}

/// How far a load has come. Bytes are counted as they are stored, before any unpacking.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The bytes that have been read.
    pub bytes: u64,
    /// The bytes of all inputs, unless one is a stream.
    pub total_bytes: Option<u64>,
    /// The documents that have been read.
    pub documents: usize,
    /// The number of inputs.
    pub total_documents: usize,
}
