//! Runs a query over descriptions of nodes in place of nodes, and notes what it reads.
//!
//! A description is recorded only when its nodes are *used*: counted, looped over, atomized or
//! returned. Until then steps and conditions only narrow it, which is what keeps a footprint small.

use scrubjay_atomic::QName;

use super::calls::{Callable, OpenCall};
use super::selector::continues;
use super::{Axis, Condition, Portion, Read, Selector, Step};
use crate::ir::{Body, CompareKind, Compiled, ConstructName, Expr, ExprKind, GlobalId, Outermost};
use crate::runtime::with_stack;
use crate::value::{Item, Sequence};

/// The most expressions that one analysis visits. A function's body counts at each call.
const FUEL: u32 = 200_000;
/// Closures may capture one another, and a long chain of them would overflow the stack when dropped.
const CLOSURE_FUEL: u32 = 200;
const MAX_SELECTORS: usize = 128;
const MAX_READS: usize = 2_000;

/// What is known of an expression's value.
#[derive(Clone, Default)]
pub(super) struct Value {
    /// Each of its stored nodes is found by one of these.
    pub nodes: Vec<Selector>,
    /// It is all that its one selector finds in some documents, in order, and nothing else.
    pub is_exact: bool,
    /// It may hold maps, arrays or unknown functions, with those nodes inside.
    pub is_boxed: bool,
    /// It may hold nodes that the caller gave.
    pub is_given: bool,
    pub functions: Vec<Callable>,
    pub constant: Option<Sequence>,
}

impl Value {
    pub fn documents(first: Step) -> Value {
        Value { nodes: vec![vec![first]], is_exact: true, ..Value::default() }
    }

    fn supplied(items: &Sequence) -> Option<Value> {
        if items.as_range().is_some() || items.iter().all(|item| item.as_atomic().is_some()) {
            return Some(Value { constant: Some(items.clone()), ..Value::default() });
        }
        let is_flat = items.iter().all(|item| matches!(item, Item::Atomic(_) | Item::Node(_)));
        is_flat.then(|| Value { is_given: true, ..Value::default() })
    }

    /// The value of an expression that gives only some of these items, or gives them in another order.
    pub fn inexact(self) -> Value {
        Value { is_exact: false, constant: None, ..self }
    }

    pub fn boxed(self) -> Value {
        Value { is_boxed: true, ..self.inexact() }
    }

    /// The items of both.
    pub fn and(mut self, other: Value) -> Value {
        for selector in other.nodes {
            if !self.nodes.contains(&selector) {
                self.nodes.push(selector);
            }
        }
        self.functions.extend(other.functions);
        self.is_boxed |= other.is_boxed;
        self.is_given |= other.is_given;
        self.inexact()
    }
}

/// What one pass over the query has found.
#[derive(Default)]
pub(super) struct Recorded {
    pub reads: Vec<Read>,
    pub fallible: Vec<Selector>,
    pub leaves_given_nodes: bool,
}

pub(super) struct Reader<'a> {
    pub program: &'a Compiled,
    variables: &'a [(QName, Sequence)],
    context_item: Option<&'a Item>,
    /// Tests that can fail are not made conditions, so all that they look at is read.
    pub is_cautious: bool,
    pub locals: Vec<Value>,
    globals: Vec<Option<Value>>,
    pub calls: Vec<OpenCall>,
    pub found: Recorded,
    fuel: u32,
}

