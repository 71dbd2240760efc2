//! FLWOR expressions.

use super::{Expr, Name, SequenceType, Text};

/// A variable being declared: `$name as type`.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable<'a> {
    pub name: Name<'a>,
    pub declared_type: Option<Box<SequenceType<'a>>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Flwor<'a> {
    /// A `for` or `let` with several bindings is a clause for each.
    pub clauses: Vec<Clause<'a>>,
    pub result: Expr<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Clause<'a> {
    For(Box<For<'a>>),
    Let(Variable<'a>, Expr<'a>),
    /// `let score $name := value`.
    LetScore(Name<'a>, Expr<'a>),
    Window(Box<Window<'a>>),
    Where(Expr<'a>),
    GroupBy(Vec<GroupingSpec<'a>>),
    /// With or without `stable`, since every sort is stable.
    OrderBy {
        keys: Vec<OrderSpec<'a>>,
    },
    Count(Name<'a>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct For<'a> {
    pub variable: Variable<'a>,
    pub allowing_empty: bool,
    pub position: Option<Name<'a>>,
    pub score: Option<Name<'a>>,
    pub source: Expr<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Window<'a> {
    /// Sliding, or else tumbling.
    pub sliding: bool,
    pub variable: Variable<'a>,
    pub source: Expr<'a>,
    pub start: WindowCondition<'a>,
    /// A sliding window always has one.
    pub end: Option<WindowCondition<'a>>,
    pub only_end: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct WindowCondition<'a> {
    pub current: Option<Name<'a>>,
    pub position: Option<Name<'a>>,
    pub previous: Option<Name<'a>>,
    pub next: Option<Name<'a>>,
    pub when: Expr<'a>,
}

/// `$name as type := value collation "uri"`. There is a type only if there is a value.
#[derive(Clone, Debug, PartialEq)]
pub struct GroupingSpec<'a> {
    pub variable: Variable<'a>,
    pub value: Option<Expr<'a>>,
    pub collation: Option<Text<'a>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct OrderSpec<'a> {
    pub key: Expr<'a>,
    pub descending: bool,
    /// `None` leaves it to the prolog.
    pub empty_greatest: Option<bool>,
    pub collation: Option<Text<'a>>,
}
