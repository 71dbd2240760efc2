//! Scrubjay's XQuery parser: query text in, [syntax tree](ast) out.
//!
//! It reads XQuery 3.1, XQuery Full Text and the Update Facility, in time linear in the length of the query.
//!
//! ```
//! use scrubjay_syntax::ast::{ExprKind, ModuleKind};
//! use scrubjay_syntax::{Dialect, parse};
//!
//! let module = parse("/site/people", Dialect::XQuery)?;
//! let ModuleKind::Main(body) = module.kind else { panic!("a library") };
//! assert!(matches!(body.kind, ExprKind::Path(path) if path.steps.len() == 2));
//! # Ok::<(), scrubjay_syntax::SyntaxError>(())
//! ```

pub mod ast;
mod error;
mod parser;
#[cfg(test)]
mod tests;

pub use error::SyntaxError;
use parser::Parser;

/// How deeply expressions, types and direct constructors may nest. Deeper is the error `XPDY0130`.
const MAX_NESTING: usize = 500;

/// Parses a main module or a library module.
pub fn parse(query: &str, dialect: Dialect) -> Result<ast::Module<'_>, SyntaxError> {
    Parser::run(query, dialect)
}

/// The rules by which query text is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Dialect {
    /// XQuery 3.1.
    #[default]
    XQuery,
    /// The same language, read as XPath 1.0 would where the two differ: there is a namespace
    /// axis, `&` in a string literal is plain, comparisons chain (`1 < 2 = true()`), `-a|b`
    /// negates the union, and a name may directly follow a number (`4div 2`).
    XPath1,
}
