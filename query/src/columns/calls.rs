//! Lowers calls: to a kernel for a built-in function, and to its body for a declared one.

use scrubjay_atomic::{CompareOp, Rounding};
use scrubjay_columns::{Aggregate, Formula, Op, Requirement, TextFunction};

use super::lower::{Lowering, Reading, Scope};
use crate::analysis::is_too_large;
use crate::ir::{BuiltinCall, Expr, ExprKind, FunctionId, Slot};
use crate::types::{ItemType, Occurrence, SequenceType};

/// How deep functions are inlined within each other.
const MAX_INLINING: usize = 4;

/// Whether the call has the rules that the kernels follow: the codepoint collation, and no XPath 1.0 mode.
pub(super) fn has_default_rules(call: &BuiltinCall) -> bool {
    call.statics.default_collation().is_codepoint() && !call.statics.xpath1()
}

pub(super) fn aggregate(name: &str) -> Option<Aggregate> {
    Some(match name {
        "count" => Aggregate::Count,
        "sum" => Aggregate::Sum,
        "avg" => Aggregate::Avg,
        "min" => Aggregate::Min,
        "max" => Aggregate::Max,
        _ => return None,
    })
}

/// The kernel for a function of the `fn` namespace. Those with a collation argument have none.
fn kernel(name: &str, arity: usize) -> Option<Op> {
    use TextFunction as F;
    let occurring = |occurrence| {
        Op::Require(Requirement { required: SequenceType::new(ItemType::Item, occurrence), converts: false })
    };
    Some(match (name, arity) {
        ("string", 1) => Op::String,
        ("number", 1) => Op::Number,
        ("name", 1) => Op::Name { with_prefix: true },
        ("local-name", 1) => Op::Name { with_prefix: false },
        ("abs", 1) => Op::Abs,
        ("floor", 1) => Op::Round(Rounding::Floor),
        ("ceiling", 1) => Op::Round(Rounding::Ceiling),
        ("round", 1) => Op::Round(Rounding::HalfUp),
        ("round-half-to-even", 1) => Op::Round(Rounding::HalfEven),
        ("distinct-values", 1) => Op::DistinctValues,
        ("zero-or-one", 1) => occurring(Occurrence::ZeroOrOne),
        ("exactly-one", 1) => occurring(Occurrence::One),
        ("one-or-more", 1) => occurring(Occurrence::OneOrMore),
        ("string-length", 1) => Op::Text(F::StringLength),
        ("lower-case", 1) => Op::Text(F::LowerCase),
        ("upper-case", 1) => Op::Text(F::UpperCase),
        ("normalize-space", 1) => Op::Text(F::NormalizeSpace),
        ("translate", 3) => Op::Text(F::Translate),
        ("substring", _) => Op::Text(F::Substring),
        ("substring-before", 2) => Op::Text(F::SubstringBefore),
        ("substring-after", 2) => Op::Text(F::SubstringAfter),
        ("contains", 2) => Op::Text(F::Contains),
        ("starts-with", 2) => Op::Text(F::StartsWith),
        ("ends-with", 2) => Op::Text(F::EndsWith),
        ("concat", _) => Op::Text(F::Concat),
        ("string-join", _) => Op::Text(F::StringJoin),
        ("matches", _) => Op::Text(F::Matches),
        ("replace", _) => Op::Text(F::Replace),
        ("tokenize", _) => Op::Text(F::Tokenize),
        (_, 1) => Op::Aggregate(aggregate(name)?),
        _ => return None,
    })
}

fn converted(value: Formula, required: &SequenceType) -> Formula {
    match *required == SequenceType::ANY {
        true => value,
        false => Formula::new(Op::Require(Requirement { required: required.clone(), converts: true }), vec![value]),
    }
}

impl<'e> Lowering<'e> {
    pub fn builtin(&mut self, call: &'e BuiltinCall) -> Option<Formula> {
        has_default_rules(call).then_some(())?;
        match (call.entry.fn_name(), &call.arguments[..]) {
            ("data", [value]) => Some(self.value(value)?.atomized()),
            ("tail", [items]) => {
                let items = self.value(items)?;
                self.slice(items, CompareOp::Gt, false, |this| Some(this.literal(1i64.into())))
            }
            // As strings, the members are of one kind, and so stay in one vector.
            ("string-join", [Expr { kind: ExprKind::Sequence(members), .. }, separator @ ..]) => {
                let as_strings = |member: Formula| Formula::new(Op::EachString, vec![member.atomized()]);
                let members = self.values(members, Reading::Whole)?.into_iter().map(as_strings).collect();
                let mut operands = vec![Formula::new(Op::Sequence, members)];
                operands.extend(self.values(separator, Reading::Whole)?);
                Some(Formula::new(Op::Text(TextFunction::StringJoin), operands))
            }
            (name, arguments) => {
                let op = kernel(name, arguments.len())?;
                Some(Formula::new(op, self.values(arguments, Reading::Whole)?))
            }
        }
    }

    /// A call as a FLWOR expression that binds the parameters. What the body computes from a node then has
    /// the same normal form as if it were written in place.
    pub fn inlined(&mut self, id: FunctionId, arguments: &'e [Expr]) -> Option<Formula> {
        let function = &self.sites.frame.program().functions[id.0];
        let mut is_recursive = false;
        function
            .body
            .expr
            .walk(&mut |part| is_recursive |= matches!(part.kind, ExprKind::Call(callee, _) if callee == id));
        let outer = &self.scope.functions;
        if is_recursive || outer.contains(&id) || outer.len() >= MAX_INLINING || is_too_large(&function.body.expr) {
            return None;
        }
        let functions = outer.iter().copied().chain([id]).collect();
        let values = self.values(arguments, Reading::Whole)?;
        let shapes: Vec<_> =
            arguments.iter().map(|argument| (self.is_one_item(argument), self.is_ordered(argument))).collect();
        let outer = std::mem::replace(&mut self.scope, Scope { functions, ..Scope::default() });
        let mut parts = Vec::new();
        for (index, (value, required)) in values.into_iter().zip(&function.signature.parameters).enumerate() {
            let (is_one_item, is_ordered) = shapes[index];
            // Atomizing an array may make one item into several.
            let is_one_item = required.occurrence == Occurrence::One
                || (is_one_item && !matches!(required.item, ItemType::Atomic(_)));
            let variable = self.bind(Slot(index), is_one_item, is_ordered);
            parts.push(Formula::binding(Op::Let, vec![converted(value, required)], &[variable]));
        }
        let body = self.value(&function.body.expr);
        self.scope = outer;
        parts.push(converted(body?, &function.signature.result));
        Some(Formula::flwor(parts))
    }
}
