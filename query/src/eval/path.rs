//! Paths by navigation, and the other operators on sets of nodes.

use foldhash::HashSet;
use scrubjay_atomic::{Error, Result};
use smallvec::SmallVec;

use super::{Focus, Frame, Sink, require_node};
use crate::columns::Loop;
use crate::ir::{Axis, Expr, ExprKind, Outermost, Path, Step};
use crate::lift::{Operator, combined};
use crate::node::{Node, NodeKind, Scan};
use crate::runtime::{Flow, Halt, stopped_early};
use crate::value::{Item, ItemKind, Sequence};

/// The value of `/` for a context item.
pub(super) fn document_of(item: &Item) -> Result<Sequence> {
    let root = require_node(item.clone(), "XPTY0020", "the context item of /")?.root();
    match root.kind() {
        NodeKind::Document => Ok(root.into()),
        _ => Err(Error::new("XPDY0050", "the context node is in no document, so / has no value")),
    }
}

fn has_no_nodes(items: &Sequence) -> bool {
    matches!(items.common_kind(), Some(ItemKind::Atomic(_))) || items.iter().all(|item| item.as_node().is_none())
}

/// Sorts nodes and drops repeats.
pub(crate) fn into_document_order(nodes: &mut Vec<Node>) {
    if !nodes.is_sorted_by(|a, b| a < b) {
        // The stable sort is the one that profits from sorted runs.
        nodes.sort();
        nodes.dedup();
    }
}

/// Whether the results from distinct nodes are distinct, and in order if none lies below another.
fn is_simple(step: &Step) -> bool {
    matches!(step.axis, Axis::Child | Axis::Attribute | Axis::SelfNode)
}

/// Whether going depth first from one node yields distinct nodes in document order.
fn keeps_order(steps: &[Step]) -> bool {
    let climbs = steps.iter().take_while(|step| step.axis == Axis::Parent).count();
    let rest = &steps[climbs..];
    let rest =
        rest.split_first().filter(|(first, _)| first.axis == Axis::FollowingSibling).map_or(rest, |(_, rest)| rest);
    match &rest[rest.iter().take_while(|step| is_simple(step)).count()..] {
        [] => true,
        [next, after @ ..] => {
            let goes_on = matches!(next.axis, Axis::Descendant | Axis::DescendantOrSelf)
                || next.axis == Axis::Following && steps.len() == climbs + 1 + after.len();
            goes_on && after.iter().all(|step| matches!(step.axis, Axis::Attribute | Axis::SelfNode))
        }
    }
}

