//! Many documents at once.

use std::fmt;
use std::path::Path;

use super::{LoadOptions, LoadReport, Progress};
use crate::{Error, Result};

/// The documents in some files, folders and archives, found and named but not yet read.
///
/// A file is named by its file name, and one in a folder or an archive by its path there. Where two of
/// the given paths would share a name, each path comes before all its names.
///
/// ```no_run
/// use scrubjay::{Database, Inputs, LoadOptions};
///
/// let inputs = Inputs::find(["letters", "index.xml.gz"])?;
/// let report = Database::open("letters.sj")?.load(inputs, &LoadOptions::new().skip_invalid(true))?;
/// println!("{} loaded, {} skipped", report.documents, report.skipped.len());
/// # Ok::<(), scrubjay::Error>(())
/// ```
pub struct Inputs(scrubjay_storage::Inputs);

impl Inputs {
    /// The documents at `paths`, where `-` is standard input. Within folders and archives, the
    /// files with the usual XML extensions are taken, and others that begin with an XML declaration.
    ///
    /// # Errors
    ///
    /// Fails if a path does not exist or holds no document, or is given twice.
    pub fn find(paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<Inputs> {
        Inputs::find_matching(paths, [""; 0])
    }

    /// Like [`find`](Self::find), but the globs, if there are any, choose the files within folders
    /// and archives. One without a slash is matched against the file name alone.
    pub fn find_matching(
        paths: impl IntoIterator<Item: AsRef<Path>>,
        globs: impl IntoIterator<Item: Into<String>>,
    ) -> Result<Inputs> {
        let globs: Vec<String> = globs.into_iter().map(Into::into).collect();
        scrubjay_storage::Inputs::gather(paths, &globs).map(Inputs).map_err(Error::of_store)
    }

    /// The number of documents.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Their size as stored, before any unpacking, unless one is a stream.
    pub fn total_bytes(&self) -> Option<u64> {
        self.0.total_bytes()
    }

    /// The names that the documents will have, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.names()
    }

    pub(super) fn file(name: &str, path: &Path) -> Result<Inputs> {
        let mut inputs = scrubjay_storage::Inputs::default();
        inputs.add_file_as(name, path).map_err(Error::of_store)?;
        Ok(Inputs(inputs))
    }

    pub(crate) fn load(self, into: &mut scrubjay_storage::Transaction, options: &LoadOptions) -> Result<LoadReport> {
        let progress = options.progress.as_ref().map(|report| {
            move |scrubjay_storage::Progress { bytes, total_bytes, documents, total_documents, .. }| {
                report(Progress { bytes, total_bytes, documents, total_documents });
            }
        });
        let options = scrubjay_storage::LoadOptions {
            read: options.for_bytes(),
            split: options.split,
            skip_invalid: options.skip_invalid,
            progress: progress.as_ref().map(|progress| progress as _),
            cancel: options.cancel.as_ref().map(|token| &*token.0),
            ..Default::default()
        };
        into.load(self.0, &options).map(LoadReport::of_load).map_err(Error::of_store)
    }
}

impl fmt::Debug for Inputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.names()).finish()
    }
}
