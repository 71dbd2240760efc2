//! The handle through which everything else is reached.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use scrubjay_cache::{Cache, Settings};
use scrubjay_storage::{PerProcess, Store, View};

use crate::pattern::{Matches, Pattern};
use crate::prefixes::LatestPrefixes;
use crate::query::run_text;
use crate::{
    Answer, CacheStats, Error, ErrorKind, Explanation, Inputs, LoadOptions, LoadReport, OpenOptions, Query, Result,
    Schema, Snapshot, Source, Stats, Stream, Transaction, Unordered, UpdateReport,
};

/// A collection of named XML documents, and the cache of the work that queries on it have done.
///
/// Clones are cheap, share the cache and may go to other threads. Any number of threads and
/// processes may read while one writes. Dropping the last clone waits for any merge that is under
/// way, and writes to disk what the cache finds worth keeping.
///
/// A forked child may go on with a handle that it inherits, but not with a [`Transaction`]. Whatever
/// it uses or drops, its parent is not disturbed.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("birds.sj");
/// let db = scrubjay::Database::open(path)?;
/// db.put("jays.xml", "<birds><bird wing='13'>scrub jay</bird><bird wing='15'>pinyon jay</bird></birds>")?;
///
/// let large = db.query("//bird[@wing > 14]")?;
/// assert_eq!(large.items().strings()?, ["pinyon jay"]);
///
/// assert_eq!(db.list()?, ["jays.xml"]);
/// assert!(db.delete("jays.xml")?);
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Clone)]
pub struct Database(Arc<Shared>);

struct Shared {
    /// Made on first use, so that a process that only writes never opens the disk tier. A forked child
    /// starts with an empty one, because its parent's background work may have held any lock of the old one.
    cache: PerProcess<Cache>,
    cache_settings: Option<Settings>,
    prefixes: PerProcess<LatestPrefixes>,
    store: Store,
    read_only: bool,
}

impl Database {
    /// Opens the database in a folder, and creates it if the folder is empty or does not exist.
    ///
    /// # Errors
    ///
    /// As for [`OpenOptions::open`].
    pub fn open(path: impl AsRef<Path>) -> Result<Database> {
        OpenOptions::new().open(path)
    }

    /// Makes an empty database that lives in memory.
    pub fn in_memory() -> Result<Database> {
        OpenOptions::new().in_memory()
    }

    /// Starts to choose how a database is opened.
    pub fn options() -> OpenOptions {
        OpenOptions::new()
    }

    /// The database's folder, unless it is in memory.
    pub fn path(&self) -> Option<&Path> {
        self.0.store.folder()
    }

    /// Runs a query on the latest commit.
    ///
    /// Never paste outside values into the text: bind them to a [`Query`] and [`run`](Self::run) that.
    pub fn query(&self, text: &str) -> Result<Answer> {
        run_text(text, self.cache(), self.view()?)
    }

    /// Runs a query that has variables, namespaces or limits, or is prepared, on the latest commit.
    pub fn run(&self, query: &Query) -> Result<Answer> {
        query.run(self.cache(), self.view()?)
    }

    /// Compiles a query for the latest commit, to hand over its items as they are computed.
    ///
    /// # Errors
    ///
    /// Fails with the query's static errors. The others come as the stream is read.
    pub fn stream(&self, query: &Query) -> Result<Stream> {
        self.snapshot()?.stream(query)
    }

    /// Runs a query on the latest commit for a caller who needs no order, or only some of the items.
    pub fn run_unordered(&self, query: &Query) -> Result<Unordered> {
        self.snapshot()?.run_unordered(query)
    }

    /// The whole matches of a pattern in the latest commit.
    ///
    /// # Errors
    ///
    /// Fails with [`ErrorKind::InvalidInput`] if the pattern is empty or not connected, or puts an
    /// attribute in order with another node.
    pub fn matches(&self, pattern: &Pattern) -> Result<Matches> {
        self.snapshot()?.matches(pattern)
    }

    /// Runs a query, and tells how it was answered. [`Query::explain`] gives the answer as well.
    pub fn explain(&self, text: &str) -> Result<Explanation> {
        Ok(self.run(&Query::new(text).explain(true))?.into_explanation())
    }

    /// The latest commit, which stays as it is whatever is written later. It never waits for a writer.
    pub fn snapshot(&self) -> Result<Snapshot> {
        Ok(Snapshot::new(self.clone(), self.view()?))
    }

    /// A document as XML, if there is one of that name.
    pub fn get(&self, name: &str) -> Result<Option<String>> {
        self.snapshot()?.get(name)
    }

    /// The names of the documents, in the order they were put.
    pub fn list(&self) -> Result<Vec<String>> {
        self.snapshot()?.list()
    }

    /// Every path that occurs in the documents.
    pub fn schema(&self) -> Result<Schema> {
        self.snapshot()?.schema()
    }

    /// The numbers of documents and nodes, and their size.
    pub fn stats(&self) -> Result<Stats> {
        self.snapshot()?.stats()
    }

    /// Starts a transaction, once any other writer has finished.
    ///
    /// # Errors
    ///
    /// Fails with [`ErrorKind::Busy`] after the [lock wait](OpenOptions::lock_wait), as it also does
    /// if the caller still holds another transaction.
    pub fn begin(&self) -> Result<Transaction> {
        let store = self.writable()?;
        refuse_extract(&*self.view()?)?;
        Ok(Transaction::new(self.clone(), store.begin().map_err(Error::of_store)?))
    }