impl Frame<'_> {
    #[inline(never)]
    pub(super) fn path(&self, path: &Path, focus: &Focus) -> Result<Sequence> {
        let start = self.start(path, focus)?;
        match self.joined(&start, &path.steps, false)? {
            Some((nodes, predicates)) => self.filter_each(nodes, predicates),
            None => self.collect(|sink| self.navigate(path, start, sink)),
        }
    }

    pub(super) fn each_in_path(&self, path: &Path, focus: &Focus, sink: Sink<'_>) -> Flow {
        let start = self.start(path, focus)?;
        match self.joined(&start, &path.steps, true)? {
            Some((nodes, predicates)) => self.each_of_value(nodes, predicates, sink),
            None => self.navigate(path, start, sink),
        }
    }

    pub(super) fn navigate(&self, path: &Path, start: Sequence, sink: Sink<'_>) -> Flow {
        if let Some(Item::Node(node)) = start.as_item().filter(|_| keeps_order(&path.steps)) {
            return self.descend(node, &path.steps, sink);
        }
        let starts = self.start_nodes(&path.start, start)?;
        if keeps_order(&path.steps) && starts.iter().all(|node| node.kind() == NodeKind::Document) {
            return starts.iter().try_for_each(|document| self.descend(document, &path.steps, sink));
        }
        self.steps(starts, &path.steps)?.into_iter().try_for_each(|node| {
            self.guard().tick()?;
            sink(node.into())
        })
    }

    /// Goes set by set up to the last step that may meet a node twice, and from there depth first.
    pub(super) fn each_in_path_unordered(&self, path: &Path, focus: &Focus, sink: Sink<'_>) -> Flow {
        let start = self.start(path, focus)?;
        if let Some((nodes, predicates)) = self.joined(&start, &path.steps, true)? {
            return self.each_of_value(nodes, predicates, sink);
        }
        let split = path.steps.iter().rposition(|step| !is_simple(step)).unwrap_or(0);
        if let Some(Item::Node(node)) = start.as_item().filter(|_| split == 0) {
            return self.descend(node, &path.steps, sink);
        }
        let (before, after) = path.steps.split_at(split);
        let mut contexts = self.steps(self.start_nodes(&path.start, start)?, before)?;
        drop_redundant(&mut contexts, &after[0]);
        contexts.iter().try_for_each(|node| self.descend(node, after, sink))
    }

    #[inline]
    pub(super) fn start(&self, path: &Path, focus: &Focus) -> Result<Sequence> {
        match &path.start.kind {
            ExprKind::Slash(pair) => self.slash(pair, "XPTY0019", focus),
            _ => self.eval(&path.start, focus),
        }
    }

    fn start_nodes(&self, start: &Expr, value: Sequence) -> Result<Vec<Node>> {
        match start.kind {
            ExprKind::ContextItem | ExprKind::Outermost(Outermost::Start) => {
                self.node_set(value, "XPTY0020", "the context item of a step")
            }
            _ => self.node_set(value, "XPTY0019", "what stands before /"),
        }
    }

    fn node_set(&self, value: Sequence, code: &str, operand: &str) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        for item in &value {
            self.guard().tick()?;
            nodes.push(require_node(item, code, operand)?);
        }
        if !value.is_known_document_order() {
            into_document_order(&mut nodes);
        }
        Ok(nodes)
    }

    /// Takes the steps from one node, depth first.
    fn descend(&self, node: &Node, steps: &[Step], sink: Sink<'_>) -> Flow {
        match steps {
            [] => sink(node.clone().into()),
            [last] => self.step_from(node, last, sink),
            [first, rest @ ..] => self.guard().with_stack(|| {
                self.step_from(node, first, &mut |item| match &item {
                    Item::Node(next) => self.descend(next, rest, sink),
                    _ => Ok(()),
                })
            }),
        }
    }

    /// The step's nodes from one node, in the direction of its axis.
    fn step_from(&self, node: &Node, step: &Step, sink: Sink<'_>) -> Flow {
        let mut scan = |sink: Sink<'_>| self.scan(node, step, &mut |node| sink(node.into()));
        if step.predicates.is_empty() { scan(sink) } else { self.filter_stream(&step.predicates, 0, &mut scan, sink) }
    }

    /// The nodes on the step's axis that pass its node test.
    #[inline]
    fn scan(&self, node: &Node, step: &Step, sink: &mut dyn FnMut(Node) -> Flow) -> Flow {
        if let Some((source, id)) = node.as_stored()
            && let Some(mut found) = self.column_axis(source.segment(), id, step)
        {
            return found.try_for_each(|id| {
                self.guard().tick()?;
                sink(Node::stored(source.clone(), id))
            });
        }
        Scan { test: &step.test, guard: self.guard(), sink }.along(step.axis, node)
    }

    /// Takes the steps from distinct nodes in document order, set by set.
    pub(crate) fn steps(&self, contexts: Vec<Node>, steps: &[Step]) -> Result<Vec<Node>> {
        steps.iter().try_fold(contexts, |contexts, step| match step.is_positional() {
            true => self.positional_step(contexts, step),
            false => self.set_step(contexts, step),
        })
    }

    fn positional_step(&self, contexts: Vec<Node>, step: &Step) -> Result<Vec<Node>> {
        let (mut found, mut distinct) = (Vec::new(), 1 << 12);
        let add = &mut |item| {
            found.extend(if let Item::Node(node) = item { Some(node) } else { None });
            // The contexts may all yield much the same nodes, so repeats are dropped whenever the list has doubled.
            if found.len() > 2 * distinct {
                self.guard().reserve(size_of_val(&found[..]))?;
                into_document_order(&mut found);
                distinct = distinct.max(found.len());
            }
            Ok(())
        };
        let items: Sequence = contexts.into_iter().collect();
        // The order of the nodes and their repeats do not matter, so rows can start again after a halt.
        let by_columns = &mut |nodes| self.each_item(nodes, add);
        if !(self.suits_columns(&items) && self.run_whole(&items, Loop::Step(step), &Focus::default(), by_columns)?) {
            stopped_early(
                items.iter().try_for_each(|item| item.as_node().map_or(Ok(()), |node| self.step_from(node, step, add))),
            )?;
        }
        into_document_order(&mut found);
        Ok(found)
    }

    /// A step whose predicates count no positions, so that each node is found and tested once.
    fn set_step(&self, mut contexts: Vec<Node>, step: &Step) -> Result<Vec<Node>> {
        drop_redundant(&mut contexts, step);
        let climbs = matches!(step.axis, Axis::Ancestor | Axis::AncestorOrSelf);
        let mut found = Vec::new();
        for (index, context) in contexts.iter().enumerate() {
            let previous = index.checked_sub(1).filter(|_| climbs).map(|previous| &contexts[previous]);
            stopped_early(self.scan(context, step, &mut |node| {
                if previous.is_some_and(|previous| node != *previous && node.contains(previous)) {
                    return Err(Halt::Enough);
                }
                if found.len() == found.capacity() {
                    self.guard().reserve(size_of_val(&found[..]))?;
                }
                found.push(node);
                Ok(())
            }))?;
        }
        into_document_order(&mut found);
        if step.predicates.is_empty() {
            return Ok(found);
        }
        let passed = self.filter_value(found.into_iter().collect(), &step.predicates)?;
        Ok(passed.iter().filter_map(|item| item.as_node().cloned()).collect())
    }

    /// `code_if_mixed` is for a result with both nodes and other items.
    #[inline(never)]
    pub(super) fn slash(&self, [left, right]: &[Expr; 2], code_if_mixed: &str, focus: &Focus) -> Result<Sequence> {
        let contexts = self.eval(left, focus)?;
        if let Some(nodes) = self.joined_union(&contexts, right)? {
            return Ok(nodes);
        }
        if !contexts.is_known_document_order() {
            contexts.iter().try_for_each(|item| require_node(item, "XPTY0019", "what stands before /").map(drop))?;
        }
        let results = self.map_items(&contexts, right)?;
        if results.len() < 2 || has_no_nodes(&results) {
            return Ok(results);
        }
        Ok(self.node_set(results, code_if_mixed, "where a step yields a node, every item")?.into_iter().collect())
    }

    fn set_operand(&self, operand: Sequence) -> Result<Vec<Node>> {
        self.node_set(operand, "XPTY0004", "each item of a union, intersect or except")
    }

    #[inline(never)]
    pub(super) fn union(&self, operands: &[Expr], focus: &Focus) -> Result<Sequence> {
        let operands =
            operands.iter().map(|operand| self.eval(operand, focus)).collect::<Result<SmallVec<[_; 2]>>>()?;
        self.unite(&operands)
    }

    pub(crate) fn unite(&self, operands: &[Sequence]) -> Result<Sequence> {
        if let Some(nodes) = combined(operands, Operator::Union)? {
            return Ok(nodes);
        }
        let mut nodes = Vec::new();
        for operand in operands {
            nodes.append(&mut self.set_operand(operand.clone())?);
            self.guard().reserve(size_of_val(&nodes[..]))?;
        }
        into_document_order(&mut nodes);
        Ok(nodes.into_iter().collect())
    }

    /// The nodes on the left that are, or are not, on the right as well.
    #[inline(never)]
    pub(super) fn intersect(&self, [left, right]: &[Expr; 2], shared: bool, focus: &Focus) -> Result<Sequence> {
        let operands = [self.eval(left, focus)?, self.eval(right, focus)?];
        if let Some(nodes) = combined(&operands, if shared { Operator::Intersect } else { Operator::Except })? {
            return Ok(nodes);
        }
        let [left, right] = operands;
        let left = self.set_operand(left)?;
        if right.is_known_document_order() && left.len() < right.len() / 16 {
            return Ok(left.into_iter().filter(|node| right.holds_node(node) == shared).collect());
        }
        let right = self.set_operand(right)?;
        Ok(left.into_iter().filter(|node| right.binary_search(node).is_ok() == shared).collect())
    }
}

