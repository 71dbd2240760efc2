//! A result in no set order, of which the cached part comes first.

use std::fmt;

use scrubjay_joins::Report;
use scrubjay_query::{Limits, PendingPath};

use crate::value::Provenance;
use crate::{Answer, Database, Error, Item, Items, Result, Reuse, Sequence};

/// The items of a result, computed as they are asked for, with those that the cache holds first.
///
/// A request for any few items may thus need no evaluation at all. That holds for a query that is one
/// path. Any other query is evaluated whole, and its items come in their usual order. The query's time
/// limit and cancel token cover the whole iteration. Nothing follows an error.
///
/// ```
/// use scrubjay::{Database, Query, Reuse};
///
/// let db = Database::options().reuse_always(true).in_memory()?;
/// db.put("bib.xml", "<bib><article><year>2024</year></article><book><year>2025</year></book></bib>")?;
/// db.query("//book[year > 2020]")?;
///
/// let mut recent = db.run_unordered(&Query::new("/bib/*[year > 2020]"))?;
/// assert_eq!(recent.next().unwrap()?.string_value()?, "2025");
/// assert_eq!(recent.reuse(), Reuse::Exact);
/// assert_eq!(recent.next().unwrap()?.string_value()?, "2024");
/// assert_eq!(recent.reuse(), Reuse::Overlap);
/// # Ok::<(), scrubjay::Error>(())
/// ```
pub struct Unordered {
    database: Database,
    provenance: Provenance,
    limits: Limits,
    pending: std::vec::IntoIter<PendingPath>,
    current: Items,
    report: Report,
    reuse: Reuse,
}

impl Unordered {
    pub(crate) fn of_paths(
        database: Database,
        provenance: Provenance,
        limits: Limits,
        pending: Vec<PendingPath>,
    ) -> Unordered {
        let current = Sequence::default().into_iter();
        Unordered {
            database,
            provenance,
            limits,
            pending: pending.into_iter(),
            current,
            report: Report::default(),
            reuse: Reuse::None,
        }
    }

    pub(crate) fn of_answer(database: Database, answer: Answer) -> Unordered {
        let empty = Unordered::of_paths(database, Provenance::default(), Limits::default(), Vec::new());
        Unordered { reuse: answer.reuse(), current: answer.into_iter(), ..empty }
    }

    /// How much of the work so far came from the cache.
    pub fn reuse(&self) -> Reuse {
        self.reuse
    }

    fn find(&mut self) -> Result<Option<Item>> {
        loop {
            if let Some(item) = self.provenance.verified(self.current.next())? {
                return Ok(Some(item));
            }
            let Some(path) = self.pending.next() else { return Ok(None) };
            let cache = self.database.cache().map(scrubjay_cache::Cache::for_queries);
            let nodes = self.limits.check().and_then(|()| path.evaluate(cache, &mut self.report));
            let nodes = self.provenance.verified(nodes)?.map_err(|error| Error::of_query(&error, None))?;
            self.current = Sequence::new(nodes, self.provenance.clone()).into_iter();
            self.reuse = Reuse::of(self.report.reuse());
        }
    }
}

impl Iterator for Unordered {
    type Item = Result<Item>;

    fn next(&mut self) -> Option<Result<Item>> {
        let found = self.find();
        if found.is_err() {
            (self.provenance, self.pending, self.current) =
                (Provenance::default(), Default::default(), Sequence::default().into_iter());
        }
        found.transpose()
    }
}

impl fmt::Debug for Unordered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unordered").field("reuse", &self.reuse).finish_non_exhaustive()
    }
}
