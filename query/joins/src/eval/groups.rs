//! Joins that look at several paths at once: order, position and count.

use std::ops::RangeInclusive;
use std::rc::Rc;

use foldhash::HashMap;
use scrubjay_dataguide::PathId;

use super::{Evaluator, Halt, Outcome};
use crate::key::cost;
use crate::set::gallop;
use crate::structural::{ancestors, has_position};
use crate::{Direction, Fingerprint, Group, NodeSet, Positions, Reuse, join_down, join_up};

/// A group with more members is evaluated once for all the paths that refer to it.
const MAX_PROBED_MEMBERS: usize = 16;

/// For each scope node that has members below it, in order: its ordinal, and the rank of its last member (for
/// `Direction::After`) or its first.
type Extremes = Rc<[(u32, u64)]>;

/// For each member, its nodes at some positions.
type Selected = Rc<[NodeSet]>;

/// What has been computed for whole groups.
#[derive(Default)]
pub(super) struct GroupMemo {
    extremes: HashMap<(Fingerprint, Direction, Ranking), (Extremes, Outcome)>,
    positions: HashMap<(Fingerprint, Positions), (Selected, Outcome)>,
}

/// How nodes under one scope are put in order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Ranking {
    /// Siblings whose ids hold their positions.
    Id,
    /// Any nodes, by where they start.
    Start,
    /// Any nodes, by where they end.
    End,
}

