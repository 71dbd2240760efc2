//! How documents are read.

use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io};

use scrubjay_xml::{Mode, ReadOptions};

use super::Progress;
use crate::{CancelToken, Result};

/// How to read documents. By default, a fault that has only one sensible reading is repaired in files, bytes
/// and readers, and counted in the [report](super::LoadReport). Text is read strictly.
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
    read: ReadOptions,
    is_strict: bool,
    recovers: bool,
    pub(super) split: bool,
    pub(super) skip_invalid: bool,
    pub(super) progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub(super) cancel: Option<CancelToken>,
}

impl LoadOptions {
    /// The default options.
    pub fn new() -> LoadOptions {
        LoadOptions::default()
    }

    /// Refuses all that is not well-formed XML, unless another option asks for a repair by name.
    pub fn strict(mut self, strict: bool) -> Self {
        self.is_strict = strict;
        self
    }

    /// Also makes the repairs that are guesses, even in text, and replaces invalid characters. The report lists
    /// each guess with its place.
    ///
    /// ```
    /// use scrubjay::{Database, LoadOptions};
    ///
    /// let db = Database::in_memory()?;
    /// let report = db.put_with("menu.xml", "<menu>Fish & chips", &LoadOptions::new().recover(true))?;
    /// assert_eq!(db.get("menu.xml")?.unwrap(), "<menu>Fish &amp; chips</menu>");
    /// assert_eq!(report.guesses[0].column, 12);
    /// # Ok::<(), scrubjay::Error>(())
    /// ```
    pub fn recover(mut self, recover: bool) -> Self {
        self.recovers = recover;
        self
    }

    /// Makes a document of each top-level element of a file, named after the file with `/1`, `/2` and so on.
    pub fn split(mut self, split: bool) -> Self {
        self.split = split;
        self
    }

    /// Binds a prefix wherever a document uses it undeclared. That is a repair, so strict reading ignores it.
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Self {
        self.read.namespaces.push((prefix.into(), uri.into()));
        self
    }

    /// Puts in place of each `xi:include` what it refers to, from the same places as DTDs.
    pub fn xinclude(mut self, expand: bool) -> Self {
        self.read.xinclude = expand;
        self
    }

    /// Is asked for each external DTD, entity or included file, before any folder is tried.
    pub fn catalog(mut self, catalog: Catalog) -> Self {
        self.read.catalog = Some(catalog.0);
        self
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

    /// Stops the reading of files and [`Inputs`](super::Inputs) once the token is cancelled, with
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled). None of them is put.
    pub fn cancel_token(mut self, token: CancelToken) -> Self {
        self.cancel = Some(token);
        self
    }

    pub(super) fn for_text(&self) -> ReadOptions {
        ReadOptions { mode: if self.recovers { Mode::Recover } else { Mode::Strict }, ..self.read.clone() }
    }

    pub(super) fn for_bytes(&self) -> ReadOptions {
        let options = self.for_text();
        ReadOptions { mode: if self.is_strict { options.mode } else { options.mode.max(Mode::Repair) }, ..options }
    }
}

/// OASIS XML catalogs, which map the identifiers of DTDs and entities to local files. It is cheap to clone.
#[derive(Debug, Clone)]
pub struct Catalog(Arc<scrubjay_xml::Catalog>);

impl Catalog {
    /// Reads some catalog files, which are searched in order, and all that they name.
    ///
    /// # Errors
    ///
    /// Fails if one is no catalog, or if catalogs name each other in a loop.
    pub fn read(paths: impl IntoIterator<Item: Into<PathBuf>>) -> Result<Catalog> {
        Ok(Catalog(scrubjay_xml::Catalog::read(&Vec::from_iter(paths.into_iter().map(Into::into)))?.into()))
    }
}

impl fmt::Debug for LoadOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut options = f.debug_struct("LoadOptions");
        options.field("read", &self.for_bytes()).field("skip_invalid", &self.skip_invalid).finish_non_exhaustive()
    }
}
