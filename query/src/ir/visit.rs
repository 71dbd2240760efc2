//! Visits the direct subexpressions of any expression, in the order written.

use super::{Clause, ConstructName, Expr, ExprKind, FullText, Slot};
use crate::runtime::with_stack;

/// How an expression evaluates one of its subexpressions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// At most once, with the same focus.
    Operand,
    /// Any number of times, with the same focus.
    Repeated,
    /// Any number of times, each with a new focus.
    Focused,
}

/// Writes the shared and the mutable visitor from one text.
macro_rules! visitors {
    ($children:ident, $($mutable:tt)?) => {
        impl Expr {
            /// Grows the stack as needed, so `visit` may recurse to any depth.
            pub(crate) fn $children<'a>(
                &'a $($mutable)? self,
                visit: &mut dyn FnMut(&'a $($mutable)? Expr, Role),
            ) {
                use ExprKind as E;
                use Role::{Focused, Operand, Repeated};
                macro_rules! operands {
                    ($list:expr) => {
                        for operand in $list {
                            visit(operand, Operand);
                        }
                    };
                }
                with_stack(move || match &$($mutable)? self.kind {
                    E::Literal(_) | E::Local(_) | E::Global(_) | E::ContextItem | E::Root
                    | E::Outermost(_) | E::Position | E::Last | E::BuiltinItem(..)
                    | E::CastItem(..) => {}
                    E::Not(operand) | E::Exists(operand) | E::Negate(operand) | E::Plus(operand)
                    | E::Xpath1Number(operand) | E::InstanceOf(operand, _) | E::Treat(operand, ..)
                    | E::ArrayOfItems(operand) => visit(operand, Operand),
                    E::Sequence(list) | E::Union(list) | E::And(list) | E::Or(list)
                    | E::Call(_, list) | E::Closure(_, list) | E::Array(list)
                    | E::Template(list) => operands!(list),
                    E::Range(pair) | E::Intersect(pair) | E::Except(pair)
                    | E::Arithmetic(_, pair) => operands!(&$($mutable)? **pair),
                    E::If(parts) => operands!(&$($mutable)? **parts),
                    E::Compare(compare) => operands!(&$($mutable)? compare.operands),
                    E::Builtin(call) => operands!(&$($mutable)? call.arguments),
                    E::Map(entries) => operands!(entries.into_iter().flatten()),
                    E::Cast(cast) | E::Castable(cast) => visit(&$($mutable)? cast.operand, Operand),
                    E::Slash(pair) | E::SimpleMap(pair) => {
                        let [left, right] = &$($mutable)? **pair;
                        visit(left, Operand);
                        visit(right, Focused);
                    }
                    E::Path(path) => {
                        visit(&$($mutable)? path.start, Operand);
                        for step in &$($mutable)? path.steps {
                            for predicate in &$($mutable)? step.predicates {
                                visit(&$($mutable)? predicate.test, Focused);
                            }
                        }
                    }
                    E::Filter(base, predicates) => {
                        visit(base, Operand);
                        for predicate in predicates {
                            visit(&$($mutable)? predicate.test, Focused);
                        }
                    }
                    E::ContainsText(search) => search.$children(visit),
                    E::Findings(findings) => {
                        operands!(&$($mutable)? findings.operands);
                        for search in &$($mutable)? findings.searches {
                            search.$children(visit);
                        }
                    }
                    E::Flwor(flwor) => {
                        let mut role = Operand;
                        for clause in &$($mutable)? flwor.clauses {
                            let is_loop = clause.is_loop();
                            clause.$children(role, visit);
                            if is_loop {
                                role = Repeated;
                            }
                        }
                        visit(&$($mutable)? flwor.result, role);
                    }
                    E::Switch(switch) => {
                        visit(&$($mutable)? switch.operand, Operand);
                        for (values, result) in &$($mutable)? switch.cases {
                            operands!(values);
                            visit(result, Operand);
                        }
                        visit(&$($mutable)? switch.default, Operand);
                    }
                    E::Typeswitch(switch) => {
                        visit(&$($mutable)? switch.operand, Operand);
                        for (_, result) in &$($mutable)? switch.cases {
                            visit(result, Operand);
                        }
                        visit(&$($mutable)? switch.default, Operand);
                    }
                    E::Try(body, catches) => {
                        visit(body, Operand);
                        for catch in catches {
                            visit(&$($mutable)? catch.result, Operand);
                        }
                    }
                    E::Dynamic(function, arguments) => {
                        visit(function, Operand);
                        operands!(arguments.into_iter().flatten());
                    }
                    E::Lookup(base, key) => {
                        visit(base, Operand);
                        if let Some(key) = key {
                            visit(key, Operand);
                        }
                    }
                    E::Memo(memo) => visit(&$($mutable)? memo.expr, Operand),
                    E::Join(join) => {
                        let [key, probe] = &$($mutable)? join.compare.operands;
                        visit(&$($mutable)? join.plain, Operand);
                        visit(&$($mutable)? join.source, Operand);
                        visit(key, Focused);
                        visit(probe, Operand);
                        for predicate in &$($mutable)? join.residual {
                            visit(&$($mutable)? predicate.test, Focused);
                        }
                    }
                    E::Construct(construct) => {
                        if let ConstructName::Computed(name) = &$($mutable)? construct.name {
                            visit(name, Operand);
                        }
                        operands!(&$($mutable)? construct.content);
                    }
                })
            }
        }

        impl Clause {
            /// `role` is that of the clause itself.
            pub(crate) fn $children<'a>(
                &'a $($mutable)? self,
                role: Role,
                visit: &mut dyn FnMut(&'a $($mutable)? Expr, Role),
            ) {
                match self {
                    Clause::For { source: expr, .. } | Clause::Let(_, expr) | Clause::Where(expr) => {
                        visit(expr, role)
                    }
                    Clause::Window(window) => {
                        visit(&$($mutable)? window.source, role);
                        visit(&$($mutable)? window.start.when, Role::Repeated);
                        if let Some(end) = &$($mutable)? window.end {
                            visit(&$($mutable)? end.when, Role::Repeated);
                        }
                    }
                    Clause::OrderBy(keys) => {
                        for key in keys {
                            visit(&$($mutable)? key.key, role);
                        }
                    }
                    Clause::Count(_) | Clause::GroupBy(_) => {}
                }
            }
        }

        impl FullText {
            fn $children<'a>(
                &'a $($mutable)? self,
                visit: &mut dyn FnMut(&'a $($mutable)? Expr, Role),
            ) {
                let FullText { searched, selection: _, operands, ignored } = self;
                for operand in [searched].into_iter().chain(operands).chain(ignored) {
                    visit(operand, Role::Operand);
                }
            }
        }
    };
}

visitors!(for_each_child,);
visitors!(for_each_child_mut, mut);

impl Expr {
    /// Calls `visit` with each variable that this expression itself, not a part of it, binds.
    pub(crate) fn for_each_binding(&self, visit: &mut impl FnMut(Slot)) {
        match &self.kind {
            ExprKind::Flwor(flwor) => {
                flwor.clauses.iter().for_each(|clause| clause.for_each_binding(visit));
            }
            ExprKind::Typeswitch(switch) => visit(switch.slot),
            ExprKind::Try(_, catches) => catches.iter().flat_map(|c| c.slots).for_each(visit),
            _ => {}
        }
    }

    /// Calls `visit` with this expression and then with each one inside it.
    pub(crate) fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        visit(self);
        self.for_each_child(&mut |child, _| child.walk(visit));
    }
}
