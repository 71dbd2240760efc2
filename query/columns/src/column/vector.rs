//! One item for each row, all of one kind where that can be.

use std::ops::Range;

use scrubjay_atomic::{Atomic, Str};
use scrubjay_model::value::Item;

use super::{Buffer, Nodes, Strings};
use crate::context::{Context, Outcome};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum TextType {
    String,
    Untyped,
}

impl TextType {
    #[inline]
    pub fn atomic(self, text: &str) -> Atomic {
        match self {
            TextType::String => Atomic::string(Str::from(text)),
            TextType::Untyped => Atomic::untyped(Str::from(text)),
        }
    }
}

#[derive(Clone)]
pub(crate) enum Vector {
    Nodes(Nodes),
    /// The string values of nodes, which stay in their segments until a kernel reads them.
    Values(Nodes, TextType),
    Strings(Strings, TextType),
    Booleans(Buffer<bool>),
    /// Of the type `xs:integer` itself, and none derived from it.
    Integers(Buffer<i64>),
    Doubles(Buffer<f64>),
    /// Anything else, and any mixture.
    Items(Buffer<Item>),
}

impl Vector {
    pub fn len(&self) -> usize {
        match self {
            Vector::Nodes(nodes) | Vector::Values(nodes, _) => nodes.len(),
            Vector::Strings(strings, _) => strings.len(),
            Vector::Booleans(values) => values.len(),
            Vector::Integers(values) => values.len(),
            Vector::Doubles(values) => values.len(),
            Vector::Items(items) => items.len(),
        }
    }

    pub fn text_type(&self) -> Option<TextType> {
        match self {
            Vector::Values(_, kind) | Vector::Strings(_, kind) => Some(*kind),
            _ => None,
        }
    }

    pub fn slice(&self, range: Range<usize>) -> Vector {
        match self {
            Vector::Nodes(nodes) => Vector::Nodes(nodes.with(nodes.refs.slice(range))),
            Vector::Values(nodes, kind) => Vector::Values(nodes.with(nodes.refs.slice(range)), *kind),
            Vector::Strings(strings, kind) => Vector::Strings(strings.slice(range), *kind),
            Vector::Booleans(values) => Vector::Booleans(values.slice(range)),
            Vector::Integers(values) => Vector::Integers(values.slice(range)),
            Vector::Doubles(values) => Vector::Doubles(values.slice(range)),
            Vector::Items(items) => Vector::Items(items.slice(range)),
        }
    }

    /// The items of some rows, unless that would copy text.
    pub fn take_shallow(&self, rows: &[u32]) -> Option<Vector> {
        Some(match self {
            Vector::Nodes(nodes) => Vector::Nodes(nodes.with(nodes.refs.take(rows))),
            Vector::Values(nodes, kind) => Vector::Values(nodes.with(nodes.refs.take(rows)), *kind),
            Vector::Strings(..) => return None,
            Vector::Booleans(values) => Vector::Booleans(values.take(rows)),
            Vector::Integers(values) => Vector::Integers(values.take(rows)),
            Vector::Doubles(values) => Vector::Doubles(values.take(rows)),
            Vector::Items(items) => Vector::Items(items.take(rows)),
        })
    }

    pub fn take(&self, rows: &[u32], context: Context<'_>) -> Outcome<Vector> {
        match self {
            Vector::Strings(strings, kind) => Ok(Vector::Strings(strings.take(rows, context)?, *kind)),
            _ => Ok(self.take_shallow(rows).expect("only strings are not shallow")),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Vector::Nodes(nodes) | Vector::Values(nodes, _) => nodes.refs.bytes(),
            Vector::Strings(strings, _) => strings.bytes(),
            Vector::Booleans(values) => values.bytes(),
            Vector::Integers(values) => values.bytes(),
            Vector::Doubles(values) => values.bytes(),
            Vector::Items(items) => items.iter().map(Item::weight).sum(),
        }
    }
}
