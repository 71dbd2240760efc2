//! The picture strings of the `format-*` functions.

mod date;
mod decimal_format;
mod digits;
mod integer;
mod language;
mod number;
mod timezone;

pub use date::{DateOptions, format_date};
pub use decimal_format::DecimalFormat;
pub use integer::format_integer;
pub(crate) use language::Language;
