//! Renders an expression as a key: equal keys mean equal meanings.
//!
//! Prefixes, the names of variables and functions, spacing and abbreviations leave no trace, except
//! where they can show in the result.

use std::fmt::Write;

use foldhash::HashMap;
use scrubjay_atomic::QName;

use super::free_variables;
use crate::compile::StaticContext;
use crate::functions::Entry;
use crate::ir::{
    CastTarget, Clause, Compiled, ConstructName, Expr, ExprKind, FunctionId, GlobalId, Selection, Slot, WindowCondition,
};
use crate::runtime::with_stack;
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
    let mut writer = Writer {
        program,
        out: Canonical::default(),
        free: free_variables(expr),
        bound: HashMap::default(),
        reached: Vec::new(),
        numbers: HashMap::default(),
    };
    writer.expr(expr);
    writer.free.clear();
    let mut done = 0;
    while let Some(&declaration) = writer.reached.get(done) {
        writer.bound.clear();
        writer.declaration(declaration);
        done += 1;
    }
    writer.out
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

impl Writer<'_> {
    fn expr(&mut self, expr: &Expr) {
        if let ExprKind::Memo(memo) = &expr.kind {
            return self.expr(&memo.expr);
        }
        self.label(&expr.kind);
        put!(self, "(");
        expr.for_each_child(&mut |child, _| self.expr(child));
        put!(self, ")");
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
                self.program.context_types.iter().for_each(|t| put!(self, " as {t}"));
                if let Some(id) = self.program.context_item {
                    self.reach(Declaration::Global(id));
                }
            }
            E::Position => put!(self, "position"),
            E::Last => put!(self, "last"),
            E::Sequence(_) => put!(self, ","),
            E::Range(_) => put!(self, "to"),
            E::Path(path) => {
                for step in &path.steps {
                    put!(self, "/{:?}::{}{}", step.axis, step.test, step.predicates.len());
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
                put!(self, "{:?}{:?}", compare.kind, compare.op);
                self.collation(&compare.statics);
                // Untyped data that meets a QName is read with the prefixes in scope.
                if compare.operands.iter().all(|side| side.as_atomic().is_none()) {
                    self.namespaces(&compare.statics);
                }
            }
            E::ContainsText(_, selection) => self.selection(selection),
            E::Arithmetic(op, _) => put!(self, "{op}"),
            E::Negate(_) => put!(self, "negate"),
            E::Plus(_) => put!(self, "plus"),
            E::Xpath1Number(_) => put!(self, "number1"),
            E::Flwor(flwor) => flwor.clauses.iter().for_each(|clause| self.clause(clause)),
            E::If(_) => put!(self, "if"),
            E::Switch(switch) => {
                put!(self, "switch {:?}", switch.collation.uri());
                switch.cases.iter().for_each(|(values, _)| put!(self, " {}", values.len()));
            }
            E::Typeswitch(switch) => {
                put!(self, "typeswitch");
                self.variable(switch.slot);
                for (types, _) in &switch.cases {
                    put!(self, " case");
                    types.iter().for_each(|required| put!(self, " {required}"));
                }
            }
            E::Try(_, catches) => {
                // A caught error tells its line and column.
                put!(self, "try {:?}", self.program.text);
                for catch in catches {
                    catch.codes.iter().for_each(|code| put!(self, " {code}"));
                    catch.slots.iter().for_each(|slot| self.variable(*slot));
                }
            }
            E::InstanceOf(_, required) => put!(self, "instance {required}"),
            E::Treat(_, required, code) => put!(self, "treat {required} {code}"),
            E::Cast(cast) | E::Castable(cast) => {
                put!(self, "cast {} {}", matches!(kind, E::Cast(_)), cast.allows_empty);
                self.cast(cast.target, &cast.statics);
            }
            E::Builtin(call) => self.builtin(call.entry, &call.statics),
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
            E::Join(join) => put!(self, "join {}", join.counts),
            E::Template(_) => put!(self, "template"),
            E::Construct(construct) => {
                put!(self, "new {:?} {}", construct.kind, construct.nested);
                if let ConstructName::Fixed(name) = &construct.name {
                    self.name(name);
                }
                put!(self, "{:?}", construct.statics);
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
                let function = &self.program.functions[id.0];
                put!(self, "{}", function.signature);
                let parameters = (0..function.signature.parameters.len()).map(Slot);
                for slot in parameters.chain(function.captures.iter().copied()) {
                    self.variable(slot);
                }
                self.expr(&function.body.expr);
            }
            Declaration::Global(id) => {
                let global = &self.program.globals[id.0];
                if global.external {
                    self.input(Input::External(id));
                }
                global.declared_type.iter().for_each(|t| put!(self, " as {t}"));
                global.initializer.iter().for_each(|body| self.expr(&body.expr));
            }
        }
    }

    fn clause(&mut self, clause: &Clause) {
        match clause {
            Clause::For { slot, position, allowing_empty, .. } => {
                put!(self, " for {allowing_empty}");
                self.variable(*slot);
                self.optional_variable(*position);
            }
            Clause::Let(slot, _) | Clause::Count(slot) => {
                put!(self, " {}", if matches!(clause, Clause::Let(..)) { "let" } else { "count" });
                self.variable(*slot);
            }
            Clause::Window(window) => {
                put!(self, " window {} {}", window.sliding, window.only_end);
                self.variable(window.slot);
                for condition in [&window.start].into_iter().chain(&window.end) {
                    let WindowCondition { current, position, previous, next, .. } = *condition;
                    for slot in [current, position, previous, next] {
                        self.optional_variable(slot);
                    }
                }
            }
            Clause::Where(_) => put!(self, " where"),
            Clause::GroupBy(keys) => {
                put!(self, " group");
                for key in keys {
                    self.variable(key.slot);
                    put!(self, "{:?}", key.collation.uri());
                }
            }
            Clause::OrderBy(keys) => {
                put!(self, " order");
                for key in keys {
                    put!(self, " {} {} {:?}", key.descending, key.empty_greatest, key.collation.uri());
                }
            }
        }
    }

    fn selection(&mut self, selection: &Selection) {
        let (operator, operands) = match selection {
            Selection::Words { mode, case_sensitive, diacritics_sensitive, .. } => {
                return put!(self, "{mode:?} {case_sensitive} {diacritics_sensitive};");
            }
            Selection::Or(operands) => ("ftor", &operands[..]),
            Selection::And(operands) => ("ftand", &operands[..]),
            Selection::Not(operand) => ("ftnot", std::slice::from_ref(&**operand)),
        };
        put!(self, "{operator}{} ", operands.len());
        with_stack(|| operands.iter().for_each(|operand| self.selection(operand)));
    }

    fn cast(&mut self, target: CastTarget, statics: &StaticContext) {
        put!(self, " {target:?}");
        if matches!(target, CastTarget::Atomic(scrubjay_atomic::AtomicType::QName)) {
            self.namespaces(statics);
        }
    }

    fn builtin(&mut self, entry: &Entry, statics: &StaticContext) {
        put!(self, "{entry:?}");
        let name = entry.fn_name();
        if name == "function-lookup" {
            for (id, function) in self.program.functions.iter().enumerate() {
                if let Some(name) = &function.name {
                    self.name(name);
                    self.reach(Declaration::Function(FunctionId(id)));
                }
            }
        }
        if name.starts_with("format-") || matches!(name, "function-lookup" | "serialize") {
            put!(self, "{statics:?}");
        } else {
            self.collation(statics);
            statics.base_uri().iter().for_each(|base| put!(self, " base {base:?}"));
            put!(self, "{}", if statics.xpath1() { " xpath1" } else { "" });
        }
    }

    fn collation(&mut self, statics: &StaticContext) {
        if !statics.default_collation().is_codepoint() {
            put!(self, " collation {:?}", statics.default_collation().uri());
        }
    }

    fn namespaces(&mut self, statics: &StaticContext) {
        statics.declared_namespaces().iter().for_each(|binding| put!(self, "{binding:?}"));
    }
}