    /// Does [`Transaction::put`] and commits.
    pub fn put<'a>(&self, name: &str, source: impl Into<Source<'a>>) -> Result<()> {
        self.write(|transaction| transaction.put(name, source))
    }

    /// Does [`Transaction::put_with`] and commits.
    pub fn put_with<'a>(&self, name: &str, source: impl Into<Source<'a>>, options: &LoadOptions) -> Result<LoadReport> {
        self.write(|transaction| transaction.put_with(name, source, options))
    }

    /// Does [`Transaction::load`] and commits.
    pub fn load(&self, inputs: Inputs, options: &LoadOptions) -> Result<LoadReport> {
        self.write(|transaction| transaction.load(inputs, options))
    }

    /// Removes a document, and returns whether there was one.
    pub fn delete(&self, name: &str) -> Result<bool> {
        self.write(|transaction| transaction.delete(name))
    }

    /// Does [`Transaction::update`] and commits. No other write comes between its reading and its commit.
    ///
    /// ```
    /// use scrubjay::{Database, Query};
    ///
    /// let db = Database::in_memory()?;
    /// db.put("count.xml", "<count>1</count>")?;
    /// let report = db.update(&Query::new("replace value of node /count with /count + 1"))?;
    /// assert_eq!(Vec::from_iter(report.names()), ["count.xml"]);
    /// assert_eq!(db.query("/count")?.items().strings()?, ["2"]);
    /// # Ok::<(), scrubjay::Error>(())
    /// ```
    pub fn update(&self, query: &Query) -> Result<UpdateReport> {
        self.write(|transaction| transaction.update(query))
    }

    /// What [`update`](Self::update) would change in the latest commit. It takes no lock and writes nothing.
    pub fn dry_run(&self, query: &Query) -> Result<UpdateReport> {
        let view = self.view()?;
        refuse_extract(&view)?;
        crate::update::run(query, View::clone(&view), None)
    }

    /// What the cache holds and has done. With the cache off, all is zero.
    pub fn cache_stats(&self) -> CacheStats {
        self.cache().map(CacheStats::of).unwrap_or_default()
    }

    /// Forgets all earlier queries and their work, in memory and on disk. A handle that keeps no cache on
    /// disk, because of its [mode](crate::CacheMode) or because it is read-only, leaves the files alone.
    ///
    /// # Errors
    ///
    /// Fails if the cache's files cannot be removed.
    pub fn clear_cache(&self) -> Result<()> {
        self.cache().map_or(Ok(()), Cache::clear).map_err(|error| Error::of_cache("clear", error))
    }

    /// Verifies every checksum and invariant of the latest commit.
    ///
    /// # Errors
    ///
    /// Fails with [`ErrorKind::Damaged`] if one does not hold.
    pub fn check(&self) -> Result<()> {
        let _span = tracing::info_span!("check").entered();
        self.0.store.check().map_err(Error::of_store)?;
        crate::extract::guard::holdings(&*self.view()?).map(drop)
    }

    /// Merges the documents into as few files as fit, and frees the room of deleted ones.
    pub fn compact(&self) -> Result<()> {
        let _span = tracing::info_span!("compact").entered();
        self.writable()?.compact().map(drop).map_err(Error::of_store)
    }

    /// Copies the latest commit to a folder that is empty or does not exist, while writers go on.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        let _span = tracing::info_span!("backup").entered();
        self.0.store.backup(path).map(drop).map_err(Error::of_store)
    }

    /// Removes the database from the disk if opening it created it and it was never written to or
    /// queried, as after a first load that failed. Returns whether it did.
    #[doc(hidden)]
    pub fn remove_if_new(self) -> Result<bool> {
        if self.0.cache.get().is_some() {
            return Ok(false);
        }
        self.0.store.remove_if_new().map_err(Error::of_store)
    }

    pub(crate) fn new(store: Store, cache_settings: Option<Settings>, read_only: bool) -> Database {
        let (cache, prefixes) = Default::default();
        Database(Arc::new(Shared { cache, cache_settings, prefixes, store, read_only }))
    }

    pub(crate) fn cache(&self) -> Option<&Cache> {
        let settings = self.0.cache_settings.as_ref()?;
        Some(self.0.cache.get_or_init(|| Cache::new(settings.clone())))
    }

    pub(crate) fn latest_prefixes(&self) -> &LatestPrefixes {
        self.0.prefixes.get_or_init(LatestPrefixes::default)
    }

    pub(crate) fn store(&self) -> &Store {
        &self.0.store
    }

    pub(crate) fn view(&self) -> Result<Arc<View>> {
        self.0.store.view().map_err(Error::of_store)
    }

    fn writable(&self) -> Result<&Store> {
        match self.0.read_only {
            true => Err(Error::new(ErrorKind::ReadOnly, "the database was opened read-only")),
            false => Ok(&self.0.store),
        }
    }

    fn write<T>(&self, change: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
        let mut transaction = self.begin()?;
        let outcome = change(&mut transaction)?;
        transaction.commit().map(|_| outcome)
    }
}

fn refuse_extract(view: &View) -> Result<()> {
    match view.attachment() {
        Some(_) => Err(Error::new(ErrorKind::ReadOnly, "this is an extract, which changes only with its origin")),
        None => Ok(()),
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("path", &self.path()).finish_non_exhaustive()
    }
}
