//! A result that is handed over as it is computed.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::{fmt, io};

use scrubjay_joins::Report;
use scrubjay_query::{Guard, Program, serialize};
use scrubjay_storage::View;

use crate::value::Undamaged;
use crate::{Database, Error, Item, Query, Result, Reuse, Serialization};

/// A compiled query on one commit, whose items are handed over in order as they are computed.
///
/// The result need not fit in memory, and what is not asked for is not computed. That holds for loops,
/// mappings and filters; an `order by`, a `group by` or a `try` must first see all its input. A result that
/// is read to its end enters the cache if it is small enough.
///
/// An error may come after some items. The query's time limit runs until the last item has been computed,
/// and so includes the time spent on the items before it.
///
/// ```
/// use scrubjay::{Database, Query};
///
/// let squares = Query::new("for $n in 1 to 1000000000000 return $n * $n");
/// let mut sum = 0;
/// Database::in_memory()?.stream(&squares)?.limit(3).for_each(|square| {
///     sum += square.as_i64().unwrap();
///     Ok::<(), scrubjay::Error>(())
/// })?;
/// assert_eq!(sum, 14);
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[must_use = "a stream computes nothing until it is read"]
pub struct Stream {
    database: Database,
    view: Arc<View>,
    query: Query,
    program: Program,
    limit: Option<usize>,
}

impl Stream {
    pub(crate) fn new(database: Database, view: Arc<View>, query: &Query) -> Result<Stream> {
        query.require_coverage(&view)?;
        Ok(Stream { program: query.program()?, database, view, query: query.clone(), limit: None })
    }

    /// Stops after so many items. An error that would have come later is not raised.
    pub fn limit(self, items: usize) -> Stream {
        Stream { limit: Some(items), ..self }
    }

    /// What the query's `declare option output:...` declarations ask for, if it has any.
    pub fn serialization(&self) -> Option<Serialization> {
        self.program.declared_serialization().map(|declared| Serialization((*declared).clone()))
    }

    /// The string values of the keys, in order, if the query's text shows that every item is a map with just
    /// these. They can head a table before its first row is known.
    pub fn map_keys(&self) -> Option<Vec<String>> {
        self.program.map_keys()
    }

    /// Runs the query, and calls `receive` with each item. Returns how much of the work came from the cache.
    ///
    /// # Errors
    ///
    /// Stops at the first error of the query or of `receive`.
    pub fn for_each<E: From<Error>>(self, mut receive: impl FnMut(Item) -> Result<(), E>) -> Result<Reuse, E> {
        let text = self.query.text();
        let _span = tracing::debug_span!("query", text).entered();
        let (provenance, mut report) = (self.query.provenance(self.view.clone()), Report::default());
        let (mut left, mut failure) = (self.limit.unwrap_or(usize::MAX), None);
        let outcome = scrubjay_cache::stream(
            self.database.cache(),
            (self.query.for_cache()?, &self.program),
            &self.query.environment(&self.view),
            &mut report,
            self.limit.is_some(),
            &mut |item| {
                if left > 0 {
                    left -= 1;
                    failure =
                        provenance.verified(Item::new(item, &provenance)).map_err(E::from).and_then(&mut receive).err();
                }
                if left == 0 || failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            },
        );
        failure.map_or(Ok(()), Err)?;
        // Damage comes before the query's own error, which it may have caused.
        provenance.verified(outcome)?.map_err(|error| Error::of_query(&error, Some(text)))?;
        Ok(Reuse::of(report.reuse()))
    }

    /// Runs the query, and writes its result as [`Sequence::write`](crate::Sequence::write) does.
    pub fn write(self, out: impl io::Write, how: &Serialization) -> Result<Reuse> {
        let (provenance, mut reuse, mut query_error) = (self.query.provenance(self.view.clone()), Reuse::None, None);
        let produce = |next_part: serialize::NextPart<'_>| {
            let mut serialized = Ok(());
            let streamed = self.for_each(|item| {
                serialized = next_part(&item.into_parts().0.into());
                serialized.clone().map_err(|error| Error::of_query(&error, None))
            });
            serialized?;
            reuse = streamed.map_err(|error| {
                query_error = Some(error);
                // This one only stops the serializer, and is never shown.
                scrubjay_query::Error::new("FOER0000", "the query failed")
            })?;
            Ok(())
        };
        let written =
            serialize::write_in_parts(produce, &how.0, &Guard::unlimited(), Undamaged { out, provenance: &provenance });
        query_error.map_or(Ok(()), Err)?;
        provenance.verified(written)?.map_err(Error::of_write).map(|()| reuse)
    }
}

impl fmt::Debug for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream").field("query", &self.query).field("limit", &self.limit).finish_non_exhaustive()
    }
}
