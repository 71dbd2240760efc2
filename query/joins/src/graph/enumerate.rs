//! Enumerates a graph's matches among its nodes' candidates, by backtracking.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use scrubjay_dataguide::NodeKind;
use scrubjay_storage::{NodeId, Segment};

use super::{Edge, Graph, Relation};

/// The targets of one edge from one node: those within a range of document order that pass a test.
struct Window {
    orders: RangeInclusive<u64>,
    depths: RangeInclusive<u32>,
    /// Limits on where a target's subtree ends, if there are any.
    ends: Option<RangeInclusive<u64>>,
    /// A node that lies in the range and is no target.
    except: Option<NodeId>,
}

impl Window {
    fn spanning(orders: RangeInclusive<u64>) -> Window {
        Window { orders, depths: 0..=u32::MAX, ends: None, except: None }
    }

    fn admits(&self, segment: &Segment, node: NodeId) -> bool {
        self.orders.contains(&node.order())
            && self.except != Some(node)
            && self.depths.contains(&depth(segment, node))
            && self.ends.as_ref().is_none_or(|ends| ends.contains(&segment.subtree_bound(node)))
    }
}

fn depth(segment: &Segment, node: NodeId) -> u32 {
    segment.guide()[segment.path(node)].depth
}

/// The choices that remain for one graph node.
struct Level {
    /// One for each edge from an earlier node.
    windows: Vec<Window>,
    /// Indexes into the node's candidates.
    choices: Choices,
}

enum Choices {
    Range(Range<usize>),
    Listed(std::vec::IntoIter<usize>),
}

/// The matches of a graph in one segment. Each has one node for each node of the graph.
pub struct GraphMatches {
    graph: Arc<Graph>,
    segment: Arc<Segment>,
    candidates: Vec<Vec<NodeId>>,
    bound: Vec<Option<NodeId>>,
    levels: Vec<Level>,
    /// For each edge, the last parent that it met and that one's element children.
    siblings: Vec<(Option<NodeId>, Vec<NodeId>)>,
}

impl GraphMatches {
    pub(super) fn new(graph: Arc<Graph>, segment: Arc<Segment>, candidates: Vec<Vec<NodeId>>) -> GraphMatches {
        let first = Level { windows: Vec::new(), choices: Choices::Range(0..candidates[graph.order[0]].len()) };
        let (bound, siblings) = (vec![None; graph.nodes.len()], vec![Default::default(); graph.edges.len()]);
        GraphMatches { graph, segment, candidates, bound, levels: vec![first], siblings }
    }

    /// `None` if the edge has no target from `from`.
    fn window(&mut self, index: usize, from: NodeId) -> Option<Window> {
        let segment = &*self.segment;
        let Edge { relation, distance, .. } = &self.graph.edges[index];
        let (nearest, farthest, level) = (*distance.start(), *distance.end(), depth(segment, from));
        let (start, end) = (segment.root(from).order(), segment.subtree_bound(segment.root(from)));
        Some(match relation {
            Relation::Sibling => {
                let parent = segment.parent(from)?;
                Window {
                    depths: level..=level,
                    except: Some(from),
                    ..Window::spanning(parent.order()..=segment.subtree_bound(parent))
                }
            }
            Relation::Following => Window::spanning(segment.subtree_bound(from).saturating_add(1)..=end),
            Relation::Preceding => {
                Window { ends: Some(0..=from.order() - 1), ..Window::spanning(start..=from.order()) }
            }
            _ if distance.is_empty() => return None,
            Relation::Child => Window {
                depths: level.saturating_add(nearest)..=level.saturating_add(farthest),
                ..Window::spanning(from.order()..=segment.subtree_bound(from))
            },
            Relation::Parent => Window {
                depths: level.saturating_sub(farthest)..=level.checked_sub(nearest)?,
                ends: Some(from.order()..=u64::MAX),
                ..Window::spanning(start..=from.order())
            },
            Relation::NextElement | Relation::PreviousElement => {
                let backwards = *relation == Relation::PreviousElement;
                let at = |steps: u32| {
                    std::iter::once(from).chain(segment.elements_beyond(from, backwards)).nth(steps as usize)
                };
                let near = at(nearest)?.order();
                let far = (farthest < u32::MAX).then(|| at(farthest)).flatten().map(NodeId::order);
                Window::spanning(if backwards { far.unwrap_or(start)..=near } else { near..=far.unwrap_or(end) })
            }
            Relation::NextSibling | Relation::PreviousSibling => {
                let (parent, (known, siblings)) = (segment.parent(from)?, &mut self.siblings[index]);
                if known.replace(parent) != Some(parent) {
                    *siblings =
                        segment.children(parent).filter(|&child| segment.kind(child) == NodeKind::Element).collect();
                }
                let own = siblings.binary_search(&from).ok()?;
                let (first, last) = match relation {
                    Relation::NextSibling => (
                        own.saturating_add(nearest as usize),
                        own.saturating_add(farthest as usize).min(siblings.len() - 1),
                    ),
                    _ => (own.saturating_sub(farthest as usize), own.checked_sub(nearest as usize)?),
                };
                Window {
                    depths: level..=level,
                    ..Window::spanning(siblings.get(first)?.order()..=siblings.get(last)?.order())
                }
            }
        })
    }

