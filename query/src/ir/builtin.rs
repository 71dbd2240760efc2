//! What the stages before the evaluator know of a built-in function: its name, its types and its effects.
//!
//! The functions themselves are a later stage, since they call the evaluator. So the compiler is handed a
//! [`FindBuiltin`], and an [`Entry`] holds only the place of its function's body.

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use scrubjay_atomic::{QName, ns};

use super::Effects;
use crate::types::{SequenceType, Signature, notation};

/// The namespace of the functions that updating expressions compile to. XML has no such character, so no query
/// can name them.
pub(crate) const UPDATE_NAMESPACE: &str = "\0update";

/// Finds a built-in function by its namespace, local name and arity.
pub(crate) type FindBuiltin = fn(&str, &str, usize) -> Option<&'static Entry>;

/// A function item has a type for each parameter, so `concat#n` needs a bound.
const MAX_ARITY: usize = 1 << 20;

/// What a call that is one argument short gets as its last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DefaultArgument {
    ContextItem,
    ContextString,
}

/// All that is said of a built-in function besides its body.
pub(crate) struct Declaration {
    /// A name and a signature in the [`notation`].
    pub text: &'static str,
    pub effects: Effects,
    pub default: Option<DefaultArgument>,
    pub resolves_names: bool,
    pub is_updating: bool,
}

impl Declaration {
    /// The name as a query writes it, with a prefix unless that is `fn`.
    pub(crate) fn name(&self) -> &'static str {
        self.text.split('(').next().unwrap_or_default()
    }
}

/// A built-in function as the compiler sees it.
pub(crate) struct Entry {
    declaration: &'static Declaration,
    /// Where the body is in the evaluator's `BuiltinTable`: the family, and the row within it.
    pub place: (usize, usize),
    pub namespace: &'static str,
    prefix: &'static str,
    pub local: &'static str,
    /// Parsed on first use, so that a short-lived process pays only for what it calls.
    declared: OnceLock<notation::Declared>,
}

impl Entry {
    pub(crate) fn new(declaration: &'static Declaration, place: (usize, usize)) -> Entry {
        let name = declaration.name();
        let (prefix, local) = name.split_once(':').unwrap_or(("fn", name));
        let namespace = match prefix {
            "math" => ns::MATH,
            "map" => ns::MAP,
            "array" => ns::ARRAY,
            "upd" => UPDATE_NAMESPACE,
            _ => ns::FN,
        };
        Entry { declaration, place, namespace, prefix, local, declared: OnceLock::new() }
    }

    fn declared(&self) -> &notation::Declared {
        self.declared.get_or_init(|| {
            let text = self.declaration.text;
            notation::declared(&text[text.find('(').unwrap_or_default()..])
        })
    }

    pub(crate) fn arities(&self) -> RangeInclusive<usize> {
        let declared = self.declared();
        let least = declared.required - usize::from(self.declaration.default.is_some());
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
        self.declaration.effects
    }

    pub(crate) fn is_updating(&self) -> bool {
        self.declaration.is_updating
    }

    pub(crate) fn resolves_names(&self) -> bool {
        self.declaration.resolves_names
    }

    /// The argument that a call of this arity leaves to the focus.
    pub(crate) fn default_argument(&self, arity: usize) -> Option<DefaultArgument> {
        self.declaration.default.filter(|_| arity < self.declared().required)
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
}

impl std::fmt::Debug for Entry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.prefix, self.local)
    }
}
