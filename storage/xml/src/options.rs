//! What the caller can ask of the reader.

use std::{fmt, io, path::PathBuf, sync::Arc};

use crate::Catalog;

/// What becomes of input that is not well-formed. Well-formed input reads the same in every mode.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mode {
    /// It is refused.
    #[default]
    Strict,
    /// It is repaired if it has only one sensible reading.
    Repair,
    /// It is also repaired where that takes a guess.
    Recover,
}

/// How to read a document. The default is strict, keeps everything and opens no file.
#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    pub mode: Mode,
    /// Prefixes and their URIs, for a document that uses them undeclared. Strict reading ignores them.
    pub namespaces: Vec<(String, String)>,
    /// Put in place of each `xi:include` what it refers to, from the same places as DTDs.
    pub xinclude: bool,
    /// Asked for each external DTD, entity or included file, after the resolver.
    pub catalog: Option<Arc<Catalog>>,
    /// The document's name within its folder, by which it can include a part of itself.
    pub file_name: Option<String>,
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

impl ReadOptions {
    pub(crate) fn recovers(&self) -> bool {
        self.mode == Mode::Recover
    }

    pub(crate) fn replaces_invalid_chars(&self) -> bool {
        self.replace_invalid_chars || self.recovers()
    }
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
