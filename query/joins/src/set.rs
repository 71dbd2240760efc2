//! Sets of ordinals on one path.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::vector::{self, BitOperation};

const INLINE: usize = 5;

/// A set of the ordinals below some count. It is cheap to clone.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct NodeSet {
    /// The number of nodes on the path.
    universe: u32,
    len: u32,
    form: Form,
}

/// The form follows from the length: whichever is smallest.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
enum Form {
    All,
    Few([u32; INLINE]),
    List(Arc<[u32]>),
    Bits(Arc<[u64]>),
}

#[inline]
fn set_bit(words: &mut [u64], ordinal: u32) {
    if let Some(word) = words.get_mut(ordinal as usize / 64) {
        *word |= 1 << (ordinal % 64);
    }
}

#[inline]
fn has_bit(words: &[u64], ordinal: u32) -> bool {
    words.get(ordinal as usize / 64).is_some_and(|word| word >> (ordinal % 64) & 1 == 1)
}

fn zero_bits(universe: u32) -> Vec<u64> {
    vec![0; universe.div_ceil(64) as usize]
}

#[inline]
fn for_each_bit(words: &[u64], mut visit: impl FnMut(u32)) {
    for (index, &word) in words.iter().enumerate() {
        let mut rest = word;
        while rest != 0 {
            visit(index as u32 * 64 + rest.trailing_zeros());
            rest &= rest - 1;
        }
    }
}

/// The first index at or after `from` whose item is not before the one sought, found by doubling.
#[inline]
pub(crate) fn gallop<T: Copy>(items: &[T], from: usize, is_before: impl Fn(T) -> bool) -> usize {
    let (mut known, mut step) = (from.min(items.len()), 1);
    while items.get(known + step - 1).is_some_and(|&item| is_before(item)) {
        known += step;
        step *= 2;
    }
    known + items[known..(known + step - 1).min(items.len())].partition_point(|&item| is_before(item))
}

impl NodeSet {
    pub fn all(universe: u32) -> NodeSet {
        NodeSet { universe, len: universe, form: Form::All }
    }

    pub fn none(universe: u32) -> NodeSet {
        NodeSet::from_sorted(&[], universe)
    }

    /// Whether so many ordinals take less room as bits than as a list.
    pub(crate) fn is_dense(len: usize, universe: u32) -> bool {
        len > INLINE && len > universe as usize / 32
    }

    /// `ordinals` ascend, with no repeats.
    pub fn from_sorted(ordinals: &[u32], universe: u32) -> NodeSet {
        let form = match ordinals.len() {
            len if len >= universe as usize => return NodeSet::all(universe),
            len if len <= INLINE => Form::Few(std::array::from_fn(|at| ordinals.get(at).copied().unwrap_or(0))),
            len if NodeSet::is_dense(len, universe) => {
                return NodeSet::collect_bits(ordinals.iter().copied(), universe);
            }
            _ => Form::List(ordinals.into()),
        };
        NodeSet { universe, len: ordinals.len() as u32, form }
    }

    /// `ordinals` come in any order, and may repeat. `len` is about how many there are.
    pub fn from_unsorted(ordinals: impl Iterator<Item = u32>, len: usize, universe: u32) -> NodeSet {
        if len > INLINE && len > universe as usize / 512 {
            return NodeSet::collect_bits(ordinals, universe);
        }
        let mut list: smallvec::SmallVec<[u32; 16]> = ordinals.collect();
        list.sort_unstable();
        list.dedup();
        NodeSet::from_sorted(&list, universe)
    }

    fn collect_bits(ordinals: impl Iterator<Item = u32>, universe: u32) -> NodeSet {
        let mut words = zero_bits(universe);
        let slots = &mut words[..];
        ordinals.for_each(|ordinal| set_bit(slots, ordinal));
        NodeSet::from_bits(words, universe)
    }

    pub(crate) fn from_bits(mut words: Vec<u64>, universe: u32) -> NodeSet {
        if let Some(last) = words.last_mut().filter(|_| !universe.is_multiple_of(64)) {
            *last &= (1 << (universe % 64)) - 1;
        }
        let len = vector::count_ones(&words);
        if len == universe {
            return NodeSet::all(universe);
        }
        if NodeSet::is_dense(len as usize, universe) {
            return NodeSet { universe, len, form: Form::Bits(words.into()) };
        }
        let mut list = Vec::with_capacity(len as usize);
        for_each_bit(&words, |ordinal| list.push(ordinal));
        NodeSet::from_sorted(&list, universe)
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn is_all(&self) -> bool {
        self.len == self.universe
    }

    /// The number of nodes on the path.
    pub fn universe(&self) -> u32 {
        self.universe
    }

    pub fn heap_bytes(&self) -> usize {
        match &self.form {
            Form::All | Form::Few(_) => 0,
            Form::List(list) => 32 + size_of_val(&**list),
            Form::Bits(words) => 32 + size_of_val(&**words),
        }
    }

    #[inline]
    pub(crate) fn as_list(&self) -> Option<&[u32]> {
        match &self.form {
            Form::Few(few) => few.get(..self.len()),
            Form::List(list) => Some(list),
            Form::All | Form::Bits(_) => None,
        }
    }

    pub fn to_list(&self) -> Cow<'_, [u32]> {
        self.as_list().map(Cow::Borrowed).unwrap_or_else(|| {
            let mut list = Vec::with_capacity(self.len());
            self.for_each(|ordinal| list.push(ordinal));
            list.into()
        })
    }

