//! What a query returns.

use std::fmt;
use std::time::Duration;

use scrubjay_joins::Report;

use crate::value::Provenance;
use crate::{Explanation, Item, Items, Result, Sequence, Serialization};

/// The items of a query's result, and how much of the work for them was reused.
///
/// It keeps the commit that it was read from, so later writes do not change it.
#[derive(Debug, Clone)]
pub struct Answer {
    items: Sequence,
    reuse: Reuse,
    support: u8,
    saved: Duration,
    serialization: Option<Box<Serialization>>,
    explanation: Option<Box<Explanation>>,
}

impl Answer {
    /// Damage comes before the query's own error, which it may have caused.
    pub(crate) fn new(
        outcome: Result<scrubjay_cache::Answer>,
        provenance: Provenance,
        report: Report,
    ) -> Result<Answer> {
        let answer = provenance.verified(outcome)??;
        let (reuse, support, saved) = (Reuse::of(report.reuse()), report.support(), saved_time(&report));
        Ok(Answer {
            serialization: answer.declared_serialization().map(|declared| Box::new(Serialization(declared.clone()))),
            explanation: Explanation::of(report).map(Box::new),
            items: Sequence::new(answer.items, provenance),
            reuse,
            support,
            saved,
        })
    }

    pub(crate) fn into_explanation(self) -> Explanation {
        self.explanation.map(|explanation| *explanation).unwrap_or_default()
    }

    /// The items, in order.
    pub fn items(&self) -> &Sequence {
        &self.items
    }

    /// The number of items. It reads none of them.
    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// The first item.
    pub fn first(&self) -> Option<Item> {
        self.items.get(0)
    }

    /// Goes through the items in order.
    pub fn iter(&self) -> Items {
        self.items.iter()
    }

    /// How much of the answer came from the cache.
    pub fn reuse(&self) -> Reuse {
        self.reuse
    }

    /// The percentage of joins that the cache saved.
    pub fn support(&self) -> u8 {
        self.support
    }

    /// The time that the cache is estimated to have saved: what the reused work took when it was done,
    /// less what reusing it took.
    pub fn saved(&self) -> Duration {
        self.saved
    }

    /// How the query was answered, if [`Query::explain`](crate::Query::explain) asked for that.
    pub fn explanation(&self) -> Option<&Explanation> {
        self.explanation.as_deref()
    }

    /// What the query's `declare option output:...` declarations ask for, if it has any.
    pub fn serialization(&self) -> Option<&Serialization> {
        self.serialization.as_deref()
    }
}

pub(crate) fn saved_time(report: &Report) -> Duration {
    Duration::from_nanos(report.saved as u64)
}

impl From<Answer> for Sequence {
    fn from(answer: Answer) -> Sequence {
        answer.items
    }
}

impl IntoIterator for Answer {
    type Item = Item;
    type IntoIter = Items;

    fn into_iter(self) -> Items {
        self.items.into_iter()
    }
}

impl IntoIterator for &Answer {
    type Item = Item;
    type IntoIter = Items;

    fn into_iter(self) -> Items {
        self.iter()
    }
}

/// How much of an answer came from the cache.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reuse {
    /// Nothing did.
    #[default]
    None,
    /// Some of the result's paths or branches did.
    Overlap,
    /// Every path of the result started from cached nodes, and only the remainder was run.
    Contained,
    /// The cache held the answer.
    Exact,
}

impl Reuse {
    pub(crate) fn of(reuse: scrubjay_joins::Reuse) -> Reuse {
        match reuse {
            scrubjay_joins::Reuse::None => Reuse::None,
            scrubjay_joins::Reuse::Overlap => Reuse::Overlap,
            scrubjay_joins::Reuse::Contained => Reuse::Contained,
            scrubjay_joins::Reuse::Exact => Reuse::Exact,
        }
    }
}

impl fmt::Display for Reuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Reuse::None => "none",
            Reuse::Overlap => "overlap",
            Reuse::Contained => "contained",
            Reuse::Exact => "exact",
        })
    }
}
