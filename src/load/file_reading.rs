//! How a query reads the XML files that it names.

use std::fmt;
use std::sync::Arc;

use super::{LoadOptions, LoadReport};

/// How `fn:doc` and `fn:collection` read files, for [`Query::file_reading`](crate::Query::file_reading). It is
/// cheap to clone.
///
/// Without one, they read as a load does by default, and a repair is a `tracing` event at the level of a warning.
#[derive(Clone)]
pub struct FileReading(pub(crate) Arc<scrubjay_storage::FileReading>);

impl FileReading {
    /// The globs are those of [`Inputs::find_matching`](super::Inputs::find_matching). `on_report` is told what
    /// each reading repaired, skipped or passed over.
    pub fn new(
        options: &LoadOptions,
        globs: impl IntoIterator<Item: Into<String>>,
        on_report: impl Fn(&LoadReport) + Send + Sync + 'static,
    ) -> FileReading {
        FileReading(Arc::new(scrubjay_storage::FileReading {
            read: options.for_bytes(),
            include: globs.into_iter().map(Into::into).collect(),
            split: options.split,
            skip_invalid: options.skip_invalid,
            on_report: Arc::new(move |report| on_report(&LoadReport::of_load(report))),
        }))
    }
}

impl fmt::Debug for FileReading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FileReading").field("read", &self.0.read).finish_non_exhaustive()
    }
}
