//! Renders an expression as a key: equal keys mean equal meanings.
//!
//! Prefixes, the names of variables and functions, spacing and abbreviations leave no trace, except
//! where they can show in the result.
//!
//! Every struct of the IR is taken apart here by a pattern with no `..`, so that a new field does not
//! compile until it is either written or named as left out. Fields that hold subexpressions are left to
//! `for_each_child`.

use std::fmt::Write;

use foldhash::HashMap;
use scrubjay_atomic::{Atomic, AtomicType, QName};

use super::{focus_use, free_variables};
use crate::ir::{
    Body, BuiltinCall, Cast, CastTarget, Catch, Clause, Compare, Compiled, Construct, ConstructName, Effects, Entry,
    Expr, ExprKind, Findings, Flwor, FullText, FunctionDefinition, FunctionId, Global, GlobalId, GroupKey, Join,
    OrderKey, Path, Slot, StaticContext, Step, Switch, Typeswitch, Window, WindowCondition,
};
use crate::value::Item;

/// An expression's key, and the variables whose values complete it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Canonical {
    pub text: String,
    /// In the order in which `text` numbers them.
    pub inputs: Vec<Input>,
}

/// A variable whose value comes from outside the expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    Local(Slot),
    /// An external variable. Its default, if it has one, is part of the text.
    External(GlobalId),
}

/// The key of `expr`, which includes every function and variable declaration that it reaches.
pub(crate) fn canonical(expr: &Expr, program: &Compiled) -> Canonical {
    Writer::new(program, free_variables(expr)).finish(expr)
}

/// The key of a whole query's result.
pub(crate) fn canonical_program(program: &Compiled) -> Canonical {
    let Compiled {
        is_updating: _,
        main: Body { expr, slots: _ },
        plain,
        // `initial_focus` writes these. The context item is checked even if the body never reads it.
        context_item: _,
        context_types: _,
        // Each of these is written by the expressions that can observe it.
        functions: _,
        function_names: _,
        globals: _,
        text: _,
        // It says how the result is printed, and is not stored with a result that is found by this key.
        serialization: _,
        // These follow from the rest, or have no bearing on the result.
        may_come_from_files: _,
        text_len: _,
        summaries: _,
        rewrites: _,
    } = program;
    let mut writer = Writer::new(program, Vec::new());
    writer.out.text.push_str(if *plain { "plain" } else { "" });
    writer.initial_focus();
    writer.finish(expr)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Declaration {
    Function(FunctionId),
    Global(GlobalId),
}

struct Writer<'a> {
    program: &'a Compiled,
    out: Canonical,
    free: Vec<Slot>,
    bound: HashMap<Slot, usize>,
    reached: Vec<Declaration>,
    numbers: HashMap<Declaration, usize>,
}

macro_rules! put {
    ($writer:expr, $($format:tt)*) => {{
        // Writing to a string cannot fail.
        let _ = write!($writer.out.text, $($format)*);
    }};
}

