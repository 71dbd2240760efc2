//! Expressions made of operators, read by precedence climbing.

use scrubjay_atomic::{ArithmeticOp, CompareOp};

use super::{Parsed, Parser, SYNTAX};
use crate::MAX_NESTING;
use crate::ast::{ArrowCall, ArrowTarget, Comparison, Expr, ExprKind, Pragma, SetOp};

/// Operators deepen the tree without nesting the parser, so they have a limit of their own.
const MAX_HEIGHT: usize = 2 * MAX_NESTING;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operator {
    Or,
    And,
    Compare(Comparison),
    ContainsText,
    Concat,
    Range,
    Arithmetic(ArithmeticOp),
    Union,
    Set(SetOp),
    InstanceOf,
    Treat,
    Castable,
    Cast,
    Arrow,
    TransformWith,
}

/// How tightly an operator binds. Zero is looser than any.
type Level = u8;

const RANGE_LEVEL: Level = 7;
const UNION_LEVEL: Level = 10;

impl<'a> Parser<'a> {
    fn level(&self, operator: Operator) -> Level {
        match operator {
            Operator::Or => 1,
            Operator::And => 2,
            Operator::Compare(Comparison::General(CompareOp::Eq | CompareOp::Ne)) if self.is_xpath1() => 3,
            Operator::Compare(_) => 4,
            Operator::ContainsText => 5,
            Operator::Concat => 6,
            Operator::Range => RANGE_LEVEL,
            Operator::Arithmetic(ArithmeticOp::Add | ArithmeticOp::Subtract) => 8,
            Operator::Arithmetic(_) => 9,
            Operator::Union => UNION_LEVEL,
            Operator::Set(_) => 11,
            Operator::InstanceOf => 12,
            Operator::Treat => 13,
            Operator::Castable => 14,
            Operator::Cast => 15,
            Operator::Arrow => 16,
            Operator::TransformWith => 17,
        }
    }

    /// The next operator and the length of its first token.
    fn peek_operator(&self) -> Option<(Operator, usize)> {
        let general = |op| Operator::Compare(Comparison::General(op));
        Some(match (self.byte(), self.byte_at(self.pos + 1)) {
            (b'=', b'>') => (Operator::Arrow, 2),
            (b'=', _) => (general(CompareOp::Eq), 1),
            (b'!', b'=') => (general(CompareOp::Ne), 2),
            (b'<', b'<') => (Operator::Compare(Comparison::Precedes), 2),
            (b'<', b'=') => (general(CompareOp::Le), 2),
            (b'<', _) => (general(CompareOp::Lt), 1),
            (b'>', b'>') => (Operator::Compare(Comparison::Follows), 2),
            (b'>', b'=') => (general(CompareOp::Ge), 2),
            (b'>', _) => (general(CompareOp::Gt), 1),
            (b'|', b'|') => (Operator::Concat, 2),
            (b'|', _) => (Operator::Union, 1),
            (b'+', _) => (Operator::Arithmetic(ArithmeticOp::Add), 1),
            (b'-', _) => (Operator::Arithmetic(ArithmeticOp::Subtract), 1),
            (b'*', _) => (Operator::Arithmetic(ArithmeticOp::Multiply), 1),
            (b'a'..=b'z', _) => {
                let word = self.word();
                (word_operator(word)?, word.len())
            }
            _ => return None,
        })
    }

