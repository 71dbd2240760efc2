//! Sequences of items.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use scrubjay_atomic::{Atomic, AtomicType, Error, Result};

use super::deferred::Deferred;
use super::growing::Growing;
use super::{Item, ItemKind, ItemSource, PatternResult, SequenceBuilder, array};
use crate::runtime::{Charge, Guard};

/// An immutable sequence of items. Cloning and slicing take constant time.
#[derive(Clone, Default)]
pub struct Sequence(Repr);

/// Every variant after `One` holds at least two items.
#[derive(Clone, Default)]
enum Repr {
    #[default]
    Empty,
    One(Item),
    Slice {
        buffer: Arc<Buffer>,
        start: u32,
        len: u32,
    },
    Integers {
        first: i64,
        len: usize,
    },
    Grown {
        buffer: Arc<Growing>,
        start: u32,
        len: u32,
    },
    Matched {
        result: Arc<PatternResult>,
        start: u32,
        len: u32,
    },
    Deferred {
        items: Arc<Deferred>,
        start: u32,
        len: u32,
    },
}

struct Buffer {
    items: Vec<Item>,
    common_kind: OnceLock<Option<ItemKind>>,
    _charge: Charge,
}

impl Sequence {
    pub const fn empty() -> Sequence {
        Sequence(Repr::Empty)
    }

    /// `len` consecutive integers, which take no memory. The last must fit in an `i64`.
    pub fn range(first: i64, len: usize) -> Sequence {
        match len {
            0 => Sequence::empty(),
            1 => first.into(),
            _ => Sequence(Repr::Integers { first, len }),
        }
    }

    /// `None` if there are more nodes than a sequence can count.
    pub fn of_pattern_result(result: PatternResult) -> Option<Sequence> {
        Some(match u32::try_from(result.len()).ok()? {
            0 | 1 => result.get(0).into(),
            len => Sequence(Repr::Matched { result: Arc::new(result), start: 0, len }),
        })
    }

    /// The result of a pattern, if the sequence is all of one.
    #[inline]
    pub fn as_pattern_result(&self) -> Option<&PatternResult> {
        match &self.0 {
            Repr::Matched { result, len, .. } if *len as usize == result.len() => Some(result),
            _ => None,
        }
    }

    /// The result of a pattern that the sequence is some part of, and which part.
    pub fn as_part_of_pattern_result(&self) -> Option<(&PatternResult, Range<usize>)> {
        match &self.0 {
            Repr::Matched { result, start, len } => Some((result, *start as usize..(start + len) as usize)),
            _ => None,
        }
    }

    /// The `len` items of a source, which are made when they are first read.
    pub fn from_source(source: Box<dyn ItemSource>, len: u32) -> Sequence {
        match len {
            0 => Sequence::empty(),
            1 => source.get(0).into(),
            _ => Sequence(Repr::Deferred { items: Arc::new(Deferred::new(source, len as usize)), start: 0, len }),
        }
    }

    /// The source that the sequence is some part of, and which part.
    pub fn as_source(&self) -> Option<(&dyn ItemSource, Range<usize>)> {
        match &self.0 {
            Repr::Deferred { items, start, len } => Some((&*items.source, *start as usize..(start + len) as usize)),
            _ => None,
        }
    }

    /// The same items, with no source behind them that is still to be read.
    pub fn materialized(self) -> Sequence {
        match self.as_source() {
            Some((source, range)) => Sequence::from(source.list()).subsequence(range.start, range.len()),
            None => self,
        }
    }

