//! Keeping an extract up to date, and reading through it.

mod child;
pub(crate) mod guard;
mod origin;

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use scrubjay_extract::{Maintainer, Uses, stored_bytes};
use scrubjay_storage::View;

pub use self::child::ChildOrigin;
use self::guard::holdings;
pub use self::origin::Origin;
use crate::{Answer, CacheMode, Database, Error, ErrorKind, OpenOptions, Query, Result};

/// The part of a database that some queries read, kept elsewhere and tied to its [`Origin`].
///
/// A query that the extract covers is answered from it, with just the origin's answer. Any other goes
/// to the origin. The extract's folder also opens as a read-only [`Database`], with no origin. There a
/// query that is not covered fails with [`ErrorKind::Uncovered`].
///
/// ```
/// use scrubjay::{Database, ErrorKind, Extract, Query};
///
/// let library = Database::in_memory()?;
/// library.put("shelf.xml", "<shelf><book price='65'>Corvids</book><book price='20'>Oaks</book></shelf>")?;
///
/// let extract = Extract::in_memory(library)?;
/// extract.add([&Query::new("//book[@price > 50]")])?;
///
/// let alone = extract.database();
/// assert_eq!(alone.query("/shelf/*[@price > 60]/text()")?.items().strings()?, ["Corvids"]);
/// assert_eq!(alone.query("//book").unwrap_err().kind(), ErrorKind::Uncovered);
/// assert_eq!(extract.query("//book")?.len(), 2);
/// # Ok::<(), scrubjay::Error>(())
/// ```
pub struct Extract {
    database: Database,
    origin: Box<dyn Origin>,
    check_interval: Duration,
    budget: Option<u64>,
    learns: bool,
    /// Held during a change, so that the handle's threads wait here and not for the store's lock.
    changing: Mutex<()>,
    checked: Mutex<Option<Instant>>,
    uses: Mutex<Uses>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Extract {
    /// Opens the extract in a folder, and creates one with no patterns if the folder is empty or does
    /// not exist. It does not contact the origin.
    ///
    /// # Errors
    ///
    /// As for [`OpenOptions::open`], and with [`ErrorKind::InvalidInput`] for an ordinary database.
    pub fn open(path: impl AsRef<Path>, origin: impl Origin + 'static) -> Result<Extract> {
        Extract::new(OpenOptions::new().for_extract().open(path)?, Box::new(origin))
    }

    /// Makes an extract with no patterns that lives in memory.
    pub fn in_memory(origin: impl Origin + 'static) -> Result<Extract> {
        Extract::new(OpenOptions::new().for_extract().in_memory()?, Box::new(origin))
    }

    fn new(database: Database, origin: Box<dyn Origin>) -> Result<Extract> {
        if holdings(&*database.view()?)?.is_none() {
            return Err(Error::of_extract(scrubjay_extract::Error::NotAnExtract, None));
        }
        let (changing, checked, uses) = Default::default();
        Ok(Extract {
            database,
            origin,
            check_interval: Duration::ZERO,
            budget: None,
            learns: false,
            changing,
            checked,
            uses,
        })
    }

    /// How long queries may go without asking the origin whether it has a newer commit. With zero, the
    /// default, each asks. With [`Duration::MAX`] none does, unless the extract was never filled.
    #[must_use]
    pub fn check_interval(mut self, interval: Duration) -> Self {
        self.check_interval = interval;
        self
    }

    /// Whether a query that is not covered becomes a pattern. Off by default.
    #[must_use]
    pub fn learn(mut self, learn: bool) -> Self {
        self.learns = learn;
        self
    }

    /// The most [bytes](Self::bytes) that a change may leave. The patterns with the fewest uses for their
    /// size go first. There is no limit by default.
    #[must_use]
    pub fn budget(mut self, bytes: u64) -> Self {
        self.budget = Some(bytes);
        self
    }

    /// The extract alone, which never contacts the origin.
    pub fn database(&self) -> &Database {
        &self.database
    }

    /// The size of the extract's documents and metadata.
    pub fn bytes(&self) -> Result<u64> {
        Ok(stored_bytes(&*self.database.view()?))
    }

    /// The queries that the extract was made for, oldest first.
    pub fn patterns(&self) -> Result<Vec<String>> {
        let view = self.database.view()?;
        Ok(holdings(&view)?.into_iter().flat_map(|held| held.queries()).map(String::from).collect())
    }

    /// The origin's commit that the extract reflects, unless it was never filled.
    pub fn origin_commit(&self) -> Result<Option<u64>> {
        Ok(holdings(&*self.database.view()?)?.and_then(|held| held.origin_commit()))
    }

    /// Whether the extract, as it is, can answer the query alone.
    pub fn covers(&self, query: &Query) -> Result<bool> {
        match query.require_coverage(&*self.database.view()?) {
            Err(error) if error.kind() == ErrorKind::Uncovered => Ok(false),
            outcome => outcome.map(|_| true),
        }
    }

    /// Fetches what the queries read, with the values that their variables have now, and merges it in.
    /// This catches up with the origin too, all in one commit.
    ///
    /// # Errors
    ///
    /// Fails with [`ErrorKind::LimitExceeded`] if that alone is more than the budget.
    pub fn add<'q>(&self, queries: impl IntoIterator<Item = &'q Query>) -> Result<()> {
        self.fetch(queries, false)?;
        self.enforce_budget()
    }