impl<'a> Reader<'a> {
    pub fn new(
        program: &'a Compiled,
        variables: &'a [(QName, Sequence)],
        context_item: Option<&'a Item>,
        is_cautious: bool,
    ) -> Reader<'a> {
        let globals = vec![None; program.globals.len()];
        let (locals, calls, found) = Default::default();
        Reader { program, variables, context_item, is_cautious, locals, globals, calls, found, fuel: FUEL }
    }

    pub fn read_all(mut self) -> Recorded {
        // The prolog's context item is evaluated whether or not the query uses it.
        self.initial_item();
        let result = self.body(&self.program.main, Vec::new());
        self.note(&result, Portion::Subtree);
        if self.fuel > 0 && result.functions.is_empty() {
            // A test runs even if nothing uses the nodes that pass it, so an extract must hold the values that it
            // reads. A read that ends in a condition which is never true asks for those and for no node.
            let Recorded { reads, fallible, .. } = &mut self.found;
            for tested in fallible.iter().rev() {
                if !reads.iter().any(|read| continues(&read.nodes, tested)) {
                    let nodes = [&tested[..], &[Step::filter(Condition::Any(Vec::new()))]].concat();
                    reads.push(Read { nodes, portion: Portion::Node });
                }
            }
            return self.found;
        }
        let everything = Read { nodes: vec![Step::along(Axis::Itself)], portion: Portion::Subtree };
        Recorded { reads: vec![everything], fallible: Vec::new(), leaves_given_nodes: true }
    }

    /// Ends the analysis with the footprint that is always right: every document, whole.
    pub fn give_up(&mut self) -> Value {
        self.fuel = 0;
        Value::default()
    }

    /// Records that the value's nodes are used.
    pub fn note(&mut self, value: &Value, portion: Portion) {
        for nodes in &value.nodes {
            match self.found.reads.iter_mut().find(|read| read.nodes == *nodes) {
                Some(read) => read.portion = read.portion.max(portion),
                None => self.found.reads.push(Read { nodes: nodes.clone(), portion }),
            }
        }
        if self.found.reads.len().max(self.found.fallible.len()) > MAX_READS {
            self.give_up();
        }
    }

    /// The value of an expression whose nodes are used.
    pub fn used(&mut self, expr: &Expr, focus: &Value, portion: Portion) -> Value {
        let value = self.value(expr, focus);
        self.note(&value, portion);
        value
    }

    pub fn body(&mut self, body: &Body, mut locals: Vec<Value>) -> Value {
        locals.resize(body.slots.max(locals.len()), Value::default());
        let outer = std::mem::replace(&mut self.locals, locals);
        let value = self.value(&body.expr, &Value::default());
        self.locals = outer;
        value
    }

    pub fn value(&mut self, expr: &Expr, focus: &Value) -> Value {
        let Some(fuel) = self.fuel.checked_sub(1) else { return Value::default() };
        self.fuel = fuel;
        let value = with_stack(|| self.evaluate(expr, focus));
        if value.nodes.len().max(value.functions.len()) > MAX_SELECTORS { self.give_up() } else { value }
    }

    fn all<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expr>, focus: &Value) -> Value {
        parts.into_iter().fold(Value::default(), |all, part| all.and(self.value(part, focus)))
    }

    /// For an expression that returns no stored node, and reads the same portion of each operand.
    fn operands(&mut self, expr: &Expr, focus: &Value, portion: Portion) -> Value {
        expr.for_each_child(&mut |operand, _| _ = self.used(operand, focus, portion));
        Value::default()
    }

    fn evaluate(&mut self, expr: &Expr, focus: &Value) -> Value {
        use ExprKind as E;
        if let Some(constant) = self.constant(expr) {
            return Value { constant: Some(constant), ..Value::default() };
        }
        match &expr.kind {
            E::Position | E::Last => Value::default(),
            E::Local(slot) => self.locals[slot.0].clone(),
            E::Global(id) => self.global(*id),
            E::ContextItem => focus.clone(),
            E::Root => self.roots(focus),
            E::Outermost(which) => match self.initial_item() {
                Some(item) if *which == Outermost::Root => self.roots(&item),
                Some(item) => item,
                None => Value::documents(Step::along(Axis::Itself)),
            },

            E::Sequence(parts) | E::Union(parts) => self.all(parts, focus),
            E::Path(path) => {
                let start = self.value(&path.start, focus);
                path.steps.iter().fold(start, |value, step| self.step(value, step))
            }
            E::Slash(pair) | E::SimpleMap(pair) => {
                let left = self.value(&pair[0], focus).inexact();
                self.for_each(left, &pair[1])
            }
            E::Filter(base, predicates) => {
                let base = self.value(base, focus);
                self.filter(base, predicates)
            }
            E::Intersect(pair) | E::Except(pair) => {
                self.used(&pair[1], focus, Portion::Node);
                self.used(&pair[0], focus, Portion::Node).inexact()
            }

            E::And(_) | E::Or(_) | E::Not(_) | E::Exists(_) | E::InstanceOf(..) => {
                self.operands(expr, focus, Portion::Node)
            }
            E::Compare(compare) if compare.kind == CompareKind::Node => self.operands(expr, focus, Portion::Node),
            // A score depends on nodes that the query does not select.
            E::Findings(findings) if findings.form == crate::ir::FindingsForm::Score => self.give_up(),
            E::Compare(_)
            | E::Findings(_)
            | E::Range(_)
            | E::ContainsText(..)
            | E::Arithmetic(..)
            | E::Negate(_)
            | E::Plus(_)
            | E::Xpath1Number(_)
            | E::Cast(_)
            | E::Castable(_)
            | E::Template(_) => self.operands(expr, focus, Portion::Subtree),
            E::Construct(construct) => {
                if let ConstructName::Computed(name) = &construct.name {
                    self.used(name, focus, Portion::Subtree);
                }
                construct.content.iter().for_each(|part| _ = self.used(part, focus, Portion::Subtree));
                Value::default()
            }

            E::Flwor(flwor) => self.flwor(flwor, focus),
            E::If(parts) => {
                self.used(&parts[0], focus, Portion::Node);
                self.all(&parts[1..], focus)
            }
            E::Switch(switch) => {
                for operand in switch.cases.iter().flat_map(|case| &case.0).chain([&switch.operand]) {
                    self.used(operand, focus, Portion::Subtree);
                }
                self.all(switch.cases.iter().map(|case| &case.1).chain([&switch.default]), focus)
            }
            E::Typeswitch(switch) => {
                self.locals[switch.slot.0] = self.used(&switch.operand, focus, Portion::Node);
                self.all(switch.cases.iter().map(|case| &case.1).chain([&switch.default]), focus)
            }
            E::Try(body, catches) => self.all(catches.iter().map(|catch| &catch.result).chain([&**body]), focus),
            E::Treat(operand, ..) => self.used(operand, focus, Portion::Node),

            E::Builtin(call) => {
                let arguments = call.arguments.iter().map(|argument| self.value(argument, focus)).collect();
                self.builtin(call.entry, &call.statics, arguments)
            }
            E::Call(id, arguments) => {
                let arguments = arguments.iter().map(|argument| self.value(argument, focus)).collect();
                self.declared(*id, &[], arguments)
            }
            E::Closure(id, captures) => {
                self.fuel = self.fuel.saturating_sub(CLOSURE_FUEL);
                let captures = captures.iter().map(|capture| self.value(capture, focus)).collect();
                Value { functions: vec![Callable::Declared(*id, captures)], ..Value::default() }
            }
            E::BuiltinItem(entry, arity, statics) if entry.default_argument(*arity).is_none() => {
                Value { functions: vec![Callable::Builtin(entry, statics.clone())], ..Value::default() }
            }
            // As an unknown function, it gets the whole of its argument.
            E::CastItem(..) => Value::default().boxed(),
            E::Dynamic(function, arguments) if arguments.iter().all(Option::is_some) => {
                let function = self.value(function, focus);
                let arguments = arguments.iter().flatten().map(|argument| self.value(argument, focus)).collect();
                self.dynamic(&function, arguments)
            }

            E::Map(entries) => {
                entries.iter().for_each(|[key, _]| _ = self.used(key, focus, Portion::Subtree));
                self.container(entries.iter().map(|[_, value]| value), focus)
            }
            E::Array(members) => self.container(members, focus),
            E::ArrayOfItems(items) => self.container([&**items], focus),
            E::Lookup(base, key) => {
                key.iter().for_each(|key| _ = self.used(key, focus, Portion::Subtree));
                self.used(base, focus, Portion::Node).inexact()
            }
            _ => self.give_up(),
        }
    }

    fn container<'e>(&mut self, members: impl IntoIterator<Item = &'e Expr>, focus: &Value) -> Value {
        let members = self.all(members, focus);
        self.note(&members, Portion::Node);
        members.boxed()
    }

    /// The initial context item, unless outermost paths range over the documents.
    fn initial_item(&mut self) -> Option<Value> {
        let given = self.context_item.map(|item| self.supplied(&item.clone().into()));
        let Some(id) = self.program.context_item else { return given };
        let declared = self.global(id);
        self.note(&declared, Portion::Node);
        // An external one is the caller's, or else the only document.
        let outside = || given.unwrap_or_else(|| Value::documents(Step::along(Axis::Itself)));
        Some(if self.program.globals[id.0].external { declared.and(outside()) } else { declared.inexact() })
    }

    fn supplied(&mut self, items: &Sequence) -> Value {
        Value::supplied(items).unwrap_or_else(|| self.give_up())
    }

    pub fn global(&mut self, id: GlobalId) -> Value {
        if let Some(known) = &self.globals[id.0] {
            return known.clone();
        }
        // A variable that depends on itself is an error, and has no value.
        self.globals[id.0] = Some(Value::default());
        let global = &self.program.globals[id.0];
        let supplied = self.variables.iter().rev().find(|(name, _)| global.external && *name == global.name);
        let mut value = match (supplied, &global.initializer) {
            (Some((_, items)), _) => self.supplied(items),
            (None, Some(initializer)) => self.body(initializer, Vec::new()),
            (None, None) => Value::default(),
        };
        if let Some(required) = &global.declared_type {
            value = value.clone().and(self.coerce(value, required));
        }
        self.globals[id.0].insert(value).clone()
    }
}
