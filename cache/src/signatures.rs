//! Signatures: the names under which the edge index posts intermediate results.
//!
//! A signature stands for a schema edge from a key's path to a leaf of its constraints, with the kind of test at that
//! leaf. `item[price > 50][tag]` has two: a numeric test on `price`, and the existence of `tag`.
//!
//! An intermediate result *watches* just one of its leaves (one in each alternative of a disjunction), as a clause
//! watches a literal in a SAT solver. A key that is looked up *offers* the signature of every leaf that it could imply.
//! If it implies the result's key, it implies the watched leaf too, so it offers that signature and finds the result.

use std::hash::{BuildHasher, Hash};
use std::ops::Bound;

use foldhash::quality::FixedState;
use scrubjay_joins::{Comparison, Constraint, Key, Keys, ValueTest};
use scrubjay_storage::PathId;
use smallvec::SmallVec;

/// The most constraints that one key's signatures are drawn from.
const MAX_VISITS: u32 = 96;

/// A leaf of a key, with the numbers that it admits if it is a numeric test.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Leaf {
    pub signature: u64,
    pub low: f32,
    pub high: f32,
}

impl Leaf {
    /// One bit, for a quick test of whether a key offers all that an intermediate result needs.
    pub fn bit(self) -> u64 {
        1 << (self.signature >> 20 & 63)
    }

    /// Rounding to `f32` keeps order, so this is never false of a range that lies within the other.
    pub fn lies_within(self, wider: Leaf) -> bool {
        wider.low <= self.low && self.high <= wider.high
    }
}

pub(crate) type Leaves = SmallVec<[Leaf; 1]>;

/// Where an intermediate result is posted in the edge index.
#[derive(Debug, Clone, Default)]
pub(crate) struct Watch {
    pub leaves: Leaves,
    /// The bits of the leaves that any implying key must offer.
    pub required: u64,
}

impl Watch {
    pub fn heap_bytes(&self) -> usize {
        if self.leaves.spilled() { 16 + self.leaves.capacity() * size_of::<Leaf>() } else { 0 }
    }
}

/// The kinds of leaf whose signature holds no value. Later ones are shared by more intermediate results.
#[derive(Clone, Copy, Hash)]
enum Class {
    Number = 1,
    Text,
    Position,
    Count,
    Beside,
    Not,
    Exists,
}

pub(crate) struct SignatureBuilder<'a> {
    keys: Keys<'a>,
    root: PathId,
    hasher: FixedState,
    visits_left: u32,
}

impl<'a> SignatureBuilder<'a> {
    fn new(keys: Keys<'a>, key: &Key) -> Self {
        let hasher = FixedState::with_seed(keys.segment().id().0 as u64 ^ u64::from(key.path().0));
        SignatureBuilder { keys, root: key.path(), hasher, visits_left: MAX_VISITS }
    }

    pub fn offered(keys: Keys<'a>, key: &Key) -> SmallVec<[Leaf; 16]> {
        let mut leaves = SmallVec::new();
        SignatureBuilder::new(keys, key).offer(key, &mut leaves);
        leaves
    }

    /// `list_length` tells how many intermediate results watch a signature already.
    pub fn watch(keys: Keys<'a>, key: &Key, list_length: impl Fn(u64) -> usize) -> Watch {
        SignatureBuilder::new(keys, key).choose(key, &list_length).map(|(watch, _)| watch).unwrap_or_default()
    }

    fn leaf(&self, path: PathId, what: impl Hash) -> Leaf {
        Leaf { signature: self.hasher.hash_one((path, what)), low: f32::NEG_INFINITY, high: f32::INFINITY }
    }

    fn number_leaf(&self, path: PathId, comparison: Comparison, number: f64) -> Leaf {
        let end = |bound, open| if bound == Bound::Unbounded { open } else { number as f32 };
        let (low, high) = comparison.bounds(number);
        Leaf { low: end(low, f32::NEG_INFINITY), high: end(high, f32::INFINITY), ..self.leaf(path, Class::Number) }
    }

