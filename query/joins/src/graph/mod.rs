//! Query graphs, which may have cycles, and their whole matches.
//!
//! Each graph node's candidates are the result of a tree pattern that unfolds the graph from that
//! node, so they come from the same planner and cache as any path. Matches are then enumerated among
//! the candidates, one at a time, with every edge checked exactly.

mod enumerate;
mod unfold;

use std::ops::RangeInclusive;
use std::sync::Arc;

use scrubjay_storage::{Part, Segment};

pub use self::enumerate::GraphMatches;
use crate::{Evaluator, Halt, IntermediateCache, Matches, Report, Unlimited};

/// A constraint on the words in a node.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Keywords {
    /// The node's own text holds the word or phrase.
    Contain(String),
    /// The node or a descendant holds it.
    Govern(String),
    All(Vec<Keywords>),
    Any(Vec<Keywords>),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GraphNode {
    /// The (namespace URI, local name) pairs to choose from. With none, any name will do.
    pub labels: Vec<(String, String)>,
    pub is_attribute: bool,
    /// The root element's level is 0. An attribute's is one more than its element's.
    pub levels: RangeInclusive<u32>,
    pub keywords: Vec<Keywords>,
}

/// Where an edge's target lies. Siblings and distances in document order count elements only.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Child,
    Parent,
    NextSibling,
    PreviousSibling,
    NextElement,
    PreviousElement,
    Sibling,
    Following,
    Preceding,
}

impl Relation {
    fn inverse(self) -> Relation {
        match self {
            Relation::Child => Relation::Parent,
            Relation::Parent => Relation::Child,
            Relation::NextSibling => Relation::PreviousSibling,
            Relation::PreviousSibling => Relation::NextSibling,
            Relation::NextElement => Relation::PreviousElement,
            Relation::PreviousElement => Relation::NextElement,
            Relation::Sibling => Relation::Sibling,
            Relation::Following => Relation::Preceding,
            Relation::Preceding => Relation::Following,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub relation: Relation,
    /// How many times the relation is applied. The last three relations ignore it.
    pub distance: RangeInclusive<u32>,
}

/// A connected query graph.
#[derive(Debug, Clone)]
pub struct Graph {
    nodes: Vec<GraphNode>,
    /// Each edge, and then its inverse.
    edges: Vec<Edge>,
    /// The nodes in an order in which each but the first has an edge to an earlier one.
    order: Vec<usize>,
}

impl Graph {
    /// The error says what is wrong with the graph.
    pub fn new(nodes: Vec<GraphNode>, edges: Vec<Edge>) -> Result<Graph, String> {
        for Edge { from, to, relation, .. } in &edges {
            let ends = [from, to].map(|&end| nodes.get(end));
            let [Some(from), Some(to)] = ends else { return Err("an edge names a node of another pattern".into()) };
            if (from.is_attribute || to.is_attribute) && !matches!(relation, Relation::Child | Relation::Parent) {
                return Err(format!("an attribute has no order, so it cannot be an end of a {relation:?} edge"));
            }
        }
        let inverse =
            |edge: &Edge| Edge { from: edge.to, to: edge.from, relation: edge.relation.inverse(), ..edge.clone() };
        let edges: Vec<Edge> = edges.iter().flat_map(|edge| [edge.clone(), inverse(edge)]).collect();
        let mut order = vec![0];
        while order.len() < nodes.len() {
            // A short edge has few targets, so it is followed before a long one.
            let reach = |edge: &&Edge| match edge.relation {
                Relation::Following | Relation::Preceding => u64::MAX,
                Relation::Sibling => 1 << 16,
                Relation::Parent => 0,
                _ => u64::from(edge.distance.end().saturating_sub(*edge.distance.start())) + 1,
            };
            let outward = edges.iter().filter(|edge| order.contains(&edge.from) && !order.contains(&edge.to));
            order.push(outward.min_by_key(reach).ok_or("the pattern's nodes are not all connected by edges")?.to);
        }
        if nodes.is_empty() { Err("the pattern has no nodes".into()) } else { Ok(Graph { nodes, edges, order }) }
    }

    /// The matches in one part of a view.
    pub fn matches_in(
        self: &Arc<Self>,
        part: &Part,
        cache: Option<&dyn IntermediateCache>,
        report: &mut Report,
    ) -> Result<GraphMatches, Halt> {
        let segment: &Segment = &part.segment;
        let mut host = Unlimited;
        let mut evaluator = Evaluator::new(segment, cache, &mut host, report);
        let mut candidates = vec![Vec::new(); self.nodes.len()];
        for &node in &self.order {
            let found = evaluator.run(&Matches::documents(segment), &[self.unfold(node)]);
            candidates[node] = found?.without_documents(segment, &part.deleted)?.nodes(segment);
            if candidates[node].is_empty() {
                candidates.iter_mut().for_each(Vec::clear);
                break;
            }
        }
        Ok(GraphMatches::new(self.clone(), part.segment.clone(), candidates))
    }
}
