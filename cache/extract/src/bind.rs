//! Binds a selector to the origin's DataGuide, which gives a formula for each path that it can reach.
//!
//! `//item[price > 10]/note` becomes, on `/shop/item/note`: "the parent has a child on `/shop/item/price` whose value
//! is above 10". Wildcards, `//` and the order of conditions vanish, and so do the edges that every node has.

use std::collections::BTreeMap;

use foldhash::HashMap;
use scrubjay_dataguide::PathId;
use scrubjay_joins::{Comparison, Positions, ValueTest};
use scrubjay_query::footprint::{Axis, Condition, Scope, Step};
use scrubjay_storage::View;

use crate::formula::{Formula, Formulas, Quantity, Ranking};
use crate::outline::Outline;

/// A set of nodes, as the formula that those on each path satisfy. The paths ascend.
pub(crate) type Bound = Vec<(PathId, Formula)>;

pub(crate) struct Binder<'a> {
    pub outline: &'a Outline,
    /// The origin or its extract, which have the same names of documents.
    pub view: &'a View,
    pub formulas: &'a mut Formulas,
}

fn paths_of(bound: &Bound) -> Vec<PathId> {
    bound.iter().map(|entry| entry.0).collect()
}

fn formula_at(bound: &Bound, path: PathId) -> Formula {
    bound.binary_search_by_key(&path, |entry| entry.0).map_or(Formula::FALSE, |index| bound[index].1)
}

