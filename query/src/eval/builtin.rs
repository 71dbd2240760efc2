//! The form in which built-in functions are given to the evaluator. The `functions` module fills the table.

use scrubjay_atomic::Result;

use super::{Call, Frame};
use crate::ir::{Declaration, DefaultArgument, Effects, Entry};
use crate::value::Sequence;

/// Every built-in function, by family.
pub(crate) type BuiltinTable = &'static [&'static [Builtin]];

/// One row of a family's table.
pub(crate) struct Builtin {
    pub declaration: Declaration,
    body: fn(&Call) -> Result<Sequence>,
}

impl Builtin {
    /// `text` is a name and a signature in the [`notation`](crate::types::notation).
    pub(crate) const fn new(text: &'static str, body: fn(&Call) -> Result<Sequence>) -> Self {
        let declaration =
            Declaration { text, effects: Effects::NONE, default: None, resolves_names: false, is_updating: false };
        Builtin { declaration, body }
    }

    /// A function whose value is pending updates. Like new nodes, they are never shared or cached.
    pub(crate) const fn updating(text: &'static str, body: fn(&Call) -> Result<Sequence>) -> Self {
        let mut builtin = Builtin::new(text, body).with(Effects::CONSTRUCTS);
        builtin.declaration.is_updating = true;
        builtin
    }

    /// Every effect must be declared, or the optimizer and the cache will reuse a value that may have changed.
    pub(crate) const fn with(mut self, effects: Effects) -> Builtin {
        self.declaration.effects = self.declaration.effects.union(effects);
        self
    }

    /// Without this, the function's static context has no declared prefixes and no decimal formats.
    pub(crate) const fn resolving_names(mut self) -> Builtin {
        self.declaration.resolves_names = true;
        self
    }

    /// The last required argument may be left out, and is then the context item.
    pub(crate) const fn defaults_to_context(mut self) -> Builtin {
        self.declaration.default = Some(DefaultArgument::ContextItem);
        self
    }

    /// The last required argument may be left out, and is then the context item's string value.
    pub(crate) const fn defaults_to_string(mut self) -> Builtin {
        self.declaration.default = Some(DefaultArgument::ContextString);
        self
    }
}

impl Frame<'_> {
    #[inline]
    pub(super) fn run_builtin(&self, entry: &Entry, call: &Call) -> Result<Sequence> {
        let (family, row) = entry.place;
        (self.run.builtins[family][row].body)(call)
    }
}
