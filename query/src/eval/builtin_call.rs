//! What a built-in function is given: its arguments, already coerced, and its contexts.

use scrubjay_atomic::{Atomic, Collation, DateTime, Result, Str};

use super::{Focus, Frame};
use crate::ir::StaticContext;
use crate::node::Node;
use crate::runtime::{Guard, Resolver, Resources};
use crate::types::{coerce, notation};
use crate::value::{Array, Item, Map, Sequence};

static EMPTY: Sequence = Sequence::empty();

/// One call of a built-in function.
///
/// The accessors for exactly one item panic if the function's declaration does not promise it.
pub(crate) struct Call<'a> {
    pub(crate) arguments: &'a [Sequence],
    pub(crate) frame: &'a Frame<'a>,
    pub(crate) statics: &'a std::sync::Arc<StaticContext>,
    pub(crate) focus: &'a Focus,
}

impl<'a> Call<'a> {
    pub(crate) fn arity(&self) -> usize {
        self.arguments.len()
    }

    pub(crate) fn has(&self, index: usize) -> bool {
        index < self.arity()
    }

    /// The argument, or the empty sequence if it was left out.
    pub(crate) fn arg(&self, index: usize) -> &'a Sequence {
        self.arguments.get(index).unwrap_or(&EMPTY)
    }

    pub(crate) fn item(&self, index: usize) -> Option<&'a Item> {
        self.arg(index).as_item()
    }

    pub(crate) fn atomic(&self, index: usize) -> Option<&'a Atomic> {
        self.item(index)?.as_atomic()
    }

    pub(crate) fn atomics(&self, index: usize) -> impl Iterator<Item = Atomic> + use<'a> {
        self.arg(index).iter().filter_map(|item| match item {
            Item::Atomic(value) => Some(value),
            _ => None,
        })
    }

    pub(crate) fn node(&self, index: usize) -> Option<&'a Node> {
        self.item(index)?.as_node()
    }

    /// An `xs:string?` argument. A node whose text lies in one piece is read where it is.
    pub(crate) fn opt_str(&self, index: usize) -> Option<&'a str> {
        match self.item(index)? {
            Item::Atomic(value) => value.as_str(),
            Item::Node(node) => node.contiguous_text(),
            _ => None,
        }
    }

    pub(crate) fn str(&self, index: usize) -> &'a str {
        self.opt_str(index).unwrap_or_default()
    }

    pub(crate) fn string(&self, index: usize) -> Str {
        match self.atomic(index) {
            Some(value) => value.to_str(),
            None => self.str(index).into(),
        }
    }

    /// An `xs:integer` argument, saturated to 64 bits.
    pub(crate) fn integer(&self, index: usize) -> i64 {
        let exact = self.atomic(index).and_then(Atomic::as_i64);
        exact.unwrap_or_else(|| self.double(index) as i64)
    }

    pub(crate) fn double(&self, index: usize) -> f64 {
        let value = self.atomic(index).and_then(Atomic::to_f64);
        value.expect("the parameter is declared numeric")
    }

    pub(crate) fn map(&self, index: usize) -> &'a Map {
        let map = self.item(index).and_then(Item::as_map);
        map.expect("the parameter is declared as a map")
    }

    pub(crate) fn array(&self, index: usize) -> &'a Array {
        let array = self.item(index).and_then(Item::as_array);
        array.expect("the parameter is declared as an array")
    }

    pub(crate) fn function(&self, index: usize) -> &'a Item {
        self.item(index).expect("the parameter is declared as a function")
    }

    /// The collation that the argument names, or the default one.
    pub(crate) fn collation(&self, index: usize) -> Result<Collation> {
        match self.opt_str(index) {
            Some(uri) => self.statics.collation(uri),
            None => Ok(self.statics.default_collation().clone()),
        }
    }

    /// Calls a function, a map or an array.
    pub(crate) fn invoke(&self, function: &Item, arguments: impl IntoIterator<Item = Sequence>) -> Result<Sequence> {
        self.frame.invoke(function, arguments.into_iter().collect())
    }

    /// Applies the function conversion rules for a type written in the [`notation`].
    pub(crate) fn coerce(&self, value: Sequence, required: &str) -> Result<Sequence> {
        coerce(value, &notation::sequence_type(required), self.guard())
    }

    /// An entry of an options map, coerced to its type.
    pub(crate) fn option(&self, map: &Map, key: &str, required: &str) -> Result<Option<Sequence>> {
        let Some(value) = map.get(&Atomic::string(key)) else {
            return Ok(None);
        };
        self.coerce(value.clone(), required).map(Some).map_err(|error| {
            let message = format!("option \"{key}\": {}", error.message());
            error.with_message(message)
        })
    }

    pub(crate) fn statics(&self) -> &'a StaticContext {
        self.statics
    }

    pub(crate) fn guard(&self) -> &'a Guard {
        &self.frame.run.guard
    }

    #[inline]
    pub(crate) fn tick(&self) -> Result<()> {
        self.guard().tick()
    }

    pub(crate) fn reserve(&self, bytes: usize) -> Result<()> {
        self.guard().reserve(bytes)
    }

    pub(crate) fn deeper<T>(&self, level: impl FnOnce() -> Result<T>) -> Result<T> {
        self.guard().deeper(level)
    }

    /// The implicit timezone in minutes.
    pub(crate) fn timezone(&self) -> i16 {
        self.frame.run.environment.timezone
    }

    /// The current time, which is the same throughout a run.
    pub(crate) fn now(&self) -> DateTime {
        self.frame.run.now()
    }

    pub(crate) fn resources(&self) -> &'a Resources {
        let resources = &self.frame.run.environment.resources;
        self.frame.run.read_outside.set(self.frame.run.read_outside.get() || resources.files || resources.environment);
        resources
    }

    /// The caller's resolver. Unlike [`Call::resources`], asking for it reads nothing outside.
    pub fn resolver(&self) -> Option<&dyn Resolver> {
        self.frame.run.environment.resources.resolver.as_deref()
    }

    /// Every document of the database in order, if there is a database.
    pub(crate) fn stored_documents(&self) -> Option<Sequence> {
        self.frame.run.documents().cloned()
    }

    pub(crate) fn has_database(&self) -> bool {
        self.frame.run.view().is_some()
    }

    pub(crate) fn stored_document(&self, name: &str) -> Option<Node> {
        self.frame.run.document(name)
    }

    /// Computes a value once in a run, which is what makes `fn:doc` and its like stable.
    pub(crate) fn remember(
        &self,
        kind: &'static str,
        key: &str,
        compute: impl FnOnce() -> Result<Sequence>,
    ) -> Result<Sequence> {
        self.frame.run.remember(kind, key, compute)
    }
}