impl Binder<'_> {
    pub fn select(&mut self, selector: &[Step]) -> Bound {
        let mut found = vec![(PathId::ROOT, Formula::TRUE)];
        for step in selector {
            let paths = self.outline.along(&paths_of(&found), step);
            let context = self.carry(&found, step.axis, step.axis.is_upward(), &paths);
            let mut own = vec![Formula::TRUE; paths.len()];
            for condition in &step.conditions {
                let passed = match *condition {
                    Condition::Position(range, Scope::Siblings) => self.among_siblings(&paths, &own, range),
                    Condition::Position(range, scope) => {
                        let members = paths.iter().copied().zip(self.both(&context, &own)).collect();
                        vec![self.in_range(members, scope, range); paths.len()]
                    }
                    _ => self.condition(&paths, condition),
                };
                own = self.both(&own, &passed);
            }
            found = paths.into_iter().zip(self.both(&context, &own)).filter(|it| it.1 != Formula::FALSE).collect();
        }
        found
    }

    fn both(&mut self, a: &[Formula], b: &[Formula]) -> Vec<Formula> {
        a.iter().zip(b).map(|(&a, &b)| self.formulas.all([a, b])).collect()
    }

    /// The condition's formula on each of the paths.
    fn condition(&mut self, paths: &[PathId], condition: &Condition) -> Vec<Formula> {
        match condition {
            Condition::Value(test) => vec![self.formulas.test(Quantity::StringValue, test); paths.len()],
            Condition::Named(test) => vec![self.named(test); paths.len()],
            Condition::Exists { steps, .. } => self.exists(paths, steps),
            Condition::Not(inner) => self.condition(paths, inner).into_iter().map(|formula| !formula).collect(),
            Condition::All(parts) | Condition::Any(parts) => {
                let is_any = matches!(condition, Condition::Any(_));
                let columns: Vec<_> = parts.iter().map(|part| self.condition(paths, part)).collect();
                let row = |index: usize| columns.iter().map(move |column| column[index].negated_if(is_any));
                (0..paths.len()).map(|index| self.formulas.all(row(index)).negated_if(is_any)).collect()
            }
            // Only a selector's own steps have positions.
            Condition::Position(..) => vec![Formula::TRUE; paths.len()],
        }
    }

    fn named(&mut self, test: &ValueTest) -> Formula {
        let matching = match test {
            ValueTest::Text(Comparison::Equal, name) => usize::from(self.view.document(name).is_some()),
            _ => self.view.documents().filter(|document| test.matches(document.name().as_bytes())).count(),
        };
        match matching {
            0 => Formula::FALSE,
            all if all == self.view.document_count() => Formula::TRUE,
            _ => self.formulas.test(Quantity::DocumentName, test),
        }
    }

    fn exists(&mut self, from: &[PathId], steps: &[Step]) -> Vec<Formula> {
        let mut domains = vec![from.to_vec()];
        steps.iter().for_each(|step| domains.push(self.outline.along(&domains[domains.len() - 1], step)));
        let mut onward = vec![Formula::TRUE; domains[steps.len()].len()];
        for (index, step) in steps.iter().enumerate().rev() {
            let paths = &domains[index + 1];
            for condition in &step.conditions {
                let passed = self.condition(paths, condition);
                onward = self.both(&onward, &passed);
            }
            let found = paths.iter().copied().zip(onward).collect();
            onward = self.carry(&found, step.axis, !step.axis.is_upward(), &domains[index]);
        }
        onward
    }

    /// For each target path, the formula that says: some node of `from` lies below this node, or without `is_below`
    /// above it. The axis tells whether that is at one step or at any distance, and whether the node itself counts.
    fn carry(&mut self, from: &Bound, axis: Axis, is_below: bool, targets: &[PathId]) -> Vec<Formula> {
        let is_deep = !matches!(axis, Axis::Child | Axis::Attribute | Axis::Parent);
        let away = match axis {
            Axis::Itself => vec![Formula::FALSE; targets.len()],
            _ if is_below => self.has_below(from, is_deep, targets),
            _ => self.has_above(from, is_deep, targets),
        };
        if !matches!(axis, Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf) {
            return away;
        }
        targets.iter().zip(away).map(|(&path, away)| self.formulas.any([away, formula_at(from, path)])).collect()
    }

    fn has_above(&mut self, from: &Bound, is_deep: bool, targets: &[PathId]) -> Vec<Formula> {
        let guide = &self.outline.guide;
        let mut known = HashMap::from_iter([(PathId::ROOT, Formula::FALSE)]);
        let mut found = Vec::with_capacity(targets.len());
        for &target in targets {
            let chain = std::iter::once(target).chain(guide.ancestors(target).take_while(|_| is_deep));
            let unknown: Vec<_> = chain.take_while(|path| !known.contains_key(path)).collect();
            for path in unknown.into_iter().rev() {
                let parent = guide[path].parent;
                let higher = if is_deep { known[&parent] } else { Formula::FALSE };
                let at_parent = self.formulas.any([formula_at(from, parent), higher]);
                known.insert(path, self.formulas.up(at_parent));
            }
            found.push(known[&target]);
        }
        found
    }

    fn has_below(&mut self, from: &Bound, is_deep: bool, targets: &[PathId]) -> Vec<Formula> {
        // Children come after their parents, so going from the last path meets each with all its edges.
        let mut edges: BTreeMap<PathId, Vec<Formula>> = from.iter().map(|entry| (entry.0, Vec::new())).collect();
        let mut found = vec![Formula::FALSE; targets.len()];
        let is_target = |path: PathId| targets.binary_search(&path).ok();
        while let Some((path, below)) = edges.pop_last() {
            let below = self.formulas.any(below);
            is_target(path).inspect(|&index| found[index] = below);
            let here = self.formulas.any([formula_at(from, path), if is_deep { below } else { Formula::FALSE }]);
            let parent =
                self.outline.guide.parent(path).filter(|parent| targets.first().is_some_and(|it| it <= parent));
            if let Some(parent) = parent.filter(|_| here != Formula::FALSE) {
                let edge = self.formulas.down(path, here, self.outline.facts(path).is_required);
                edges.entry(parent).or_default().push(edge);
            }
        }
        found
    }

    fn among_siblings(&mut self, paths: &[PathId], passed: &[Formula], range: Positions) -> Vec<Formula> {
        let outline = self.outline;
        let mut families: BTreeMap<PathId, Bound> = BTreeMap::new();
        for (&path, &formula) in paths.iter().zip(passed) {
            families.entry(outline.guide[path].parent).or_default().push((path, formula));
        }
        let mut in_range = |members: Bound| match members[..] {
            [(only, _)] if outline.facts(only).is_single => {
                Formula::FALSE.negated_if(range.first == 1 && range.last > 0)
            }
            _ => self.in_range(members, Scope::Siblings, range),
        };
        let by_parent: HashMap<_, _> = families.into_iter().map(|(parent, it)| (parent, in_range(it))).collect();
        paths.iter().map(|&path| by_parent[&outline.guide[path].parent]).collect()
    }

    fn in_range(&mut self, mut members: Bound, scope: Scope, range: Positions) -> Formula {
        members.retain(|member| member.1 != Formula::FALSE);
        let rank = self.formulas.rank_in(Ranking { members, scope, from_end: range.from_end });
        let mut above = |bound: u32| match bound {
            0 => Formula::TRUE,
            u32::MAX => Formula::FALSE,
            _ => self.formulas.test(rank, &ValueTest::Number(Comparison::Greater, bound.into())),
        };
        let bounds = [above(range.first.saturating_sub(1)), !above(range.last)];
        self.formulas.all(bounds)
    }
}
