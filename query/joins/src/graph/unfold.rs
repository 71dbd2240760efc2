//! The tree pattern that every match of one graph node satisfies. Distances are relaxed to axes.

use scrubjay_dataguide::NodeKind;
use scrubjay_storage::words::Folding;

use super::{Edge, Graph, Keywords, Relation};
use crate::{Axis, Condition, NameTest, NodeTest, Step};

/// How many edges from its root a pattern reaches. Farther ones filter little, and multiply its size.
const DEPTH: u32 = 3;
/// The most edges that one pattern follows.
const MAX_BRANCHES: u32 = 48;

impl Graph {
    pub(super) fn unfold(&self, node: usize) -> Step<'_> {
        let axis = if self.nodes[node].is_attribute { Axis::DescendantAttribute } else { Axis::Descendant };
        let mut branches_left = MAX_BRANCHES;
        self.step(node, axis, &mut Vec::new(), DEPTH, &mut branches_left)
    }

    fn step(
        &self,
        index: usize,
        axis: Axis,
        visited: &mut Vec<usize>,
        depth: u32,
        branches_left: &mut u32,
    ) -> Step<'_> {
        let node = &self.nodes[index];
        let kind = Some(if node.is_attribute { NodeKind::Attribute } else { NodeKind::Element });
        let mut step = Step::new(axis, NameTest { kind, ..NameTest::default() });
        if !node.labels.is_empty() {
            step.test = NodeTest::AnyOf(
                node.labels.iter().map(|(uri, local)| NameTest { kind, uri: Some(uri), local: Some(local) }).collect(),
            );
        }
        step = step.with(Condition::Depth(node.levels.start().saturating_add(1)..=node.levels.end().saturating_add(1)));
        step = node.keywords.iter().fold(step, |step, keywords| step.with(keywords.condition(node.is_attribute)));
        visited.push(index);
        for edge in self.edges.iter().filter(|edge| depth > 0 && edge.from == index) {
            if visited.contains(&edge.to) || *branches_left == 0 {
                continue;
            }
            *branches_left -= 1;
            let branch = |axis| Condition::Exists(vec![self.step(edge.to, axis, visited, depth - 1, branches_left)]);
            step = step.with(Condition::Any(self.axes(edge).into_iter().map(branch).collect()));
        }
        visited.pop();
        step
    }

    /// Axes that between them reach every target of an edge.
    fn axes(&self, edge: &Edge) -> Vec<Axis> {
        let is_adjacent = *edge.distance.end() <= 1;
        let mut axes = match edge.relation {
            Relation::Child => match (self.nodes[edge.to].is_attribute, is_adjacent) {
                (true, true) => vec![Axis::Attribute],
                (true, false) => vec![Axis::DescendantAttribute],
                (false, true) => vec![Axis::Child],
                (false, false) => vec![Axis::Descendant],
            },
            Relation::Parent => vec![if is_adjacent { Axis::Parent } else { Axis::Ancestor }],
            Relation::NextSibling => vec![Axis::FollowingSibling],
            Relation::PreviousSibling => vec![Axis::PrecedingSibling],
            Relation::NextElement => vec![Axis::Descendant, Axis::Following],
            Relation::PreviousElement => vec![Axis::Ancestor, Axis::Preceding],
            Relation::Sibling => return vec![Axis::FollowingSibling, Axis::PrecedingSibling],
            Relation::Following => return vec![Axis::Following],
            Relation::Preceding => return vec![Axis::Preceding],
        };
        axes.extend(edge.distance.contains(&0).then_some(Axis::Itself));
        axes
    }
}

impl Keywords {
    fn condition(&self, is_attribute: bool) -> Condition<'static> {
        let each =
            |parts: &[Keywords]| parts.iter().map(|part| crate::with_stack(|| part.condition(is_attribute))).collect();
        match self {
            Keywords::Contain(text) if !is_attribute => {
                let texts = Step::new(Axis::Child, NameTest { kind: Some(NodeKind::Text), ..NameTest::default() });
                Condition::Exists(vec![texts.with(Condition::phrase(text, Folding::default()))])
            }
            Keywords::Contain(text) | Keywords::Govern(text) => Condition::phrase(text, Folding::default()),
            Keywords::All(parts) => Condition::All(each(parts)),
            Keywords::Any(parts) => Condition::Any(each(parts)),
        }
    }
}