impl Evaluator<'_> {
    /// The scopes worth looking into, or `None` for all of them.
    fn scopes_for(&self, path: PathId, group: &Group, candidates: &NodeSet) -> Result<Option<NodeSet>, Halt> {
        if candidates.is_all() || group.members.len() > MAX_PROBED_MEMBERS {
            return Ok(None);
        }
        Ok(Some(join_up(self.keys.segment(), candidates, path, group.scope)?).filter(|scopes| !scopes.is_all()))
    }

    /// Each member's nodes under `scopes`, and an outcome that sums up the cost and reuse of finding them.
    fn members(&mut self, group: &Group, scopes: Option<&NodeSet>) -> Result<(Vec<NodeSet>, Outcome), Halt> {
        let mut branches = Outcome::fresh(NodeSet::none(1), 0.0);
        let (mut sets, mut least_reuse) = (Vec::with_capacity(group.members.len()), Reuse::Contained);
        for member in &group.members {
            let outcome = match scopes {
                Some(scopes) => {
                    self.among(member, &join_down(self.keys.segment(), scopes, group.scope, member.path())?)?
                }
                None => self.whole(member, false)?,
            };
            branches.absorb(&outcome);
            branches.cost += outcome.nodes.len() as f32 * cost::RANKED;
            least_reuse = least_reuse.min(outcome.reuse);
            sets.push(outcome.nodes);
        }
        branches.reuse = branches.reuse.max(least_reuse);
        Ok((sets, branches))
    }

    /// Visits each node with its ordinal, its scope and its rank.
    fn ranked(
        &self,
        path: PathId,
        nodes: &NodeSet,
        scope: PathId,
        ranking: Ranking,
        mut visit: impl FnMut(u32, u32, u64),
    ) -> Result<(), Halt> {
        let segment = self.keys.segment();
        let mut scopes = ancestors(segment, nodes, path, scope)?.into_iter();
        let mut visit = |ordinal, rank| visit(ordinal, scopes.next().unwrap_or(0), rank);
        if ranking == Ranking::Id {
            let ids = segment.ids(path)?;
            nodes.for_each(|ordinal| {
                visit(ordinal, ids.get(ordinal as usize).map_or(0, |&id| u32::from_le_bytes(id).into()))
            });
        } else {
            let mut column = segment.column(path);
            nodes.for_each(|ordinal| {
                let node = column.node(ordinal);
                visit(ordinal, if ranking == Ranking::End { segment.subtree_bound(node) } else { node.order() });
            });
        }
        Ok(())
    }

    /// The candidates with a member after or before them. A node has one after it just if the last member in its
    /// scope starts after the node ends, so only that member is looked at. Before it, the same holds for the first.
    pub(super) fn beside(
        &mut self,
        path: PathId,
        direction: Direction,
        group: &Group,
        candidates: &NodeSet,
    ) -> Result<Outcome, Halt> {
        let by_id = group.has_positions && has_position(self.keys.guide(), group.scope, path);
        let (own_ranking, member_ranking) = match direction {
            _ if by_id => (Ranking::Id, Ranking::Id),
            Direction::After => (Ranking::End, Ranking::Start),
            Direction::Before => (Ranking::Start, Ranking::End),
        };
        let (scopes, identity) =
            (self.scopes_for(path, group, candidates)?, (group.fingerprint, direction, member_ranking));
        let (extremes, mut outcome) = match self.groups.extremes.get(&identity) {
            Some(known) => known.clone(),
            None => {
                let found = self.extremes(group, scopes.as_ref(), direction, member_ranking)?;
                if scopes.is_none() {
                    self.groups.extremes.insert(identity, found.clone());
                }
                found
            }
        };
        let (mut passed, mut at) = (Vec::with_capacity(candidates.len()), 0);
        self.ranked(path, candidates, group.scope, own_ranking, |ordinal, scope, rank| {
            at = gallop(&extremes, at, |extreme| extreme.0 < scope);
            let lies_beyond = |extreme| if direction == Direction::After { extreme > rank } else { extreme < rank };
            if extremes.get(at).is_some_and(|&(found, extreme)| found == scope && lies_beyond(extreme)) {
                passed.push(ordinal);
            }
        })?;
        outcome.nodes = NodeSet::from_sorted(&passed, candidates.universe());
        outcome.reuse = outcome.reuse.min(Reuse::Overlap);
        outcome.cost += candidates.len() as f32 * cost::RANKED;
        Ok(outcome)
    }

    fn extremes(
        &mut self,
        group: &Group,
        scopes: Option<&NodeSet>,
        direction: Direction,
        ranking: Ranking,
    ) -> Result<(Extremes, Outcome), Halt> {
        let (sets, branches) = self.members(group, scopes)?;
        let outer = |a: u64, b: u64| if direction == Direction::After { a.max(b) } else { a.min(b) };
        let mut extremes: Vec<(u32, u64)> = Vec::new();
        for (member, nodes) in group.members.iter().zip(&sets) {
            self.ranked(member.path(), nodes, group.scope, ranking, |_, scope, rank| match extremes.last_mut() {
                Some(last) if last.0 == scope => last.1 = outer(last.1, rank),
                _ => extremes.push((scope, rank)),
            })?;
        }
        if sets.len() > 1 {
            extremes.sort_by_key(|extreme| extreme.0);
            extremes = extremes
                .chunk_by(|a, b| a.0 == b.0)
                .map(|same| (same[0].0, same.iter().fold(same[0].1, |so_far, next| outer(so_far, next.1))))
                .collect();
        }
        Ok((extremes.into(), branches))
    }

    pub(super) fn at_positions(
        &mut self,
        path: PathId,
        positions: Positions,
        group: &Group,
        candidates: &NodeSet,
    ) -> Result<Outcome, Halt> {
        let (scopes, identity) = (self.scopes_for(path, group, candidates)?, (group.fingerprint, positions));
        let (selected, mut outcome) = match self.groups.positions.get(&identity) {
            Some(known) => known.clone(),
            None => {
                let (sets, branches) = self.members(group, scopes.as_ref())?;
                let found = (self.select_positions(group, &sets, positions)?, branches);
                if scopes.is_none() && sets.len() > 1 {
                    self.groups.positions.insert(identity, found.clone());
                }
                found
            }
        };
        let own = group.members.binary_search_by_key(&path, |member| member.path());
        outcome.nodes =
            own.map_or_else(|_| NodeSet::none(candidates.universe()), |index| selected[index].intersect(candidates));
        Ok(outcome)
    }

    fn select_positions(&self, group: &Group, sets: &[NodeSet], positions: Positions) -> Result<Selected, Halt> {
        let window = |len: usize| {
            let (start, end) = ((positions.first.max(1) as usize - 1).min(len), (positions.last as usize).min(len));
            if positions.from_end { len - end..len - start } else { start..end }
        };
        let mut passed = vec![Vec::new(); sets.len()];
        if let ([member], [nodes]) = (&*group.members, sets) {
            // On one path, the ordinals are already in order.
            if self.keys.guide()[group.scope].stats.count == 1 && window(nodes.len()).len() <= 4 {
                passed[0].extend(window(nodes.len()).filter_map(|rank| nodes.nth(rank)));
            } else {
                let (ordinals, mut start) = (nodes.to_list(), 0);
                for siblings in
                    ancestors(self.keys.segment(), nodes, member.path(), group.scope)?.chunk_by(|a, b| a == b)
                {
                    window(siblings.len()).for_each(|rank| passed[0].push(ordinals[start + rank]));
                    start += siblings.len();
                }
            }
        } else {
            let ranking = if group.has_positions { Ranking::Id } else { Ranking::Start };
            let mut all = Vec::with_capacity(sets.iter().map(NodeSet::len).sum());
            for (index, (member, nodes)) in (0u32..).zip(group.members.iter().zip(sets)) {
                self.ranked(member.path(), nodes, group.scope, ranking, |ordinal, scope, rank| {
                    all.push((rank, scope, index, ordinal))
                })?;
            }
            all.sort_by_key(|node| node.0);
            for siblings in all.chunk_by(|a, b| a.1 == b.1) {
                siblings[window(siblings.len())]
                    .iter()
                    .for_each(|&(_, _, index, ordinal)| passed[index as usize].push(ordinal));
            }
        }
        Ok(passed.iter().zip(sets).map(|(own, nodes)| NodeSet::from_sorted(own, nodes.universe())).collect())
    }

    pub(super) fn with_count(
        &mut self,
        range: &RangeInclusive<u32>,
        group: &Group,
        candidates: &NodeSet,
    ) -> Result<Outcome, Halt> {
        let (sets, mut outcome) = self.members(group, Some(candidates))?;
        let mut scopes = Vec::new();
        for (member, nodes) in group.members.iter().zip(&sets) {
            scopes.extend(ancestors(self.keys.segment(), nodes, member.path(), group.scope)?);
        }
        outcome.nodes = if candidates.is_all() {
            let mut counts = vec![0u32; candidates.len()];
            scopes.iter().for_each(|&scope| counts.get_mut(scope as usize).into_iter().for_each(|count| *count += 1));
            candidates.filter(|ordinal| range.contains(&counts[ordinal as usize]))
        } else {
            scopes.sort();
            let mut end = 0;
            candidates.filter(|ordinal| {
                let start = end;
                end = gallop(&scopes, start, |scope| scope <= ordinal);
                range.contains(&((end - start) as u32))
            })
        };
        outcome.reuse = outcome.reuse.min(Reuse::Overlap);
        Ok(outcome)
    }
}