    pub(super) fn from_buffer(mut items: Vec<Item>, charge: Charge) -> Sequence {
        if items.len() < 2 {
            return items.pop().into();
        }
        // So many items would fill 96 GiB: the memory limit stops a query long before.
        let len = u32::try_from(items.len()).expect("a sequence in memory has under 2^32 items");
        Sequence(Repr::Slice {
            buffer: Arc::new(Buffer { items, common_kind: OnceLock::new(), _charge: charge }),
            start: 0,
            len,
        })
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Repr::Empty => 0,
            Repr::One(_) => 1,
            Repr::Slice { len, .. }
            | Repr::Grown { len, .. }
            | Repr::Matched { len, .. }
            | Repr::Deferred { len, .. } => *len as usize,
            Repr::Integers { len, .. } => *len,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Repr::Empty)
    }

    /// The item at `index`, counted from 0.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Item> {
        if index >= self.len() {
            return None;
        }
        match &self.0 {
            Repr::Empty => None,
            Repr::One(item) => Some(item.clone()),
            Repr::Slice { buffer, start, .. } => Some(buffer.items[*start as usize + index].clone()),
            Repr::Grown { buffer, start, .. } => buffer.get(*start as usize + index).cloned(),
            Repr::Matched { result, start, .. } => result.get(*start as usize + index).map(Item::Node),
            Repr::Deferred { items, start, .. } => Some(items.get(*start as usize + index)),
            Repr::Integers { first, .. } => Some(first.wrapping_add(index as i64).into()),
        }
    }

    pub fn first(&self) -> Option<Item> {
        self.get(0)
    }

    pub fn last(&self) -> Option<Item> {
        self.get(self.len().checked_sub(1)?)
    }

    /// The item of a sequence that has exactly one.
    #[inline]
    pub fn as_item(&self) -> Option<&Item> {
        match &self.0 {
            Repr::One(item) => Some(item),
            _ => None,
        }
    }

    /// The item of a sequence that has exactly one, or else the sequence back.
    #[inline]
    pub fn into_item(self) -> Result<Item, Sequence> {
        match self.0 {
            Repr::One(item) => Ok(item),
            other => Err(Sequence(other)),
        }
    }

    /// The first integer and the length, if the sequence is held as a range.
    pub fn as_range(&self) -> Option<(i64, usize)> {
        match self.0 {
            Repr::Integers { first, len } => Some((first, len)),
            _ => None,
        }
    }

    /// Whether the sequence is known, without a look at its items, to hold distinct nodes in
    /// document order.
    pub fn is_known_document_order(&self) -> bool {
        matches!(self.0, Repr::Empty | Repr::One(Item::Node(_)) | Repr::Matched { .. })
    }

    /// What the items have in common, where that can be told without a pass over them each time.
    pub fn common_kind(&self) -> Option<ItemKind> {
        match &self.0 {
            Repr::Slice { buffer, .. } => *buffer.common_kind.get_or_init(|| ItemKind::of_all(buffer.items.iter())),
            Repr::Grown { buffer, .. } => buffer.common_kind(),
            Repr::Deferred { items, .. } => items.common_kind(),
            Repr::Integers { .. } => Some(ItemKind::Atomic(AtomicType::Integer)),
            Repr::Empty | Repr::One(_) | Repr::Matched { .. } => None,
        }
    }

    /// Whether a look at no more than `budget` items shows that the sequence keeps no growing buffer alive.
    pub(super) fn is_free_of_growing(&self, budget: &mut usize) -> bool {
        let items = match &self.0 {
            Repr::Grown { .. } => return false,
            Repr::Deferred { items, .. } => return items.source.is_uniform(),
            Repr::One(item) => std::slice::from_ref(item),
            Repr::Slice { buffer, .. } => &buffer.items,
            Repr::Empty | Repr::Integers { .. } | Repr::Matched { .. } => &[],
        };
        let mut is_free = |item: &Item| match item {
            _ if budget.checked_sub(1).map(|left| *budget = left).is_none() => false,
            Item::Atomic(_) | Item::Node(_) => true,
            Item::Map(map) => map.len() <= *budget && map.iter().all(|(_, value)| value.is_free_of_growing(budget)),
            // A long array may be a slice, which keeps alive members that it does not show.
            Item::Array(array) => {
                array.len() <= array::FLAT_LIMIT && array.iter().all(|member| member.is_free_of_growing(budget))
            }
            Item::Function(_) => false,
        };
        items.iter().all(&mut is_free)
    }

    /// Whether a sequence that is known to be in document order holds the node.
    pub fn holds_node(&self, node: &crate::node::Node) -> bool {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            match self.get(middle).as_ref().and_then(Item::as_node).cmp(&Some(node)) {
                std::cmp::Ordering::Less => low = middle + 1,
                std::cmp::Ordering::Equal => return true,
                std::cmp::Ordering::Greater => high = middle,
            }
        }
        false
    }

    /// Whether both are the very same value in memory, which implies that they are equal.
    pub fn is_same(&self, other: &Sequence) -> bool {
        match (&self.0, &other.0) {
            (Repr::Empty, Repr::Empty) => true,
            (Repr::One(a), Repr::One(b)) => a.is_same(b),
            (Repr::Slice { buffer, start, len }, Repr::Slice { buffer: other, start: other_start, len: other_len }) => {
                Arc::ptr_eq(buffer, other) && (start, len) == (other_start, other_len)
            }
            (
                Repr::Matched { result, start, len },
                Repr::Matched { result: other, start: other_start, len: other_len },
            ) => Arc::ptr_eq(result, other) && (start, len) == (other_start, other_len),
            (Repr::Grown { buffer, start, len }, Repr::Grown { buffer: other, start: other_start, len: other_len }) => {
                Arc::ptr_eq(buffer, other) && (start, len) == (other_start, other_len)
            }
            (
                Repr::Deferred { items, start, len },
                Repr::Deferred { items: other, start: other_start, len: other_len },
            ) => Arc::ptr_eq(items, other) && (start, len) == (other_start, other_len),
            _ => self.as_range().is_some() && self.as_range() == other.as_range(),
        }
    }

    pub fn iter(&self) -> Iter<&Sequence> {
        Iter { indexes: 0..self.len(), sequence: self }
    }

    /// At most `len` items from index `start` on.
    pub fn subsequence(&self, start: usize, len: usize) -> Sequence {
        let len = len.min(self.len().saturating_sub(start));
        match &self.0 {
            _ if len == 0 => Sequence::empty(),
            _ if len == 1 => self.get(start).into(),
            Repr::Empty | Repr::One(_) => self.clone(),
            Repr::Slice { buffer, start: offset, .. } => {
                Sequence(Repr::Slice { buffer: buffer.clone(), start: offset + start as u32, len: len as u32 })
            }
            Repr::Grown { buffer, start: offset, .. } => {
                Sequence(Repr::Grown { buffer: buffer.clone(), start: offset + start as u32, len: len as u32 })
            }
            Repr::Matched { result, start: offset, .. } => {
                Sequence(Repr::Matched { result: result.clone(), start: offset + start as u32, len: len as u32 })
            }
            Repr::Deferred { items, start: offset, .. } => {
                Sequence(Repr::Deferred { items: items.clone(), start: offset + start as u32, len: len as u32 })
            }
            Repr::Integers { first, .. } => Sequence::range(first.wrapping_add(start as i64), len),
        }
    }

    /// The items of the parts, one part after another. Adding a few items to either end of a long
    /// sequence takes constant time, amortized over a series of such additions.
    pub fn concatenate(parts: &[Sequence], guard: &Guard) -> Result<Sequence> {
        const LONG: usize = 64;
        const FEW: usize = 8;
        if let Some(long) = parts.iter().position(|part| (LONG..1 << 30).contains(&part.len()))
            && let added @ 1..=FEW = parts.iter().map(Sequence::len).fold(0, usize::saturating_add) - parts[long].len()
            && let Some(grown) = parts[long].grown(&parts[..long], &parts[long + 1..], added, guard)?
        {
            return Ok(grown);
        }
        let mut out = SequenceBuilder::new();
        parts.iter().try_for_each(|part| out.append(part, guard))?;
        Ok(out.finish())
    }

    fn grown(&self, before: &[Sequence], after: &[Sequence], added: usize, guard: &Guard) -> Result<Option<Sequence>> {
        let mut items = Vec::with_capacity(added);
        items.extend(before.iter().flatten());
        let split = items.len();
        items.extend(after.iter().flatten());
        if !items.iter().all(Growing::accepts) {
            return Ok(None);
        }
        let extend = |buffer: &Arc<Growing>, slice| {
            let grown = buffer.extend(slice, &items[..split], &items[split..])?;
            Some(Sequence(Repr::Grown { buffer: buffer.clone(), start: grown.start as u32, len: grown.len() as u32 }))
        };
        if let Repr::Grown { buffer, start, len } = &self.0
            && let Some(grown) = extend(buffer, *start as usize..(start + len) as usize)
        {
            return Ok(Some(grown));
        }
        guard.reserve(Growing::bytes_for(self.len()))?;
        let (buffer, slice) = Growing::around(self);
        Ok(extend(&Arc::new(buffer), slice))
    }

    /// What `fn:boolean` returns.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match &self.0 {
            Repr::Empty => Ok(false),
            Repr::One(Item::Atomic(Atomic::Boolean(value))) => Ok(*value),
            Repr::One(Item::Atomic(value)) => value.effective_boolean(),
            _ if matches!(self.first(), Some(Item::Node(_))) => Ok(true),
            _ => Err(Error::new("FORG0006", format!("{} is neither true nor false", self.describe()))),
        }
    }

    /// What `fn:data` returns.
    pub fn atomize(&self, guard: &Guard) -> Result<Sequence> {
        match &self.0 {
            Repr::Empty | Repr::One(Item::Atomic(_)) | Repr::Integers { .. } => Ok(self.clone()),
            Repr::One(Item::Node(node)) => Ok(node.typed_value().into()),
            Repr::Deferred { items, .. } if items.source.is_uniform() => Ok(self.clone()),
            _ if self.iter().all(|item| matches!(item, Item::Atomic(_))) => Ok(self.clone()),
            _ => {
                let mut out = SequenceBuilder::new();
                for item in self {
                    item.atomize_into(&mut out, guard)?;
                }
                Ok(out.finish())
            }
        }
    }

    /// A few words on the sequence's type, for messages.
    pub fn describe(&self) -> String {
        match (self.len(), self.first()) {
            (_, None) => "an empty sequence".into(),
            (1, Some(item)) => item.type_name(),
            (len, Some(item)) => format!("a sequence of {len} items (first {})", item.type_name()),
        }
    }

    /// The bytes that holding this sequence costs, beyond what it accounts for itself.
    pub fn weight(&self) -> usize {
        self.as_item().map_or(size_of::<Sequence>(), Item::weight)
    }
}

