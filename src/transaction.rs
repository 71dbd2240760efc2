//! Writing.

use std::fmt;
use std::sync::Arc;

use crate::{Database, Error, Inputs, LoadOptions, LoadReport, Query, Result, Snapshot, Source, UpdateReport};

/// Puts, deletes and updates that take effect together or not at all.
///
/// It holds the database's write lock. Dropping it without a commit undoes everything. A document
/// that cannot be read fails only its own put, and the transaction can go on.
///
/// ```
/// let db = scrubjay::Database::in_memory()?;
/// db.put("draft.xml", "<note>soon</note>")?;
///
/// let mut transaction = db.begin()?;
/// transaction.put("final.xml", "<note>now</note>")?;
/// transaction.delete("draft.xml")?;
/// transaction.commit()?;
/// assert_eq!(db.list()?, ["final.xml"]);
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[must_use = "a transaction that is dropped changes nothing"]
pub struct Transaction {
    // The lock must go first: dropping the last handle of the database waits for merges that need it.
    inner: scrubjay_storage::Transaction,
    database: Database,
}

impl Transaction {
    pub(crate) fn new(database: Database, inner: scrubjay_storage::Transaction) -> Transaction {
        Transaction { inner, database }
    }

    /// Puts a document last, in place of any other with its name.
    ///
    /// # Errors
    ///
    /// Fails with [`ErrorKind::Xml`](crate::ErrorKind::Xml) and a position if it is not well-formed.
    pub fn put<'a>(&mut self, name: &str, source: impl Into<Source<'a>>) -> Result<()> {
        self.put_with(name, source, &LoadOptions::new()).map(drop)
    }

    /// Like [`put`](Self::put), with a choice of encoding, DTD and repairs.
    pub fn put_with<'a>(
        &mut self,
        name: &str,
        source: impl Into<Source<'a>>,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        let _span = tracing::debug_span!("put", name).entered();
        source.into().put(name, &mut self.inner, options)
    }

    /// Puts many documents, in order, and reads them on all cores.
    ///
    /// # Errors
    ///
    /// If one cannot be read it puts none, unless [`LoadOptions::skip_invalid`] is on.
    pub fn load(&mut self, inputs: Inputs, options: &LoadOptions) -> Result<LoadReport> {
        let _span = tracing::info_span!("load", documents = inputs.len()).entered();
        inputs.load(&mut self.inner, options)
    }

    /// Removes a document, and returns whether there was one.
    pub fn delete(&mut self, name: &str) -> Result<bool> {
        self.inner.delete(name).map_err(Error::of_store)
    }

    /// Runs an updating query, which sees what this transaction has done so far.
    ///
    /// An edited document keeps its name and its place in the order. After an error of the query, the
    /// transaction is as it was.
    pub fn update(&mut self, query: &Query) -> Result<UpdateReport> {
        let view = self.inner.current().map_err(Error::of_store)?;
        crate::update::run(query, view, Some(&mut self.inner))
    }

    /// Whether a document would have this name after a commit now.
    pub fn contains(&self, name: &str) -> Result<bool> {
        self.inner.contains(name).map_err(Error::of_store)
    }

    /// The commit that this transaction builds on, without its own changes. No other commit can
    /// come between the two, so it is safe to write what was computed from this.
    pub fn base(&self) -> Snapshot {
        Snapshot::new(self.database.clone(), Arc::new(self.inner.base().clone()))
    }

    /// Makes the changes visible and durable, and returns the commit's number.
    pub fn commit(self) -> Result<u64> {
        let _span = tracing::debug_span!("commit").entered();
        self.inner.commit().map_err(Error::of_store)
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").field("base", &self.inner.base().commit()).finish_non_exhaustive()
    }
}
