//! Decides whether every node that satisfies a formula satisfies one of several goals.
//!
//! It builds the least tree that the formula describes, and looks for a homomorphism from some goal
//! into it, with a narrower range standing for a wider one. Where there is none, it assumes that the
//! goals all fail and looks for a contradiction, which finds what goals cover only together. It is
//! sound and not complete, and gives up after a fixed amount of work.

use foldhash::HashSet;
use scrubjay_dataguide::PathId;
use scrubjay_joins::ValueTest;

use crate::formula::{Formula, Formulas, Term};
use crate::metadata::PatternId;
use crate::outline::Outline;
use crate::with_stack;

/// The most steps for one formula, and for one attempt at a contradiction within that.
const FUEL: usize = 1_000_000;
const FUEL_FOR_ONE_GOAL: usize = 10_000;

/// A statement about the node's ancestor at some depth, or about the node itself.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub depth: usize,
    pub formula: Formula,
    pub pattern: PatternId,
}

/// A node of a [`Model`], and a formula about it.
type Claim = (usize, Formula);

#[derive(Clone, Default)]
struct Node {
    path: PathId,
    parent: usize,
    children: Vec<usize>,
    tests: Vec<Formula>,
    /// What holds of every child on a path.
    rules: Vec<(PathId, Formula)>,
}

/// The canonical model: the least tree in which the claims hold, which therefore maps into every document in which they
/// do. Its first nodes are the node in question and its ancestors, each at the index of its depth.
#[derive(Clone, Default)]
struct Model {
    nodes: Vec<Node>,
    claims: HashSet<Claim>,
    /// The disjunctions that are still to be decided.
    open: Vec<Claim>,
}

pub(crate) struct Prover<'a> {
    outline: &'a Outline,
    formulas: &'a Formulas,
    fuel: usize,
    /// The patterns whose goals the proof has used.
    pub used_patterns: Vec<PatternId>,
}

