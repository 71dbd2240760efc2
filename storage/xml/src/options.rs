//! What the caller can ask of the reader, and what the reader tells in return.

use std::{fmt, io, path::PathBuf, sync::Arc};

/// How to read a document. The default is strict, keeps everything and opens no file.
#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    /// The document's own folder. External DTDs may be read from it or from below it.
    pub folder: Option<PathBuf>,
    /// A file to use as the external DTD, or a further folder in which to look for DTDs.
    pub dtd: Option<PathBuf>,
    /// Asked for each external DTD or entity before any folder is tried.
    pub resolver: Option<Arc<dyn Resolver>>,
    /// Read external general entities, from the same places as DTDs.
    pub external_entities: bool,
    /// The label of an encoding to use whatever the document declares.
    pub encoding: Option<String>,
    /// Pass over the DOCTYPE without checking or using it.
    pub skip_dtd: bool,
    /// Put U+FFFD in place of undecodable bytes and of characters that XML forbids.
    pub replace_invalid_chars: bool,
    /// Drop text nodes that hold only whitespace, except under `xml:space="preserve"`.
    pub strip_whitespace: bool,
}

/// Supplies external DTDs and entities.
pub trait Resolver: Send + Sync {
    /// Returns the bytes that the identifiers stand for, or `None` to let the reader look in the
    /// permitted folders. `system_id` is as the declaration spells it.
    fn resolve(&self, public_id: Option<&str>, system_id: &str) -> io::Result<Option<Vec<u8>>>;
}

impl<F> Resolver for F
where
    F: Fn(Option<&str>, &str) -> io::Result<Option<Vec<u8>>> + Send + Sync,
{
    fn resolve(&self, public_id: Option<&str>, system_id: &str) -> io::Result<Option<Vec<u8>>> {
        self(public_id, system_id)
    }
}

impl fmt::Debug for dyn Resolver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Resolver")
    }
}

/// What the reader repaired or did without. Reports of several documents add up with `+=`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Characters and byte sequences that became U+FFFD.
    pub replaced_chars: u64,
    /// Whitespace-only text nodes that were dropped.
    pub stripped_text_nodes: u64,
    /// DOCTYPEs that were passed over on request.
    pub skipped_dtds: u64,
    /// External DTDs, or parts of one, that were absent or outside the permitted places.
    pub missing_dtds: u64,
}

impl std::ops::AddAssign for Report {
    fn add_assign(&mut self, other: Self) {
        self.replaced_chars += other.replaced_chars;
        self.stripped_text_nodes += other.stripped_text_nodes;
        self.skipped_dtds += other.skipped_dtds;
        self.missing_dtds += other.missing_dtds;
    }
}
