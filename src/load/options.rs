//! How documents are read.

use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io};

use scrubjay_xml::ReadOptions;

use super::Progress;

/// How to read documents. The default is strict and keeps everything.
///
/// The network is never used. A file's external DTD may lie in its own folder or below. Text, bytes
/// and readers have no folder, so by default they cause no file to be read.
///
/// ```
/// use scrubjay::{Database, LoadOptions};
///
/// let db = Database::in_memory()?;
/// let options = LoadOptions::new().replace_invalid_chars(true);
/// let report = db.put_with("log.xml", "<log>bell&#7;</log>", &options)?;
/// assert_eq!(report.replaced_chars, 1);
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct LoadOptions {
    pub(super) read: ReadOptions,
    pub(super) skip_invalid: bool,
    pub(super) progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl LoadOptions {
    /// The default options.
    pub fn new() -> LoadOptions {
        LoadOptions::default()
    }

    /// Decodes bytes with this encoding, such as `windows-1252`, whatever the document declares.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.read.encoding = Some(label.into());
        self
    }

    /// A file to use as every document's external DTD, or a further folder in which to look for DTDs.
    pub fn dtd(mut self, path: impl Into<PathBuf>) -> Self {
        self.read.dtd = Some(path.into());
        self
    }

    /// Is asked for each external DTD or entity, by its public and system identifiers, before any
    /// folder is tried. It returns the bytes, or `None` to let the search go on.
    pub fn resolver(
        mut self,
        resolve: impl Fn(Option<&str>, &str) -> io::Result<Option<Vec<u8>>> + Send + Sync + 'static,
    ) -> Self {
        self.read.resolver = Some(Arc::new(resolve));
        self
    }

    /// Reads external general entities, from the same places as DTDs.
    pub fn external_entities(mut self, allow: bool) -> Self {
        self.read.external_entities = allow;
        self
    }

    /// Passes over the DOCTYPE, even a broken one, and reads no external DTD.
    pub fn skip_dtd(mut self, skip: bool) -> Self {
        self.read.skip_dtd = skip;
        self
    }

    /// Puts U+FFFD in place of undecodable bytes and of characters that XML forbids.
    pub fn replace_invalid_chars(mut self, replace: bool) -> Self {
        self.read.replace_invalid_chars = replace;
        self
    }

    /// Drops text nodes that hold only whitespace, except under `xml:space="preserve"`.
    pub fn strip_whitespace(mut self, strip: bool) -> Self {
        self.read.strip_whitespace = strip;
        self
    }

    /// Leaves out the documents that cannot be read, and lists them in the report.
    pub fn skip_invalid(mut self, skip: bool) -> Self {
        self.skip_invalid = skip;
        self
    }

    /// Is called often, from every loading thread, while files and [`Inputs`](super::Inputs) are read.
    pub fn progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(report));
        self
    }
}

impl fmt::Debug for LoadOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut options = f.debug_struct("LoadOptions");
        options.field("read", &self.read).field("skip_invalid", &self.skip_invalid).finish_non_exhaustive()
    }
}
