//! Declares built-in functions, and finds them by name and arity.

use std::ops::{BitOr, BitOrAssign, RangeInclusive};
use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::HashMap;
use scrubjay_atomic::{QName, Result, ns};

use super::{Call, FAMILIES};
use crate::types::{SequenceType, Signature, notation};
use crate::value::Sequence;

/// What an expression's value depends on, or what it does, beyond its operands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effects(u16);

impl Effects {
    pub const NONE: Effects = Effects(0);
    /// Reads the context item.
    pub const FOCUS: Effects = Effects(1);
    /// Reads the root of the context item.
    pub const ROOT: Effects = Effects(1 << 1);
    pub const POSITION: Effects = Effects(1 << 2);
    pub const SIZE: Effects = Effects(1 << 3);
    pub const CLOCK: Effects = Effects(1 << 4);
    pub const RANDOM: Effects = Effects(1 << 5);
    /// Reads files or environment variables.
    pub const RESOURCES: Effects = Effects(1 << 6);
    /// Reads documents that it names.
    pub const DATABASE: Effects = Effects(1 << 7);
    /// Makes nodes, each time with a new identity.
    pub const CONSTRUCTS: Effects = Effects(1 << 8);
    /// Writes a trace.
    pub const OUTPUT: Effects = Effects(1 << 9);
    /// Depends on which of several equal nodes it is given, in a way that differs between runs.
    pub const IDENTITY: Effects = Effects(1 << 10);

    /// Any part of the focus.
    pub const ANY_FOCUS: Effects = Effects(0b1111);
    pub const ALL: Effects = Effects((1 << 11) - 1);

    pub const fn union(self, other: Effects) -> Effects {
        Effects(self.0 | other.0)
    }

    pub const fn without(self, other: Effects) -> Effects {
        Effects(self.0 & !other.0)
    }

    pub const fn intersects(self, other: Effects) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Effects {
    type Output = Effects;

    fn bitor(self, other: Effects) -> Effects {
        self.union(other)
    }
}

impl BitOrAssign for Effects {
    fn bitor_assign(&mut self, other: Effects) {
        *self = self.union(other);
    }
}

/// A function item has a type for each parameter, so `concat#n` needs a bound.
const MAX_ARITY: usize = 1 << 20;

/// What a call that is one argument short gets as its last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DefaultArgument {
    ContextItem,
    ContextString,
}

/// One row of a family's table.
pub(crate) struct Builtin {
    declaration: &'static str,
    body: fn(&Call) -> Result<Sequence>,
    effects: Effects,
    default: Option<DefaultArgument>,
    resolves_names: bool,
    is_updating: bool,
}

impl Builtin {
    /// `declaration` is a name and a signature in the [`notation`].
    pub(crate) const fn new(declaration: &'static str, body: fn(&Call) -> Result<Sequence>) -> Self {
        Builtin { declaration, body, effects: Effects::NONE, default: None, resolves_names: false, is_updating: false }
    }

    /// A function whose value is pending updates. Like new nodes, they are never shared or cached.
    pub(crate) const fn updating(declaration: &'static str, body: fn(&Call) -> Result<Sequence>) -> Self {
        Builtin { is_updating: true, ..Builtin::new(declaration, body).with(Effects::CONSTRUCTS) }
    }

    pub(crate) const fn with(mut self, effects: Effects) -> Builtin {
        self.effects = self.effects.union(effects);
        self
    }

    /// Without this, the function's static context has no declared prefixes and no decimal formats.
    pub(super) const fn resolving_names(mut self) -> Builtin {
        self.resolves_names = true;
        self
    }

    pub(super) const fn defaults_to_context(mut self) -> Builtin {
        self.default = Some(DefaultArgument::ContextItem);
        self
    }

    pub(super) const fn defaults_to_string(mut self) -> Builtin {
        self.default = Some(DefaultArgument::ContextString);
        self
    }
}

/// A built-in function as the compiler sees it.
pub(crate) struct Entry {
    builtin: &'static Builtin,
    namespace: &'static str,
    prefix: &'static str,
    local: &'static str,
    /// Parsed on first use, so that a short-lived process pays only for what it calls.
    declared: OnceLock<notation::Declared>,
}

