//! Expressions that remember their work from one turn of a loop to the next.

use super::{Compare, Expr, Predicate, Slot};

/// All that a remembered value depends on, beyond the constants of the run.
#[derive(Clone, Debug)]
pub(crate) struct Inputs {
    pub variables: Vec<Slot>,
    pub focus: FocusInput,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FocusInput {
    None,
    /// The root of the context node. A value is remembered for each root.
    Root,
    Item,
}

/// `expr`, evaluated anew only when its inputs have changed.
#[derive(Clone, Debug)]
pub(crate) struct Memo {
    pub expr: Expr,
    pub inputs: Inputs,
}

/// `source[key op probe][residual]`, answered from an index of the keys once that pays.
#[derive(Clone, Debug)]
pub(crate) struct Join {
    /// The same filter as it was written. It runs until there is an index, and whenever the index
    /// cannot answer, so every error comes from here.
    pub plain: Expr,
    pub source: Expr,
    /// The key, which has an item of the source as its focus, and the probe, which reads no focus.
    pub compare: Compare,
    pub residual: Vec<Predicate>,
    /// Of the source and the key.
    pub inputs: Inputs,
    /// Whether the value is the number of the items found.
    pub counts: bool,
}
