//! The picture strings of the `format-*` functions.

mod decimal_format;
mod digits;

pub use decimal_format::DecimalFormat;
