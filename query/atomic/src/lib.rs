//! Scrubjay's atomic values and the rules of XPath that need no nodes.
//!
//! The types are those of XSD 1.1 and the operations those of Functions and Operators 3.1.
//! A `timezone` parameter is always the implicit timezone, in minutes east of UTC.
//!
//! The parser, the row evaluator and the column kernels all build on this crate, so an operator or a function
//! has one definition.

mod arithmetic;
mod cast;
mod collation;
mod compare;
mod datetime;
mod decimal;
mod duration;
mod error;
mod float;
mod key;
mod normalization;
pub mod ns;
mod picture;
mod qname;
mod regex;
mod rounding;
pub mod strings;
pub mod text;
mod types;
pub mod uri;
mod value;

pub use arithmetic::{ArithmeticOp, arithmetic};
pub use collation::{Collation, Uca};
pub use compare::{CompareOp, deep_equal, general_compare, order, value_compare};
pub use datetime::DateTime;
pub use decimal::Decimal;
pub use duration::Duration;
pub use error::{Error, Result};
pub use float::parse_double;
pub use key::{MapKey, equality_hash, equality_hash_without_floats, same_key, same_key_hash};
pub use normalization::NormalizationForm;
pub use num_bigint::BigInt;
pub use picture::{DateOptions, DecimalFormat, format_date, format_integer};
pub use qname::QName;
pub use regex::{Match, Regex, Replacement};
pub use rounding::Rounding;
pub use types::{AtomicType, ListType};
pub use value::Atomic;

/// A string that is cheap to clone: inline up to 15 bytes, and reference-counted beyond.
pub type Str = ecow::EcoString;
