//! A recursive-descent parser that works on the text itself, since what a token is depends on
//! where it stands. It looks a few tokens ahead at most and never reads an expression twice.

mod computed;
mod control;
mod cursor;
mod direct;
mod flwor;
mod full_text;
mod literals;
mod match_options;
mod names;
mod operators;
mod path;
mod primary;
mod prolog;
mod types;
mod update;

use crate::ast::{Expr, ExprKind, Module, Span};
use crate::{Dialect, MAX_NESTING, SyntaxError};

/// The error is boxed to keep the results of the recursive functions small.
type Parsed<T> = Result<T, Box<SyntaxError>>;

/// The W3C code of a plain syntax error.
const SYNTAX: &str = "XPST0003";

/// Asking how much stack is left is slow the first time on a thread, so shallow queries never ask.
const UNCHECKED_NESTING: usize = 3;
/// More stack than one level of nesting takes in a debug build.
const STACK_RESERVE: usize = 256 << 10;
const STACK_GROWTH: usize = 2 << 20;

pub(crate) struct Parser<'a> {
    text: &'a str,
    dialect: Dialect,
    /// The start of the next token; inside a literal or a direct constructor, the next character.
    pos: usize,
    /// The end of the last token.
    end: usize,
    /// How many constructs enclose the one being read.
    depth: usize,
    /// How deep the tree of the current operand goes: `depth`, plus a level for each operator above its deepest part.
    height: usize,
    /// The start of a comment that swallowed the rest of the text.
    unclosed_comment: Option<usize>,
}

impl<'a> Parser<'a> {
    /// Reads all of `text` as a module.
    pub(crate) fn run(text: &'a str, dialect: Dialect) -> Result<Module<'a>, SyntaxError> {
        let mut parser = Parser { text, dialect, pos: 0, end: 0, depth: 0, height: 0, unclosed_comment: None };
        let result = parser.whole();
        match parser.unclosed_comment {
            Some(start) => Err(*parser.unclosed(start, "comment", ":)")),
            None => result.map_err(|error| *error),
        }
    }

    fn whole(&mut self) -> Parsed<Module<'a>> {
        if u32::try_from(self.text.len()).is_err() {
            return Err(error("XPDY0130", span(0, 0), "a query must be shorter than 4 GiB"));
        }
        self.check_characters()?;
        self.advance(0);
        let module = self.module()?;
        if self.pos < self.text.len() {
            return Err(self.expected("the end of the query"));
        }
        Ok(module)
    }

    /// Runs a rule one level deeper. Every cycle of the grammar passes through here.
    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        self.height = self.height.max(self.depth);
        let result = if self.depth <= UNCHECKED_NESTING {
            rule(self)
        } else {
            stacker::maybe_grow(STACK_RESERVE, STACK_GROWTH, || rule(self))
        };
        self.depth -= 1;
        result
    }

    fn is_xpath1(&self) -> bool {
        self.dialect == Dialect::XPath1
    }

    /// The span from `start` to the end of the last token.
    fn span_from(&self, start: usize) -> Span {
        span(start, self.end)
    }

    /// The expression that began at `start` and has just been read.
    fn finish(&self, start: usize, kind: ExprKind<'a>) -> Expr<'a> {
        Expr { kind, span: self.span_from(start) }
    }

    /// An error at the next token.
    #[cold]
    fn error_here(&self, code: &'static str, message: impl Into<String>) -> Box<SyntaxError> {
        error(code, span(self.pos, self.pos + self.next_token().len()), message)
    }

    #[cold]
    fn expected(&self, what: &str) -> Box<SyntaxError> {
        let found = match self.next_token() {
            "" => "the end of the query".to_owned(),
            " " | "\t" | "\r" | "\n" => "whitespace".to_owned(),
            token => format!("`{token}`"),
        };
        self.error_here(SYNTAX, format!("expected {what}, found {found}"))
    }

    /// The error for a construct at `start` that the text ends within.
    #[cold]
    fn unclosed(&self, start: usize, what: &str, closer: &str) -> Box<SyntaxError> {
        let message = format!("expected `{closer}` to close this {what}, found the end of the query");
        error(SYNTAX, span(start, self.text.len()), message)
    }

    #[cold]
    fn too_deep(&self) -> Box<SyntaxError> {
        self.error_here("XPDY0130", format!("the query is nested more than {MAX_NESTING} levels deep"))
    }
}

/// Offsets fit, because longer texts are refused.
fn span(start: usize, end: usize) -> Span {
    Span { start: start as u32, end: end as u32 }
}

#[cold]
fn error(code: &'static str, span: Span, message: impl Into<String>) -> Box<SyntaxError> {
    Box::new(SyntaxError { code, message: message.into(), span })
}
