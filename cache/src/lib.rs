//! The cache: it holds the work that queries have done, under a byte budget, and never changes an answer, its order or
//! its error.
//!
//! An *entry* is a whole result, a compiled query, an intermediate result, a column, a keyword index, or what schema
//! matching found for a pattern or for a piece of a path. All are stored in one sharded table, each under a 128-bit
//! *fingerprint* of what it was computed from. Segments never change, so no entry is ever stale: one whose segment is
//! gone is merely useless.
//!
//! An *intermediate result* is the set of nodes on one path of one segment that satisfy a *key*, such as
//! `/shop/item[price > 50]`. It also serves any key that implies its own. The edge index is a second way into the
//! table, which finds it for such a key.
//!
//! The evaluator knows the cache only through traits: `IntermediateCache` of the joins, `ColumnCache` of the columns
//! and `IndexCache` of the search. Costs and savings are in nanoseconds throughout.
//!
//! | Module | Its job |
//! |---|---|
//! | `answer`, `stream` | A query's way through the cache. Start here |
//! | `path_templates` | Path queries that need no compiling |
//! | `intermediates`, `columns`, `keyword_indexes` | The three traits |
//! | `edge_index`, `signatures` | Finding the intermediate results that contain a key |
//! | `entry`, `policy`, `budget`, `ghosts` | What an entry is worth, what is admitted, and what makes room for it |
//! | `log`, `column_trace`, `learn` | Mining and semantic access counts |
//! | `warm` | Selecting views for a workload |
//! | `disk` | The tier that outlives the process |
//! | `listing` | The entries, as `scrubjay cache` shows them |

mod answer;
mod budget;
mod column_trace;
mod columns;
mod disk;
mod edge_index;
mod entry;
mod ghosts;
mod intermediates;
mod keyword_indexes;
mod learn;
mod listing;
mod log;
mod path_templates;
mod policy;
mod prefixes;
mod shards;
mod signatures;
mod stream;
mod warm;
mod worker;

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use scrubjay_joins::Fingerprint;
use scrubjay_query::QueryCache;
use scrubjay_storage::View;

pub use self::answer::{Answer, Query, answer};
use self::budget::Accounting;
use self::columns::Allowance;
use self::disk::Disk;
use self::edge_index::EdgeIndex;
use self::entry::{Content, Entry};
use self::keyword_indexes::IndexBuilder;
pub use self::learn::AccessCounts;
use self::learn::Learner;
pub use self::listing::{Kind, Listed};
use self::log::Log;
pub use self::log::{Context, LoggedQuery};
pub use self::policy::{Eviction, Mining, Policy, Stores};
use self::shards::{Counter, Shards};
pub use self::stream::stream;
pub use self::warm::{Template, Templates, Warmed};
use self::worker::Worker;

/// The budget of a cache whose owner names none.
pub const DEFAULT_BUDGET: usize = 64 << 20;

#[derive(Debug, Clone)]
pub struct Settings {
    /// The most heap to use, in bytes: sets, keys, plans, results, the history and all indexes.
    pub budget: usize,
    /// Store and reuse wherever that gives the right answer, even if it saves no time.
    pub reuse_always: bool,
    pub policy: Policy,
    /// Where the disk tier lives, if there is one. Its parent must exist.
    pub folder: Option<PathBuf>,
    /// The most bytes that the disk tier's files take.
    pub disk_budget: u64,
    /// Whether keyword indexes count towards that. If not, their room grows with the database.
    pub indexes_share_disk_budget: bool,
    /// Whether there is a history, and whether the disk tier takes entries that hold constants of queries.
    pub records_constants: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            budget: DEFAULT_BUDGET,
            reuse_always: false,
            policy: Policy::default(),
            folder: None,
            disk_budget: 128 << 20,
            indexes_share_disk_budget: false,
            records_constants: true,
        }
    }
}

/// What a cache holds, and what it has done since it was made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Statistics {
    pub budget: usize,
    pub bytes: usize,
    pub intermediates: usize,
    pub columns: usize,
    pub keyword_indexes: usize,
    pub schema_hits: usize,
    pub plans: usize,
    pub results: usize,
    /// The number of queries with each kind of reuse.
    pub exact: u64,
    pub contained: u64,
    pub overlap: u64,
    pub none: u64,
    /// The time that reuse is estimated to have saved.
    pub saved: Duration,
    pub evictions: u64,
    /// How often the disk tier was opened.
    pub disk_visits: u64,
}

/// One cache, for any number of threads. A lookup takes only the read locks of the shards it touches.
///
/// Dropping it writes what is worth keeping to the disk tier.
pub struct Cache(Arc<Core>);