impl Entry {
    fn new(builtin: &'static Builtin) -> Entry {
        let name = builtin.declaration.split('(').next().unwrap_or_default();
        let (prefix, local) = name.split_once(':').unwrap_or(("fn", name));
        let namespace = match prefix {
            "math" => ns::MATH,
            "map" => ns::MAP,
            "array" => ns::ARRAY,
            "upd" => crate::update::NAMESPACE,
            _ => ns::FN,
        };
        Entry { builtin, namespace, prefix, local, declared: OnceLock::new() }
    }

    fn declared(&self) -> &notation::Declared {
        self.declared.get_or_init(|| {
            let text = self.builtin.declaration;
            notation::declared(&text[text.find('(').unwrap_or_default()..])
        })
    }

    fn arities(&self) -> RangeInclusive<usize> {
        let declared = self.declared();
        let least = declared.required - usize::from(self.builtin.default.is_some());
        match declared.variadic {
            true => least..=MAX_ARITY,
            false => least..=declared.signature.parameters.len(),
        }
    }

    pub(crate) fn takes(&self, arity: usize) -> bool {
        self.arities().contains(&arity)
    }

    pub(crate) fn name(&self) -> QName {
        QName::new(self.prefix, self.namespace, self.local)
    }

    /// The local name, if the function is in the `fn` namespace, or else the empty string.
    pub(crate) fn fn_name(&self) -> &'static str {
        if self.prefix == "fn" { self.local } else { "" }
    }

    pub(crate) fn effects(&self) -> Effects {
        self.builtin.effects
    }

    pub(crate) fn is_updating(&self) -> bool {
        self.builtin.is_updating
    }

    pub(crate) fn resolves_names(&self) -> bool {
        self.builtin.resolves_names
    }

    /// The argument that a call of this arity leaves to the focus.
    pub(crate) fn default_argument(&self, arity: usize) -> Option<DefaultArgument> {
        self.builtin.default.filter(|_| arity < self.declared().required)
    }

    pub(crate) fn parameter(&self, index: usize) -> &SequenceType {
        let parameters = &self.declared().signature.parameters;
        &parameters[index.min(parameters.len() - 1)]
    }

    pub(crate) fn result(&self) -> &SequenceType {
        &self.declared().signature.result
    }

    pub(crate) fn signature(&self, arity: usize) -> Arc<Signature> {
        Arc::new(Signature {
            parameters: (0..arity).map(|i| self.parameter(i).clone()).collect(),
            result: self.result().clone(),
        })
    }

    #[inline]
    pub(crate) fn run(&self, call: &Call) -> Result<Sequence> {
        (self.builtin.body)(call)
    }
}

impl std::fmt::Debug for Entry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.prefix, self.local)
    }
}

static BY_LOCAL_NAME: LazyLock<HashMap<&'static str, Vec<Entry>>> = LazyLock::new(|| {
    let mut table: HashMap<_, Vec<Entry>> = HashMap::default();
    for entry in FAMILIES.iter().copied().flatten().map(Entry::new) {
        table.entry(entry.local).or_default().push(entry);
    }
    table
});

/// The built-in function of this name that takes `arity` arguments.
pub(crate) fn lookup(namespace: &str, local: &str, arity: usize) -> Option<&'static Entry> {
    let mut entries = BY_LOCAL_NAME.get(local)?.iter();
    entries.find(|entry| entry.namespace == namespace && entry.arities().contains(&arity))
}

/// The names of the built-in functions as a query writes them. A name may come several times.
pub fn function_names() -> impl Iterator<Item = &'static str> {
    let names = FAMILIES.iter().copied().flatten().filter_map(|builtin| builtin.declaration.split('(').next());
    names.filter(|name| !name.starts_with("upd:"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_declaration_parses_and_no_two_overlap() {
        for entry in BY_LOCAL_NAME.values().flatten() {
            for arity in entry.arities().take(8) {
                let found = lookup(entry.namespace, entry.local, arity);
                assert!(found.is_some_and(|found| std::ptr::eq(found, entry)), "{entry:?}#{arity}");
            }
        }
    }
}
