//! The planner's estimates, made from the DataGuide's statistics with no data read.

use scrubjay_dataguide::{NodeKind, PathId};

use super::{Constraint, Key, Keys};
use crate::{Comparison, ValueTest};

/// Rough nanoseconds for each kind of work. Only their ratios matter to a plan.
pub(crate) mod cost {
    /// Setting up any step.
    pub const STEP: f32 = 60.0;
    /// Searching a value index for both ends of a range.
    pub const INDEX_SEARCH: f32 = 900.0;
    /// Taking one node from an index.
    pub const POSTING: f32 = 1.5;
    /// Fetching one node's value.
    pub const VALUE: f32 = 35.0;
    pub const SEARCHED_BYTE: f32 = 0.1;
    /// Looking for one word in a text, and splitting a text into all its words.
    pub const SIFTED_BYTE: f32 = 0.6;
    pub const TOKENIZED_BYTE: f32 = 5.0;
    /// Taking one node through a join.
    pub const JOINED: f32 = 1.2;
    /// Passing over one id in a mask join.
    pub const MASKED: f32 = 0.3;
    /// Finding one node's descendants.
    pub const GALLOP: f32 = 30.0;
    /// Ordering or numbering one node among its siblings.
    pub const RANKED: f32 = 5.0;
}

/// Shared parts count each time that they occur, so sums can grow without bound.
const CEILING: f32 = 1e15;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Estimate {
    pub rows: f32,
    /// Evaluating the key for the whole path.
    pub cost: f32,
    /// Deciding it for one given node.
    pub probe: f32,
}

