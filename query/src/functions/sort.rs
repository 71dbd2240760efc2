//! `fn:sort` and `array:sort`.

use std::cmp::Ordering;

use scrubjay_atomic::{deep_equal, order};

use super::prelude::*;
use crate::eval::merge_sort;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("sort(item()*; xs:string?, function(item()) as xs:anyAtomicType*) as item()*", sort),
    Builtin::new("array:sort(array(*); xs:string?, function(item()*) as xs:anyAtomicType*) as array(*)", sort_array),
];

fn sort(call: &Call) -> Result<Sequence> {
    let items = call.arg(0);
    let indexes = sorted_indexes(call, items.iter().map(Sequence::from))?;
    Ok(indexes.into_iter().filter_map(|index| items.get(index)).collect())
}

fn sort_array(call: &Call) -> Result<Sequence> {
    let array = call.array(0);
    let indexes = sorted_indexes(call, array.iter().cloned())?;
    Ok(indexes.into_iter().filter_map(|index| array.get(index).cloned()).collect::<Array>().into())
}

fn sorted_indexes(call: &Call, values: impl ExactSizeIterator<Item = Sequence>) -> Result<Vec<usize>> {
    let (collation, timezone) = (call.collation(1)?, call.timezone());
    call.reserve(values.len().saturating_mul(size_of::<Sequence>() + 2 * size_of::<usize>()))?;
    let mut keys = Vec::new();
    for value in values {
        call.tick()?;
        keys.push(if call.has(2) { call.invoke(call.function(2), [value])? } else { value.atomize(call.guard())? });
    }
    let compare = |left: &Item, right: &Item| {
        call.tick()?;
        match (left, right) {
            (Item::Atomic(left), Item::Atomic(right)) => compare_values(left, right, &collation, timezone),
            _ => Ok(Ordering::Equal),
        }
    };
    merge_sort(keys.len(), |left, right| {
        let (left, right) = (&keys[left], &keys[right]);
        if let (Some(left), Some(right)) = (left.as_item(), right.as_item()) {
            return compare(left, right);
        }
        for (left, right) in left.iter().zip(right) {
            let ordering = compare(&left, &right)?;
            if ordering.is_ne() {
                return Ok(ordering);
            }
        }
        Ok(left.len().cmp(&right.len()))
    })
}

/// NaN comes first. Equal values need no order, so equal QNames may be sorted.
fn compare_values(left: &Atomic, right: &Atomic, collation: &Collation, timezone: i16) -> Result<Ordering> {
    match order(left, right, collation, timezone) {
        Ok(Some(ordering)) => Ok(ordering),
        Ok(None) => Ok(right.is_nan().cmp(&left.is_nan())),
        Err(_) if deep_equal(left, right, collation, timezone) => Ok(Ordering::Equal),
        Err(error) => Err(error),
    }
}
