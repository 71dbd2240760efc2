//! Maps and arrays, made one row at a time from the columns of their members.

use scrubjay_atomic::Atomic;
use scrubjay_model::value::{Array, Map, Sequence};

use crate::formula::Op;

/// The map or the array of one row's `members`, if `op` makes one.
#[inline]
pub(crate) fn build(op: &Op, members: &mut [Sequence]) -> Option<Sequence> {
    let members = members.iter_mut().map(std::mem::take);
    match op {
        Op::Record(keys) => Some(Map::of_distinct(keys.iter().cloned().map(Atomic::string).zip(members)).into()),
        Op::Array => Some(members.collect::<Array>().into()),
        _ => None,
    }
}
