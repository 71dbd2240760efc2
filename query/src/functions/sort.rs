//! `fn:sort` and `array:sort`.

use std::cmp::Ordering;

use scrubjay_atomic::{deep_equal, order};

use super::prelude::*;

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

/// The indexes below `len` in a stable order. The standard sort cannot stop at an error, and may
/// panic on an order that is not transitive, as that of mixed numeric types is not.
pub(crate) fn merge_sort(len: usize, compare: impl Fn(usize, usize) -> Result<Ordering>) -> Result<Vec<usize>> {
    let mut sorted: Vec<usize> = (0..len).collect();
    let mut merged = Vec::with_capacity(len);
    let mut width = 1;
    while width < len {
        for runs in sorted.chunks(2 * width) {
            let (mut left, mut right) = runs.split_at(width.min(runs.len()));
            while let (Some(&first), Some(&second)) = (left.first(), right.first()) {
                if compare(first, second)?.is_le() {
                    merged.push(first);
                    left = &left[1..];
                } else {
                    merged.push(second);
                    right = &right[1..];
                }
            }
            merged.extend_from_slice(left);
            merged.extend_from_slice(right);
        }
        std::mem::swap(&mut sorted, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(sorted)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_standard_stable_sort() {
        let mut random = fastrand::Rng::with_seed(7);
        for len in 0..70 {
            let keys: Vec<u8> = (0..len).map(|_| random.u8(..9)).collect();
            let mut expected: Vec<usize> = (0..len).collect();
            expected.sort_by_key(|&index| keys[index]);
            assert_eq!(merge_sort(len, |left, right| Ok(keys[left].cmp(&keys[right]))).unwrap(), expected);
        }
    }
}
