//! Where documents come from, how they are read, and what reading them reports.

mod file_reading;
mod inputs;
mod options;
mod source;

use std::collections::BTreeMap;

pub use self::file_reading::FileReading;
pub use self::inputs::Inputs;
pub use self::options::{Catalog, LoadOptions};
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
    /// Why each document that was left out could not be read. That happens with [`LoadOptions::skip_invalid`],
    /// and to a file in a folder or an archive that was chosen by its content and not by its name.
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
    /// The documents that had whitespace before their XML declaration.
    pub late_declarations: u64,
    /// The NULs that followed a root element.
    pub trailing_nuls: u64,
    /// The gzip files that had zeros after their data.
    pub padded_files: u64,
    /// The characters that were written as two references, one for each half of a surrogate pair.
    pub surrogate_pairs: u64,
    /// The references to entities that only HTML defines.
    pub html_entities: u64,
    /// The declarations that were added for a prefix of [`LoadOptions::namespace`].
    pub supplied_prefixes: u64,
    /// The number of guesses that [`LoadOptions::recover`] made.
    pub guess_count: u64,
    /// The first 10,000 of them.
    pub guesses: Vec<Guess>,
    /// The number of files in folders and archives that were not taken, by extension, such as `.csv.gz`.
    pub passed_over: BTreeMap<String, u64>,
}

/// A repair that may not be what the document's author meant.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Guess {
    /// The path or name of the input.
    pub document: String,
    /// Counted from 1.
    pub line: u64,
    /// Counted from 1, in characters.
    pub column: u64,
    /// What was done.
    pub description: String,
}

impl std::fmt::Display for Guess {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: line {}, column {}: {}", self.document, self.line, self.column, self.description)
    }
}

impl LoadReport {
    /// The repairs that were made and have only one sensible reading: how often, to what, and why. It serves the
    /// command and the Python package, and is no part of the API.
    #[doc(hidden)]
    pub fn certain_repairs(&self) -> impl Iterator<Item = (u64, &'static str, &'static str)> {
        let all = [
            (self.late_declarations, "XML declaration", "with whitespace before it"),
            (self.trailing_nuls, "NUL", "after the root element"),
            (self.padded_files, "gzip file", "with zero padding"),
            (self.surrogate_pairs, "surrogate pair", "written as two references"),
            (self.html_entities, "reference", "to an HTML entity that no DTD defines"),
            (self.supplied_prefixes, "use", "of an undeclared prefix, supplied from --ns"),
        ];
        all.into_iter().filter(|(count, ..)| *count > 0)
    }

    fn new(documents: usize, replaced: usize, repairs: scrubjay_xml::Report) -> LoadReport {
        let guess = |scrubjay_xml::Guess { file, line, column, description }| Guess {
            document: file,
            line,
            column,
            description,
        };
        LoadReport {
            documents,
            replaced,
            skipped: Vec::new(),
            replaced_chars: repairs.replaced_chars,
            stripped_text_nodes: repairs.stripped_text_nodes,
            skipped_dtds: repairs.skipped_dtds,
            missing_dtds: repairs.missing_dtds,
            late_declarations: repairs.late_declarations,
            trailing_nuls: repairs.trailing_nuls,
            padded_files: repairs.padded_files,
            surrogate_pairs: repairs.surrogate_pairs,
            html_entities: repairs.html_entities,
            supplied_prefixes: repairs.supplied_prefixes,
            guess_count: repairs.guess_count,
            guesses: repairs.guesses.into_iter().map(guess).collect(),
            passed_over: BTreeMap::new(),
        }
    }

    fn of_load(done: scrubjay_storage::LoadReport) -> LoadReport {
        let skipped = done.skipped.into_iter().map(|skipped| Error::of_xml(skipped.name, skipped.error)).collect();
        LoadReport {
            skipped,
            passed_over: done.passed_over,
            ..LoadReport::new(done.documents, done.replaced, done.repairs)
        }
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
