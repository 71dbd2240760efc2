//! Sequences of items.

use std::ops::Range;
use std::{fmt, io};

use scrubjay_query::serialize;
use scrubjay_query::{Guard, Sequence as Inner};

use super::{Item, Provenance, Serialization};
use crate::{Error, Result};

/// Any number of items in order: a result, the value of a variable, or a part of a map or an array.
///
/// Clones are cheap. A single value converts into one, and an iterator of values collects into one.
#[derive(Clone)]
pub struct Sequence {
    inner: Inner,
    provenance: Provenance,
}

impl Sequence {
    /// The number of items. It reads none of them.
    pub fn len(&self) -> usize {
        self.inner.len()
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.inner.is_empty()
    }

    /// The item at an index, counted from 0.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Item> {
        self.inner.get(index).map(|item| Item::new(item, &self.provenance))
    }

    /// The items in a range of indexes, as far as there are any.
    #[must_use]
    pub fn slice(&self, range: Range<usize>) -> Sequence {
        Sequence::new(self.inner.subsequence(range.start, range.len()), self.provenance.clone())
    }

    /// Goes through the items in order.
    pub fn iter(&self) -> Items {
        self.clone().into_iter()
    }

    /// The [string value](Item::string_value) of each item.
    pub fn strings(&self) -> Result<Vec<String>> {
        // A sequence may be far too long to reserve room for at once.
        let mut strings = Vec::new();
        for item in self {
            strings.push(item.string_value()?.into_owned());
        }
        Ok(strings)
    }

    /// The items as one text. The `encoding` parameter only decides which characters are escaped.
    pub fn serialize(&self, how: &Serialization) -> Result<String> {
        let text = serialize::serialize(&self.inner, &how.0, &Guard::unlimited());
        self.provenance.verified(text)?.map_err(|error| Error::of_query(&error, None))
    }

    /// Streams the items to `out` in large pieces, and does not flush it.
    pub fn write(&self, out: impl io::Write, how: &Serialization) -> Result<()> {
        let out = Undamaged { out, provenance: &self.provenance };
        let outcome = serialize::write(&self.inner, &how.0, &Guard::unlimited(), out);
        self.provenance.verified(outcome)?.map_err(Error::of_write)
    }

    pub(crate) fn new(inner: Inner, provenance: Provenance) -> Sequence {
        Sequence { inner, provenance }
    }

    pub(crate) fn into_parts(self) -> (Inner, Provenance) {
        (self.inner, self.provenance)
    }
}

/// Lets nothing through once a read has met damage.
pub(crate) struct Undamaged<'a, W> {
    pub out: W,
    pub provenance: &'a Provenance,
}

impl<W: io::Write> io::Write for Undamaged<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.provenance.verified(()).map_err(io::Error::other)?;
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// The empty sequence.
impl Default for Sequence {
    fn default() -> Sequence {
        Sequence::new(Inner::empty(), Provenance::default())
    }
}

impl<T: Into<Item>> From<T> for Sequence {
    fn from(value: T) -> Sequence {
        let (item, provenance) = value.into().into_parts();
        Sequence::new(item.into(), provenance)
    }
}

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Sequence {
        let mut all = Provenance::default();
        let items = values.into_iter().map(|value| {
            let (item, provenance) = value.into().into_parts();
            all.include(&provenance);
            item
        });
        Sequence::new(items.collect(), all)
    }
}

impl IntoIterator for Sequence {
    type Item = Item;
    type IntoIter = Items;

    fn into_iter(self) -> Items {
        Items { inner: self.inner.into_iter(), provenance: self.provenance }
    }
}

impl IntoIterator for &Sequence {
    type Item = Item;
    type IntoIter = Items;

    fn into_iter(self) -> Items {
        self.iter()
    }
}

impl fmt::Debug for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 20;
        let mut list = f.debug_list();
        list.entries(self.iter().take(SHOWN));
        if self.len() > SHOWN { list.finish_non_exhaustive() } else { list.finish() }
    }
}

/// An iterator over the items of a [`Sequence`] or an [`Answer`](crate::Answer).
pub struct Items {
    inner: <Inner as IntoIterator>::IntoIter,
    provenance: Provenance,
}

impl Iterator for Items {
    type Item = Item;

    #[inline]
    fn next(&mut self) -> Option<Item> {
        self.inner.next().map(|item| Item::new(item, &self.provenance))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.inner.size_hint()
    }
}

impl DoubleEndedIterator for Items {
    fn next_back(&mut self) -> Option<Item> {
        self.inner.next_back().map(|item| Item::new(item, &self.provenance))
    }
}

impl ExactSizeIterator for Items {}

impl std::iter::FusedIterator for Items {}

impl fmt::Debug for Items {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Items").field("left", &self.len()).finish_non_exhaustive()
    }
}
