//! The value of a variable as part of a cache key.

use scrubjay_atomic::{AtomicType, Str};

use crate::value::{Item, Sequence};

/// A binding with more items than this is not worth a key.
const MAX_PLAIN_ITEMS: usize = 1024;

/// A sequence of atomic values. Two are equal only if no query can tell their sequences apart.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct PlainValue(Vec<(AtomicType, Str, Option<Str>)>);

impl PlainValue {
    /// `None` if the sequence holds anything else, or is very long.
    pub fn of(value: &Sequence) -> Option<PlainValue> {
        let plain = |item: Item| {
            let atomic = item.as_atomic()?;
            Some((atomic.atomic_type(), atomic.to_str(), atomic.as_qname().map(|name| name.namespace().into())))
        };
        (value.len() <= MAX_PLAIN_ITEMS).then(|| value.iter().map(plain).collect::<Option<_>>().map(PlainValue))?
    }
}
