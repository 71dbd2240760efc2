//! Lends out the cells of a map or an array, for the command's writers of rows.
//!
//! [`Item::entries`] makes an owned handle of each key and value, which takes most of the time of writing a row.

use std::fmt::Write;

use scrubjay_query::atomic::Atomic;
use scrubjay_query::{Item as Inner, Sequence};

use super::Provenance;
use crate::{Item, Result};

/// A map with strings as keys, or an array, in which each value is at most one atomic value or node.
#[doc(hidden)]
pub struct FlatRow<'a> {
    row: &'a Inner,
    provenance: &'a Provenance,
}

#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub enum FlatCell<'a> {
    Empty,
    /// A finite number or a boolean.
    Literal(&'a str),
    /// The string value of anything else.
    Text(&'a str),
}

/// Rewrites a double such as `1.5E6` as `1500000`, unless that takes more than twenty zeros.
fn without_exponent(canonical: &str) -> Option<String> {
    let (mantissa, exponent) = canonical.split_once('E')?;
    let exponent = exponent.parse::<i32>().ok().filter(|exponent| exponent.abs() <= 20)?;
    let (sign, mantissa) = mantissa.split_at(usize::from(mantissa.starts_with('-')));
    let digits = mantissa.trim_end_matches('0').replace('.', "");
    Some(match usize::try_from(exponent).map(|exponent| exponent + 1) {
        Ok(whole) if whole >= digits.len() => format!("{sign}{digits:0<whole$}"),
        Ok(whole) => format!("{sign}{}.{}", &digits[..whole], &digits[whole..]),
        Err(_) => format!("{sign}0.{}{digits}", "0".repeat(exponent.unsigned_abs() as usize - 1)),
    })
}

impl Item {
    /// The string value as a cell of a row has it, in which a number has no exponent. It is no part of the API.
    #[doc(hidden)]
    pub fn cell_text(&self) -> Result<std::borrow::Cow<'_, str>> {
        let text = self.string_value()?;
        Ok(self.as_f64().and_then(|_| without_exponent(&text)).map_or(text, Into::into))
    }

    /// The item as a flat row, if it is one. It is no part of the API.
    #[doc(hidden)]
    pub fn as_flat_row(&self, allows_nodes: bool) -> Option<FlatRow<'_>> {
        let (row, provenance) = self.as_other()?;
        let is_cell = |value: &Sequence| match value.as_item() {
            Some(Inner::Atomic(_)) => true,
            Some(Inner::Node(_)) => allows_nodes,
            _ => value.is_empty(),
        };
        let is_flat = match row {
            Inner::Map(map) => map.iter().all(|(key, value)| key.as_str().is_some() && is_cell(value)),
            Inner::Array(array) => array.iter().all(is_cell),
            _ => false,
        };
        is_flat.then_some(FlatRow { row, provenance })
    }
}

impl FlatRow<'_> {
    /// Calls `visit` with each cell in order, and with its key if the row is a map.
    pub fn for_each<E: From<crate::Error>>(
        &self,
        mut visit: impl FnMut(Option<&str>, FlatCell<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut text = String::new();
        let mut cell = |key: Option<&str>, value: &Sequence| match value.as_item() {
            Some(Inner::Node(node)) => visit(key, FlatCell::Text(&self.provenance.verified(node.string_value())?)),
            Some(Inner::Atomic(atomic)) if let Some(string) = atomic.as_str() => visit(key, FlatCell::Text(string)),
            Some(Inner::Atomic(atomic)) => {
                text.clear();
                text.reserve(32);
                // Writing to a string cannot fail.
                let _ = write!(text, "{atomic}");
                if matches!(atomic, Atomic::Double(_) | Atomic::Float(_))
                    && let Some(plain) = without_exponent(&text)
                {
                    text = plain;
                }
                let is_literal = matches!(atomic, Atomic::Boolean(_)) || atomic.to_f64().is_some_and(f64::is_finite);
                visit(key, if is_literal { FlatCell::Literal(&text) } else { FlatCell::Text(&text) })
            }
            _ => visit(key, FlatCell::Empty),
        };
        match self.row {
            Inner::Map(map) => map.iter().try_for_each(|(key, value)| cell(key.as_str(), value)),
            Inner::Array(array) => array.iter().try_for_each(|member| cell(None, member)),
            _ => Ok(()),
        }
    }
}

impl std::fmt::Debug for FlatRow<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FlatRow").finish_non_exhaustive()
    }
}