impl Keys<'_> {
    fn count_of(self, path: PathId) -> f32 {
        self.guide()[path].stats.count.max(1) as f32
    }

    pub(crate) fn estimate_of(self, key: &Key) -> Estimate {
        key.body
            .as_ref()
            .map_or(Estimate { rows: self.count_of(key.path), cost: 0.0, probe: 0.0 }, |body| body.estimate)
    }

    /// Constraints are applied in ascending rank: a constraint's own cost, plus that of the nodes which pass it.
    pub(super) fn rank(self, key: &Key) -> f32 {
        let estimate = self.estimate_of(key);
        match key.constraint() {
            // The path has one ancestor there, so all of its nodes pass or none. Only the ancestor's test costs.
            Constraint::Up(upper) if self.count_of(upper.path) == 1.0 => upper.estimated_cost(),
            _ => estimate.cost + estimate.rows * cost::GALLOP,
        }
    }

    pub(super) fn estimate(self, path: PathId, constraint: &Constraint) -> Estimate {
        let count = self.count_of(path);
        let Estimate { rows, cost, probe } = match constraint {
            Constraint::Always => Estimate { rows: count, cost: 0.0, probe: 0.0 },
            Constraint::All(parts) => parts.iter().map(|part| self.estimate_of(part)).fold(
                Estimate { rows: count, cost: 0.0, probe: 0.0 },
                |so_far, next| Estimate {
                    rows: so_far.rows * next.rows / count,
                    cost: so_far.cost + next.cost.min(so_far.rows.max(1.0) * next.probe),
                    probe: so_far.probe + next.probe * (so_far.rows / count).max(0.1),
                },
            ),
            Constraint::Any(parts) => {
                parts.iter().map(|part| self.estimate_of(part)).fold(Estimate::default(), |sum, next| Estimate {
                    rows: sum.rows + next.rows,
                    cost: sum.cost + next.cost,
                    probe: sum.probe + next.probe,
                })
            }
            Constraint::Not(inner) => {
                let inner = self.estimate_of(inner);
                Estimate { rows: (count - inner.rows).max(count / 10.0), ..inner }
            }
            Constraint::Value(test) => self.estimate_value(path, test),
            Constraint::Down(lower) => {
                let (inner, fan) = (self.estimate_of(lower), self.count_of(lower.path) / count);
                let joined = if count == 1.0 { 0.0 } else { inner.rows * cost::JOINED };
                Estimate {
                    rows: inner.rows,
                    cost: inner.cost + joined,
                    probe: cost::GALLOP + fan * (inner.probe + cost::JOINED),
                }
            }
            Constraint::Up(upper) => {
                let (inner, upper_count) = (self.estimate_of(upper), self.count_of(upper.path));
                let rows = inner.rows * count / upper_count;
                let joined =
                    if upper_count == 1.0 { 0.0 } else { (inner.rows * cost::GALLOP + rows).min(count * cost::MASKED) };
                Estimate { rows, cost: inner.cost + joined, probe: 3.0 * cost::JOINED + inner.probe }
            }
            Constraint::Beside(_, group) | Constraint::Count(_, group) => Estimate {
                rows: count / 2.0,
                cost: group.estimate.cost + count * cost::RANKED,
                probe: group.estimate.probe,
            },
            Constraint::Position(positions, group) => {
                let own = group.member(path).map_or(count, |member| self.estimate_of(member).rows);
                let width = positions.last.saturating_sub(positions.first) as f32 + 1.0;
                Estimate { rows: own.min(self.count_of(group.scope) * width), ..group.estimate }
            }
            Constraint::Document(_) => Estimate { rows: 1.0, cost: 0.0, probe: 1.0 },
            Constraint::Passed { nodes, .. } | Constraint::Given(nodes) => {
                Estimate { rows: nodes.len() as f32, cost: 0.0, probe: 1.0 }
            }
        };
        Estimate { rows: rows.min(count), cost: (cost + cost::STEP).min(CEILING), probe: probe.min(CEILING) }
    }

    /// A group's probe cost is for one node of its scope.
    pub(super) fn estimate_group(self, scope: PathId, members: &[Key]) -> Estimate {
        members.iter().fold(Estimate::default(), |sum, member| {
            let (next, fan) = (self.estimate_of(member), self.count_of(member.path) / self.count_of(scope));
            Estimate {
                rows: sum.rows + next.rows,
                cost: (sum.cost + cost::STEP + next.cost + next.rows * cost::RANKED).min(CEILING),
                probe: (sum.probe + cost::GALLOP + fan * (next.probe + cost::RANKED)).min(CEILING),
            }
        })
    }

    pub(crate) fn value_probe_cost(self, path: PathId, test: &ValueTest) -> f32 {
        self.estimate_value(path, test).probe
    }

    fn estimate_value(self, path: PathId, test: &ValueTest) -> Estimate {
        let (stats, count) = (self.guide()[path].stats, self.count_of(path));
        let length = stats.value_bytes as f32 / count;
        let is_covered =
            matches!(self.guide()[path].kind, NodeKind::Element | NodeKind::Attribute) && !stats.has_elements;
        let is_complete = is_covered && stats.indexed == stats.count;
        let one_value = if stats.distinct > 0 { stats.indexed as f32 / stats.distinct as f32 } else { 1.0 };
        let (rows, per_byte, is_indexed) = match test {
            ValueTest::Text(Comparison::Equal, _) | ValueTest::Number(Comparison::Equal, _) => {
                (one_value, 0.0, is_covered)
            }
            ValueTest::Text(..) | ValueTest::Number(..) => (count / 3.0, 0.0, is_complete),
            ValueTest::StartsWith(_) => (count / 20.0, 0.0, is_complete && !stats.numeric),
            ValueTest::EndsWith(_) => (count / 20.0, 0.0, false),
            ValueTest::Contains(_) => (count / 10.0, cost::SEARCHED_BYTE, false),
            // Whether there is a keyword index is the cache's business, so these are the costs of scans.
            ValueTest::Word(_) => (count / 50.0, cost::SIFTED_BYTE, false),
            ValueTest::Search(_) => (count / 50.0, cost::TOKENIZED_BYTE, false),
        };
        let probe = cost::VALUE + length * per_byte;
        let by_index = if is_indexed { cost::INDEX_SEARCH + rows * cost::POSTING } else { CEILING };
        Estimate { rows, cost: by_index.min(count * probe), probe }
    }
}
