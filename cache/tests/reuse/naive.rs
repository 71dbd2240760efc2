//! The reference: evaluates a query on a plain tree, straight from the definitions.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::collections::{BTreeSet, HashMap};

use crate::documents::{Kind, Tree};
use crate::queries::{Predicate, Query, Step};

pub struct Naive<'a> {
    tree: &'a Tree,
    /// Some comparison met a value that is no number. Whether that is an error depends on the order
    /// of evaluation, which the language leaves open.
    pub may_fail: Cell<bool>,
    /// The outcomes of predicates that take no position, by their address and the node.
    known: RefCell<HashMap<(*const Predicate, usize), bool>>,
    /// The nodes visited, which tells how long navigation would take with no such memory.
    pub visits: Cell<usize>,
}

fn holds(operator: &str, order: Ordering) -> bool {
    match operator {
        "=" => order.is_eq(),
        "!=" => order.is_ne(),
        "<" => order.is_lt(),
        "<=" => order.is_le(),
        ">" => order.is_gt(),
        _ => order.is_ge(),
    }
}

impl<'a> Naive<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        Naive { tree, may_fail: Cell::new(false), known: RefCell::default(), visits: Cell::new(0) }
    }

    pub fn run(&self, query: &Query) -> BTreeSet<usize> {
        let own = self.path(0, &query.steps);
        let Some((operator, steps)) = &query.other else { return own };
        match (*operator, self.path(0, steps)) {
            ("union", other) => &own | &other,
            ("intersect", other) => &own & &other,
            (_, other) => &own - &other,
        }
    }

    /// In the axis's own direction.
    pub fn axis(&self, from: usize, axis: &str) -> Vec<usize> {
        let nodes = &self.tree.nodes;
        let is_content = |&node: &usize| nodes[node].kind != Kind::Attribute;
        let ancestors = || std::iter::successors(nodes[from].parent, |&node| nodes[node].parent);
        let siblings = || {
            nodes[from]
                .parent
                .filter(|_| is_content(&from))
                .into_iter()
                .flat_map(|parent| self.tree.children(parent))
                .filter(is_content)
        };
        let descendants = || (from + 1..nodes[from].end).filter(is_content);
        match axis {
            "self" => vec![from],
            "child" => self.tree.children(from).filter(is_content).collect(),
            "attribute" => self.tree.children(from).filter(|node| !is_content(node)).collect(),
            "descendant" => descendants().collect(),
            "descendant-or-self" => [from].into_iter().chain(descendants()).collect(),
            "parent" => ancestors().take(1).collect(),
            "ancestor" => ancestors().collect(),
            "ancestor-or-self" => [from].into_iter().chain(ancestors()).collect(),
            "following-sibling" => siblings().filter(|&node| node > from).collect(),
            "preceding-sibling" => {
                siblings().filter(|&node| node < from).collect::<Vec<_>>().into_iter().rev().collect()
            }
            "following" => (nodes[from].end..nodes.len()).filter(is_content).collect(),
            _ => (0..from).rev().filter(|&node| nodes[node].end <= from).filter(is_content).collect(),
        }
    }

    fn passes(&self, node: usize, step: &Step) -> bool {
        let node = &self.tree.nodes[node];
        let is_principal = node.kind == if step.axis == "attribute" { Kind::Attribute } else { Kind::Element };
        match step.test {
            "node()" => true,
            "text()" => node.kind == Kind::Text,
            "comment()" => node.kind == Kind::Comment,
            "*" => is_principal,
            "*:a" => is_principal && node.name.ends_with('a'),
            name => is_principal && node.name == name,
        }
    }

    fn path(&self, from: usize, steps: &[Step]) -> BTreeSet<usize> {
        steps.iter().fold(BTreeSet::from([from]), |context, step| {
            context.into_iter().flat_map(|node| self.step(node, step)).collect()
        })
    }

    fn step(&self, from: usize, step: &Step) -> Vec<usize> {
        if self.is_exhausted() {
            return Vec::new();
        }
        let mut nodes = self.axis(from, step.axis);
        self.visits.set(self.visits.get() + nodes.len());
        nodes.retain(|&node| self.passes(node, step));
        for predicate in &step.predicates {
            let (size, mut position) = (nodes.len() as i64, 0);
            nodes.retain(|&node| {
                position += 1;
                match *predicate {
                    Predicate::Position(operator, bound, true) => {
                        holds(operator, position.cmp(&(size + 1 - bound as i64)))
                    }
                    Predicate::Position(operator, bound, false) => holds(operator, position.cmp(&(bound as i64))),
                    _ => self.remembered(node, predicate),
                }
            });
        }
        nodes
    }

    /// Whether the query has proved too slow to be worth finishing.
    pub fn is_exhausted(&self) -> bool {
        self.visits.get() > 60_000
    }

    fn remembered(&self, node: usize, predicate: &Predicate) -> bool {
        let known = self.known.borrow().get(&(predicate as *const _, node)).copied();
        let outcome = known.unwrap_or_else(|| self.test(node, predicate));
        self.known.borrow_mut().insert((predicate, node), outcome);
        outcome
    }

    fn test(&self, node: usize, predicate: &Predicate) -> bool {
        let tree = self.tree;
        // Every node is tested, so that `may_fail` covers any order of evaluation.
        let some = |steps: &[Step], test: &dyn Fn(usize) -> bool| {
            self.path(node, steps).into_iter().filter(|&found| test(found)).count() > 0
        };
        match predicate {
            Predicate::Exists(steps) => some(steps, &|_| true),
            Predicate::Number(steps, operator, bound) => some(steps, &|found| {
                let number = tree.value(found).trim().parse::<f64>().ok();
                self.may_fail.set(self.may_fail.get() || number.is_none());
                number.is_some_and(|number| holds(operator, number.total_cmp(bound)))
            }),
            Predicate::Text(steps, operator, text) => {
                some(steps, &|found| holds(operator, tree.value(found).as_str().cmp(text)))
            }
            Predicate::Substring("contains", part) => tree.value(node).contains(part),
            Predicate::Substring("starts-with", part) => tree.value(node).starts_with(part),
            Predicate::Substring(_, part) => tree.value(node).ends_with(part),
            Predicate::Words(steps, phrase, is_case_sensitive) => {
                some(steps, &|found| tree.has_phrase(found, phrase, *is_case_sensitive))
            }
            Predicate::Count(steps, operator, bound) => holds(operator, self.path(node, steps).len().cmp(bound)),
            Predicate::Opaque(remainder) => tree.value(node).chars().count() % 3 == *remainder,
            Predicate::And(pair) => self.test(node, &pair[0]) & self.test(node, &pair[1]),
            Predicate::Or(pair) => self.test(node, &pair[0]) | self.test(node, &pair[1]),
            Predicate::Not(inner) => !self.test(node, inner),
            Predicate::Position(..) => unreachable!("a position is only ever a whole predicate"),
        }
    }
}