impl<'a> Prover<'a> {
    pub fn new(outline: &'a Outline, formulas: &'a Formulas) -> Prover<'a> {
        Prover { outline, formulas, fuel: FUEL, used_patterns: Vec::new() }
    }

    pub fn entails(&mut self, path: PathId, formula: Formula, goals: &[Goal]) -> bool {
        let mut spine: Vec<PathId> = std::iter::once(path).chain(self.outline.guide.ancestors(path)).collect();
        spine.reverse();
        let last = spine.len() - 1;
        let node = |(depth, path): (usize, PathId)| {
            let children = Vec::from_iter((depth < last).then_some(depth + 1));
            Node { path, parent: depth.saturating_sub(1), children, ..Node::default() }
        };
        let mut model = Model { nodes: spine.into_iter().enumerate().map(node).collect(), ..Model::default() };
        !self.assume(&mut model, vec![(last, formula)]) || self.in_each_case(model, goals)
    }

    fn spend(&mut self, work: usize) -> bool {
        self.fuel = self.fuel.saturating_sub(work);
        self.fuel > 0
    }

    fn in_each_case(&mut self, mut model: Model, goals: &[Goal]) -> bool {
        let Some(options) = self.propagate(&mut model) else { return true };
        let mut possible = Vec::new();
        for goal in goals {
            match self.truth(&model, (goal.depth, goal.formula)) {
                Some(true) => {
                    self.used_patterns.push(goal.pattern);
                    return true;
                }
                Some(false) => {}
                None => possible.push(*goal),
            }
        }
        if !options.is_empty() {
            return self.split(&model, &options, |prover, case| prover.in_each_case(case, &possible));
        }
        let alone = possible.iter().find(|goal| {
            let spare = self.fuel.saturating_sub(FUEL_FOR_ONE_GOAL);
            self.fuel -= spare;
            let is_enough = self.cannot_all_fail(&model, std::slice::from_ref(goal));
            self.fuel += spare;
            is_enough
        });
        let used_patterns = match alone {
            Some(goal) => std::slice::from_ref(goal),
            None if possible.len() > 1 && self.cannot_all_fail(&model, &possible) => &possible,
            None => return false,
        };
        self.used_patterns.extend(used_patterns.iter().map(|goal| goal.pattern));
        true
    }

    fn cannot_all_fail(&mut self, model: &Model, goals: &[Goal]) -> bool {
        if !self.spend(model.claims.len() + model.nodes.len()) {
            return false;
        }
        let mut model = model.clone();
        !self.assume(&mut model, goals.iter().map(|goal| (goal.depth, !goal.formula)).collect()) || self.refute(model)
    }

    fn refute(&mut self, mut model: Model) -> bool {
        self.propagate(&mut model)
            .is_none_or(|options| !options.is_empty() && self.split(&model, &options, Self::refute))
    }

    /// Whether `holds` accepts the model with each of the options, of which one is true.
    fn split(&mut self, model: &Model, options: &[Claim], holds: impl Fn(&mut Self, Model) -> bool) -> bool {
        options.iter().all(|&option| {
            self.spend(model.claims.len() + model.nodes.len()) && {
                let mut case = model.clone();
                !self.assume(&mut case, vec![option]) || with_stack(|| holds(self, case))
            }
        })
    }

    /// Draws every consequence that takes no choice. Returns the options of the narrowest disjunction
    /// that is left, or `None` on a contradiction.
    fn propagate(&mut self, model: &mut Model) -> Option<Vec<Claim>> {
        loop {
            let (mut narrowest, mut forced) = (Vec::new(), Vec::new());
            for (node, disjunction) in std::mem::take(&mut model.open) {
                let Term::All(denied) = self.formulas.term(disjunction) else { continue };
                let known: Vec<_> =
                    denied.iter().map(|&part| ((node, !part), self.truth(model, (node, !part)))).collect();
                if known.iter().any(|option| option.1 == Some(true)) {
                    continue;
                }
                let options: Vec<Claim> = known.iter().filter(|option| option.1.is_none()).map(|it| it.0).collect();
                match options[..] {
                    [] => return None,
                    [only] => forced.push(only),
                    _ => {
                        model.open.push((node, disjunction));
                        if narrowest.is_empty() || options.len() < narrowest.len() {
                            narrowest = options;
                        }
                    }
                }
            }
            if forced.is_empty() || self.fuel == 0 {
                return Some(narrowest);
            }
            self.assume(model, forced).then_some(())?;
        }
    }

    /// Adds the claims to the model. Returns false on a contradiction. A model that runs out of fuel
    /// lacks some consequences, which proves nothing false.
    fn assume(&mut self, model: &mut Model, mut pending: Vec<Claim>) -> bool {
        while let Some((node, formula)) = pending.pop().filter(|_| self.spend(1)) {
            if formula == Formula::FALSE || model.claims.contains(&(node, !formula)) {
                return false;
            }
            if !model.claims.insert((node, formula)) {
                continue;
            }
            let is_negated = formula.is_negated();
            match *self.formulas.term(formula) {
                Term::True => {}
                Term::Test(..) if self.contradicts(&model.nodes[node], formula) => return false,
                Term::Test(..) => model.nodes[node].tests.push(formula),
                Term::Up(inner) => pending.push((model.nodes[node].parent, inner.negated_if(is_negated))),
                Term::All(_) if is_negated => model.open.push((node, formula)),
                Term::All(ref parts) => pending.extend(parts.iter().map(|&part| (node, part))),
                Term::Down(path, inner) => {
                    let (facts, present) = (self.outline.facts(path), model.children(node, path).collect::<Vec<_>>());
                    if is_negated {
                        model.nodes[node].rules.push((path, !inner));
                        pending.extend(present.iter().map(|&child| (child, !inner)));
                        if present.is_empty() && facts.is_required {
                            model.add_child(node, path, &mut pending);
                        }
                    } else {
                        let only = present.first().copied().filter(|_| facts.is_single);
                        let child = only.unwrap_or_else(|| model.add_child(node, path, &mut pending));
                        pending.push((child, inner));
                    }
                }
            }
        }
        true
    }

    /// Whether a test cannot hold beside those that the node has.
    fn contradicts(&self, node: &Node, test: Formula) -> bool {
        let Term::Test(quantity, new) = self.formulas.term(test) else { return false };
        node.tests.iter().any(|&known| match self.formulas.term(known) {
            Term::Test(same, old) if same == quantity => match (known.is_negated(), test.is_negated()) {
                (false, false) => exclude_each_other(old, new),
                (false, true) => old.implies(new),
                (true, false) => new.implies(old),
                (true, true) => false,
            },
            _ => false,
        })
    }

    /// What the model says of a claim, with no choice made. `Some(true)` is a homomorphism.
    fn truth(&mut self, model: &Model, (node, formula): Claim) -> Option<bool> {
        if model.claims.contains(&(node, formula)) || formula == Formula::TRUE {
            return Some(true);
        } else if model.claims.contains(&(node, !formula)) || formula == Formula::FALSE {
            return Some(false);
        }
        self.spend(1).then_some(())?;
        let (own, stated) = (&model.nodes[node], formula.negated_if(formula.is_negated()));
        let holds = with_stack(|| match *self.formulas.term(formula) {
            Term::True => Some(true),
            Term::Test(..) if self.contradicts(own, stated) => Some(false),
            Term::Test(..) => self.contradicts(own, !stated).then_some(true),
            Term::Up(inner) => self.truth(model, (own.parent, inner)),
            Term::Down(path, inner) => {
                let is_single = self.outline.facts(path).is_single;
                let mut known = model.children(node, path).filter_map(|child| self.truth(model, (child, inner)));
                known.find(|&holds| holds || is_single)
            }
            Term::All(ref parts) => {
                let mut all = Some(true);
                for &part in parts {
                    match self.truth(model, (node, part)) {
                        Some(false) => return Some(false),
                        known => all = all.and(known),
                    }
                }
                all
            }
        });
        holds.map(|holds| holds != formula.is_negated())
    }
}

fn exclude_each_other(a: &ValueTest, b: &ValueTest) -> bool {
    a.excludes(b) || b.excludes(a)
}

impl Model {
    fn children(&self, node: usize, path: PathId) -> impl Iterator<Item = usize> {
        self.nodes[node].children.iter().copied().filter(move |&child| self.nodes[child].path == path)
    }

    fn add_child(&mut self, parent: usize, path: PathId, pending: &mut Vec<Claim>) -> usize {
        let child = self.nodes.len();
        self.nodes.push(Node { path, parent, ..Node::default() });
        self.nodes[parent].children.push(child);
        pending.extend(self.nodes[parent].rules.iter().filter(|rule| rule.0 == path).map(|rule| (child, rule.1)));
        child
    }
}
