//! The error of every stage of a query: a W3C code, a message and a place.

use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::{QName, ns};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A static or dynamic error. It is one pointer wide, so that results stay small.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    code: QName,
    message: String,
    span: Option<Range<usize>>,
    payload: Option<Arc<dyn Any + Send + Sync>>,
    rejected: Option<Arc<dyn Any + Send + Sync>>,
}

impl Error {
    /// An error with a code in the standard namespace, such as `XPTY0004`.
    #[cold]
    pub fn new(code: &str, message: impl Into<String>) -> Error {
        Error::with_code(QName::new("err", ns::ERR, code), message)
    }

    #[cold]
    pub fn with_code(code: QName, message: impl Into<String>) -> Error {
        Error(Box::new(Details { code, message: message.into(), span: None, payload: None, rejected: None }))
    }

    pub fn code(&self) -> &QName {
        &self.0.code
    }

    /// Whether the error has this code in the standard namespace.
    pub fn is(&self, code: &str) -> bool {
        self.0.code.is(ns::ERR, code)
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn with_message(mut self, message: impl Into<String>) -> Error {
        self.0.message = message.into();
        self
    }

    /// The bytes of the query that caused the error.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.clone()
    }

    /// Places the error, unless an expression nearer to the cause already has.
    pub fn at(mut self, span: Range<usize>) -> Error {
        self.0.span.get_or_insert(span);
        self
    }

    pub fn without_span(mut self) -> Error {
        self.0.span = None;
        self
    }

    /// The value that was given to `fn:error`.
    pub fn payload(&self) -> Option<&(dyn Any + Send + Sync)> {
        self.0.payload.as_deref()
    }

    /// What a cast could not convert: at first the text, as a `String`, and then the node that has it, if the
    /// evaluator has found one.
    pub fn rejected(&self) -> Option<&(dyn Any + Send + Sync)> {
        self.0.rejected.as_deref()
    }

    pub fn rejecting(mut self, value: impl Any + Send + Sync) -> Error {
        self.0.rejected = Some(Arc::new(value));
        self
    }

    pub fn with_payload(mut self, payload: Arc<dyn Any + Send + Sync>) -> Error {
        self.0.payload = Some(payload);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let code = self.code();
        if code.namespace() == ns::ERR {
            write!(f, "{}: {}", code.local(), self.message())
        } else {
            write!(f, "{code}: {}", self.message())
        }
    }
}

impl std::error::Error for Error {}

/// Quotes a value for a message, and cuts a long one short.
pub(crate) fn quote(value: &str) -> String {
    match value.char_indices().nth(60) {
        Some((end, _)) => format!("\"{}...\"", &value[..end]),
        None => format!("\"{value}\""),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_innermost_place() {
        let error = Error::new("FOAR0001", "division by zero").at(3..4).at(0..9);
        assert_eq!(error.span(), Some(3..4));
        assert_eq!(error.to_string(), "FOAR0001: division by zero");
        assert_eq!(size_of::<Error>(), size_of::<usize>());
    }
}