/// Drops each context, of some in document order, whose results another context yields too.
fn drop_redundant(contexts: &mut Vec<Node>, step: &Step) {
    if contexts.len() < 2 || step.is_positional() {
        return;
    }
    let first_of_each_parent = |contexts: &mut Vec<Node>| {
        let mut parents = HashSet::default();
        contexts
            .retain(|node| !node.kind().is_attached() && parents.insert(node.parent().map(|parent| parent.position())));
    };
    // Keeps one node of each tree: the first, unless a later one `replaces` it.
    let one_of_each_tree = |contexts: &mut Vec<Node>, replaces: fn(&Node, &Node) -> bool| {
        let mut root = contexts[0].root();
        contexts.dedup_by(|next, earlier| {
            let same_tree = root.contains(next);
            if !same_tree {
                root = next.root();
            } else if replaces(next, earlier) {
                std::mem::swap(next, earlier);
            }
            same_tree
        });
    };
    match step.axis {
        Axis::Descendant => contexts.dedup_by(|next, earlier| earlier.contains(next)),
        Axis::DescendantOrSelf => {
            contexts.dedup_by(|next, earlier| earlier.contains(next) && !next.kind().is_attached())
        }
        Axis::Following => one_of_each_tree(contexts, |next, earlier| earlier.contains(next)),
        Axis::Preceding => one_of_each_tree(contexts, |_, _| true),
        Axis::FollowingSibling => first_of_each_parent(contexts),
        Axis::PrecedingSibling => {
            contexts.reverse();
            first_of_each_parent(contexts);
            contexts.reverse();
        }
        _ => {}
    }
}
