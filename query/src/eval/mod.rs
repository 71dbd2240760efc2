//! The evaluator: runs the IR.
//!
//! [`Frame::eval`] computes an expression's whole value. [`Frame::each`] hands its items over one
//! by one, so that a receiver can stop early.
//!
//! Before it navigates a path, the evaluator offers it to `lift`, and before it runs a loop, to `columns`. Either
//! may decline, and both call back here for the parts that they cannot run. "By rows" means in this module's way,
//! an item at a time.

mod arithmetic;
mod builtin;
mod builtin_call;
mod call;
mod compare;
mod construct;
mod containers;
mod control;
mod filter;
mod flwor;
mod function_item;
mod index;
mod memo;
mod path;
mod rejected;
mod result;
mod run;
mod scalar;
mod sort;
mod stream;
mod tail_call;
mod tuples;
mod window;

use std::cell::RefCell;

pub(crate) use builtin::{Builtin, BuiltinTable};
pub(crate) use builtin_call::Call;
pub(crate) use construct::{checked_value, computed_name};
pub(crate) use function_item::{builtin_item, cast_item, defined_item, native_item};
#[cfg(test)]
pub(crate) use index::LOOKUPS;
pub(crate) use path::into_document_order;
pub use rejected::rejected_value_hint;
pub(crate) use result::result_streams;
pub(crate) use run::{Activation, Instance, Run, execute};
use scrubjay_atomic::{Error, Result};
pub(crate) use sort::merge_sort;

use crate::columns::Loop;
use crate::ir::{Compiled, Expr, ExprKind, Slot};
use crate::node::Node;
use crate::runtime::{Flow, Guard};
use crate::value::{Item, Sequence, SequenceBuilder};

/// Receives items one by one.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Item) -> Flow;

/// The context item, position and size. The size is 0 where nothing will ask for it.
#[derive(Clone, Default)]
pub(crate) struct Focus {
    pub item: Option<Item>,
    pub position: usize,
    pub size: usize,
}

impl Focus {
    #[inline]
    pub(crate) fn new(item: Item, position: usize, size: usize) -> Focus {
        Focus { item: Some(item), position, size }
    }

    #[inline]
    pub(crate) fn item(&self) -> Result<&Item> {
        self.item.as_ref().ok_or_else(no_focus)
    }

    /// `number`, which is the position or the size, as a value. With neither set there is no focus, which is an error.
    pub(crate) fn number(&self, number: usize) -> Result<Sequence> {
        if self.position == 0 && self.size == 0 { Err(no_focus()) } else { Ok(number.into()) }
    }
}

#[cold]
fn no_focus() -> Error {
    Error::new("XPDY0002", "there is no context item here; start from a variable, doc() or collection()")
}

/// The local variables of one running body. Everything is evaluated through a shared reference, so
/// that the receiver of an item may itself evaluate.
pub(crate) struct Frame<'a> {
    pub run: &'a Run<'a>,
    pub activation: &'a Activation,
    slots: Vec<RefCell<Sequence>>,
}

impl<'a> Frame<'a> {
    fn new(run: &'a Run<'a>, activation: &'a Activation, slots: usize) -> Frame<'a> {
        Frame { run, activation, slots: std::iter::repeat_with(RefCell::default).take(slots).collect() }
    }

    /// A frame of at least `slots` variables, which starts with the values of this one's if `inherits`.
    pub(crate) fn scratch(&self, slots: usize, inherits: bool) -> Frame<'a> {
        let mut frame = Frame::new(self.run, self.activation, slots.max(self.slots.len()));
        if inherits {
            frame.slots[..self.slots.len()].clone_from_slice(&self.slots);
        }
        frame
    }

    pub(crate) fn slot_count(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub(crate) fn guard(&self) -> &'a Guard {
        &self.run.guard
    }

    #[inline]
    pub(crate) fn program(&self) -> &'a Compiled {
        &self.activation.instance.program
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> Sequence {
        self.slots[slot.0].borrow().clone()
    }

    #[inline]
    pub(crate) fn set(&self, slot: Slot, value: Sequence) {
        self.slots[slot.0].replace(value);
    }

    #[inline]
    pub(crate) fn eval(&self, expr: &Expr, focus: &Focus) -> Result<Sequence> {
        match &expr.kind {
            ExprKind::Literal(value) => Ok(value.clone()),
            ExprKind::Local(slot) => Ok(self.get(*slot)),
            _ => self.eval_compound(expr, focus),
        }
    }

    fn eval_compound(&self, expr: &Expr, focus: &Focus) -> Result<Sequence> {
        self.guard().with_stack(|| self.dispatch(expr, focus)).map_err(|error| self.locate(error, expr, focus))
    }

