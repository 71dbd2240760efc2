//! Marks what a loop would compute again and again.
//!
//! Nothing moves. An invariant is evaluated where it stands, when first needed, and remembered for
//! as long as its inputs stay the same. So it raises an error just when it would have.

use super::{Optimizer, Rewrite};
use crate::analysis::{focus_use, free_variables, has_long_range, is_streamable};
use crate::ir::{Clause, Effects, Expr, ExprKind, FocusInput, Inputs, Memo, Role};

/// The loops around an expression.
#[derive(Clone, Copy, Default)]
pub(super) struct Nesting {
    /// How many there are. A predicate is one, and so is a function, which may be called often.
    pub depth: usize,
    /// The depth of the loop that sets the focus.
    pub focus: usize,
    /// How many joins there are, each of which holds its operands twice.
    pub joins: usize,
}

impl Nesting {
    pub(super) fn within(self, role: Role) -> Nesting {
        match role {
            Role::Operand => self,
            Role::Repeated => Nesting { depth: self.depth + 1, ..self },
            Role::Focused => Nesting { depth: self.depth + 1, focus: self.depth + 1, ..self },
        }
    }
}

impl Optimizer<'_> {
    pub(super) fn hoist_body(&mut self, body: &mut Expr, is_function: bool) {
        self.hoist(body, Nesting { depth: usize::from(is_function), ..Nesting::default() });
    }

    pub(super) fn hoist(&mut self, expr: &mut Expr, nesting: Nesting) {
        if nesting.depth > 0 && is_worth_memoizing(expr) {
            if let Some((inputs, depth)) =
                self.inputs(&[(expr, Role::Operand)], nesting).filter(|(_, depth)| *depth < nesting.depth)
            {
                self.hoist_parts(expr, Nesting { depth, focus: nesting.focus.min(depth), ..nesting });
                *expr = expr.take().wrap(|expr| ExprKind::Memo(Box::new(Memo { expr: *expr, inputs })));
                return self.record(Rewrite::HoistedInvariant);
            }
            if self.make_join(expr, nesting) {
                self.record(Rewrite::IndexedJoin);
            }
        }
        self.hoist_parts(expr, nesting);
    }

    fn hoist_parts(&mut self, expr: &mut Expr, mut nesting: Nesting) {
        match &mut expr.kind {
            ExprKind::Flwor(flwor) => {
                for clause in &mut flwor.clauses {
                    let inside = if clause.is_loop() { nesting.within(Role::Repeated) } else { nesting };
                    // A window's conditions see its variables.
                    clause.for_each_binding(&mut |slot| self.bind(slot, inside.depth));
                    clause
                        .for_each_child_mut(Role::Operand, &mut |child, role| self.hoist(child, nesting.within(role)));
                    if let Clause::Let(slot, Expr { kind: ExprKind::Memo(memo), .. }) = clause {
                        self.bind(*slot, self.depth_of(&memo.inputs, nesting));
                    }
                    nesting = inside;
                }
                self.hoist(&mut flwor.result, nesting);
            }
            ExprKind::Join(join) => self.hoist_in_join(join, nesting),
            _ => {
                expr.for_each_binding(&mut |slot| self.bind(slot, nesting.depth));
                expr.for_each_child_mut(&mut |child, role| self.hoist(child, nesting.within(role)));
                super::join::count_in_join(expr);
            }
        }
    }

    fn bind(&mut self, slot: crate::ir::Slot, depth: usize) {
        let variable = &mut self.variables[slot.0];
        (variable.depth, variable.is_parameter) = (depth, false);
    }

    /// What the expressions depend on and the depth at which that last changes, if their values may be reused.
    pub(super) fn inputs(&self, parts: &[(&Expr, Role)], nesting: Nesting) -> Option<(Inputs, usize)> {
        let (mut variables, mut used) = (Vec::new(), Effects::NONE);
        for (part, role) in parts {
            variables.extend(free_variables(part));
            if *role != Role::Focused {
                used |= focus_use(part);
            }
        }
        if used.intersects(Effects::POSITION | Effects::SIZE) || !parts.iter().all(|(part, _)| self.is_repeatable(part))
        {
            return None;
        }
        let focus = match used {
            Effects::NONE => FocusInput::None,
            Effects::ROOT => FocusInput::Root,
            _ => FocusInput::Item,
        };
        let inputs = Inputs { variables, focus };
        let depth = self.depth_of(&inputs, nesting);
        Some((inputs, depth))
    }

    /// The root of the context item counts as constant, because the items of a loop mostly share their root.
    fn depth_of(&self, inputs: &Inputs, nesting: Nesting) -> usize {
        let focus = if inputs.focus == FocusInput::Item { nesting.focus } else { 0 };
        inputs.variables.iter().map(|slot| self.variables[slot.0].depth).fold(focus, usize::max)
    }
}

fn is_worth_memoizing(expr: &Expr) -> bool {
    use ExprKind as E;
    let mut is_costly = false;
    expr.walk(&mut |part| {
        is_costly |= matches!(
            part.kind,
            E::Path(_)
                | E::Slash(_)
                | E::SimpleMap(_)
                | E::Filter(..)
                | E::Union(_)
                | E::Intersect(_)
                | E::Except(_)
                | E::Flwor(_)
                | E::Builtin(_)
                | E::Call(..)
                | E::Dynamic(..)
                | E::Map(_)
                | E::Array(_)
                | E::ArrayOfItems(_)
                | E::Lookup(..)
                | E::Cast(_)
                | E::Treat(..)
                | E::Sequence(_)
        );
    });
    // Remembering a value means computing all of it, and a consumer may want just the start of a vast range.
    is_costly && !(is_streamable(expr) && has_long_range(expr))
}