/// What the cache's owner shares with its background work.
struct Core {
    this: Weak<Core>,
    settings: Settings,
    /// A random key for the fingerprints that only this process uses, so that no query can be crafted to collide with
    /// another.
    secret: u128,
    entries: Shards<Fingerprint, Arc<Entry>>,
    edges: EdgeIndex,
    accounting: Accounting,
    allowance: Allowance,
    log: Log,
    learner: Mutex<Learner>,
    worker: Worker,
    indexes: IndexBuilder,
    disk: Option<Disk>,
    /// The latest view that a query has read. `next_commit` is one more than its commit, for a check with no lock.
    view: Mutex<Arc<View>>,
    next_commit: AtomicU64,
    /// The number of queries with each kind of [`Reuse`](scrubjay_joins::Reuse).
    queries: [Counter; 4],
    nanoseconds_saved: Counter,
    /// Whether a result under its resolved form, or a plan, has ever been stored. Until then, no query spends time on
    /// the fingerprint that would find one.
    has_costly_results: AtomicBool,
    has_plans: AtomicBool,
}

impl std::fmt::Debug for Cache {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Cache").field("settings", &self.0.settings).finish_non_exhaustive()
    }
}

impl Cache {
    /// Touches no file and starts no thread.
    pub fn new(settings: Settings) -> Cache {
        let mut secret = [0; 16];
        // Without randomness the fingerprints still work, and only lose their guard against forgery.
        _ = getrandom::fill(&mut secret);
        Cache(Arc::new_cyclic(|this| Core {
            this: this.clone(),
            secret: u128::from_le_bytes(secret),
            entries: Shards::default(),
            edges: EdgeIndex::default(),
            accounting: Accounting::new(&settings),
            allowance: Allowance::default(),
            log: Log::new(&settings),
            learner: Mutex::default(),
            worker: Worker::default(),
            indexes: IndexBuilder::default(),
            disk: settings.folder.clone().filter(|_| settings.disk_budget > 0).map(Disk::new),
            view: Mutex::default(),
            next_commit: AtomicU64::new(0),
            queries: Default::default(),
            nanoseconds_saved: Counter::default(),
            has_costly_results: AtomicBool::new(false),
            has_plans: AtomicBool::new(false),
            settings,
        }))
    }

    /// The cache as a running query sees it.
    pub fn for_queries(&self) -> &dyn QueryCache {
        &*self.0
    }

    pub fn statistics(&self) -> Statistics {
        let core = &*self.0;
        let [none, overlap, contained, exact] = core.queries.each_ref().map(Counter::sum);
        let mut statistics = Statistics {
            budget: core.settings.budget,
            bytes: core.bytes(),
            exact,
            contained,
            overlap,
            none,
            saved: Duration::from_nanos(core.nanoseconds_saved.sum()),
            evictions: core.accounting.evictions.load(Relaxed),
            disk_visits: core.disk.as_ref().map_or(0, Disk::visits),
            ..Statistics::default()
        };
        core.entries.for_each(|entry| match entry.content {
            Content::Intermediate { nodes: None, .. } => {}
            Content::Intermediate { .. } => statistics.intermediates += 1,
            Content::SchemaHits { .. } | Content::Template { .. } => statistics.schema_hits += 1,
            Content::Column { .. } => statistics.columns += 1,
            Content::KeywordIndex { .. } => statistics.keyword_indexes += 1,
            Content::Plan { .. } => statistics.plans += 1,
            Content::Result { .. } => statistics.results += 1,
        });
        statistics
    }

    /// Fills the memory tier from the disk now, and marks the process as one that will run many
    /// queries. Without this, the disk tier is opened only once that is seen to pay.
    pub fn preload(&self, view: &View) {
        self.0.follow(view);
        self.0.preload();
    }

    /// Maps every column and keyword index that the disk tier has. Queries map those that they need, so this is
    /// for listing.
    pub fn map_files(&self) {
        self.0.map_all_columns();
        self.0.map_all_indexes();
    }

    /// The recent queries, oldest first. Those of earlier processes are there after [`Cache::preload`].
    pub fn history(&self) -> Vec<LoggedQuery> {
        self.0.log.history()
    }

    /// Waits for background work, and then learns from the queries that it has not seen yet.
    pub fn finish_background_work(&self) {
        self.0.finish_ordered_indexes();
        self.0.worker.wait();
        self.0.learn();
    }

    /// Empties both tiers and the history. An error concerns only the disk tier.
    pub fn clear(&self) -> io::Result<()> {
        self.0.indexes.cancel();
        self.0.worker.wait();
        self.0.log.clear();
        *self.0.learner.lock() = Learner::default();
        self.0.remove_where(|_| true);
        self.0.disk.as_ref().map_or(Ok(()), Disk::clear)
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        // Ordered indexes are still built if they can go to disk. In memory they would be of no use any more.
        if self.0.disk.is_some() {
            self.0.finish_ordered_indexes()
        } else {
            self.0.indexes.cancel()
        }
        self.0.worker.wait();
        self.0.save_if_worthwhile();
    }
}
