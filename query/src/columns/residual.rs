//! What is left of an expression with no kernel, once columns have computed its operands.
//!
//! Nodes that a query constructs are in document order as they were made. So all that constructs stays in
//! the residual, which runs row after row, unless its nodes are only copied into another.

use std::ops::Range;

use crate::analysis::effects;
use crate::ir::{Effects, Expr, ExprKind, Slot, Summaries};

pub(super) struct Residual {
    /// With a new variable in place of each operand.
    pub expr: Expr,
    first_slot: usize,
    operands: usize,
}

enum Treatment {
    Stays,
    /// It stays, but its own operands may go.
    Opens,
    BecomesColumn,
}

pub(super) fn constructs(expr: &Expr, summaries: &Summaries) -> bool {
    effects(expr, summaries).intersects(Effects::CONSTRUCTS)
}

/// How many of the first operands are evaluated whenever the expression is, with its focus.
fn strict_operands(expr: &Expr) -> usize {
    use ExprKind as E;
    match expr.kind {
        E::Builtin(_) | E::Call(..) | E::Dynamic(..) | E::Sequence(_) | E::Template(_) | E::Construct(_) => usize::MAX,
        E::Map(_) | E::Array(_) | E::ArrayOfItems(_) => usize::MAX,
        E::Lookup(..) | E::If(_) | E::Switch(_) | E::Cast(_) | E::Castable(_) | E::InstanceOf(..) | E::Treat(..) => 1,
        _ => 0,
    }
}

fn treatment(parent: &Expr, index: usize, operand: &Expr, summaries: &Summaries) -> Treatment {
    use ExprKind as E;
    match operand.kind {
        _ if index >= strict_operands(parent) => Treatment::Stays,
        E::Literal(_) | E::Local(_) | E::Global(_) | E::ContextItem => Treatment::Stays,
        // The test of an `if` may be read only in part.
        _ if matches!(parent.kind, E::If(_)) && !crate::analysis::is_boolean(operand) => Treatment::Stays,
        _ if !constructs(operand, summaries) => Treatment::BecomesColumn,
        E::Flwor(_) | E::SimpleMap(_) if matches!(parent.kind, E::Construct(_)) => Treatment::BecomesColumn,
        _ => Treatment::Opens,
    }
}

/// The operands that become columns, in the order of their variables.
pub(super) fn operands_of<'e>(expr: &'e Expr, summaries: &Summaries, operands: &mut Vec<&'e Expr>) {
    let mut index = 0;
    expr.for_each_child(&mut |operand, _| {
        match treatment(expr, index, operand, summaries) {
            Treatment::Stays => {}
            Treatment::Opens => operands_of(operand, summaries, operands),
            Treatment::BecomesColumn => operands.push(operand),
        }
        index += 1;
    });
}

impl Residual {
    /// The new variables take the slots from `first_slot` on.
    pub fn new(expr: &Expr, first_slot: usize, summaries: &Summaries) -> Residual {
        let (mut copy, mut next_slot) = (expr.clone(), first_slot);
        replace_operands(expr, &mut copy, summaries, &mut next_slot);
        Residual { expr: copy, first_slot, operands: next_slot - first_slot }
    }

    pub fn slots(&self) -> Range<usize> {
        self.first_slot..self.first_slot + self.operands
    }
}

fn replace_operands(written: &Expr, copy: &mut Expr, summaries: &Summaries, next_slot: &mut usize) {
    let mut operands = Vec::new();
    written.for_each_child(&mut |operand, _| operands.push(operand));
    let mut operands = operands.into_iter().enumerate();
    copy.for_each_child_mut(&mut |copy, _| {
        let Some((index, operand)) = operands.next() else { return };
        match treatment(written, index, operand, summaries) {
            Treatment::Stays => {}
            Treatment::Opens => replace_operands(operand, copy, summaries, next_slot),
            Treatment::BecomesColumn => {
                *copy = ExprKind::Local(Slot(*next_slot)).at(operand.span);
                *next_slot += 1;
            }
        }
    });
}
