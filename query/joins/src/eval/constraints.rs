//! Applies one constraint to a set of candidates.

use smallvec::SmallVec;

use super::{Evaluator, Halt, Outcome};
use crate::key::cost;
use crate::structural::ancestors;
use crate::{Constraint, Key, NodeSet, Reuse, join_down, join_up};

impl Evaluator<'_> {
    pub(super) fn apply(&mut self, key: &Key, candidates: &NodeSet, on_spine: bool) -> Result<Outcome, Halt> {
        self.depth += 1;
        let outcome = crate::with_stack(|| self.dispatch(key, candidates, on_spine));
        self.depth -= 1;
        let mut outcome = outcome?;
        outcome.cost += cost::STEP;
        self.host.check(cost::STEP + candidates.len() as f32)?;
        self.explain(key, &outcome.nodes, None, |keys| {
            let verb = match key.constraint() {
                Constraint::Value(_) => "test",
                Constraint::Down(_) | Constraint::Up(_) | Constraint::Beside(..) | Constraint::Count(..) => "join",
                _ => "select",
            };
            let among = if candidates.is_all() { String::new() } else { format!(" among {}", candidates.len()) };
            format!("{verb} {}{among}", keys.describe_constraints(key))
        });
        Ok(outcome)
    }

    fn dispatch(&mut self, key: &Key, candidates: &NodeSet, on_spine: bool) -> Result<Outcome, Halt> {
        let known = |nodes: &NodeSet| Outcome::fresh(nodes.intersect(candidates), 0.0);
        match key.constraint() {
            Constraint::Always | Constraint::All(_) => self.among(key, candidates),
            Constraint::Any(parts) => self.any(parts, candidates),
            Constraint::Not(inner) => {
                let inner = self.among(inner, candidates)?;
                Ok(Self::derived(candidates.without(&inner.nodes), &inner, candidates.len() as f32 / 32.0))
            }
            Constraint::Value(test) => self.test_values(key.path(), test, candidates),
            Constraint::Down(lower) => self.with_descendant(key, lower, candidates),
            Constraint::Up(upper) => self.with_ancestor(key, upper, candidates, on_spine),
            Constraint::Beside(direction, group) => self.beside(key.path(), *direction, group, candidates),
            Constraint::Position(positions, group) => self.at_positions(key.path(), *positions, group, candidates),
            Constraint::Count(range, group) => self.with_count(range, group, candidates),
            Constraint::Document(ordinal) => Ok(known(&NodeSet::from_sorted(&[*ordinal], candidates.universe()))),
            Constraint::Passed { nodes, .. } | Constraint::Given(nodes) => Ok(known(nodes)),
        }
    }

    /// An outcome computed from one branch, at some further cost.
    fn derived(nodes: NodeSet, branch: &Outcome, cost: f32) -> Outcome {
        let mut outcome = Outcome::fresh(nodes, cost);
        outcome.absorb(branch);
        outcome
    }

    fn any(&mut self, parts: &[Key], candidates: &NodeSet) -> Result<Outcome, Halt> {
        let mut outcome = Outcome::fresh(candidates.clone(), 0.0);
        let mut sets = SmallVec::<[NodeSet; 4]>::new();
        let mut least_reuse = Reuse::Contained;
        for part in parts {
            let branch = self.among(part, candidates)?;
            outcome.absorb(&branch);
            least_reuse = least_reuse.min(branch.reuse);
            if branch.nodes.len() == candidates.len() {
                return Ok(outcome);
            }
            sets.push(branch.nodes);
        }
        outcome.reuse = outcome.reuse.max(least_reuse);
        outcome.nodes = NodeSet::union(&sets, candidates.universe());
        outcome.cost += sets.iter().map(|set| set.len().min(set.universe() as usize / 32)).sum::<usize>() as f32;
        Ok(outcome)
    }

    fn with_descendant(&mut self, key: &Key, lower: &Key, candidates: &NodeSet) -> Result<Outcome, Halt> {
        let segment = self.keys.segment();
        // If the path has one node, every lower node lies below it. So it is enough that some value passes the test.
        if let (1, Constraint::Value(test), false) = (candidates.universe(), lower.constraint(), self.reuses_always)
            && let Some(ranks) = self.index_ranks(lower.path(), test)
        {
            return Ok(Outcome::fresh(
                if ranks.is_empty() { NodeSet::none(1) } else { NodeSet::all(1) },
                cost::INDEX_SEARCH,
            ));
        }
        let nearer = self.held_between(key, lower);
        let lower = nearer.as_ref().unwrap_or(lower);
        let below = join_down(segment, candidates, key.path(), lower.path())?;
        let branch = self.among(lower, &below)?;
        let nodes = join_up(segment, &branch.nodes, lower.path(), key.path())?;
        let going_down = if candidates.is_all() { 0.0 } else { Self::down_cost(candidates, &below) };
        let going_up = if candidates.universe() == 1 { 0.0 } else { branch.nodes.len() as f32 * cost::JOINED };
        Ok(Self::derived(nodes, &branch, going_down + going_up))
    }

    fn down_cost(upper: &NodeSet, lower: &NodeSet) -> f32 {
        (upper.len() as f32 * cost::GALLOP + lower.len() as f32).min(lower.universe() as f32 * cost::MASKED)
    }

    fn with_ancestor(&mut self, key: &Key, upper: &Key, candidates: &NodeSet, on_spine: bool) -> Result<Outcome, Halt> {
        let segment = self.keys.segment();
        let universe = segment.guide()[upper.path()].stats.count;
        let (branch, nodes, cost);
        if candidates.is_all() || universe == 1 {
            branch = self.whole(upper, on_spine)?;
            nodes = join_down(segment, &branch.nodes, upper.path(), key.path())?.intersect(candidates);
            cost = if universe == 1 { 0.0 } else { Self::down_cost(&branch.nodes, &nodes) };
        } else {
            let above = ancestors(segment, candidates, key.path(), upper.path())?;
            let distinct = NodeSet::from_unsorted(above.iter().copied(), above.len(), universe);
            branch = self.among_on(upper, &distinct, on_spine)?;
            let mut above = above.into_iter();
            nodes = candidates.filter(|_| above.next().is_some_and(|ancestor| branch.nodes.contains(ancestor)));
            cost = candidates.len() as f32 * 3.0 * cost::JOINED;
        }
        let mut outcome = Self::derived(nodes, &branch, cost);
        // The nodes of a cached prefix, such as `a[x]` for `a[x]/b`, count as containing the result.
        outcome.reuse = branch.reuse.min(Reuse::Contained);
        Ok(outcome)
    }
}
