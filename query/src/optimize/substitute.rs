//! Finds the uses of a variable, and replaces them.

use crate::ir::{Clause, Expr, ExprKind, Outermost, Role, Slot};

/// One mention of a variable, as seen from the place of its binding.
#[derive(Clone, Copy, Default)]
pub(super) struct Use {
    /// It may be evaluated several times for one binding.
    pub repeated: bool,
    /// It is evaluated with another focus.
    pub refocused: bool,
    /// An error there would be caught.
    pub guarded: bool,
    /// A path, a filter or a loop starts from it.
    pub is_source: bool,
}

impl Use {
    fn within(self, role: Role) -> Use {
        Use {
            repeated: self.repeated || role != Role::Operand,
            refocused: self.refocused || role == Role::Focused,
            ..self
        }
    }
}

pub(super) fn uses_in(expr: &Expr, slot: Slot) -> Vec<Use> {
    let mut uses = Vec::new();
    find_uses(expr, slot, Use::default(), &mut uses);
    uses
}

/// The uses in the clauses that follow a binding, and in the result.
pub(super) fn uses_after(clauses: &[Clause], result: &Expr, slot: Slot) -> Vec<Use> {
    let (mut uses, mut role) = (Vec::new(), Role::Operand);
    for clause in clauses {
        let place = Use { is_source: matches!(clause, Clause::For { .. }), ..Use::default() };
        clause.for_each_child(role, &mut |child, role| find_uses(child, slot, place.within(role), &mut uses));
        if clause.is_loop() {
            role = Role::Repeated;
        }
    }
    find_uses(result, slot, Use::default().within(role), &mut uses);
    uses
}

fn find_uses(expr: &Expr, slot: Slot, mut place: Use, uses: &mut Vec<Use>) {
    if is_variable(expr, slot) {
        return uses.push(place);
    }
    place.guarded |= matches!(expr.kind, ExprKind::Try(..));
    place.is_source = match &expr.kind {
        ExprKind::Flwor(flwor) => matches!(flwor.clauses.first(), Some(Clause::For { .. })),
        kind => matches!(kind, ExprKind::Path(_) | ExprKind::Filter(..)),
    };
    expr.for_each_child(&mut |child, role| {
        find_uses(child, slot, place.within(role), uses);
        place.is_source = false;
    });
}

pub(super) fn is_variable(expr: &Expr, slot: Slot) -> bool {
    matches!(expr.kind, ExprKind::Local(used) if used == slot)
}

/// Replaces a variable by `value`, or by `start` where a path starts from it, and keeps paths flat.
pub(super) fn substitute(expr: &mut Expr, slot: Slot, value: &Expr, start: &Expr) {
    if is_variable(expr, slot) {
        expr.kind = value.kind.clone();
        return;
    }
    if let ExprKind::Path(path) = &mut expr.kind
        && is_variable(&path.start, slot)
    {
        path.start.kind = start.kind.clone();
    }
    expr.for_each_child_mut(&mut |child, _| substitute(child, slot, value, start));
    flatten(expr);
}

/// Joins a path or a filter to the path or filter that it starts from.
pub(super) fn flatten(expr: &mut Expr) {
    let span = expr.span;
    let is_chain = |start: &Expr| matches!(start.kind, ExprKind::Path(_) | ExprKind::Filter(..));
    *expr = match &mut expr.kind {
        ExprKind::Path(path) if matches!(path.start.kind, ExprKind::Path(_)) => {
            let start = path.start.take();
            path.steps.drain(..).fold(start, |start, step| start.then_step(step, span))
        }
        ExprKind::Filter(base, predicates) if is_chain(base) => {
            predicates.drain(..).fold(base.take(), |base, predicate| base.filtered(predicate, span))
        }
        _ => return,
    };
}

/// Whether the expression is a constant of the run, which costs next to nothing to evaluate.
pub(super) fn is_constant(expr: &Expr) -> bool {
    matches!(
        expr.kind,
        ExprKind::Literal(_) | ExprKind::Global(_) | ExprKind::Outermost(Outermost::Root | Outermost::Item)
    )
}