    pub(crate) fn to_bits(&self) -> Cow<'_, [u64]> {
        match &self.form {
            Form::Bits(words) => Cow::Borrowed(words),
            Form::All => vec![u64::MAX; self.universe.div_ceil(64) as usize].into(),
            _ => {
                let mut words = zero_bits(self.universe);
                self.for_each(|ordinal| set_bit(&mut words, ordinal));
                words.into()
            }
        }
    }

    /// Visits the ordinals in ascending order.
    #[inline]
    pub fn for_each(&self, visit: impl FnMut(u32)) {
        match &self.form {
            Form::All => (0..self.universe).for_each(visit),
            Form::Bits(words) => for_each_bit(words, visit),
            _ => self.as_list().unwrap_or_default().iter().copied().for_each(visit),
        }
    }

    /// The ordinal with `rank` smaller ones.
    pub fn nth(&self, rank: usize) -> Option<u32> {
        match &self.form {
            Form::All => (rank < self.len()).then_some(rank as u32),
            Form::Bits(words) => {
                let mut left = u32::try_from(rank).ok()?;
                let mut skip = |word: &u64| left.checked_sub(word.count_ones()).map(|rest| left = rest).is_none();
                let index = words.iter().position(&mut skip)?;
                let word = (0..left).fold(words[index], |word, _| word & (word - 1));
                Some(index as u32 * 64 + word.trailing_zeros())
            }
            _ => self.as_list()?.get(rank).copied(),
        }
    }

    #[inline]
    pub fn contains(&self, ordinal: u32) -> bool {
        match &self.form {
            Form::All => ordinal < self.universe,
            Form::Bits(words) => has_bit(words, ordinal),
            _ => self.as_list().is_some_and(|list| list.binary_search(&ordinal).is_ok()),
        }
    }

    /// The members that pass `keep`, which sees them in ascending order.
    #[inline]
    pub fn filter(&self, mut keep: impl FnMut(u32) -> bool) -> NodeSet {
        let mut passed: smallvec::SmallVec<[u32; 16]> = smallvec::smallvec![0; self.len() + 1];
        let (slots, mut len) = (&mut passed[..], 0);
        self.for_each(|ordinal| {
            if let Some(slot) = slots.get_mut(len) {
                *slot = ordinal;
                len += usize::from(keep(ordinal));
            }
        });
        if len == self.len() { self.clone() } else { NodeSet::from_sorted(&slots[..len], self.universe) }
    }

    /// The members of this list that are in `other`, or those that are not.
    fn filter_by(&self, other: &NodeSet, wanted: bool) -> NodeSet {
        let Some(list) = other.as_list() else { return self.filter(|ordinal| other.contains(ordinal) == wanted) };
        let mut at = 0;
        self.filter(|ordinal| {
            at = gallop(list, at, |item| item < ordinal);
            (list.get(at) == Some(&ordinal)) == wanted
        })
    }

    fn combine(&self, other: &NodeSet, operation: BitOperation) -> NodeSet {
        let mut words = self.to_bits().into_owned();
        vector::combine(&mut words, &other.to_bits(), operation);
        NodeSet::from_bits(words, self.universe)
    }

    pub fn intersect(&self, other: &NodeSet) -> NodeSet {
        let (small, large) = if self.len <= other.len { (self, other) } else { (other, self) };
        match small.form {
            _ if large.is_all() => small.clone(),
            Form::Bits(_) => small.combine(large, BitOperation::And),
            _ => small.filter_by(large, true),
        }
    }

    pub fn without(&self, other: &NodeSet) -> NodeSet {
        match self.form {
            _ if other.is_empty() => self.clone(),
            _ if other.is_all() => NodeSet::none(self.universe),
            Form::All | Form::Bits(_) => self.combine(other, BitOperation::AndNot),
            _ => self.filter_by(other, false),
        }
    }

    pub fn union(sets: &[NodeSet], universe: u32) -> NodeSet {
        let total: usize = sets.iter().map(NodeSet::len).sum();
        if let Some(whole) = sets.iter().find(|set| set.len() == total || set.is_all()) {
            return whole.clone();
        }
        let listed = sets.iter().filter_map(NodeSet::as_list).flatten().copied();
        if sets.iter().all(|set| set.as_list().is_some()) {
            return NodeSet::from_unsorted(listed, total, universe);
        }
        let mut words = zero_bits(universe);
        listed.for_each(|ordinal| set_bit(&mut words, ordinal));
        for set in sets.iter().filter(|set| set.as_list().is_none()) {
            vector::combine(&mut words, &set.to_bits(), BitOperation::Or);
        }
        NodeSet::from_bits(words, universe)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_form_behaves_as_a_plain_set() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut forms = std::collections::HashSet::new();
        for _ in 0..500 {
            let universe = random.u32(1..700);
            let mut draw = || {
                let len = [0, 3, 12, 200, 9000][random.usize(0..5)];
                let plain: BTreeSet<u32> = (0..len).map(|_| random.u32(0..universe)).collect();
                (NodeSet::from_unsorted(plain.iter().rev().copied(), plain.len(), universe), plain)
            };
            let ((a, plain_a), (b, plain_b)) = (draw(), draw());
            forms.insert(std::mem::discriminant(&a.form));
            let same = |set: NodeSet, plain: BTreeSet<u32>| {
                assert_eq!(set, NodeSet::from_sorted(&Vec::from_iter(plain.iter().copied()), universe));
                assert!(set.to_list().iter().eq(&plain));
                assert!((0..).map_while(|rank| set.nth(rank)).eq(plain));
            };
            same(a.intersect(&b), &plain_a & &plain_b);
            same(a.without(&b), &plain_a - &plain_b);
            same(NodeSet::union(&[a, b], universe), &plain_a | &plain_b);
        }
        assert_eq!(forms.len(), 4);
    }
}
