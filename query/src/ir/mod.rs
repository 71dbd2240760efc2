//! The form in which a query is rewritten and run: names are resolved, variables are slots, and
//! what the language can say in several ways is said in one.
//!
//! A quantifier is an `Exists` over a FLWOR expression, a declared type is a `Treat`, an arrow is
//! a call, and `head` is a filter.

mod builtin;
mod construct;
mod effects;
mod flwor;
mod full_text;
mod memo;
mod module;
mod path;
mod span;
mod statics;
mod visit;

use std::sync::Arc;

pub(crate) use builtin::{Declaration, DefaultArgument, Entry, FindBuiltin, UPDATE_NAMESPACE};
pub(crate) use construct::{Construct, ConstructName};
pub(crate) use effects::{Effects, Summaries};
pub(crate) use flwor::{Clause, Flwor, GroupKey, OrderKey, Window, WindowCondition};
pub(crate) use full_text::{
    Findings, FindingsForm, FtFilter, FtMode, FtRange, FullText, MatchOptions, Selection, ThesaurusUse,
};
pub(crate) use memo::{FocusInput, Inputs, Join, Memo};
pub use module::Rewrite;
pub(crate) use module::{Body, Compiled, FunctionDefinition, FunctionId, Global, GlobalId, Slot};
pub(crate) use path::{Axis, Outermost, Path, Predicate, PredicateClass, Step};
use scrubjay_atomic::{ArithmeticOp, Atomic, AtomicType, Collation, CompareOp, ListType};
pub(crate) use span::{Span, line_and_column, locate};
pub(crate) use statics::StaticContext;
pub(crate) use visit::Role;

use crate::types::{NameTest, SequenceType};
use crate::value::{Item, Sequence};

