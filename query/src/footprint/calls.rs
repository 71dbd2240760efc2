//! What function calls read. A declared function is analysed anew at each call.

use std::sync::Arc;

use scrubjay_joins::{Comparison, ValueTest};

use super::conditions::plain_text;
use super::reader::{Reader, Value};
use super::selector::continues;
use super::{Axis, Condition, Portion, Selector, Step};
use crate::files::stored_names;
use crate::ir::{Entry, FunctionId, StaticContext};
use crate::types::{ItemType, SequenceType};

#[derive(Clone)]
pub(super) enum Callable {
    /// With the values that it has captured.
    Declared(FunctionId, Arc<[Value]>),
    Builtin(&'static Entry, Arc<StaticContext>),
}

/// A call that is being analysed.
pub(super) struct OpenCall {
    function: FunctionId,
    /// In a recursion, the nodes within whose subtrees it must stay.
    recursion_bounds: Option<Value>,
}

/// The most calls within calls.
const MAX_DEPTH: usize = 200;

/// Whether each node of `inner` is in the subtree of some node of `outer`.
fn is_within(inner: &Value, outer: &Value) -> bool {
    let leads_down = |from: &Selector, to: &Selector| {
        continues(to, from) && to[from.len()..].iter().all(|step| !step.axis.is_upward())
    };
    inner.functions.is_empty()
        && (outer.is_given || !inner.is_given)
        && inner.nodes.iter().all(|to| outer.nodes.iter().any(|from| leads_down(from, to)))
}

impl Reader<'_> {
    /// Applies the function conversion rules.
    pub fn coerce(&mut self, value: Value, required: &SequenceType) -> Value {
        match &required.item {
            _ if *required == SequenceType::ANY => value,
            ItemType::Atomic(_) => {
                self.note(&value, Portion::Subtree);
                Value::default()
            }
            // The wrapper may atomize the function's arguments or its result.
            ItemType::Function(Some(_)) if !value.functions.is_empty() => self.give_up(),
            ItemType::Function(Some(_)) => {
                self.note(&value, Portion::Subtree);
                value
            }
            _ => {
                self.note(&value, Portion::Node);
                value
            }
        }
    }

    pub fn declared(&mut self, id: FunctionId, captures: &[Value], mut arguments: Vec<Value>) -> Value {
        let function = &self.program.functions[id.0];
        if arguments.len() != function.signature.parameters.len() {
            return Value::default();
        }
        let mut recursion_bounds = None;
        if let Some(outer) = self.calls.iter().rev().find(|call| call.function == id) {
            let passed = arguments.iter().cloned().fold(Value::default(), Value::and);
            let known = outer.recursion_bounds.clone();
            let bounds = known.clone().unwrap_or_else(|| passed.clone());
            if !captures.is_empty() || !is_within(&passed, &bounds) {
                return self.give_up();
            }
            self.note(&bounds, Portion::Subtree);
            let below = [
                vec![Step::along(Axis::DescendantOrSelf)],
                Vec::from([Axis::DescendantOrSelf, Axis::Attribute].map(Step::along)),
            ];
            let anywhere = self.follow(&bounds, &below).boxed();
            if known.is_some() {
                return anywhere;
            }
            // One more pass, with any of these nodes as each argument, stands for all deeper calls.
            arguments.fill(anywhere);
            recursion_bounds = Some(bounds);
        }
        if self.calls.len() > MAX_DEPTH {
            return self.give_up();
        }
        let parameters = arguments.into_iter().zip(&function.signature.parameters);
        let mut locals: Vec<Value> = parameters.map(|(argument, required)| self.coerce(argument, required)).collect();
        locals.resize(function.body.slots.max(locals.len()), Value::default());
        function.captures.iter().zip(captures).for_each(|(slot, value)| locals[slot.0] = value.clone());
        self.calls.push(OpenCall { function: id, recursion_bounds });
        let result = self.body(&function.body, locals);
        let result = self.coerce(result, &function.signature.result);
        match self.calls.pop().and_then(|call| call.recursion_bounds) {
            Some(bounds) if !is_within(&result, &bounds) => self.give_up(),
            _ => result,
        }
    }

    pub fn dynamic(&mut self, function: &Value, arguments: Vec<Value>) -> Value {
        self.note(function, Portion::Node);
        let mut result = Value::default();
        if function.is_boxed {
            arguments.iter().for_each(|argument| self.note(argument, Portion::Subtree));
            result = arguments.iter().cloned().fold(function.clone(), Value::and);
        }
        for callable in &function.functions {
            result = result.and(match callable {
                Callable::Declared(id, captures) => self.declared(*id, captures, arguments.clone()),
                // A function that calls its argument could be handed itself without end.
                Callable::Builtin(..) if arguments.iter().any(|it| !it.functions.is_empty()) => self.give_up(),
                Callable::Builtin(entry, statics) if entry.takes(arguments.len()) => {
                    self.builtin(entry, statics, arguments.clone())
                }
                Callable::Builtin(..) => Value::default(),
            });
        }
        result
    }

