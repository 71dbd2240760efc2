//! Paths, steps and predicates.

pub(crate) use scrubjay_syntax::ast::Axis;

use super::{Expr, ExprKind, Span};
use crate::types::NodeTest;

/// The focus that a run starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outermost {
    /// `.` as a value: the initial context item.
    Item,
    /// The start of a relative path: the initial context item, or else every document.
    Start,
    /// `/`: the root of the initial context item, or else every document.
    Root,
}

/// A start and at least one axis step. The start is never itself a path.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub start: Expr,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Predicate>,
}

#[derive(Clone, Debug)]
pub(crate) struct Predicate {
    pub test: Expr,
    /// It stays valid when `test` is rewritten, as long as the meaning is the same.
    pub class: PredicateClass,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PredicateClass {
    /// True or false of an item, wherever the item stands.
    Boolean,
    /// The same value for every item, and perhaps a number: `[1]`, `[$i]`, `[last() - 1]`.
    Uniform { needs_size: bool },
    /// `position() op bound`, with the same bound for every item.
    Bounded { needs_size: bool },
    /// Anything else.
    General { needs_size: bool },
}

impl Predicate {
    /// Whether the outcome for an item is independent of the other items.
    pub(crate) fn is_boolean(&self) -> bool {
        self.class == PredicateClass::Boolean
    }

    pub(crate) fn needs_size(&self) -> bool {
        match self.class {
            PredicateClass::Boolean => false,
            PredicateClass::Uniform { needs_size }
            | PredicateClass::Bounded { needs_size }
            | PredicateClass::General { needs_size } => needs_size,
        }
    }
}

impl Step {
    pub(crate) fn is_positional(&self) -> bool {
        !self.predicates.iter().all(Predicate::is_boolean)
    }

    /// Whether this is what `//` abbreviates.
    pub(crate) fn is_double_slash(&self) -> bool {
        self.axis == Axis::DescendantOrSelf && self.test.kind.is_none() && self.predicates.is_empty()
    }
}

impl Path {
    /// Adds a step. `//a` becomes `descendant::a` unless a predicate counts positions.
    pub(crate) fn push(&mut self, mut step: Step) {
        if matches!(step.axis, Axis::Child | Axis::Descendant)
            && !step.is_positional()
            && self.steps.pop_if(|last| last.is_double_slash()).is_some()
        {
            step.axis = Axis::Descendant;
        }
        self.steps.push(step);
    }
}

impl Expr {
    /// `self/step`.
    pub(crate) fn then_step(mut self, step: Step, span: Span) -> Expr {
        if let ExprKind::Path(path) = &mut self.kind {
            path.push(step);
            self.span = span;
            return self;
        }
        let mut steps = Vec::with_capacity(4);
        steps.push(step);
        ExprKind::Path(Box::new(Path { start: self, steps })).at(span)
    }

    /// `(self)[predicate]`. A boolean predicate on a path joins its last step.
    pub(crate) fn filtered(mut self, predicate: Predicate, span: Span) -> Expr {
        let predicates = match &mut self.kind {
            ExprKind::Filter(_, predicates) => Some(predicates),
            ExprKind::Path(path) if predicate.is_boolean() => path.steps.last_mut().map(|step| &mut step.predicates),
            _ => None,
        };
        match predicates {
            Some(predicates) => predicates.push(predicate),
            None => return ExprKind::Filter(Box::new(self), vec![predicate]).at(span),
        }
        self.span = span;
        self
    }
}
