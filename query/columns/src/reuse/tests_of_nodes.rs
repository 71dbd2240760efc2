//! Formulas that are true or false of a node, held as sets of ordinals.
//!
//! Tests that differ only in a constant share an entry, and one can settle rows of another: what does not
//! contain "neural" does not contain "neural net", and what is at least 3 is at least 2.

use std::sync::Arc;
use std::time::Instant;

use scrubjay_atomic::CompareOp;
use scrubjay_joins::NodeSet;
use serde::{Deserialize, Serialize};

use super::{CachedColumn, Content, LEAST_COST, LEAST_ROWS, Place, is_live, place_of};
use crate::column::{Column, ExtentSets, Extents, Nodes, PerExtent, Vector};
use crate::context::{Halt, Outcome};
use crate::eval::{Batch, Evaluator};
use crate::formula::{Formula, Op, TextFunction};
use crate::kernels::sequences::truths;

/// The most tests in one entry. The oldest makes room.
const MOST_TESTS: usize = 64;

/// The constant of a test, with what the test asks of it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Bound {
    /// The entry's key is the whole test.
    None,
    Contains(String),
    StartsWith(String),
    EndsWith(String),
    /// For `>` and `>=`, and then for `<` and `<=`.
    Above(i64),
    Below(i64),
}

impl Bound {
    /// The constant operand of a test that has a family, and its bound.
    fn of(test: &Formula) -> Option<(&Formula, Bound)> {
        let [_, constant] = &test.operands[..] else { return None };
        let value = constant.value.get().filter(|value| value.is_single())?;
        let text = || value.texts().map(|texts| texts[0].to_owned());
        let bound = match (&test.op, value.vector()) {
            (Op::Text(TextFunction::Contains), _) => Bound::Contains(text()?),
            (Op::Text(TextFunction::StartsWith), _) => Bound::StartsWith(text()?),
            (Op::Text(TextFunction::EndsWith), _) => Bound::EndsWith(text()?),
            (Op::Compare { op: CompareOp::Gt | CompareOp::Ge, .. }, Vector::Integers(bound)) => Bound::Above(bound[0]),
            (Op::Compare { op: CompareOp::Lt | CompareOp::Le, .. }, Vector::Integers(bound)) => Bound::Below(bound[0]),
            _ => return None,
        };
        Some((constant, bound))
    }

    /// Whether a node that passes this test passes the other, which is of the same family.
    fn implies(&self, other: &Bound) -> bool {
        match (self, other) {
            (Bound::Contains(own), Bound::Contains(other)) => own.contains(other),
            (Bound::StartsWith(own), Bound::StartsWith(other)) => own.starts_with(other),
            (Bound::EndsWith(own), Bound::EndsWith(other)) => own.ends_with(other),
            (Bound::Above(own), Bound::Above(other)) => own >= other,
            (Bound::Below(own), Bound::Below(other)) => own <= other,
            _ => self == other,
        }
    }

    fn heap_bytes(&self) -> usize {
        match self {
            Bound::Contains(text) | Bound::StartsWith(text) | Bound::EndsWith(text) => text.len(),
            _ => 0,
        }
    }
}

/// The nodes of one extent that a test has run on, and those of them that passed.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Tested {
    place: Place,
    known: NodeSet,
    passed: NodeSet,
}

#[derive(Serialize, Deserialize)]
pub(super) struct KnownTest {
    bound: Bound,
    /// In the order of their places.
    extents: Vec<Tested>,
    /// In nanoseconds.
    cost_per_row: f32,
}

impl KnownTest {
    fn extent(&self, place: Place) -> Option<&Tested> {
        self.extents.binary_search_by_key(&place, |tested| tested.place).ok().map(|index| &self.extents[index])
    }

