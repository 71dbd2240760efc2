//! The choices that are made when a database is opened.

use std::path::Path;
use std::time::Duration;

use scrubjay_cache::{Mining, Settings};
use scrubjay_storage::{CACHE_FOLDER, Store, StoreOptions};

use crate::{CacheMode, Database, Error, Result};

/// How to open a [`Database`].
///
/// ```no_run
/// use scrubjay::{CacheMode, Database};
///
/// let db = Database::options().read_only(true).cache(CacheMode::Memory).cache_bytes(16 << 20).open("library.sj")?;
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct OpenOptions {
    store: StoreOptions,
    mode: CacheMode,
    cache: Settings,
}

impl OpenOptions {
    /// The options of [`Database::open`].
    pub fn new() -> OpenOptions {
        OpenOptions::default()
    }

    /// Whether to make a new database if the folder is empty or does not exist. On by default.
    pub fn create(mut self, create: bool) -> Self {
        self.store.create = create;
        self
    }

    /// Refuses every write, creates no database and keeps the cache off the disk. A folder without
    /// write permission can be read with or without this.
    pub fn read_only(mut self, read_only: bool) -> Self {
        self.store.read_only = read_only;
        self
    }

    /// Where the cache lives. The default is [`CacheMode::Disk`].
    pub fn cache(mut self, mode: CacheMode) -> Self {
        self.mode = mode;
        self
    }

    /// The most memory that the cache may use. The default is 64 MiB.
    pub fn cache_bytes(mut self, bytes: usize) -> Self {
        self.cache.budget = bytes;
        self
    }

    /// The most room that the cache may take in the database's folder, keyword indexes included. The default
    /// is 128 MiB, and beside that as much again and twice the database's size for keyword indexes.
    pub fn cache_disk_bytes(mut self, bytes: u64) -> Self {
        self.cache.disk_budget = bytes;
        self.cache.indexes_share_disk_budget = true;
        self
    }

    /// Whether the cache may write the texts, constants and results of queries to disk, and keep a
    /// [history](Database::query_history). On by default. Without it, only patterns of names are written.
    pub fn record_constants(mut self, record: bool) -> Self {
        self.cache.records_constants = record;
        self
    }

    /// Whether the cache mines recent queries for frequent patterns, on another thread, and has the next query
    /// that can use one store its nodes. Off by default.
    pub fn mine_patterns(mut self, mine: bool) -> Self {
        self.cache.policy.mining = if mine { Mining::Maximal } else { Mining::Off };
        self
    }

    /// Whether the cache credits the prefixes of each path that is used, on another thread, and merges
    /// and splits its entries by those counts. Off by default.
    pub fn count_prefixes(mut self, count: bool) -> Self {
        self.cache.policy.access_counts = count;
        self
    }

    /// Stores and reuses work whenever that is sound, even where starting afresh is cheaper. This
    /// serves tests and comparisons.
    pub fn reuse_always(mut self, always: bool) -> Self {
        self.cache.reuse_always = always;
        self
    }

    /// How long a writer waits for its turn before it fails with
    /// [`ErrorKind::Busy`](crate::ErrorKind::Busy). The default is ten seconds.
    pub fn lock_wait(mut self, wait: Duration) -> Self {
        self.store.write_timeout = wait;
        self
    }

    /// Opens the database in a folder.
    ///
    /// # Errors
    ///
    /// Fails if the path holds anything else, if the database is damaged or of a newer format, or
    /// if there is none and none may be created.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Database> {
        let path = path.as_ref();
        let _span = tracing::debug_span!("open", path = %path.display()).entered();
        Ok(self.database(Store::open(path, self.store.clone()).map_err(Error::of_store)?))
    }

    /// Makes an empty database that lives in memory.
    pub fn in_memory(&self) -> Result<Database> {
        let disk = std::sync::Arc::new(scrubjay_storage::MemoryDisk::default());
        let options = StoreOptions { create: true, read_only: false, ..self.store.clone() };
        Ok(self.database(Store::on_disk(disk, options).map_err(Error::of_store)?))
    }

    /// A database that this creates is an extract from its first moment.
    pub(crate) fn for_extract(mut self) -> Self {
        self.store.first_attachment = Some(scrubjay_extract::empty_metadata().into());
        self
    }

    fn database(&self, store: Store) -> Database {
        let on_disk = self.mode == CacheMode::Disk && !self.store.read_only;
        let folder = store.folder().filter(|_| on_disk).map(|folder| folder.join(CACHE_FOLDER));
        let settings = (self.mode != CacheMode::Off).then(|| Settings { folder, ..self.cache.clone() });
        Database::new(store, settings, self.store.read_only)
    }
}
