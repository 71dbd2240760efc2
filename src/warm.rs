//! Preparing the cache for the queries to come, and looking inside it.

use std::time::Duration;

use scrubjay_cache::{Kind, LoggedQuery};

use crate::{Database, Error, ErrorKind, Query, Result};

/// What [`Database::warm`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct WarmReport {
    /// The queries that were answered.
    pub queries: usize,
    /// The others, each with its index in the workload.
    pub failures: Vec<(usize, Error)>,
    /// The shapes of query that were considered, generalizations included.
    pub templates: usize,
    /// The intermediate results and columns that were built beyond those that the queries left.
    pub views: usize,
}

/// One thing that the cache holds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CacheEntry {
    /// What sort of thing it is.
    pub kind: CacheEntryKind,
    /// A pattern in a notation close to XPath, or a query's text.
    pub pattern: String,
    /// The memory that it takes.
    pub bytes: usize,
    /// How often it has been used.
    pub hits: u64,
    /// The estimated time that those uses saved.
    pub saved: Duration,
}

/// The sorts of [`CacheEntry`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CacheEntryKind {
    /// An intermediate result: the nodes of one path that match a pattern.
    Snapshot,
    /// An intermediate result that the next query to need it will build.
    OnOrder,
    /// The paths that a pattern matches.
    SchemaHits,
    /// A compiled query.
    Plan,
    /// A whole answer.
    Result,
    /// The values of an expression for the nodes of some paths.
    Column,
    /// The positions of the words in the nodes of one path.
    KeywordIndex,
    /// The schema hits of some steps, or of one predicate with its constant left open.
    Template,
}

impl CacheEntryKind {
    /// The kind's name in lower case.
    pub fn as_str(self) -> &'static str {
        match self {
            CacheEntryKind::Snapshot => "snapshot",
            CacheEntryKind::OnOrder => "order",
            CacheEntryKind::SchemaHits => "schema",
            CacheEntryKind::Column => "column",
            CacheEntryKind::KeywordIndex => "keywords",
            CacheEntryKind::Template => "template",
            CacheEntryKind::Plan => "plan",
            CacheEntryKind::Result => "result",
        }
    }
}

impl Database {
    /// Runs a workload, and builds the intermediate results that other queries of the same shapes will need.
    /// With [`CacheMode::Disk`](crate::CacheMode::Disk), later processes have them too.
    ///
    /// ```
    /// use scrubjay::{Database, Query, Reuse};
    ///
    /// let db = Database::options().reuse_always(true).in_memory()?;
    /// db.put("r.xml", "<r><a k='1'><b/></a><a k='2'><c/></a></r>")?;
    /// db.warm(["//a[@k = 1]/b", "//a[@k = 2][c]"].map(Query::new))?;
    /// assert_eq!(db.query("//a[@k = 2]/b")?.reuse(), Reuse::Exact);
    /// # Ok::<(), scrubjay::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the cache is off, or if its folder cannot be written to. The memory tier is warm
    /// even then. A query that fails is reported and does not stop the rest.
    pub fn warm(&self, workload: impl IntoIterator<Item = Query>) -> Result<WarmReport> {
        let _span = tracing::info_span!("warm").entered();
        let cache = self.cache().ok_or_else(|| Error::new(ErrorKind::InvalidInput, "there is no cache to warm"))?;
        let (view, mut report) = (self.view()?, WarmReport::default());
        let warmed = cache.warm(&view, || {
            for (index, query) in workload.into_iter().enumerate() {
                match query.run(Some(cache), view.clone()) {
                    Ok(_) => report.queries += 1,
                    Err(error) => report.failures.push((index, error)),
                }
            }
            report.queries
        });
        match warmed.unsaved {
            Some(error) => Err(Error::of_cache("write", error)),
            None => Ok(WarmReport { templates: warmed.templates, views: warmed.views, ..report }),
        }
    }

    /// The recent queries that had to be evaluated, oldest first: a workload for [`warm`](Self::warm).
    ///
    /// It includes those of earlier processes, and no query that was prepared or had variables bound.
    pub fn query_history(&self) -> Result<Vec<Query>> {
        let query = |LoggedQuery { text, context }: LoggedQuery| {
            let context = *context.unwrap_or_default();
            let query = Query::new(&*text).xpath1(context.xpath1);
            let query = context.default_namespace.into_iter().fold(query, Query::default_namespace);
            context.namespaces.into_iter().fold(query, |query, (prefix, uri)| query.namespace(&prefix, uri))
        };
        self.preload_cache()?;
        Ok(self.cache().into_iter().flat_map(|cache| cache.history()).map(query).collect())
    }

    /// Reads the work of earlier processes into memory now. Call it before running many queries.
    ///
    /// Without it, that happens in the background once queries have computed for about 15 ms.
    pub fn preload_cache(&self) -> Result<()> {
        let view = self.view()?;
        self.cache().inspect(|cache| cache.preload(&view));
        Ok(())
    }

    /// What the cache holds in memory and the columns and keyword indexes that it has on disk, with what
    /// has saved the most time first.
    pub fn cache_entries(&self) -> Result<Vec<CacheEntry>> {
        let view = self.view()?;
        self.cache().inspect(|cache| cache.map_files());
        let entries = self.cache().into_iter().flat_map(|cache| cache.entries(&view)).map(|entry| {
            let kind = match entry.kind {
                Kind::Intermediate => CacheEntryKind::Snapshot,
                Kind::Order => CacheEntryKind::OnOrder,
                Kind::SchemaHits => CacheEntryKind::SchemaHits,
                Kind::Column => CacheEntryKind::Column,
                Kind::KeywordIndex => CacheEntryKind::KeywordIndex,
                Kind::Template => CacheEntryKind::Template,
                Kind::Plan => CacheEntryKind::Plan,
                Kind::Result => CacheEntryKind::Result,
            };
            CacheEntry { kind, pattern: entry.pattern, bytes: entry.bytes, hits: entry.hits.into(), saved: entry.saved }
        });
        Ok(entries.collect())
    }
}