    fn rows(&self) -> usize {
        self.extents.iter().map(|tested| tested.known.len()).sum()
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct KnownTests(Vec<Arc<KnownTest>>);

impl KnownTests {
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.0.iter().flat_map(|test| &test.extents).map(|tested| tested.place)
    }

    pub fn cost(&self) -> f32 {
        self.0.iter().map(|test| test.cost_per_row * test.rows() as f32).sum()
    }

    pub fn heap_bytes(&self) -> usize {
        let extent = |tested: &Tested| size_of::<Tested>() + tested.known.heap_bytes() + tested.passed.heap_bytes();
        let test =
            |test: &Arc<KnownTest>| 96 + test.bound.heap_bytes() + test.extents.iter().map(extent).sum::<usize>();
        self.0.iter().map(test).sum()
    }
}

fn union(a: &NodeSet, b: &NodeSet) -> NodeSet {
    NodeSet::union(&[a.clone(), b.clone()], a.universe())
}

fn size(sets: &ExtentSets) -> usize {
    sets.iter().map(|(_, set)| set.len()).sum()
}

fn combined(a: &ExtentSets, b: &ExtentSets, combine: impl Fn(&NodeSet, &NodeSet) -> NodeSet) -> ExtentSets {
    a.iter().zip(b).map(|((extent, a), (_, b))| (*extent, combine(a, b))).collect()
}

impl Evaluator<'_> {
    pub(super) fn reusing_test(&self, test: &Formula, nodes: &Nodes) -> Outcome<Column> {
        let passed = self.passing(test, &nodes.extents, nodes.sets().clone())?;
        let (mut outcomes, mut sets) = (Vec::with_capacity(nodes.len()), PerExtent::default());
        passed.iter().for_each(|(extent, set)| _ = sets.get(*extent, || Some(set)));
        for (extent, run) in nodes.runs() {
            let set = sets.get(extent, || None).ok_or(Halt::Failed)?;
            outcomes.extend(run.iter().map(|node| set.contains(node.ordinal)));
        }
        Ok(outcomes.into())
    }

    /// The nodes of each set for which the formula's effective boolean value is true.
    pub(crate) fn satisfying(&self, test: &Formula, extents: &Arc<Extents>, sets: ExtentSets) -> Outcome<ExtentSets> {
        let rows = size(&sets);
        let is_on_sets =
            self.cache.is_some() && test.inputs.len() == 1 && test.operands.iter().all(Formula::is_boolean);
        match test.op {
            _ if rows == 0 => Ok(sets),
            Op::And if is_on_sets => {
                test.operands.iter().try_fold(sets, |sets, part| self.satisfying(part, extents, sets))
            }
            Op::Not if is_on_sets => {
                Ok(combined(&sets, &self.satisfying(&test.operands[0], extents, sets.clone())?, NodeSet::without))
            }
            Op::Or if is_on_sets => {
                let failing = |open: ExtentSets, part| {
                    Ok(combined(&open, &self.satisfying(part, extents, open.clone())?, NodeSet::without))
                };
                Ok(combined(&sets, &test.operands.iter().try_fold(sets.clone(), failing)?, NodeSet::without))
            }
            _ if self.cache.is_some()
                && test.is_boolean()
                && test.is_worth_caching()
                && (rows >= LEAST_ROWS / 8 || self.reuses_always()) =>
            {
                self.timed(test, rows, || self.passing(test, extents, sets))
            }
            _ => {
                let nodes = Nodes::by_extent_of(extents.clone(), sets.clone());
                let batch =
                    Batch::new(rows, test.inputs.iter().map(|&input| (input, Vector::Nodes(nodes.clone()).into())));
                Ok(selected(&sets, &self.truths(test, &batch)?))
            }
        }
    }

