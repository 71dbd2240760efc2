//! Expressions.

use std::borrow::Cow;

use scrubjay_atomic::{ArithmeticOp, CompareOp};

use super::{
    Annotation, Computed, ContainsText, DirectElement, Flwor, Name, NameTest, Path, SequenceType, SingleType, Span,
    Update, Variable,
};

/// An expression and its place. Parentheses leave no node of their own.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind<'a> {
    Literal(Literal<'a>),
    Variable(Name<'a>),
    ContextItem,
    /// `a, b, c`. With no members it is `()` or an empty `{}`. It never has just one.
    Sequence(Vec<Expr<'a>>),

    Flwor(Box<Flwor<'a>>),
    Quantified(Box<Quantified<'a>>),
    If(Box<If<'a>>),
    Switch(Box<Switch<'a>>),
    Typeswitch(Box<Typeswitch<'a>>),
    TryCatch(Box<TryCatch<'a>>),

    /// Two or more operands, as in `And`, `Concat`, `Union` and `SimpleMap`.
    Or(Vec<Expr<'a>>),
    And(Vec<Expr<'a>>),
    Compare(Comparison, Box<Expr<'a>>, Box<Expr<'a>>),
    ContainsText(Box<ContainsText<'a>>),
    /// `a || b`.
    Concat(Vec<Expr<'a>>),
    /// `a to b`.
    Range(Box<Expr<'a>>, Box<Expr<'a>>),
    /// A first operand, then operators of one precedence, applied from left to right.
    Arithmetic(Box<Expr<'a>>, Vec<(ArithmeticOp, Expr<'a>)>),
    Union(Vec<Expr<'a>>),
    /// A first operand, then operators applied from left to right.
    IntersectExcept(Box<Expr<'a>>, Vec<(SetOp, Expr<'a>)>),
    InstanceOf(Box<Expr<'a>>, Box<SequenceType<'a>>),
    Treat(Box<Expr<'a>>, Box<SequenceType<'a>>),
    Castable(Box<Expr<'a>>, Box<SingleType<'a>>),
    Cast(Box<Expr<'a>>, Box<SingleType<'a>>),
    /// `a => f() => $g()`.
    Arrow(Box<Expr<'a>>, Vec<ArrowCall<'a>>),
    /// A run of signs; `negate` if an odd number of them are minus signs.
    Unary {
        negate: bool,
        operand: Box<Expr<'a>>,
    },
    /// `validate { a }` in any mode.
    Validate(Box<Expr<'a>>),
    /// Pragmas, and the expression between the braces if there is one.
    Extension(Vec<Pragma<'a>>, Option<Box<Expr<'a>>>),
    /// `a ! b`.
    SimpleMap(Vec<Expr<'a>>),
    Path(Path<'a>),
    /// A primary expression and one or more suffixes, applied from left to right.
    Postfix(Box<Expr<'a>>, Vec<Suffix<'a>>),

    Call(Box<Call<'a>>),
    /// `name#arity`. An arity too large for the type is an error of the parser.
    FunctionRef(Box<Name<'a>>, u64),
    InlineFunction(Box<InlineFunction<'a>>),
    /// `ordered { a }`.
    Ordered(Box<Expr<'a>>),
    /// `unordered { a }`.
    Unordered(Box<Expr<'a>>),
    /// `map { key: value }`.
    Map(Vec<(Expr<'a>, Expr<'a>)>),
    /// `[a, b]`: a member for each expression.
    SquareArray(Vec<Expr<'a>>),
    /// `array { a }`: a member for each item.
    CurlyArray(Box<Expr<'a>>),
    /// `?key`, on the context item.
    UnaryLookup(Key<'a>),
    /// A string constructor: its fixed parts, as string literals, and its interpolations.
    StringConstructor(Vec<Expr<'a>>),

    DirectElement(Box<DirectElement<'a>>),
    DirectComment(Cow<'a, str>),
    /// The target and the content.
    DirectPi(&'a str, Cow<'a, str>),
    Computed(Box<Computed<'a>>),

    Update(Box<Update<'a>>),
}

/// Numbers are kept as written, without a sign.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Literal<'a> {
    Integer(&'a str),
    Decimal(&'a str),
    Double(&'a str),
    String(Cow<'a, str>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `=`, `!=`, `<`, `<=`, `>`, `>=`.
    General(CompareOp),
    /// `eq`, `ne`, `lt`, `le`, `gt`, `ge`.
    Value(CompareOp),
    Is,
    /// `<<`.
    Precedes,
    /// `>>`.
    Follows,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SetOp {
    Intersect,
    Except,
}

/// `some` or `every`.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantified<'a> {
    pub every: bool,
    pub bindings: Vec<(Variable<'a>, Expr<'a>)>,
    pub satisfies: Expr<'a>,
}

/// `if (a) then b else if (c) then d else e`.
#[derive(Clone, Debug, PartialEq)]
pub struct If<'a> {
    /// One or more conditions, each with its result.
    pub branches: Vec<(Expr<'a>, Expr<'a>)>,
    pub otherwise: Expr<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Switch<'a> {
    pub operand: Expr<'a>,
    /// The values of each group of cases, and the group's result.
    pub cases: Vec<(Vec<Expr<'a>>, Expr<'a>)>,
    pub default: Expr<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Typeswitch<'a> {
    pub operand: Expr<'a>,
    pub cases: Vec<TypeswitchCase<'a>>,
    /// Its list of types is empty.
    pub default: TypeswitchCase<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TypeswitchCase<'a> {
    pub variable: Option<Name<'a>>,
    pub types: Vec<SequenceType<'a>>,
    pub result: Expr<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TryCatch<'a> {
    pub body: Expr<'a>,
    pub catches: Vec<Catch<'a>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Catch<'a> {
    pub errors: Vec<NameTest<'a>>,
    pub result: Expr<'a>,
    pub span: Span,
}

/// `(# name content #)`. Scrubjay recognizes no pragma, so the content is dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pragma<'a> {
    pub name: Name<'a>,
}

/// An argument of a call. `None` is the placeholder `?` of a partial application.
pub type Argument<'a> = Option<Expr<'a>>;

/// A call of a function by its name.
#[derive(Clone, Debug, PartialEq)]
pub struct Call<'a> {
    pub name: Name<'a>,
    pub arguments: Vec<Argument<'a>>,
}

/// `=> target(arguments)`. The arguments do not include the arrow's input.
#[derive(Clone, Debug, PartialEq)]
pub struct ArrowCall<'a> {
    pub target: ArrowTarget<'a>,
    pub arguments: Vec<Argument<'a>>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ArrowTarget<'a> {
    Named(Name<'a>),
    Dynamic(Expr<'a>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Suffix<'a> {
    Predicate(Expr<'a>),
    /// The arguments of a dynamic call.
    Call(Vec<Argument<'a>>, Span),
    Lookup(Key<'a>, Span),
}

/// What follows the `?` of a lookup.
#[derive(Clone, Debug, PartialEq)]
pub enum Key<'a> {
    Wildcard,
    /// `?name` holds a string literal, and `?1` an integer literal.
    Expr(Box<Expr<'a>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct InlineFunction<'a> {
    pub annotations: Vec<Annotation<'a>>,
    pub parameters: Vec<Variable<'a>>,
    pub result_type: Option<SequenceType<'a>>,
    pub body: Expr<'a>,
}
