//! Schema matching for one piece of a path at a time, in a form that other paths can share.
//!
//! Where some steps lead, and what a predicate asks of a node, depends only on the paths that they start
//! from. It does not depend on the constraints that earlier pieces have put on those paths.

use std::sync::Arc;

use scrubjay_dataguide::PathId;

use super::edges::{Relation, connect};
use super::paths::Paths;
use super::{Frontier, paths_along, survivors};
use crate::{Axis, Constraint, Key, Keys, Positions, Predicate, Step, ValueTest};

/// Keys share their parts, but a new constant is put in by a walk that visits each occurrence.
const MOST_BYTES_WITH_CONSTANT: usize = 256 << 10;

/// What a predicate compares values with.
#[derive(Debug, Clone)]
pub enum Constant {
    Text(Arc<str>),
    Number(f64),
}

/// The schema hits of some steps or of one predicate, from a given list of paths.
#[derive(Debug)]
pub struct PieceHits(Hits);

#[derive(Debug)]
enum Hits {
    /// The paths that each step reaches.
    Steps(Vec<(Axis, Paths)>),
    /// What the predicate asks on each path where it can hold.
    Condition(Box<[Key]>),
    Position(Positions),
}

impl PieceHits {
    /// `None` unless the steps all lead down and have no predicates.
    pub fn of_steps(keys: Keys<'_>, from: &[PathId], steps: &[Step<'_>]) -> Option<PieceHits> {
        let mut reached = Vec::<(Axis, Paths)>::with_capacity(steps.len());
        for Step { axis, test, predicates } in steps {
            let leads_down =
                matches!(axis, Axis::Child | Axis::Attribute | Axis::Descendant | Axis::DescendantAttribute);
            if !leads_down || !predicates.is_empty() {
                return None;
            }
            let from = reached.last().map_or(from, |(_, paths)| paths);
            reached.push((*axis, paths_along(keys.guide(), from, *axis, test)));
        }
        Some(PieceHits(Hits::Steps(reached)))
    }

    /// `None` if a predicate could fail on these paths, or only the host can evaluate it.
    pub fn of_predicates(keys: Keys<'_>, on: &[PathId], predicates: &[Predicate<'_>]) -> Option<PieceHits> {
        if let [Predicate::Position(positions)] = predicates {
            return Some(PieceHits(Hits::Position(*positions)));
        }
        let mut frontier: Frontier = on.iter().map(|&path| keys.always(path)).collect();
        for predicate in predicates {
            let Predicate::Condition { condition, .. } = predicate else { return None };
            frontier = keys.restrict(&frontier, condition).ok()?;
        }
        Some(PieceHits(Hits::Condition(frontier.into_iter().collect())))
    }

    pub fn heap_bytes(&self) -> usize {
        match &self.0 {
            Hits::Steps(steps) => steps.iter().map(|step| size_of_val(step) + 4 * step.1.capacity()).sum(),
            Hits::Condition(keys) => keys.iter().map(|key| size_of::<Key>() + key.heap_bytes()).sum(),
            Hits::Position(_) => 0,
        }
    }

    /// The keys after this piece. `from` must be on the paths that the hits were matched from.
    ///
    /// A `constant` takes the place of the one in every test of a value. It must be of the same kind,
    /// because a numeric test is matched only to paths that hold numbers. `None` if it cannot be put in.
    pub fn apply(&self, keys: Keys<'_>, from: &[Key], constant: Option<&Constant>) -> Option<Frontier> {
        match &self.0 {
            Hits::Position(positions) => Some(keys.at_positions(from, *positions)),
            Hits::Steps(steps) if from.iter().all(Key::is_always) => {
                Some(steps.last()?.1.iter().map(|&path| keys.always(path)).collect())
            }
            Hits::Steps(steps) => steps.iter().fold(None, |frontier: Option<Frontier>, (axis, paths)| {
                let from = frontier.as_deref().unwrap_or(from);
                Some(survivors(connect(keys, paths, Relation::against(*axis), from, *axis)))
            }),
            Hits::Condition(conditions) => {
                let mut from = from.iter();
                let restricted = |condition: &Key| {
                    let condition = match constant {
                        Some(_) if condition.heap_bytes() > MOST_BYTES_WITH_CONSTANT => return None,
                        Some(constant) => with_constant(keys, condition, constant)?,
                        None => condition.clone(),
                    };
                    Some(keys.both(from.find(|key| key.path() == condition.path())?.clone(), condition))
                };
                conditions.iter().map(restricted).collect()
            }
        }
    }
}

fn with_constant(keys: Keys<'_>, key: &Key, constant: &Constant) -> Option<Key> {
    let path = key.path();
    let inner = |key| crate::with_stack(|| with_constant(keys, key, constant));
    match (key.constraint(), constant) {
        (Constraint::Always, _) => Some(key.clone()),
        (Constraint::Value(ValueTest::Text(comparison, _)), Constant::Text(text)) => {
            Some(keys.value(path, ValueTest::Text(*comparison, text.clone())))
        }
        (Constraint::Value(ValueTest::Number(comparison, _)), Constant::Number(number)) => {
            Some(keys.value(path, ValueTest::Number(*comparison, *number)))
        }
        (Constraint::Down(lower), _) => Some(keys.down(path, inner(lower)?)),
        (Constraint::Up(upper), _) => Some(keys.up(path, inner(upper)?)),
        (Constraint::Not(negated), _) => keys.not(path, Some(inner(negated)?)),
        (Constraint::All(parts), _) => Some(keys.all(path, &parts.iter().map(inner).collect::<Option<Frontier>>()?)),
        (Constraint::Any(parts), _) => keys.any(parts.iter().map(inner).collect::<Option<Frontier>>()?),
        _ => None,
    }
}
