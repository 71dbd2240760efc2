//! Schema matching: binds steps to the paths of a DataGuide, a list of paths at a time.
//!
//! The work and the keys grow with the number of (step, path) pairs and their edges, never with the
//! number of ways to combine them.

mod edges;
mod paths;
mod pieces;

use scrubjay_dataguide::{NodeKind, PathId};
use smallvec::SmallVec;

use self::edges::{KeysByPath, Relation, connect, sibling_groups};
use self::paths::Paths;
pub use self::paths::paths_along;
pub use self::pieces::{Constant, PieceHits};
use crate::structural::{always_has, has_at_most_one};
use crate::{Condition, Key, Keys, Positions, Predicate, Step, ValueTest};

/// Keys on distinct paths, in the order of the paths.
pub type Frontier = SmallVec<[Key; 4]>;

/// On this data a condition could raise an error, so it must run in the order that the query gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct CouldFail;

fn paths_of(frontier: &[Key]) -> Paths {
    frontier.iter().map(Key::path).collect()
}

fn survivors(keys: impl IntoIterator<Item = Option<Key>>) -> Frontier {
    keys.into_iter().flatten().collect()
}

impl Keys<'_> {
    /// Where a step's axis and node test lead from `from`.
    pub(crate) fn advance(self, from: &[Key], step: &Step<'_>) -> Frontier {
        let paths = paths_along(self.guide(), &paths_of(from), step.axis, &step.test);
        let relation = Relation::against(step.axis);
        let comes_from_above = matches!(relation, Relation::Same | Relation::Parent | Relation::Above { .. });
        if comes_from_above && from.iter().all(Key::is_always) {
            return paths.iter().map(|&path| self.always(path)).collect();
        }
        survivors(connect(self, &paths, relation, from, step.axis))
    }

    /// Adds a condition to each key, and drops the paths on which it cannot hold.
    pub(crate) fn restrict(self, frontier: &[Key], condition: &Condition<'_>) -> Result<Frontier, CouldFail> {
        let keys = self.condition(&paths_of(frontier), condition)?;
        Ok(survivors(frontier.iter().zip(keys).map(|(key, outcome)| Some(self.both(key.clone(), outcome?)))))
    }

    /// Narrows each key to the nodes at these positions among their siblings in the frontier.
    pub(crate) fn at_positions(self, frontier: &[Key], positions: Positions) -> Frontier {
        let groups = sibling_groups(self, frontier.iter());
        survivors(
            frontier
                .iter()
                .map(|key| self.position(key.path(), positions, groups.get(&self.guide()[key.path()].parent)?)),
        )
    }

    /// Applies the predicates of a step inside another predicate. There the host cannot be asked to run one, so a
    /// predicate that needs it makes the whole outer predicate fall back.
    fn filter(self, mut frontier: Frontier, predicates: &[Predicate<'_>]) -> Result<Frontier, CouldFail> {
        for predicate in predicates {
            frontier = match predicate {
                Predicate::Condition { condition, .. } => self.restrict(&frontier, condition)?,
                Predicate::Position(positions) => self.at_positions(&frontier, *positions),
                Predicate::Opaque(_) => return Err(CouldFail),
            };
        }
        Ok(frontier)
    }

    fn condition(self, paths: &[PathId], condition: &Condition<'_>) -> Result<KeysByPath, CouldFail> {
        let each = paths.iter().copied();
        crate::with_stack(|| match condition {
            _ if paths.is_empty() => Ok(KeysByPath::new()),
            Condition::Constant(holds) => Ok(each.map(|path| holds.then(|| self.always(path))).collect()),
            Condition::Depth(range) => {
                Ok(each.map(|path| range.contains(&self.guide()[path].depth).then(|| self.always(path))).collect())
            }
            Condition::Value(test) => each.map(|path| self.test_value(path, test).map(Some)).collect(),
            Condition::Exists(steps) => self.exists(paths, steps),
            Condition::ExistsSingle { steps, is_required } => {
                each.clone().try_for_each(|path| self.require_single(path, steps, *is_required))?;
                self.exists(paths, steps)
            }
            Condition::Count(steps, range) => {
                each.map(|path| Ok(self.count(range.clone(), &self.group(path, self.descend(path, steps)?)))).collect()
            }
            Condition::Not(inner) => {
                Ok(each.zip(self.condition(paths, inner)?).map(|(path, key)| self.not(path, key)).collect())
            }
            Condition::All(parts) => {
                let parts = self.conditions(paths, parts)?;
                let column =
                    |at: usize| parts.iter().map(|part| part[at].as_ref()).collect::<Option<SmallVec<[_; 4]>>>();
                Ok(each.enumerate().map(|(at, path)| Some(self.all(path, column(at)?))).collect())
            }
            Condition::Any(parts) => {
                let mut parts = self.conditions(paths, parts)?;
                Ok((0..paths.len()).map(|at| self.any(parts.iter_mut().filter_map(|part| part[at].take()))).collect())
            }
        })
    }

    fn conditions(self, paths: &[PathId], conditions: &[Condition<'_>]) -> Result<Vec<KeysByPath>, CouldFail> {
        conditions.iter().map(|condition| self.condition(paths, condition)).collect()
    }

    /// Goes out along the steps to find the paths, then comes back to build their keys.
    fn exists(self, paths: &[PathId], steps: &[Step<'_>]) -> Result<KeysByPath, CouldFail> {
        let mut reached = SmallVec::<[Frontier; 3]>::new();
        for step in steps {
            let from = reached.last().map_or_else(|| paths.into(), |frontier| paths_of(frontier));
            let found = paths_along(self.guide(), &from, step.axis, &step.test);
            reached.push(self.filter(found.iter().map(|&path| self.always(path)).collect(), &step.predicates)?);
        }
        let Some(mut targets) = reached.pop() else {
            return Ok(paths.iter().map(|&path| Some(self.always(path))).collect());
        };
        for (frontier, next) in reached.into_iter().zip(&steps[1..]).rev() {
            let onward = connect(self, &paths_of(&frontier), Relation::along(next.axis), &targets, next.axis);
            targets = survivors(frontier.into_iter().zip(onward).map(|(key, onward)| Some(self.both(key, onward?))));
        }
        Ok(connect(self, paths, Relation::along(steps[0].axis), &targets, steps[0].axis))
    }

    /// The nodes that downward steps reach from their ancestor on `path`.
    fn descend(self, path: PathId, steps: &[Step<'_>]) -> Result<Frontier, CouldFail> {
        let start: Frontier = smallvec::smallvec![self.always(path)];
        steps.iter().try_fold(start, |frontier, step| self.filter(self.advance(&frontier, step), &step.predicates))
    }

    /// Fails unless the statistics prove that the steps reach at most one node, or with `is_required` exactly one.
    fn require_single(self, path: PathId, steps: &[Step<'_>], is_required: bool) -> Result<(), CouldFail> {
        let mut reached: Paths = smallvec::smallvec![path];
        for step in steps {
            reached = paths_along(self.guide(), &reached, step.axis, &step.test);
        }
        let is_unfiltered = steps.iter().map(|step| step.predicates.len()).sum::<usize>() == 1;
        let is_certain = |only| is_unfiltered && always_has(self.guide(), path, only);
        match reached[..] {
            [] if !is_required => Ok(()),
            [only] if has_at_most_one(self.guide(), path, only) && (!is_required || is_certain(only)) => Ok(()),
            _ => Err(CouldFail),
        }
    }

    fn test_value(self, path: PathId, test: &ValueTest) -> Result<Key, CouldFail> {
        let guide = self.guide();
        let parent = guide[path].parent;
        // A text that is all of its parent's content has its parent's value, and that is indexed.
        let is_whole_content = guide[path].kind == NodeKind::Text
            && guide.children(parent).all(|child| child == path || guide[child].kind == NodeKind::Attribute);
        let holder = if is_whole_content { parent } else { path };
        if matches!(test, ValueTest::Number(..)) && !guide[holder].stats.numeric {
            return Err(CouldFail);
        }
        Ok(self.up(path, self.value(holder, test.clone())))
    }
}
