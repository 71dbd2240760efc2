//! The error that parsing returns.

use std::fmt;

use crate::ast::Span;

/// Why a query could not be parsed, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    /// The local name of the W3C error code, such as `XPST0003`.
    pub code: &'static str,
    /// What was expected and what was found.
    pub message: String,
    /// The offending text.
    pub span: Span,
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code, self.message)
    }
}

impl std::error::Error for SyntaxError {}
