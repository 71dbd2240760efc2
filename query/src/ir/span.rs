//! Places in the text of a query.

use scrubjay_atomic::Error;
pub(crate) use scrubjay_syntax::ast::Span;

/// Gives an error its place, unless it has one or the span is empty.
#[cold]
pub(crate) fn locate(error: Error, span: Span) -> Error {
    if span == Span::default() { error } else { error.at(span.start as usize..span.end as usize) }
}

/// The line and the column, both from 1, of a byte offset.
pub(crate) fn line_and_column(text: &str, offset: usize) -> (usize, usize) {
    let before = text.get(..offset).unwrap_or(text);
    let line = before.rsplit('\n').next().unwrap_or_default();
    (before.matches('\n').count() + 1, line.chars().count() + 1)
}
