//! Reading one commit.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use scrubjay_storage::View;

use crate::extract::guard::{require_complete, require_whole};
use crate::pattern::{Matches, Pattern};
use crate::query::run_text;
use crate::value::{Provenance, verified};
use crate::{Answer, Database, Hint, Node, Query, Result, Schema, Stats, Stream, Unordered, hints, prefixes};

/// The documents of one commit. Later writes neither change it nor wait for it.
///
/// ```
/// let db = scrubjay::Database::in_memory()?;
/// db.put("a.xml", "<a/>")?;
/// let before = db.snapshot()?;
/// db.delete("a.xml")?;
/// assert_eq!(before.query("/a")?.len(), 1);
/// assert_eq!(db.query("/a")?.len(), 0);
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) database: Database,
    pub(crate) view: Arc<View>,
}

impl Snapshot {
    pub(crate) fn new(database: Database, view: Arc<View>) -> Snapshot {
        Snapshot { database, view }
    }

    /// The commit's number. It rises with each write, and with each merge of the database's files.
    pub fn commit(&self) -> u64 {
        self.view.commit()
    }

    /// Like [`Database::query`].
    pub fn query(&self, text: &str) -> Result<Answer> {
        run_text(text, self.database.cache(), self.view.clone())
    }

    /// Like [`Database::run`].
    pub fn run(&self, query: &Query) -> Result<Answer> {
        query.run(self.database.cache(), self.view.clone())
    }

    /// Like [`Database::stream`].
    pub fn stream(&self, query: &Query) -> Result<Stream> {
        Stream::new(self.database.clone(), self.view.clone(), query)
    }

    /// Like [`Database::run_unordered`].
    pub fn run_unordered(&self, query: &Query) -> Result<Unordered> {
        query.run_unordered(&self.database, self.view.clone())
    }

    /// Like [`Database::matches`].
    pub fn matches(&self, pattern: &Pattern) -> Result<Matches> {
        require_complete(&self.view, "matching a pattern")?;
        self.database.cache().inspect(|cache| cache.follow(&self.view));
        Matches::new(self.database.clone(), self.view.clone(), pattern)
    }

    /// The document node of a document, if there is one of that name.
    pub fn document(&self, name: &str) -> Result<Option<Node>> {
        let node = verified(&self.view, scrubjay_query::inspect::stored_document(&self.view, name))?;
        node.iter().try_for_each(|node| require_whole(&self.view, node))?;
        Ok(node.map(|node| Node::new(node, Provenance::of(self.view.clone()))))
    }

    /// A document as XML, if there is one of that name. To stream it, use [`Node::write_xml`].
    pub fn get(&self, name: &str) -> Result<Option<String>> {
        self.document(name)?.map(|node| node.to_xml()).transpose()
    }

    /// The names of the documents, in the order they were put.
    pub fn list(&self) -> Result<Vec<String>> {
        verified(&self.view, self.view.documents().map(|document| document.name().to_owned()).collect())
    }

    /// Every path that occurs in the documents.
    pub fn schema(&self) -> Result<Schema> {
        require_complete(&self.view, "a schema")?;
        verified(&self.view, Schema::of(&self.view))
    }

    /// The numbers of documents and nodes, and their size.
    pub fn stats(&self) -> Result<Stats> {
        verified(&self.view, Stats::of(&self.view))
    }

    /// The prefixes that the documents' root elements declare, with their namespaces. A prefix on
    /// which two roots disagree is left out, and the empty prefix stands for the default namespace.
    pub fn root_namespaces(&self) -> Result<BTreeMap<String, String>> {
        verified(&self.view, prefixes::of_roots(&self.view))
    }

    /// The [roots' prefixes](Self::root_namespaces), and each other prefix on which all its declarations agree,
    /// wherever they are.
    pub fn namespaces(&self) -> Result<BTreeMap<String, String>> {
        verified(&self.view, prefixes::of_all_elements(&self.view))
    }

    /// Whether `xi:include` elements that were not [expanded](crate::LoadOptions::xinclude) may explain why a query
    /// found nothing: the documents have some, and the query either had an empty answer or names what none of
    /// them has.
    pub fn may_lack_includes(&self, query: &Query, is_answer_empty: bool) -> Result<bool> {
        Ok(hints::has_includes(&self.view)
            && hints::may_lack_includes(&self.view, &query.name_tests()?, is_answer_empty))
    }

    /// The names in a query's paths that match nothing, each with the stored name that was likely
    /// meant. It explains many an empty answer, and does not run the query.
    pub fn hints(&self, query: &Query) -> Result<Vec<Hint>> {
        Ok(hints::find(&self.view, &query.name_tests()?))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("commit", &self.commit()).finish_non_exhaustive()
    }
}