impl fmt::Debug for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_range() {
            Some((first, len)) => write!(f, "[{len} integers from {first}]"),
            None => f.debug_list().entries(self).finish(),
        }
    }
}

impl From<Item> for Sequence {
    #[inline]
    fn from(item: Item) -> Sequence {
        Sequence(Repr::One(item))
    }
}

impl<T: Into<Sequence>> From<Option<T>> for Sequence {
    #[inline]
    fn from(value: Option<T>) -> Sequence {
        value.map_or(Sequence::empty(), Into::into)
    }
}

impl From<Vec<Item>> for Sequence {
    fn from(items: Vec<Item>) -> Sequence {
        let charge = Charge::new(items.iter().map(Item::weight).sum());
        Sequence::from_buffer(items, charge)
    }
}

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Sequence {
        let mut out = SequenceBuilder::new();
        items.into_iter().for_each(|item| out.push(item));
        out.finish()
    }
}

/// The items of a sequence, which it either owns or borrows.
#[derive(Clone)]
pub struct Iter<S> {
    sequence: S,
    indexes: Range<usize>,
}

impl<S: std::borrow::Borrow<Sequence>> Iterator for Iter<S> {
    type Item = Item;

    #[inline]
    fn next(&mut self) -> Option<Item> {
        self.sequence.borrow().get(self.indexes.next()?)
    }

    fn nth(&mut self, n: usize) -> Option<Item> {
        self.sequence.borrow().get(self.indexes.nth(n)?)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indexes.size_hint()
    }
}

impl<S: std::borrow::Borrow<Sequence>> DoubleEndedIterator for Iter<S> {
    fn next_back(&mut self) -> Option<Item> {
        self.sequence.borrow().get(self.indexes.next_back()?)
    }
}

impl<S: std::borrow::Borrow<Sequence>> ExactSizeIterator for Iter<S> {}

impl<'a> IntoIterator for &'a Sequence {
    type Item = Item;
    type IntoIter = Iter<&'a Sequence>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl IntoIterator for Sequence {
    type Item = Item;
    type IntoIter = Iter<Sequence>;

    fn into_iter(self) -> Self::IntoIter {
        Iter { indexes: 0..self.len(), sequence: self }
    }
}
