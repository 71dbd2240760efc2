//! Scrubjay's XQuery parser: query text in, [syntax tree](ast) out.
//!
//! It reads XQuery 3.1, the namespace axis of XPath, and the part of XQuery Full Text that
//! [`ast::FtSelection`] describes.

pub mod ast;
mod error;

pub use error::SyntaxError;

/// The rules by which query text is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Dialect {
    /// XQuery 3.1.
    #[default]
    XQuery,
    /// The same language, read as XPath 1.0 would where the two differ: `&` in a string literal
    /// is plain, comparisons chain (`1 < 2 = true()`), `-a|b` negates the union, and a name may
    /// directly follow a number (`4div 2`).
    XPath1,
}
