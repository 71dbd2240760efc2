//! Primary expressions and what may follow them: predicates, arguments and lookups.

use std::borrow::Cow;

use super::literals::string_expr;
use super::names::check_function_name;
use super::{Parsed, Parser, SYNTAX, error};
use crate::ast::{Annotation, Argument, Call, Expr, ExprKind, InlineFunction, Key, Literal, Name, Suffix};

impl<'a> Parser<'a> {
    /// A `PrimaryExpr` that does not start with a name.
    pub(super) fn primary(&mut self) -> Parsed<Expr<'a>> {
        let start = self.pos;
        let kind = match self.byte() {
            b'(' => return self.parenthesized(),
            b'$' => ExprKind::Variable(self.variable_name()?),
            b'.' if !self.at_number() => {
                self.advance(1);
                ExprKind::ContextItem
            }
            b'"' | b'\'' | b'.' | b'0'..=b'9' => ExprKind::Literal(self.literal()?),
            b'<' => {
                let node = self.direct_constructor_raw()?;
                self.leave_raw();
                return Ok(node);
            }
            b'[' => ExprKind::SquareArray(self.delimited("[", "]", Self::expr_single)?),
            b'?' => ExprKind::UnaryLookup(self.lookup()?),
            b'%' => self.inline_function()?,
            b'`' => self.string_constructor()?,
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.finish(start, kind))
    }

    /// A `PrimaryExpr` that starts with the keyword `word`, or `None` if `word` is just a name.
    /// The token after it starts at `next`.
    pub(super) fn keyword_primary(&mut self, word: &str, next: usize) -> Parsed<Option<ExprKind<'a>>> {
        let wrap: fn(Box<Expr<'a>>) -> ExprKind<'a> = match (word, self.byte_at(next)) {
            ("function", b'(') => return self.inline_function().map(Some),
            ("map", b'{') => return self.map().map(Some),
            ("array", b'{') => ExprKind::CurlyArray,
            ("ordered", b'{') => ExprKind::Ordered,
            ("unordered", b'{') => ExprKind::Unordered,
            _ => return self.computed_constructor(word, next),
        };
        self.skip_word();
        Ok(Some(wrap(Box::new(self.enclosed()?))))
    }

    /// `ParenthesizedExpr ::= "(" Expr? ")"`
    fn parenthesized(&mut self) -> Parsed<Expr<'a>> {
        let expr = self.optional_expr_raw("(", ")")?;
        self.leave_raw();
        Ok(expr)
    }

    /// `EnclosedExpr ::= "{" Expr? "}"`
    pub(super) fn enclosed(&mut self) -> Parsed<Expr<'a>> {
        let expr = self.enclosed_raw()?;
        self.leave_raw();
        Ok(expr)
    }

    pub(super) fn enclosed_raw(&mut self) -> Parsed<Expr<'a>> {
        self.optional_expr_raw("{", "}")
    }

    /// `open Expr? close`
    fn optional_expr_raw(&mut self, open: &str, close: &str) -> Parsed<Expr<'a>> {
        let start = self.pos;
        self.expect(open)?;
        if self.eat_raw(close) {
            return Ok(self.finish(start, ExprKind::Sequence(Vec::new())));
        }
        let expr = self.expr()?;
        self.expect_raw(close)?;
        Ok(expr)
    }

    /// `open Expr close`
    pub(super) fn expr_between(&mut self, open: &str, close: &str) -> Parsed<Expr<'a>> {
        self.expect(open)?;
        let expr = self.expr()?;
        self.expect(close)?;
        Ok(expr)
    }

    /// ```text
    /// FunctionCall     ::= EQName ArgumentList
    /// NamedFunctionRef ::= EQName "#" IntegerLiteral
    /// ```
    pub(super) fn named_function(&mut self, name: Name<'a>) -> Parsed<ExprKind<'a>> {
        check_function_name(&name)?;
        if !self.eat("#") {
            let arguments = self.arguments()?;
            return Ok(ExprKind::Call(Box::new(Call { name, arguments })));
        }
        let start = self.pos;
        match self.integer()?.parse::<u64>() {
            Ok(arity) => Ok(ExprKind::FunctionRef(Box::new(name), arity)),
            Err(_) => Err(error("FOAR0002", self.span_from(start), "this arity is too large")),
        }
    }

    /// ```text
    /// ArgumentList ::= "(" (Argument ("," Argument)*)? ")"
    /// Argument     ::= ExprSingle | "?"
    /// ```
    pub(super) fn arguments(&mut self) -> Parsed<Vec<Argument<'a>>> {
        self.delimited("(", ")", |parser| {
            if parser.at("?") && matches!(parser.byte_at(parser.token_from(parser.pos + 1)), b',' | b')') {
                parser.advance(1);
                return Ok(None);
            }
            parser.expr_single().map(Some)
        })
    }

    /// `PostfixExpr ::= PrimaryExpr (Predicate | ArgumentList | Lookup)*`
    pub(super) fn suffixes(&mut self, start: usize, primary: Expr<'a>) -> Parsed<Expr<'a>> {
        let mut suffixes = Vec::new();
        loop {
            let from = self.pos;
            suffixes.push(match self.byte() {
                b'[' => Suffix::Predicate(self.expr_between("[", "]")?),
                b'(' => Suffix::Call(self.arguments()?, self.span_from(from)),
                b'?' => Suffix::Lookup(self.lookup()?, self.span_from(from)),
                _ => break,
            });
        }
        if suffixes.is_empty() {
            return Ok(primary);
        }
        Ok(self.finish(start, ExprKind::Postfix(Box::new(primary), suffixes)))
    }

    /// `Lookup ::= "?" (NCName | IntegerLiteral | ParenthesizedExpr | "*")`
    fn lookup(&mut self) -> Parsed<Key<'a>> {
        self.expect("?")?;
        if self.eat("*") {
            return Ok(Key::Wildcard);
        }
        let start = self.pos;
        let key = if self.at("(") {
            self.parenthesized()?
        } else if self.at_number() {
            let digits = self.integer()?;
            self.finish(start, ExprKind::Literal(Literal::Integer(digits)))
        } else {
            self.ncname_as_string("a name, an integer, `(` or `*` after `?`")?
        };
        Ok(Key::Expr(Box::new(key)))
    }

    /// An NCName that stands for the string that spells it.
    pub(super) fn ncname_as_string(&mut self, what: &str) -> Parsed<Expr<'a>> {
        let start = self.pos;
        let name = self.ncname(what)?;
        Ok(string_expr(Cow::Borrowed(name), self.span_from(start)))
    }

    /// `MapConstructor ::= "map" "{" (ExprSingle ":" ExprSingle ("," ExprSingle ":" ExprSingle)*)? "}"`
    fn map(&mut self) -> Parsed<ExprKind<'a>> {
        self.skip_word();
        let entries = self.delimited("{", "}", |parser| {
            let key = parser.expr_single()?;
            if parser.at(":=") {
                return Err(parser.error_here(SYNTAX, "expected `:` after the key, found `:=`"));
            }
            parser.expect(":")?;
            Ok((key, parser.expr_single()?))
        })?;
        Ok(ExprKind::Map(entries))
    }

    /// `InlineFunctionExpr ::= Annotation* "function" "(" ParamList? ")" ("as" SequenceType)? EnclosedExpr`
    fn inline_function(&mut self) -> Parsed<ExprKind<'a>> {
        let annotations = self.annotations()?;
        self.expect_keyword("function")?;
        let parameters = self.delimited("(", ")", Self::variable)?;
        let result_type = self.after_keyword("as", Self::sequence_type)?;
        let body = self.enclosed()?;
        Ok(ExprKind::InlineFunction(Box::new(InlineFunction { annotations, parameters, result_type, body })))
    }

    /// `Annotation ::= "%" EQName ("(" Literal ("," Literal)* ")")?`
    pub(super) fn annotations(&mut self) -> Parsed<Vec<Annotation<'a>>> {
        let mut annotations = Vec::new();
        while self.eat("%") {
            let name = self.name("the name of an annotation")?;
            if self.eat("(") {
                self.separated(",", Self::literal)?;
                self.expect(")")?;
            }
            annotations.push(Annotation { name });
        }
        Ok(annotations)
    }
}