    pub fn builtin(&mut self, entry: &'static Entry, statics: &StaticContext, arguments: Vec<Value>) -> Value {
        let name = entry.fn_name();
        if matches!(name, "doc" | "collection") {
            arguments.iter().for_each(|argument| self.note(argument, Portion::Subtree));
            return documents(name, statics, arguments.first());
        }
        let (mut items, mut callback) = (Value::default(), None);
        for (index, argument) in arguments.into_iter().enumerate() {
            match &entry.parameter(index).item {
                ItemType::Atomic(_) => self.note(&argument, Portion::Subtree),
                ItemType::Function(Some(signature)) => callback = Some((argument, signature.parameters.len())),
                _ => items = items.and(argument),
            }
        }
        self.note(&items, Portion::Node);
        if let Some((function, arity)) = callback {
            return self.with_callback(name, items, &function, arity);
        }
        match name {
            // An extract keeps `xml:lang`, `xml:base` and the namespaces of every element that it has.
            "count"
            | "empty"
            | "exists"
            | "boolean"
            | "not"
            | "name"
            | "local-name"
            | "namespace-uri"
            | "node-name"
            | "nilled"
            | "lang"
            | "base-uri"
            | "document-uri"
            | "generate-id"
            | "resolve-QName"
            | "in-scope-prefixes"
            | "namespace-uri-for-prefix" => Value::default(),
            "head" | "tail" | "unordered" | "insert-before" | "remove" | "reverse" | "subsequence" | "zero-or-one"
            | "one-or-more" | "exactly-one" | "innermost" | "outermost" => items,
            "root" => self.roots(&items),
            "has-children" => self.looks_at(&items, &[Axis::Child]),
            "path" => self.looks_at(&items, &[Axis::AncestorOrSelf, Axis::Parent, Axis::Child]),
            "id" | "element-with-id" | "idref" => {
                let roots = self.roots(&items);
                let (elements, attributes) = (Step::along(Axis::Descendant), Step::along(Axis::Attribute));
                let found = self.follow(&roots, &[vec![elements.clone(), attributes], vec![elements]]);
                self.note(&found, Portion::Node);
                found
            }
            "function-lookup" | "load-xquery-module" | "transform" => self.give_up(),
            // The first hands its nodes to any `catch`, and the second to any function.
            "error" | "apply" if !items.nodes.is_empty() || items.is_given || !items.functions.is_empty() => {
                self.give_up()
            }
            // No other function looks outside the subtrees of its arguments.
            _ => {
                self.note(&items, Portion::Subtree);
                match entry.result().item {
                    ItemType::Atomic(_) | ItemType::Node(_) => Value::default(),
                    _ if matches!(name, "trace" | "sort") => items,
                    _ => items.boxed(),
                }
            }
        }
    }

    fn looks_at(&mut self, from: &Value, axes: &[Axis]) -> Value {
        let nodes = self.follow(from, &[axes.iter().copied().map(Step::along).collect()]);
        self.note(&nodes, Portion::Node);
        Value::default()
    }

    /// A built-in function that calls `function` with some of the `items`.
    fn with_callback(&mut self, name: &str, items: Value, function: &Value, arity: usize) -> Value {
        let maps_or_picks = matches!(name, "for-each" | "for-each-pair" | "filter" | "sort");
        // What a fold gets back it passes in again, and it may be a map or an array.
        let items = if maps_or_picks { items } else { items.boxed() };
        let results = self.dynamic(function, vec![items.clone(); arity]);
        let may_atomize = !matches!(name, "for-each" | "for-each-pair");
        self.note(&results, if may_atomize { Portion::Subtree } else { Portion::Node });
        match name {
            "for-each" | "for-each-pair" => results,
            "filter" | "sort" => items,
            _ if results.functions.is_empty()
                && (items.is_given || !results.is_given)
                && results.nodes.iter().all(|nodes| items.nodes.contains(nodes)) =>
            {
                items
            }
            _ => self.give_up(),
        }
    }
}

/// The stored documents that `fn:doc` or `fn:collection` may return.
fn documents(function: &str, statics: &StaticContext, reference: Option<&Value>) -> Value {
    let known = reference.and_then(|reference| plain_text(reference.constant.as_ref()?.as_item()?));
    let Some(text) = known else {
        return Value { is_exact: reference.is_none(), ..Value::documents(Step::along(Axis::Itself)) };
    };
    let conditions = match function {
        // These are the names that `fn:doc` tries.
        "doc" => {
            let mut names = Vec::from_iter(stored_names(&text).map(String::from));
            names.extend(statics.resolve_uri(&text).map(|uri| uri.to_string()));
            names.dedup();
            let equals = |name: &String| Condition::Named(ValueTest::Text(Comparison::Equal, name.as_str().into()));
            if let [only] = &names[..] { equals(only) } else { Condition::Any(names.iter().map(equals).collect()) }
        }
        // A folder of files yields a stored document whose name is such a file's URI.
        _ => Condition::Any(vec![
            Condition::Named(ValueTest::StartsWith(text.strip_prefix('/').unwrap_or(&text).into())),
            Condition::Named(ValueTest::StartsWith(text)),
            Condition::Named(ValueTest::StartsWith("file:".into())),
        ]),
    };
    Value::documents(Step::filter(conditions))
}