    /// The choices for `node`, given those made before it.
    fn open(&mut self, node: usize) -> Option<Level> {
        let graph = self.graph.clone();
        let (mut windows, mut below) = (Vec::new(), None);
        for (index, edge) in graph.edges.iter().enumerate().filter(|(_, edge)| edge.to == node && edge.from != node) {
            let Some(from) = self.bound[edge.from] else { continue };
            windows.push(self.window(index, from)?);
            below = below.or((edge.relation == Relation::Parent).then_some(from));
        }
        let candidates = &self.candidates[node];
        let choices = match below {
            // Ancestors are few, and scattered over all that comes before.
            Some(below) => {
                let ancestors = std::iter::successors(Some(below), |&node| self.segment.parent(node));
                let mut found: Vec<usize> = ancestors.filter_map(|node| candidates.binary_search(&node).ok()).collect();
                found.reverse();
                Choices::Listed(found.into_iter())
            }
            None => {
                let low = windows.iter().map(|window| *window.orders.start()).max()?;
                let high = windows.iter().map(|window| *window.orders.end()).min()?;
                Choices::Range(
                    candidates.partition_point(|node| node.order() < low)
                        ..candidates.partition_point(|node| node.order() <= high),
                )
            }
        };
        Some(Level { windows, choices })
    }

    fn satisfies_loops(&mut self, node: usize, choice: NodeId) -> bool {
        let graph = self.graph.clone();
        let mut loops = graph.edges.iter().enumerate().filter(|(_, edge)| edge.from == node && edge.to == node);
        loops.all(|(index, _)| self.window(index, choice).is_some_and(|window| window.admits(&self.segment, choice)))
    }
}

impl Iterator for GraphMatches {
    type Item = Vec<NodeId>;

    fn next(&mut self) -> Option<Vec<NodeId>> {
        loop {
            let node = self.graph.order[self.levels.len().checked_sub(1)?];
            let Level { windows, choices } = self.levels.last_mut()?;
            let mut choices = std::iter::from_fn(|| match choices {
                Choices::Range(range) => range.next(),
                Choices::Listed(list) => list.next(),
            })
            .map(|index| self.candidates[node][index]);
            self.bound[node] =
                choices.find(|&choice| windows.iter().all(|window| window.admits(&self.segment, choice)));
            let Some(choice) = self.bound[node] else {
                self.levels.pop();
                continue;
            };
            if !self.satisfies_loops(node, choice) {
                continue;
            }
            let Some(&next) = self.graph.order.get(self.levels.len()) else {
                return self.bound.iter().copied().collect();
            };
            let level = self.open(next);
            self.levels.extend(level);
        }
    }
}