    /// The leaf that a constraint is, with how widely shared such leaves are. `None` if it has parts.
    fn own_leaf(&self, key: &Key) -> Option<(Leaf, usize)> {
        let path = key.path();
        let class = |class: Class| Some((self.leaf(path, class), class as usize));
        match key.constraint() {
            Constraint::Value(
                test @ (ValueTest::Text(Comparison::Equal, _)
                | ValueTest::Number(Comparison::Equal, _)
                | ValueTest::Word(_)),
            ) => Some((self.leaf(path, test), 0)),
            Constraint::Value(ValueTest::Number(comparison, number)) => {
                Some((self.number_leaf(path, *comparison, *number), 1))
            }
            Constraint::Value(_) => class(Class::Text),
            Constraint::Always => class(Class::Exists),
            Constraint::Not(_) => class(Class::Not),
            Constraint::Beside(..) => class(Class::Beside),
            Constraint::Position(..) => class(Class::Position),
            Constraint::Count(..) => class(Class::Count),
            Constraint::Document(ordinal) => Some((self.leaf(path, (Class::Exists, ordinal)), 0)),
            Constraint::Passed { predicate, .. } => Some((self.leaf(path, predicate), 0)),
            Constraint::All(_)
            | Constraint::Any(_)
            | Constraint::Down(_)
            | Constraint::Up(_)
            | Constraint::Given(_) => None,
        }
    }

    fn offer(&mut self, key: &Key, leaves: &mut SmallVec<[Leaf; 16]>) {
        let Some(visits_left) = self.visits_left.checked_sub(1) else { return };
        self.visits_left = visits_left;
        let path = key.path();
        leaves.extend(self.own_leaf(key).filter(|_| !key.is_always()).map(|(leaf, _)| leaf));
        match key.constraint() {
            Constraint::All(parts) => parts.iter().for_each(|part| self.offer(part, leaves)),
            // Whatever a disjunction implies, each alternative implies too, so the first one is enough.
            Constraint::Any(parts) => parts.iter().take(1).for_each(|part| self.offer(part, leaves)),
            Constraint::Down(lower) => {
                let between = self.keys.guide().ancestors(lower.path()).take_while(|&upper| upper != path).take(8);
                leaves.extend(
                    between.chain([lower.path()]).filter(|&at| at != self.root).map(|at| self.leaf(at, Class::Exists)),
                );
                self.offer(lower, leaves);
            }
            Constraint::Up(upper) | Constraint::Passed { base: upper, .. } => self.offer(upper, leaves),
            Constraint::Position(_, group) => group.member(path).into_iter().for_each(|own| self.offer(own, leaves)),
            Constraint::Value(ValueTest::Text(Comparison::Equal, _)) => {
                leaves.extend([self.leaf(path, Class::Text), self.leaf(path, Class::Not)]);
            }
            Constraint::Value(ValueTest::Number(Comparison::Equal, number)) => {
                leaves.extend([self.number_leaf(path, Comparison::Equal, *number), self.leaf(path, Class::Not)]);
            }
            _ => {}
        }
    }

    /// The best leaves to watch, and a score that is lower the fewer other intermediate results they will meet.
    fn choose(&mut self, key: &Key, list_length: &impl Fn(u64) -> usize) -> Option<(Watch, usize)> {
        self.visits_left = self.visits_left.checked_sub(1)?;
        if let Some((leaf, sharing)) = self.own_leaf(key) {
            return Some((Watch { leaves: smallvec::smallvec![leaf], required: leaf.bit() }, sharing));
        }
        match key.constraint() {
            Constraint::Down(inner) | Constraint::Up(inner) => self.choose(inner, list_length),
            Constraint::All(parts) => {
                let mut choices: SmallVec<[_; 4]> =
                    parts.iter().filter_map(|part| self.choose(part, list_length)).collect();
                let required = choices.iter().fold(0, |bits, (watch, _)| bits | watch.required);
                let score = |(watch, sharing): &(Watch, usize)| {
                    sharing + watch.leaves.first().map_or(0, |leaf| list_length(leaf.signature))
                };
                let best = (0..choices.len()).min_by_key(|&at| score(&choices[at]))?;
                let (watch, sharing) = choices.swap_remove(best);
                Some((Watch { required, ..watch }, sharing))
            }
            Constraint::Any(parts) => parts.iter().try_fold((Watch::default(), 0), |(mut all, total), part| {
                let (watch, sharing) = self.choose(part, list_length)?;
                all.leaves.extend(watch.leaves);
                Some((all, total + sharing + 1))
            }),
            _ => None,
        }
    }
}