impl<'a> Writer<'a> {
    fn new(program: &'a Compiled, free: Vec<Slot>) -> Writer<'a> {
        let (bound, numbers) = Default::default();
        Writer { program, out: Canonical::default(), free, bound, reached: Vec::new(), numbers }
    }

    fn finish(mut self, expr: &Expr) -> Canonical {
        self.program.text.iter().for_each(|text| put!(self, "{text:?}"));
        self.expr(expr);
        self.free.clear();
        let mut done = 0;
        while let Some(&declaration) = self.reached.get(done) {
            self.bound.clear();
            self.declaration(declaration);
            done += 1;
        }
        self.out
    }

    /// Whether the query reads a caught error's description, line or column, which show how it is written.
    fn can_see_its_text(&self) -> bool {
        self.program.text.is_some()
    }

    fn expr(&mut self, expr: &Expr) {
        let Expr { kind, span } = expr;
        if let ExprKind::Memo(memo) = kind {
            return self.expr(&memo.expr);
        }
        if self.can_see_its_text() {
            put!(self, "@{} ", span.start);
        }
        self.label(kind);
        put!(self, "(");
        expr.for_each_child(&mut |child, _| self.expr(child));
        put!(self, ")");
    }

    fn initial_focus(&mut self) {
        self.program.context_types.iter().for_each(|required| put!(self, " as {required}"));
        if let Some(id) = self.program.context_item {
            self.reach(Declaration::Global(id));
        }
        put!(self, ";");
    }

    /// Writes everything about an expression except its subexpressions.
    fn label(&mut self, kind: &ExprKind) {
        use ExprKind as E;
        match kind {
            E::Literal(value) => match value.as_range() {
                Some((first, len)) => put!(self, "{first}+{len}"),
                None => value.iter().for_each(|item| self.literal(&item)),
            },
            E::Local(slot) => self.variable(*slot),
            E::Global(id) => self.reach(Declaration::Global(*id)),
            E::ContextItem => put!(self, "."),
            E::Root => put!(self, "/"),
            E::Outermost(which) => {
                put!(self, "outermost {which:?}");
                self.initial_focus();
            }
            E::Position => put!(self, "position"),
            E::Last => put!(self, "last"),
            E::Sequence(_) => put!(self, ","),
            E::Range(_) => put!(self, "to"),
            E::Path(path) => {
                let Path { start: _, steps } = &**path;
                for Step { axis, test, predicates } in steps {
                    put!(self, "/{axis:?}::{test}{}", predicates.len());
                }
            }
            E::Slash(_) => put!(self, "slash"),
            E::SimpleMap(_) => put!(self, "!"),
            E::Filter(..) => put!(self, "filter"),
            E::Union(_) => put!(self, "union"),
            E::Intersect(_) => put!(self, "intersect"),
            E::Except(_) => put!(self, "except"),
            E::And(_) => put!(self, "and"),
            E::Or(_) => put!(self, "or"),
            E::Not(_) => put!(self, "not"),
            E::Exists(_) => put!(self, "exists"),
            E::Compare(compare) => {
                let Compare { kind, op, operands, statics } = &**compare;
                put!(self, "{kind:?}{op:?}");
                // Untyped data that meets a QName is read with the prefixes in scope.
                let is_neither = |value: &Atomic| !matches!(value, Atomic::Untyped(_) | Atomic::QName(_));
                let reads_prefixes = !operands.iter().any(|side| side.as_atomic().is_some_and(is_neither));
                statics.write_key(reads_prefixes, &mut self.out.text);
            }
            E::ContainsText(search) => self.search(search),
            E::Findings(findings) => {
                let Findings { form, operands: _, searches } = &**findings;
                put!(self, "{form:?}");
                searches.iter().for_each(|search| self.search(search));
            }
            E::Arithmetic(op, _) => put!(self, "{op}"),
            E::Negate(_) => put!(self, "negate"),
            E::Plus(_) => put!(self, "plus"),
            E::Xpath1Number(_) => put!(self, "number1"),
            E::Flwor(flwor) => {
                let Flwor { clauses, result: _ } = &**flwor;
                clauses.iter().for_each(|clause| self.clause(clause));
            }
            E::If(_) => put!(self, "if"),
            E::Switch(switch) => {
                let Switch { operand: _, cases, default: _, collation } = &**switch;
                put!(self, "switch {:?}", collation.uri());
                cases.iter().for_each(|(values, _)| put!(self, " {}", values.len()));
            }
            E::Typeswitch(switch) => {
                let Typeswitch { operand: _, slot, cases, default: _ } = &**switch;
                put!(self, "typeswitch");
                self.variable(*slot);
                for (types, _) in cases {
                    put!(self, " case");
                    types.iter().for_each(|required| put!(self, " {required}"));
                }
            }
            E::Try(_, catches) => {
                put!(self, "try");
                for Catch { codes, slots, result: _ } in catches {
                    codes.iter().for_each(|code| put!(self, " {code}"));
                    slots.iter().for_each(|slot| self.variable(*slot));
                }
            }
            E::InstanceOf(_, required) => put!(self, "instance {required}"),
            E::Treat(_, required, code) => put!(self, "treat {required} {code}"),
            E::Cast(cast) | E::Castable(cast) => {
                let Cast { operand: _, target, allows_empty, statics } = &**cast;
                put!(self, "cast {} {allows_empty}", matches!(kind, E::Cast(_)));
                self.cast(*target, statics);
            }
            E::Builtin(call) => {
                let BuiltinCall { entry, arguments: _, statics } = &**call;
                self.builtin(entry, statics);
            }
            E::Call(id, _) => self.reach(Declaration::Function(*id)),
            E::Dynamic(_, arguments) => {
                put!(self, "call ");
                arguments.iter().for_each(|a| put!(self, "{}", u8::from(a.is_some())));
            }
            E::Closure(id, _) => {
                put!(self, "closure");
                self.program.functions[id.0].name.iter().for_each(|name| self.name(name));
                self.reach(Declaration::Function(*id));
            }
            E::BuiltinItem(entry, arity, statics) => {
                put!(self, "#{arity}");
                self.builtin(entry, statics);
            }
            E::CastItem(target, statics) => self.cast(*target, statics),
            E::Map(_) => put!(self, "map"),
            E::Array(_) => put!(self, "members"),
            E::ArrayOfItems(_) => put!(self, "array"),
            E::Lookup(..) => put!(self, "?"),
            E::Memo(_) => {}
            E::Join(join) => {
                // All but `counts` is another way to compute `plain`.
                let Join { plain: _, source: _, compare: _, residual: _, inputs: _, counts } = &**join;
                put!(self, "join {counts}");
            }
            E::Template(_) => put!(self, "template"),
            E::Construct(construct) => {
                let Construct { kind, name, content: _, nested, statics } = &**construct;
                put!(self, "new {kind:?} {nested}");
                match name {
                    ConstructName::None => {}
                    ConstructName::Fixed(name) => self.name(name),
                    ConstructName::Computed(_) => put!(self, " computed"),
                }
                statics.write_key(true, &mut self.out.text);
            }
        }
    }

    fn literal(&mut self, item: &Item) {
        match item.as_atomic().map(|value| (value, value.as_qname())) {
            Some((_, Some(name))) => self.name(name),
            Some((value, None)) => put!(self, "{}{:?}", value.atomic_type(), value.text()),
            None => put!(self, "{item:?}"),
        }
    }

    fn name(&mut self, name: &QName) {
        put!(self, " {:?}{name}", name.namespace());
    }

    fn variable(&mut self, slot: Slot) {
        if self.free.binary_search(&slot).is_ok() {
            self.input(Input::Local(slot));
        } else {
            let next = self.bound.len();
            let number = *self.bound.entry(slot).or_insert(next);
            put!(self, " ${number}");
        }
    }

    fn optional_variable(&mut self, slot: Option<Slot>) {
        match slot {
            Some(slot) => self.variable(slot),
            None => put!(self, " -"),
        }
    }

    fn input(&mut self, input: Input) {
        let inputs = &mut self.out.inputs;
        let number = inputs.iter().position(|known| *known == input).unwrap_or_else(|| {
            inputs.push(input);
            inputs.len() - 1
        });
        put!(self, " input{number}");
    }

    fn reach(&mut self, declaration: Declaration) {
        let number = *self.numbers.entry(declaration).or_insert_with(|| {
            self.reached.push(declaration);
            self.reached.len()
        });
        put!(self, " declared{number}");
    }

    fn declaration(&mut self, declaration: Declaration) {
        put!(self, ";");
        match declaration {
            Declaration::Function(id) => {
                let FunctionDefinition { is_updating, name, public: _, signature, captures, body } =
                    &self.program.functions[id.0];
                put!(self, "{}", if *is_updating { "updating " } else { "" });
                if let Some(name) = name.as_ref().filter(|_| self.can_see_its_text()) {
                    self.name(name);
                }
                put!(self, "{signature}");
                for slot in (0..signature.parameters.len()).map(Slot).chain(captures.iter().copied()) {
                    self.variable(slot);
                }
                self.expr(&body.expr);
            }
            Declaration::Global(id) => {
                // No `catch` sees the error of a global variable, so its name never shows.
                let Global { name: _, public: _, external, declared_type, initializer } = &self.program.globals[id.0];
                if *external {
                    self.input(Input::External(id));
                }
                declared_type.iter().for_each(|required| put!(self, " as {required}"));
                if let Some(body) = initializer {
                    if focus_use(&body.expr) != Effects::NONE {
                        self.initial_focus();
                    }
                    self.expr(&body.expr);
                }
            }
        }
    }

    fn clause(&mut self, clause: &Clause) {
        match clause {
            Clause::For { slot, position, allowing_empty, source: _ } => {
                put!(self, " for {allowing_empty}");
                self.variable(*slot);
                self.optional_variable(*position);
            }
            Clause::Let(slot, _) | Clause::Count(slot) => {
                put!(self, " {}", if matches!(clause, Clause::Let(..)) { "let" } else { "count" });
                self.variable(*slot);
            }
            Clause::Window(window) => {
                let Window { slot, sliding, only_end, source: _, start, end } = &**window;
                put!(self, " window {sliding} {only_end}");
                self.variable(*slot);
                for condition in [start].into_iter().chain(end) {
                    let WindowCondition { current, position, previous, next, when: _ } = *condition;
                    for slot in [current, position, previous, next] {
                        self.optional_variable(slot);
                    }
                }
            }
            Clause::Where(_) => put!(self, " where"),
            Clause::GroupBy(keys) => {
                put!(self, " group");
                for GroupKey { slot, collation } in keys {
                    self.variable(*slot);
                    put!(self, " {:?}", collation.uri());
                }
            }
            Clause::OrderBy(keys) => {
                put!(self, " order");
                for OrderKey { key: _, descending, empty_greatest, collation } in keys {
                    put!(self, " {descending} {empty_greatest} {:?}", collation.uri());
                }
            }
        }
    }

    fn search(&mut self, search: &FullText) {
        let FullText { searched: _, selection, operands: _, ignored } = search;
        put!(self, " search {selection:?} {}", ignored.is_some());
    }

    fn cast(&mut self, target: CastTarget, statics: &StaticContext) {
        put!(self, " {target:?}");
        statics.write_key(matches!(target, CastTarget::Atomic(AtomicType::QName)), &mut self.out.text);
    }

    fn builtin(&mut self, entry: &Entry, statics: &StaticContext) {
        put!(self, "{entry:?}");
        if entry.fn_name() == "function-lookup" {
            for (id, function) in self.program.functions.iter().enumerate() {
                if let Some(name) = &function.name {
                    self.name(name);
                    self.reach(Declaration::Function(FunctionId(id)));
                }
            }
        }
        statics.write_key(true, &mut self.out.text);
    }
}
