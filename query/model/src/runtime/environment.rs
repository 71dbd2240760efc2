//! The data and the outside resources that a run may see.

use std::fmt;
use std::sync::{Arc, LazyLock};

use scrubjay_atomic::{QName, Result};
use scrubjay_storage::{FileReading, View};

use super::Limits;
use crate::node::Node;
use crate::value::{Item, Sequence};

/// Everything that one run of a query depends on.
#[derive(Clone, Default)]
pub struct Environment<'a> {
    /// The database. Without a context item, an outermost path ranges over all its documents.
    pub view: Option<&'a View>,
    /// The values of external variables.
    pub variables: &'a [(QName, Sequence)],
    pub context_item: Option<Item>,
    pub resources: Resources,
    pub limits: Limits,
    /// The implicit timezone, in minutes east of UTC.
    pub timezone: i16,
    /// The most threads for one query, or 0 for one on each core.
    pub threads: usize,
    pub columns: ColumnUse,
}

impl Environment<'_> {
    pub fn thread_count(&self) -> usize {
        // Counting the cores reads several files.
        static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        if self.threads == 0 { *CORES } else { self.threads }
    }
}

/// Which loops are evaluated by columns. The outcome is the same, and tests use all three to show that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ColumnUse {
    #[default]
    WhereItPays,
    Never,
    /// Even a loop over two items, with its work divided as that of a large one is.
    Always,
}

/// What a query may read besides its database. The default is nothing, and the network is never
/// among the choices.
#[derive(Clone, Default)]
pub struct Resources {
    /// Local files.
    pub files: bool,
    /// The process's environment variables.
    pub environment: bool,
    /// How XML files are read, unless it is in the default way.
    pub reading: Option<Arc<FileReading>>,
    /// Asked first, whatever the other fields say.
    pub resolver: Option<Arc<dyn Resolver>>,
}

impl fmt::Debug for Resources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Resources")
            .field("files", &self.files)
            .field("environment", &self.environment)
            .field("resolver", &self.resolver.is_some())
            .finish()
    }
}

/// Supplies resources by URI. `None` leaves a URI to the database and the file system.
pub trait Resolver: Send + Sync {
    /// For `fn:doc`.
    fn document(&self, _uri: &str) -> Option<Result<Node>> {
        None
    }

    /// For `fn:unparsed-text` and `fn:json-doc`.
    fn text(&self, _uri: &str) -> Option<Result<TextResource>> {
        None
    }

    /// For `fn:collection`, where no URI asks for the default collection.
    fn collection(&self, _uri: Option<&str>) -> Option<Result<Sequence>> {
        None
    }

    /// The library modules of a namespace. `locations` are the hints of the import.
    fn modules(&self, _namespace: &str, _locations: &[String]) -> Option<Result<Vec<ModuleSource>>> {
        None
    }
}

/// Text that is still to be decoded.
#[derive(Clone, Debug, Default)]
pub struct TextResource {
    pub bytes: Vec<u8>,
    pub encoding: Option<String>,
    pub media_type: Option<String>,
}

/// The text of a library module.
#[derive(Clone, Debug, Default)]
pub struct ModuleSource {
    pub text: String,
    /// The module's base URI. Two sources with one location are one module.
    pub location: Option<String>,
}