    /// `OrExpr`, and all that binds more tightly.
    pub(super) fn or_expr(&mut self) -> Parsed<Expr<'a>> {
        self.tighter_than(0)
    }

    pub(super) fn additive_expr(&mut self) -> Parsed<Expr<'a>> {
        self.tighter_than(RANGE_LEVEL)
    }

    pub(super) fn union_expr(&mut self) -> Parsed<Expr<'a>> {
        self.tighter_than(UNION_LEVEL - 1)
    }

    /// An expression whose operators all bind more tightly than `floor`.
    fn tighter_than(&mut self, floor: Level) -> Parsed<Expr<'a>> {
        let start = self.pos;
        let outer_height = std::mem::replace(&mut self.height, self.depth);
        let mut left = self.unary()?;
        // An operator takes its whole chain at once, so only looser ones can follow it.
        let mut ceiling = Level::MAX;
        while let Some((operator, length)) = self.peek_operator() {
            let level = self.level(operator);
            if level <= floor || level > ceiling {
                break;
            }
            if level == ceiling && !(self.is_xpath1() && matches!(operator, Operator::Compare(_))) {
                let token = &self.rest()[..length];
                let message = format!("`{token}` does not chain: put what precedes it in parentheses");
                return Err(self.error_here(SYNTAX, message));
            }
            self.advance(length);
            let kind = self.operation(left, operator, level)?;
            left = self.finish(start, kind);
            ceiling = level;
            self.height += 1;
            if self.height > MAX_HEIGHT {
                return Err(self.too_deep());
            }
        }
        self.height = self.height.max(outer_height);
        Ok(left)
    }

    /// What follows the first token of an operator.
    fn operation(&mut self, left: Expr<'a>, operator: Operator, level: Level) -> Parsed<ExprKind<'a>> {
        Ok(match operator {
            Operator::Or => ExprKind::Or(self.operands(left, operator)?),
            Operator::And => ExprKind::And(self.operands(left, operator)?),
            Operator::Concat => ExprKind::Concat(self.operands(left, operator)?),
            Operator::Union => ExprKind::Union(self.operands(left, operator)?),
            Operator::Compare(comparison) => {
                ExprKind::Compare(comparison, Box::new(left), Box::new(self.tighter_than(level)?))
            }
            Operator::Range => ExprKind::Range(Box::new(left), Box::new(self.tighter_than(level)?)),
            Operator::Arithmetic(first) => {
                let rest = self.chain(first, level, |next| match next {
                    Operator::Arithmetic(op) => Some(op),
                    _ => None,
                })?;
                ExprKind::Arithmetic(Box::new(left), rest)
            }
            Operator::Set(first) => {
                let rest = self.chain(first, level, |next| match next {
                    Operator::Set(op) => Some(op),
                    _ => None,
                })?;
                ExprKind::IntersectExcept(Box::new(left), rest)
            }
            Operator::TransformWith => self.transform_with(left)?,
            Operator::ContainsText => self.contains_text(left)?,
            Operator::InstanceOf => {
                self.expect_keyword("of")?;
                ExprKind::InstanceOf(Box::new(left), Box::new(self.sequence_type()?))
            }
            Operator::Treat => {
                self.expect_keyword("as")?;
                ExprKind::Treat(Box::new(left), Box::new(self.sequence_type()?))
            }
            Operator::Castable => ExprKind::Castable(Box::new(left), Box::new(self.cast_target()?)),
            Operator::Cast => ExprKind::Cast(Box::new(left), Box::new(self.cast_target()?)),
            Operator::Arrow => ExprKind::Arrow(Box::new(left), self.separated("=>", Self::arrow_call)?),
        })
    }

    /// All the operands of a repeated operator, whose first occurrence has been consumed.
    fn operands(&mut self, first: Expr<'a>, operator: Operator) -> Parsed<Vec<Expr<'a>>> {
        let level = self.level(operator);
        let mut operands = vec![first, self.tighter_than(level)?];
        while let Some((_, length)) = self.peek_operator().filter(|&(next, _)| next == operator) {
            self.advance(length);
            operands.push(self.tighter_than(level)?);
        }
        Ok(operands)
    }

    /// The operators of one level with their right operands. The first has been consumed.
    fn chain<T>(&mut self, first: T, level: Level, pick: fn(Operator) -> Option<T>) -> Parsed<Vec<(T, Expr<'a>)>> {
        let mut links = vec![(first, self.tighter_than(level)?)];
        while let Some((next, length)) = self.peek_operator()
            && self.level(next) == level
            && let Some(op) = pick(next)
        {
            self.advance(length);
            links.push((op, self.tighter_than(level)?));
        }
        Ok(links)
    }

    /// `(EQName | VarRef | ParenthesizedExpr) ArgumentList`
    fn arrow_call(&mut self) -> Parsed<ArrowCall<'a>> {
        let start = self.pos;
        let target = match self.byte() {
            b'$' | b'(' => ArrowTarget::Dynamic(self.primary()?),
            _ => ArrowTarget::Named(self.name("a function after `=>`")?),
        };
        let arguments = self.arguments()?;
        Ok(ArrowCall { target, arguments, span: self.span_from(start) })
    }

    /// `UnaryExpr ::= ("-" | "+")* ValueExpr`
    fn unary(&mut self) -> Parsed<Expr<'a>> {
        let start = self.pos;
        let mut negate = false;
        while let sign @ (b'-' | b'+') = self.byte() {
            negate ^= sign == b'-';
            self.advance(1);
        }
        if self.pos == start {
            return self.value();
        }
        let operand = if self.is_xpath1() { self.nested(Self::union_expr)? } else { self.value()? };
        Ok(self.finish(start, ExprKind::Unary { negate, operand: Box::new(operand) }))
    }

    /// ```text
    /// ValueExpr     ::= ValidateExpr | ExtensionExpr | SimpleMapExpr
    /// SimpleMapExpr ::= PathExpr ("!" PathExpr)*
    /// ```
    fn value(&mut self) -> Parsed<Expr<'a>> {
        if self.at("(#") {
            return self.extension();
        }
        if self.at_keyword("validate")
            && (self.byte_at(self.after_word()) == b'{' || matches!(self.second_word(), "lax" | "strict" | "type"))
        {
            return self.validate();
        }
        let start = self.pos;
        let first = self.path()?;
        if !self.at_simple_map() {
            return Ok(first);
        }
        let mut operands = vec![first];
        while self.at_simple_map() {
            self.advance(1);
            operands.push(self.path()?);
        }
        Ok(self.finish(start, ExprKind::SimpleMap(operands)))
    }

    fn at_simple_map(&self) -> bool {
        self.at("!") && !self.at("!=")
    }

    /// `ValidateExpr ::= "validate" ("lax" | "strict" | "type" TypeName)? "{" Expr "}"`
    fn validate(&mut self) -> Parsed<Expr<'a>> {
        let start = self.pos;
        self.skip_word();
        if self.eat_keyword("type") {
            self.name("a type name")?;
        } else if !self.at("{") {
            self.either("lax", "strict")?;
        }
        let operand = self.expr_between("{", "}")?;
        Ok(self.finish(start, ExprKind::Validate(Box::new(operand))))
    }

    /// ```text
    /// ExtensionExpr ::= Pragma+ "{" Expr? "}"
    /// Pragma        ::= "(#" S? EQName (S PragmaContents)? "#)"
    /// ```
    fn extension(&mut self) -> Parsed<Expr<'a>> {
        let start = self.pos;
        let pragmas = self.pragmas()?;
        self.expect("{")?;
        let operand = if self.at("}") { None } else { Some(Box::new(self.expr()?)) };
        self.expect("}")?;
        Ok(self.finish(start, ExprKind::Extension(pragmas, operand)))
    }

    pub(super) fn pragmas(&mut self) -> Parsed<Vec<Pragma<'a>>> {
        let start = self.pos;
        let mut pragmas = Vec::new();
        while self.eat_raw("(#") {
            self.eat_space_raw();
            let name = self.name_raw("the name of a pragma")?;
            if !self.eat_space_raw() && !self.at("#)") {
                return Err(self.expected("whitespace or `#)`"));
            }
            self.take_until_raw("#)", start, "pragma")?;
            self.leave_raw();
            pragmas.push(Pragma { name });
        }
        Ok(pragmas)
    }
}

fn word_operator(word: &str) -> Option<Operator> {
    let value = |op| Operator::Compare(Comparison::Value(op));
    Some(match word {
        "or" => Operator::Or,
        "and" => Operator::And,
        "eq" => value(CompareOp::Eq),
        "ne" => value(CompareOp::Ne),
        "lt" => value(CompareOp::Lt),
        "le" => value(CompareOp::Le),
        "gt" => value(CompareOp::Gt),
        "ge" => value(CompareOp::Ge),
        "is" => Operator::Compare(Comparison::Is),
        "contains" => Operator::ContainsText,
        "to" => Operator::Range,
        "div" => Operator::Arithmetic(ArithmeticOp::Divide),
        "idiv" => Operator::Arithmetic(ArithmeticOp::IntegerDivide),
        "mod" => Operator::Arithmetic(ArithmeticOp::Modulo),
        "union" => Operator::Union,
        "intersect" => Operator::Set(SetOp::Intersect),
        "except" => Operator::Set(SetOp::Except),
        "instance" => Operator::InstanceOf,
        "treat" => Operator::Treat,
        "castable" => Operator::Castable,
        "cast" => Operator::Cast,
        "transform" => Operator::TransformWith,
        _ => return None,
    })
}
