//! The expressions of the XQuery Update Facility.

use super::{Expr, Name};

#[derive(Clone, Debug, PartialEq)]
pub enum Update<'a> {
    /// An updating expression, with its operands in the order written.
    Basic(UpdateKind, Vec<Expr<'a>>),
    /// `copy $a := b modify c return d`.
    CopyModify { copies: Vec<(Name<'a>, Expr<'a>)>, modify: Expr<'a>, result: Expr<'a> },
    /// `a transform with { b }`.
    TransformWith { source: Expr<'a>, modify: Expr<'a> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UpdateKind {
    InsertInto,
    InsertFirst,
    InsertLast,
    InsertBefore,
    InsertAfter,
    Delete,
    ReplaceNode,
    ReplaceValue,
    Rename,
    /// `invoke updating $f(a, b)`. The function is the first operand.
    Invoke,
}