    /// Like [`add`](Self::add), in place of all the present patterns.
    pub fn replace<'q>(&self, queries: impl IntoIterator<Item = &'q Query>) -> Result<()> {
        self.fetch(queries, true)?;
        self.enforce_budget()
    }

    /// Drops the query's pattern and all that no other needs, without contacting the origin. Returns
    /// whether there was such a pattern.
    pub fn remove(&self, query: &Query) -> Result<bool> {
        let footprint = query.analysis()?.footprint;
        self.change(|keeper| keeper.remove(&footprint))
    }

    /// Catches up with the origin now, and returns whether that had a newer commit. Only the documents
    /// that have changed are fetched.
    pub fn refresh(&self) -> Result<bool> {
        let asked = Instant::now();
        let was_behind = self.change(|keeper| keeper.refresh())?;
        *locked(&self.checked) = Some(asked);
        if was_behind {
            self.enforce_budget()?;
        }
        Ok(was_behind)
    }

    /// Like [`Database::query`], from the extract if it can and otherwise from the origin.
    pub fn query(&self, text: &str) -> Result<Answer> {
        self.run(&Query::new(text))
    }

    /// Like [`Database::run`], from the extract if it can and otherwise from the origin. The query's time
    /// limit and cancel token do not cover an exchange with the origin.
    pub fn run(&self, query: &Query) -> Result<Answer> {
        query.stay_within_given_nodes()?;
        let is_due = match *locked(&self.checked) {
            Some(checked) => checked.elapsed() >= self.check_interval,
            None => self.check_interval != Duration::MAX,
        };
        if is_due || self.origin_commit()?.is_none() {
            self.refresh()?;
        }
        if let Some(answer) = self.answer_from(self.database.view()?, query) {
            return answer;
        }
        if self.learns {
            match self.fetch([query], false) {
                Err(error) if error.kind() == ErrorKind::LimitExceeded => {}
                fetched => {
                    // The query is answered first, because the budget may drop its pattern again.
                    let answer = self.answer_from(fetched.and_then(|()| self.database.view())?, query);
                    self.enforce_budget()?;
                    if let Some(answer) = answer {
                        return answer;
                    }
                }
            }
        }
        self.origin.answer(query).unwrap_or_else(|| self.answer_from_scratch(query))
    }

    /// `None` if the query is not covered.
    fn answer_from(&self, view: Arc<View>, query: &Query) -> Option<Result<Answer>> {
        let patterns = match query.require_coverage(&view) {
            Ok(patterns) => patterns,
            Err(error) => return (error.kind() != ErrorKind::Uncovered).then_some(Err(error)),
        };
        for pattern in patterns.iter().flat_map(|patterns| patterns.iter()) {
            *locked(&self.uses).entry(*pattern).or_default() += 1;
        }
        Some(query.run(self.database.cache(), view))
    }

    /// Runs the query on an extract of its own, which lasts as long as the answer.
    fn answer_from_scratch(&self, query: &Query) -> Result<Answer> {
        let scratch = OpenOptions::new().cache(CacheMode::Off).for_extract().in_memory()?;
        let pattern = vec![(String::new(), query.analysis()?.footprint)];
        self.with_keeper(&scratch, &mut Uses::default(), |keeper| keeper.add(pattern, false, None))?;
        scratch.run(query)
    }

    fn fetch<'q>(&self, queries: impl IntoIterator<Item = &'q Query>, instead: bool) -> Result<()> {
        let patterns = queries.into_iter().map(|query| Ok((query.text().to_owned(), query.analysis()?.footprint)));
        let (patterns, asked) = (patterns.collect::<Result<_>>()?, Instant::now());
        self.change(|keeper| keeper.add(patterns, instead, self.budget))?;
        *locked(&self.checked) = Some(asked);
        Ok(())
    }

    fn enforce_budget(&self) -> Result<()> {
        self.budget.map_or(Ok(()), |budget| self.change(|keeper| keeper.shrink_to(budget)))
    }

    fn change<T>(&self, work: impl FnOnce(&mut Maintainer<'_>) -> scrubjay_extract::Result<T>) -> Result<T> {
        let _changing = locked(&self.changing);
        let mut uses = std::mem::take(&mut *locked(&self.uses));
        let outcome = self.with_keeper(&self.database, &mut uses, work);
        // A commit takes the uses that it has recorded. Any that are left go back, to be recorded by a later one.
        uses.into_iter().for_each(|(pattern, count)| *locked(&self.uses).entry(pattern).or_default() += count);
        outcome
    }

    fn with_keeper<T>(
        &self,
        database: &Database,
        uses: &mut Uses,
        work: impl FnOnce(&mut Maintainer<'_>) -> scrubjay_extract::Result<T>,
    ) -> Result<T> {
        let exchange = |request: &[u8]| self.origin.exchange(request).map_err(Into::into);
        work(&mut Maintainer { store: database.store(), exchange: &exchange, uses })
            .map_err(|it| Error::of_extract(it, None))
    }
}

impl fmt::Debug for Extract {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Extract").field("path", &self.database.path()).finish_non_exhaustive()
    }
}