    /// [`Evaluator::satisfying`] for a test that has an entry of its own.
    fn passing(&self, test: &Formula, extents: &Arc<Extents>, sets: ExtentSets) -> Outcome<ExtentSets> {
        let started = Instant::now();
        let (blank, bound) = Bound::of(test).map_or((None, Bound::None), |(blank, bound)| (Some(blank), bound));
        let used: Vec<u32> = sets.iter().filter(|(_, set)| !set.is_empty()).map(|(extent, _)| *extent).collect();
        let stored = self.cache.zip(self.key(test, blank, extents, &used));
        let entry = stored.and_then(|((cache, _), key)| cache.column(key));
        let known = match entry.as_deref().map(|entry| &entry.content) {
            Some(Content::Tests(known)) => known.clone(),
            _ => KnownTests::default(),
        };
        let mut passed: ExtentSets =
            sets.iter().map(|(extent, set)| (*extent, NodeSet::none(set.universe()))).collect();
        let (mut open, mut spared) = (sets.clone(), 0.0);
        let own = known.0.iter().find(|other| other.bound == bound);
        for other in own.into_iter().chain(known.0.iter().filter(|other| other.bound != bound)) {
            let (is_weaker, is_stronger) = (bound.implies(&other.bound), other.bound.implies(&bound));
            for ((extent, open), (_, passed)) in open.iter_mut().zip(&mut passed).filter(|_| is_weaker || is_stronger) {
                let Some(tested) = other.extent(place_of(extents, *extent)).filter(|_| !open.is_empty()) else {
                    continue;
                };
                let before = open.len();
                if is_stronger {
                    *passed = union(passed, &open.intersect(&tested.passed));
                }
                *open = match (is_weaker, is_stronger) {
                    (true, true) => open.without(&tested.known),
                    (true, false) => open.without(&tested.known.without(&tested.passed)),
                    _ => open.without(&tested.passed),
                };
                spared += other.cost_per_row * (before - open.len()) as f32;
            }
        }
        let (rows, remainder) = (size(&sets), size(&open));
        if let Some((_, key)) = stored {
            self.count_reuse(test, key, rows - remainder, spared - started.elapsed().as_nanos() as f32);
        }
        if remainder == 0 {
            return Ok(passed);
        }
        let (outcomes, cost) = self.compute_for(test, &Nodes::by_extent_of(extents.clone(), open.clone()))?;
        let passed = combined(&passed, &selected(&open, &truths(&outcomes, self.context)?), union);
        let storing = Instant::now();
        let is_worth = self.reuses_always() || cost >= LEAST_COST.max(known.heap_bytes() as f32 / MOST_TESTS as f32);
        let Some(((cache, view), key)) = stored.filter(|_| is_worth && self.is_sound()) else { return Ok(passed) };
        if cache.room_for(key, false) == 0 {
            return Ok(passed);
        }
        let earlier = own.iter().flat_map(|own| &own.extents).filter(|tested| is_live(view, tested.place));
        let mut all: Vec<Tested> = earlier.cloned().collect();
        for ((extent, known), (_, passed)) in sets.iter().zip(&passed).filter(|((_, set), _)| !set.is_empty()) {
            all.push(Tested { place: place_of(extents, *extent), known: known.clone(), passed: passed.clone() });
        }
        all.sort_by_key(|tested| tested.place);
        all.dedup_by(|next, kept| {
            let is_same = next.place == kept.place;
            if is_same {
                (kept.known, kept.passed) = (union(&kept.known, &next.known), union(&kept.passed, &next.passed));
            }
            is_same
        });
        let earlier_rows = own.map_or(0, |own| own.rows()) as f32;
        let total = own.map_or(0.0, |own| own.cost_per_row) * earlier_rows + cost.max(0.0);
        let test_now = KnownTest { bound, extents: all, cost_per_row: total / (earlier_rows + remainder as f32) };
        let others = known.0.iter().filter(|other| other.bound != test_now.bound).cloned();
        let mut tests: Vec<_> = others.skip(known.0.len().saturating_sub(MOST_TESTS - 1)).collect();
        tests.push(Arc::new(test_now));
        let entry = CachedColumn { description: self.describe(test), content: Content::Tests(KnownTests(tests)) };
        self.offer(key, entry, storing.elapsed().as_nanos() as f32);
        Ok(passed)
    }
}

/// The nodes of the sets, one extent after another, whose outcomes are true.
fn selected(sets: &ExtentSets, outcomes: &[bool]) -> ExtentSets {
    let mut outcomes = outcomes.iter();
    sets.iter().map(|(extent, set)| (*extent, set.filter(|_| outcomes.next() == Some(&true)))).collect()
}
