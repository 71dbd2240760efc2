//! Running an updating query.

use std::num::NonZero;

use scrubjay_query::Change;
use scrubjay_storage::{Transaction, View};

use crate::value::verified;
use crate::{Error, Explanation, Query, Result};

/// What an update has changed, or would change.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UpdateReport {
    /// The documents that are edited, in the database's order, and then those that `fn:put` stores.
    pub documents: Vec<DocumentUpdate>,
    /// How the targets were found, if [`Query::explain`] asked for that.
    pub explanation: Option<Explanation>,
}

/// The updates of one document. One that lies within a deleted or replaced node counts too.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DocumentUpdate {
    /// The document's name.
    pub name: String,
    /// Whether `fn:put` stores it.
    pub is_put: bool,
    /// The number of insertions.
    pub inserts: usize,
    /// The number of deletions.
    pub deletes: usize,
    /// The number of replacements of nodes or values.
    pub replacements: usize,
    /// The number of renamings.
    pub renames: usize,
}

impl UpdateReport {
    /// The names of the [`documents`](Self::documents).
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.documents.iter().map(|document| document.name.as_str())
    }
}

impl DocumentUpdate {
    fn of(change: &Change<'_>) -> DocumentUpdate {
        let scrubjay_query::ChangeCounts { inserts, deletes, replacements, renames } = change.counts();
        DocumentUpdate { name: change.name.clone(), is_put: change.is_put, inserts, deletes, replacements, renames }
    }
}

/// Evaluates `query` on `view`, and writes its changes to the transaction if there is one.
pub(crate) fn run(query: &Query, view: View, transaction: Option<&mut Transaction>) -> Result<UpdateReport> {
    let _span = tracing::debug_span!("update", text = query.text()).entered();
    let (program, view) = (query.program()?, std::sync::Arc::new(view));
    query.require_coverage(&view)?;
    let (environment, provenance) = (query.environment(&view), query.provenance(view.clone()));
    let of_query = |error| Error::of_query(&error, Some(query.text()));
    let mut report = query.new_report();
    // A read that meets damage gives an empty value, which must never be written.
    let pending = provenance.verified(program.pending_updates(&environment, &mut report))?.map_err(of_query)?;
    let changes = verified(&view, pending.changes(&view))?.map_err(of_query)?;
    if let Some(transaction) = transaction {
        let names: Vec<&str> = changes.iter().map(|change| change.name.as_str()).collect();
        let written = transaction.rewrite(&names, NonZero::new(environment.threads), |index, draft| {
            changes[index].write(draft)?;
            provenance.verified(()).map_err(std::io::Error::other)
        });
        written.map_err(Error::of_store)?;
    }
    Ok(UpdateReport {
        documents: changes.iter().map(DocumentUpdate::of).collect(),
        explanation: Explanation::of(report),
    })
}
