//! Cached predicates: formulas that are true or false of a node, held as sets of ordinals.
//!
//! Predicates that differ only in a constant are a *family*, and share an entry. One of them can decide rows of
//! another. A node that fails `contains(., "neural")` fails `contains(., "neural net")`, and a node that passes
//! `. >= 3` passes `. >= 2`.

use std::sync::Arc;
use std::time::Instant;

use scrubjay_atomic::CompareOp;
use scrubjay_joins::NodeSet;
use serde::{Deserialize, Serialize};

use super::{CachedColumn, Content, LEAST_COST, LEAST_ROWS, StableExtent, is_live, stable_extent};
use crate::column::{Column, ExtentSets, Extents, Nodes, PerExtent, Vector};
use crate::context::{Halt, Outcome};
use crate::eval::{Batch, Evaluator};
use crate::formula::{Formula, Op, TextFunction};
use crate::kernels::sequences::truths;

/// The most predicates in one entry. The oldest makes room for a new one.
const MOST_PREDICATES: usize = 64;

/// What tells the predicates of a family apart: the constant, with the way in which it is used.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Parameter {
    /// The predicate has no family, so the entry's key stands for all of it.
    None,
    Contains(String),
    StartsWith(String),
    EndsWith(String),
    /// For `>` or `>=`. Which of them it is belongs to the key.
    Above(i64),
    /// For `<` or `<=`.
    Below(i64),
}

impl Parameter {
    /// The constant operand of a predicate that has a family, and its parameter.
    fn of(test: &Formula) -> Option<(&Formula, Parameter)> {
        let [_, constant] = &test.operands[..] else { return None };
        let value = constant.value.get().filter(|value| value.is_single())?;
        let text = || value.texts().map(|texts| texts[0].to_owned());
        let parameter = match (&test.op, value.vector()) {
            (Op::Text(TextFunction::Contains), _) => Parameter::Contains(text()?),
            (Op::Text(TextFunction::StartsWith), _) => Parameter::StartsWith(text()?),
            (Op::Text(TextFunction::EndsWith), _) => Parameter::EndsWith(text()?),
            (Op::Compare { op: CompareOp::Gt | CompareOp::Ge, .. }, Vector::Integers(parameter)) => {
                Parameter::Above(parameter[0])
            }
            (Op::Compare { op: CompareOp::Lt | CompareOp::Le, .. }, Vector::Integers(parameter)) => {
                Parameter::Below(parameter[0])
            }
            _ => return None,
        };
        Some((constant, parameter))
    }

    /// Whether a node that passes this test passes the other, which is of the same family.
    fn implies(&self, other: &Parameter) -> bool {
        match (self, other) {
            (Parameter::Contains(own), Parameter::Contains(other)) => own.contains(other),
            (Parameter::StartsWith(own), Parameter::StartsWith(other)) => own.starts_with(other),
            (Parameter::EndsWith(own), Parameter::EndsWith(other)) => own.ends_with(other),
            (Parameter::Above(own), Parameter::Above(other)) => own >= other,
            (Parameter::Below(own), Parameter::Below(other)) => own <= other,
            _ => self == other,
        }
    }

    fn heap_bytes(&self) -> usize {
        match self {
            Parameter::Contains(text) | Parameter::StartsWith(text) | Parameter::EndsWith(text) => text.len(),
            _ => 0,
        }
    }
}

/// The nodes of one extent that a test has run on, and those of them that passed.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Tested {
    id: StableExtent,
    known: NodeSet,
    passed: NodeSet,
}

#[derive(Serialize, Deserialize)]
pub(super) struct KnownPredicate {
    parameter: Parameter,
    /// In the order of their ids.
    extents: Vec<Tested>,
    /// In nanoseconds.
    cost_per_row: f32,
}

impl KnownPredicate {
    fn extent(&self, id: StableExtent) -> Option<&Tested> {
        self.extents.binary_search_by_key(&id, |tested| tested.id).ok().map(|index| &self.extents[index])
    }