/// An expression and its place in the query. One from a library module has an empty span.
#[derive(Clone, Debug, Default)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum ExprKind {
    Literal(Sequence),
    Local(Slot),
    Global(GlobalId),
    /// `.` where the query has set a focus, or in a function body.
    ContextItem,
    /// `/` where the query has set a focus, or in a function body.
    Root,
    /// `.` or `/` where the query has set no focus. It is the same throughout a run.
    Outermost(Outermost),
    Position,
    Last,

    Sequence(Vec<Expr>),
    Range(Box<[Expr; 2]>),
    Path(Box<Path>),
    /// `a/b` where `b` is not an axis step.
    Slash(Box<[Expr; 2]>),
    /// `a ! b`.
    SimpleMap(Box<[Expr; 2]>),
    Filter(Box<Expr>, Vec<Predicate>),
    Union(Vec<Expr>),
    Intersect(Box<[Expr; 2]>),
    Except(Box<[Expr; 2]>),

    /// With one operand it is `fn:boolean`.
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Not(Box<Expr>),
    Exists(Box<Expr>),
    Compare(Box<Compare>),
    ContainsText(Box<FullText>),
    Findings(Box<Findings>),
    Arithmetic(ArithmeticOp, Box<[Expr; 2]>),
    Negate(Box<Expr>),
    /// A unary plus.
    Plus(Box<Expr>),
    /// An operand of arithmetic under XPath 1.0's rules: its first item, as a number.
    Xpath1Number(Box<Expr>),

    Flwor(Box<Flwor>),
    /// The condition and the two results.
    If(Box<[Expr; 3]>),
    Switch(Box<Switch>),
    Typeswitch(Box<Typeswitch>),
    Try(Box<Expr>, Vec<Catch>),

    InstanceOf(Box<Expr>, Box<SequenceType>),
    /// The operand, if it has the type; otherwise an error with this code.
    Treat(Box<Expr>, Box<SequenceType>, &'static str),
    Cast(Box<Cast>),
    Castable(Box<Cast>),

    Builtin(Box<BuiltinCall>),
    Call(FunctionId, Vec<Expr>),
    /// A call of a function item. With a missing argument it is a partial application.
    Dynamic(Box<Expr>, Vec<Option<Expr>>),
    /// A declared or inline function as an item, with the variables that it captures.
    Closure(FunctionId, Vec<Expr>),
    /// A built-in function of some arity as an item.
    BuiltinItem(&'static Entry, usize, Arc<StaticContext>),
    /// A constructor function as an item.
    CastItem(CastTarget, Arc<StaticContext>),

    Map(Vec<[Expr; 2]>),
    /// `[a, b]`.
    Array(Vec<Expr>),
    /// `array { a }`.
    ArrayOfItems(Box<Expr>),
    /// `a?b`, or `a?*` without a key.
    Lookup(Box<Expr>, Option<Box<Expr>>),
    /// Each part atomized and joined by spaces, as in an attribute value or a string constructor.
    Template(Vec<Expr>),
    Construct(Box<Construct>),

    Memo(Box<Memo>),
    Join(Box<Join>),
}

#[derive(Clone, Debug)]
pub(crate) struct Compare {
    pub kind: CompareKind,
    /// Between nodes, `Eq` is `is`, `Lt` is `<<` and `Gt` is `>>`.
    pub op: CompareOp,
    pub operands: [Expr; 2],
    pub statics: Arc<StaticContext>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CompareKind {
    General,
    /// A general comparison under XPath 1.0's rules.
    Xpath1,
    Value,
    Node,
}

#[derive(Clone, Debug)]
pub(crate) struct Switch {
    pub operand: Expr,
    pub cases: Vec<(Vec<Expr>, Expr)>,
    pub default: Expr,
    pub collation: Collation,
}

#[derive(Clone, Debug)]
pub(crate) struct Typeswitch {
    pub operand: Expr,
    /// Holds the operand's value in every case.
    pub slot: Slot,
    pub cases: Vec<(Vec<SequenceType>, Expr)>,
    pub default: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct Catch {
    pub codes: Vec<NameTest>,
    /// The slots of [`Catch::VARIABLES`].
    pub slots: [Slot; 7],
    pub result: Expr,
}

impl Catch {
    /// The local names of the variables that describe the error.
    pub(crate) const VARIABLES: [&'static str; 7] =
        ["code", "description", "value", "module", "line-number", "column-number", "additional"];
}

#[derive(Clone, Debug)]
pub(crate) struct Cast {
    pub operand: Expr,
    pub target: CastTarget,
    pub allows_empty: bool,
    pub statics: Arc<StaticContext>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum CastTarget {
    Atomic(AtomicType),
    List(ListType),
}

impl CastTarget {
    /// The type in the `xs` namespace that has a constructor function of this name.
    pub(crate) fn from_local_name(local: &str) -> Option<CastTarget> {
        let atomic = AtomicType::from_local_name(local).filter(|atomic| !atomic.is_abstract());
        atomic.map(CastTarget::Atomic).or_else(|| ListType::from_local_name(local).map(CastTarget::List))
    }
}

/// A call whose arguments include any that the query left to the focus.
#[derive(Clone, Debug)]
pub(crate) struct BuiltinCall {
    pub entry: &'static Entry,
    pub arguments: Vec<Expr>,
    pub statics: Arc<StaticContext>,
}

impl Default for ExprKind {
    fn default() -> ExprKind {
        ExprKind::Literal(Sequence::empty())
    }
}

impl ExprKind {
    pub(crate) fn at(self, span: Span) -> Expr {
        Expr { kind: self, span }
    }
}

impl Expr {
    pub(crate) fn literal(value: impl Into<Sequence>, span: Span) -> Expr {
        ExprKind::Literal(value.into()).at(span)
    }

    /// Moves the expression out, leaving `()`.
    pub(crate) fn take(&mut self) -> Expr {
        std::mem::take(self)
    }

    /// Makes the expression the operand of another, in the same place of the query.
    pub(crate) fn wrap(self, outer: impl FnOnce(Box<Expr>) -> ExprKind) -> Expr {
        let span = self.span;
        outer(Box::new(self)).at(span)
    }

    /// The value of a literal that is one atomic value.
    pub(crate) fn as_atomic(&self) -> Option<&Atomic> {
        match &self.kind {
            ExprKind::Literal(value) => value.as_item().and_then(Item::as_atomic),
            _ => None,
        }
    }

    /// The local name and the arguments, if this calls a built-in function of the `fn` namespace.
    pub(crate) fn as_builtin(&self) -> Option<(&'static str, &[Expr])> {
        match &self.kind {
            ExprKind::Builtin(call) => Some((call.entry.fn_name(), &call.arguments)),
            _ => None,
        }
    }
}

impl Drop for Expr {
    // A long chain such as `1 + 1 + …` is a deep tree, so dropping it by plain recursion could overflow the stack.
    fn drop(&mut self) {
        if !matches!(self.kind, ExprKind::Literal(_) | ExprKind::Local(_)) {
            crate::runtime::with_stack(|| self.kind = ExprKind::default());
        }
    }
}
