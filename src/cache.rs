//! The cache as its owner sees it: a mode, and statistics.

/// Where the work of earlier queries is kept. No mode changes an answer, its order or its error.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CacheMode {
    /// No result, intermediate result, column, schema hit or plan is kept from one query to the next.
    Off,
    /// In memory, until the database is closed.
    Memory,
    /// In memory, and in the database's folder for later processes. For a database that is in
    /// memory or opened read-only, this is the same as `Memory`.
    #[default]
    Disk,
}

/// What the cache holds, and what it has done since the database was opened.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStats {
    /// The most memory that it may use, in bytes.
    pub budget: usize,
    /// The memory that it uses, in bytes.
    pub bytes: usize,
    /// The intermediate results: the node sets that plan steps have left. They are no [`Snapshot`](crate::Snapshot)s.
    pub snapshots: usize,
    /// The expressions whose values are held for the nodes of some paths.
    pub columns: usize,
    /// The keyword indexes that are in use.
    pub keyword_indexes: usize,
    /// The patterns whose matches in the schema are retained.
    pub schema_hits: usize,
    /// The compiled queries.
    pub plans: usize,
    /// The whole answers.
    pub results: usize,
    /// The number of queries with [`Reuse::Exact`](crate::Reuse::Exact).
    pub exact: u64,
    /// The number of queries with [`Reuse::Contained`](crate::Reuse::Contained).
    pub contained: u64,
    /// The number of queries with [`Reuse::Overlap`](crate::Reuse::Overlap).
    pub overlap: u64,
    /// The number of queries that reused nothing.
    pub misses: u64,
    /// The sum of [`Answer::saved`](crate::Answer::saved) over all those queries.
    pub saved: std::time::Duration,
    /// The entries that were dropped to stay within the budget.
    pub evictions: u64,
}

impl CacheStats {
    pub(crate) fn of(cache: &scrubjay_cache::Cache) -> CacheStats {
        let inner = cache.statistics();
        CacheStats {
            budget: inner.budget,
            bytes: inner.bytes,
            snapshots: inner.intermediates,
            schema_hits: inner.schema_hits,
            columns: inner.columns,
            keyword_indexes: inner.keyword_indexes,
            saved: inner.saved,
            plans: inner.plans,
            results: inner.results,
            exact: inner.exact,
            contained: inner.contained,
            overlap: inner.overlap,
            misses: inner.none,
            evictions: inner.evictions,
        }
    }
}
