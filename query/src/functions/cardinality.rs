//! Functions that insist on a number of items.

use super::prelude::*;
use crate::types::Occurrence;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("zero-or-one(item()*) as item()?", |call| {
        require(call, Occurrence::ZeroOrOne, "FORG0003", "at most one")
    }),
    Builtin::new("one-or-more(item()*) as item()+", |call| {
        require(call, Occurrence::OneOrMore, "FORG0004", "at least one")
    }),
    Builtin::new("exactly-one(item()*) as item()", |call| require(call, Occurrence::One, "FORG0005", "exactly one")),
];

fn require(call: &Call, occurrence: Occurrence, code: &str, expected: &str) -> Result<Sequence> {
    let items = call.arg(0);
    match occurrence.allows(items.len()) {
        true => Ok(items.clone()),
        false => Err(Error::new(code, format!("expected {expected} item, but got {}", items.describe()))),
    }
}