    fn rows(&self) -> usize {
        self.extents.iter().map(|tested| tested.known.len()).sum()
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct KnownPredicates(Vec<Arc<KnownPredicate>>);

impl KnownPredicates {
    pub fn extent_ids(&self) -> impl Iterator<Item = StableExtent> {
        self.0.iter().flat_map(|test| &test.extents).map(|tested| tested.id)
    }

    pub fn cost(&self) -> f32 {
        self.0.iter().map(|test| test.cost_per_row * test.rows() as f32).sum()
    }

    pub fn heap_bytes(&self) -> usize {
        let extent = |tested: &Tested| size_of::<Tested>() + tested.known.heap_bytes() + tested.passed.heap_bytes();
        let test = |test: &Arc<KnownPredicate>| {
            96 + test.parameter.heap_bytes() + test.extents.iter().map(extent).sum::<usize>()
        };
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
    pub(super) fn reusing_predicate(&self, test: &Formula, nodes: &Nodes) -> Outcome<Column> {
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
        let (omitted, parameter) =
            Parameter::of(test).map_or((None, Parameter::None), |(omitted, parameter)| (Some(omitted), parameter));
        let used: Vec<u32> = sets.iter().filter(|(_, set)| !set.is_empty()).map(|(extent, _)| *extent).collect();
        let stored = self.cache.zip(self.cache_key(test, omitted, extents, &used));
        let entry = stored.and_then(|((cache, _), key)| cache.column(key));
        let known = match entry.as_deref().map(|entry| &entry.content) {
            Some(Content::Predicates(known)) => known.clone(),
            _ => KnownPredicates::default(),
        };
        let mut passed: ExtentSets =
            sets.iter().map(|(extent, set)| (*extent, NodeSet::none(set.universe()))).collect();
        let (mut open, mut saved_cost) = (sets.clone(), 0.0);
        let own = known.0.iter().find(|other| other.parameter == parameter);
        for other in own.into_iter().chain(known.0.iter().filter(|other| other.parameter != parameter)) {
            // The other predicate is weaker if this one implies it: what failed there fails here. It is stronger if it
            // implies this one: what passed there passes here. `open` is what remains undecided.
            let (is_weaker, is_stronger) = (parameter.implies(&other.parameter), other.parameter.implies(&parameter));
            for ((extent, open), (_, passed)) in open.iter_mut().zip(&mut passed).filter(|_| is_weaker || is_stronger) {
                let Some(tested) = other.extent(stable_extent(extents, *extent)).filter(|_| !open.is_empty()) else {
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
                saved_cost += other.cost_per_row * (before - open.len()) as f32;
            }
        }
        let (rows, remainder) = (size(&sets), size(&open));
        if let Some((_, key)) = stored {
            self.count_reuse(test, key, rows - remainder, saved_cost - started.elapsed().as_nanos() as f32);
        }
        if remainder == 0 {
            return Ok(passed);
        }
        let (outcomes, cost) = self.compute_for(test, &Nodes::by_extent_of(extents.clone(), open.clone()))?;
        let passed = combined(&passed, &selected(&open, &truths(&outcomes, self.context)?), union);
        let storing = Instant::now();
        let is_worth =
            self.reuses_always() || cost >= LEAST_COST.max(known.heap_bytes() as f32 / MOST_PREDICATES as f32);
        let Some(((cache, view), key)) = stored.filter(|_| is_worth && self.has_read_no_damage()) else {
            return Ok(passed);
        };
        if cache.room_for(key, false) == 0 {
            return Ok(passed);
        }
        let earlier = own.iter().flat_map(|own| &own.extents).filter(|tested| is_live(view, tested.id));
        let mut all: Vec<Tested> = earlier.cloned().collect();
        for ((extent, known), (_, passed)) in sets.iter().zip(&passed).filter(|((_, set), _)| !set.is_empty()) {
            all.push(Tested { id: stable_extent(extents, *extent), known: known.clone(), passed: passed.clone() });
        }
        all.sort_by_key(|tested| tested.id);
        all.dedup_by(|next, retained| {
            let is_same = next.id == retained.id;
            if is_same {
                (retained.known, retained.passed) =
                    (union(&retained.known, &next.known), union(&retained.passed, &next.passed));
            }
            is_same
        });
        let earlier_rows = own.map_or(0, |own| own.rows()) as f32;
        let total = own.map_or(0.0, |own| own.cost_per_row) * earlier_rows + cost.max(0.0);
        let updated =
            KnownPredicate { parameter, extents: all, cost_per_row: total / (earlier_rows + remainder as f32) };
        let others = known.0.iter().filter(|other| other.parameter != updated.parameter).cloned();
        let mut tests: Vec<_> = others.skip(known.0.len().saturating_sub(MOST_PREDICATES - 1)).collect();
        tests.push(Arc::new(updated));
        let entry =
            CachedColumn { description: self.describe(test), content: Content::Predicates(KnownPredicates(tests)) };
        self.offer(key, entry, storing.elapsed().as_nanos() as f32);
        Ok(passed)
    }
}

/// The nodes of the sets, one extent after another, whose outcomes are true.
fn selected(sets: &ExtentSets, outcomes: &[bool]) -> ExtentSets {
    let mut outcomes = outcomes.iter();
    sets.iter().map(|(extent, set)| (*extent, set.filter(|_| outcomes.next() == Some(&true)))).collect()
}