    /// Each arm is one call, which keeps this frame small in a deep recursion.
    fn dispatch(&self, expr: &Expr, focus: &Focus) -> Result<Sequence> {
        use ExprKind as E;
        match &expr.kind {
            E::Literal(_) | E::Local(_) => self.eval(expr, focus),
            E::Global(id) => self.global(*id),
            E::ContextItem => focus.item().map(|item| item.clone().into()),
            E::Root => focus.item().and_then(path::document_of),
            E::Outermost(which) => self.outermost(*which),
            E::Position => focus.number(focus.position),
            E::Last => focus.number(focus.size),
            E::Sequence(members) => self.concatenate(members, focus),
            E::Range(bounds) => self.range(bounds, focus),
            E::Path(path) => self.path(path, focus),
            E::Slash(pair) => self.slash(pair, "XPTY0018", focus),
            E::SimpleMap(pair) => self.simple_map(pair, focus),
            E::Filter(base, predicates) => self.filter(base, predicates, focus),
            E::Union(operands) => self.union(operands, focus),
            E::Intersect(pair) => self.intersect(pair, true, focus),
            E::Except(pair) => self.intersect(pair, false, focus),
            E::And(_) | E::Or(_) | E::Not(_) | E::Exists(_) => self.test(expr, focus).map(Sequence::from),
            E::Compare(compare) => self.compare(compare, focus).map(Sequence::from),
            E::ContainsText(search) => self.contains_text(search, focus),
            E::Findings(findings) => self.findings(findings, focus),
            E::Arithmetic(op, operands) => self.arithmetic(*op, operands, focus),
            E::Negate(operand) => self.sign(operand, true, focus),
            E::Plus(operand) => self.sign(operand, false, focus),
            E::Xpath1Number(operand) => self.xpath1_number(operand, focus),
            E::Flwor(flwor) => self.flwor(flwor, focus, false),
            E::If(parts) => self.branch(parts, focus).and_then(|chosen| self.eval(chosen, focus)),
            E::Switch(switch) => self.switch(switch, focus).and_then(|chosen| self.eval(chosen, focus)),
            E::Typeswitch(switch) => self.typeswitch(switch, focus).and_then(|chosen| self.eval(chosen, focus)),
            E::Try(body, catches) => self.try_catch(body, catches, focus),
            E::InstanceOf(operand, required) => self.instance_of(operand, required, focus),
            E::Treat(operand, required, code) => self.treat(operand, required, code, focus),
            E::Cast(cast) => self.cast(cast, focus),
            E::Castable(cast) => self.castable(cast, focus),
            E::Builtin(call) => self.call_builtin(call, focus),
            E::Call(id, arguments) => self.call_declared(*id, arguments, focus),
            E::Dynamic(function, arguments) => self.call_dynamic(function, arguments, focus),
            E::Closure(id, captured) => self.closure(*id, captured, focus),
            E::BuiltinItem(entry, arity, statics) => Ok(builtin_item(entry, *arity, statics, self, focus).into()),
            E::CastItem(target, statics) => Ok(cast_item(*target, statics).into()),
            E::Map(entries) => self.map(entries, focus),
            E::Array(members) => self.array(members, focus),
            E::ArrayOfItems(items) => self.array_of_items(items, focus),
            E::Lookup(base, key) => self.lookup(base, key.as_deref(), focus),
            E::Template(parts) => self.template(parts, focus).map(Sequence::from),
            E::Memo(memo) => self.memo(memo, focus),
            E::Join(join) => self.join(join, focus),
            E::Construct(construct) => self.construct(construct, focus),
        }
    }

    #[inline(never)]
    fn concatenate(&self, members: &[Expr], focus: &Focus) -> Result<Sequence> {
        let mut parts = smallvec::SmallVec::<[Sequence; 4]>::new();
        for member in members {
            parts.push(self.eval(member, focus)?);
        }
        Sequence::concatenate(&parts, self.guard())
    }

    #[inline(never)]
    fn simple_map(&self, [left, right]: &[Expr; 2], focus: &Focus) -> Result<Sequence> {
        self.map_items(&self.eval(left, focus)?, right)
    }

    /// Evaluates `expr` with each item as the focus, and concatenates the values.
    fn map_items(&self, items: &Sequence, expr: &Expr) -> Result<Sequence> {
        if let Some(value) = self.value_by_columns(items, Loop::Map(expr, items.len()), &Focus::default())? {
            return Ok(value);
        }
        let mut out = SequenceBuilder::new();
        for (index, item) in items.iter().enumerate() {
            self.guard().tick()?;
            out.absorb(self.eval(expr, &Focus::new(item, index + 1, items.len()))?, self.guard())?;
        }
        Ok(out.finish())
    }
}

/// The node that an operand must be.
#[inline]
fn require_node(item: Item, code: &str, operand: &str) -> Result<Node> {
    match item {
        Item::Node(node) => Ok(node),
        other => Err(Error::new(code, format!("{operand} must be a node, not {}", other.type_name()))),
    }
}
