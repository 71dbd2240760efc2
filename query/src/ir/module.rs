//! A whole compiled query: its body, and the functions and variables of all its modules.

use std::sync::Arc;

use foldhash::HashMap;
use scrubjay_atomic::{QName, Str};

use super::{Expr, Summaries};
use crate::serialize::Parameters;
use crate::types::{SequenceType, Signature};

/// A local variable's place in the frame of its [`Body`]. No two variables of a body share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Slot(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct GlobalId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FunctionId(pub usize);

/// An expression that runs in a frame of its own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Body {
    pub expr: Expr,
    pub slots: usize,
}

#[derive(Debug)]
pub(crate) struct FunctionDefinition {
    /// `None` for an inline function.
    pub name: Option<QName>,
    pub public: bool,
    pub is_updating: bool,
    pub signature: Arc<Signature>,
    /// Where the captured values go. The parameters take the first slots.
    pub captures: Vec<Slot>,
    pub body: Body,
}

#[derive(Debug)]
pub(crate) struct Global {
    pub name: QName,
    pub public: bool,
    pub external: bool,
    pub declared_type: Option<SequenceType>,
    /// The value, or the default of an external variable.
    pub initializer: Option<Body>,
}

/// A kind of rewrite that the optimizer applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Rewrite {
    /// A `let` variable gave way to its value.
    InlinedLet,
    /// A `where` condition moved ahead of clauses that it does not depend on.
    EarlyWhere,
    /// A `where` condition became a predicate of its loop's source.
    WhereAsPredicate,
    /// A quantifier, or a loop that is only tested for a result, became a test on its source.
    QuantifierAsPath,
    /// A loop that returns its variable, or a path from it, became one path.
    LoopAsPath,
    /// A loop invariant is computed once.
    HoistedInvariant,
    /// A comparison with a loop variable runs as a lookup in an index.
    IndexedJoin,
}

#[derive(Debug, Default)]
pub(crate) struct Compiled {
    pub main: Body,
    pub functions: Vec<FunctionDefinition>,
    /// The declared functions by name and arity.
    pub function_names: HashMap<(QName, usize), FunctionId>,
    pub globals: Vec<Global>,
    /// The variable that stands for the context item, if the main module gives it a value.
    pub context_item: Option<GlobalId>,
    /// Every type that a module declares for the context item.
    pub context_types: Vec<SequenceType>,
    pub serialization: Option<Arc<Parameters>>,
    /// Run it as it is written, with no rewrites, indexes or joins.
    pub plain: bool,
    /// Whether the body is an updating expression, whose value is its pending updates.
    pub is_updating: bool,
    pub may_come_from_files: bool,
    /// The length of the main module's text.
    pub text_len: usize,
    pub summaries: Summaries,
    pub rewrites: Vec<Rewrite>,
    /// The main module's text, kept only if a `catch` clause reads an error's description, line or column.
    pub text: Option<Str>,
}

impl Compiled {
    /// The query body and the body of every function and variable.
    pub(crate) fn bodies(&self) -> impl Iterator<Item = &Body> {
        let functions = self.functions.iter().map(|function| &function.body);
        let globals = self.globals.iter().filter_map(|global| global.initializer.as_ref());
        [&self.main].into_iter().chain(functions).chain(globals)
    }

    pub(crate) fn function_named(&self, name: &QName, arity: usize) -> Option<FunctionId> {
        self.function_names.get(&(name.clone(), arity)).copied()
    }
}
