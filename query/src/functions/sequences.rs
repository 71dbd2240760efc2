//! Functions that count, cut, rearrange and search sequences.

use hashbrown::HashTable;
use scrubjay_atomic::{Rounding, deep_equal, equality_hash, equality_hash_without_floats};

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("empty(item()*) as xs:boolean", |call| Ok(call.arg(0).is_empty().into())),
    Builtin::new("exists(item()*) as xs:boolean", |call| Ok((!call.arg(0).is_empty()).into())),
    Builtin::new("count(item()*) as xs:integer", |call| Ok(call.arg(0).len().into())),
    Builtin::new("head(item()*) as item()?", |call| Ok(call.arg(0).first().into())),
    Builtin::new("tail(item()*) as item()*", |call| Ok(call.arg(0).subsequence(1, usize::MAX))),
    Builtin::new("unordered(item()*) as item()*", |call| Ok(call.arg(0).clone())),
    Builtin::new("insert-before(item()*, xs:integer, item()*) as item()*", insert_before),
    Builtin::new("remove(item()*, xs:integer) as item()*", remove),
    Builtin::new("reverse(item()*) as item()*", reverse),
    Builtin::new("subsequence(item()*, xs:double; xs:double) as item()*", subsequence),
    Builtin::new("distinct-values(xs:anyAtomicType*; xs:string) as xs:anyAtomicType*", distinct_values),
    Builtin::new("index-of(xs:anyAtomicType*, xs:anyAtomicType; xs:string) as xs:integer*", index_of),
];

/// The sequence with `inserted` in place of the `removed` items from index `at` on.
fn splice(call: &Call, at: usize, removed: usize, inserted: &Sequence) -> Result<Sequence> {
    let before = call.arg(0).subsequence(0, at);
    let after = call.arg(0).subsequence(at.saturating_add(removed), usize::MAX);
    Sequence::concatenate(&[before, inserted.clone(), after], call.guard())
}

fn insert_before(call: &Call) -> Result<Sequence> {
    let at = usize::try_from(call.integer(1).max(1) - 1).unwrap_or(usize::MAX);
    splice(call, at, 0, call.arg(2))
}

fn remove(call: &Call) -> Result<Sequence> {
    match usize::try_from(call.integer(1)) {
        Ok(position) if (1..=call.arg(0).len()).contains(&position) => {
            splice(call, position - 1, 1, &Sequence::empty())
        }
        _ => Ok(call.arg(0).clone()),
    }
}

fn reverse(call: &Call) -> Result<Sequence> {
    call.reserve(call.arg(0).len().saturating_mul(size_of::<Item>()))?;
    let mut out = SequenceBuilder::new();
    for item in call.arg(0).iter().rev() {
        call.tick()?;
        out.push(item);
    }
    Ok(out.finish())
}

fn subsequence(call: &Call) -> Result<Sequence> {
    let start = Rounding::HalfUp.whole(call.double(1));
    let end = if call.has(2) { start + Rounding::HalfUp.whole(call.double(2)) } else { f64::INFINITY };
    if start.is_nan() || end.is_nan() {
        return Ok(Sequence::empty());
    }
    // The casts saturate at both ends.
    let (first, end) = ((start as usize).max(1), end as usize);
    Ok(call.arg(0).subsequence(first - 1, end.saturating_sub(first)))
}

fn distinct_values(call: &Call) -> Result<Sequence> {
    let (collation, timezone) = (call.collation(1)?, call.timezone());
    if call.arg(0).as_range().is_some() {
        return Ok(call.arg(0).clone());
    }
    let has_floats = call.atomics(0).any(|value| matches!(value, Atomic::Float(_)));
    let mut seen: HashTable<(u64, Atomic)> = HashTable::new();
    let mut out = SequenceBuilder::new();
    for value in call.atomics(0) {
        call.tick()?;
        let hash = if has_floats {
            equality_hash(&value, &collation, timezone)
        } else {
            equality_hash_without_floats(&value, &collation, timezone)
        };
        if seen.find(hash, |known| known.0 == hash && deep_equal(&known.1, &value, &collation, timezone)).is_none() {
            seen.insert_unique(hash, (hash, value.clone()), |known| known.0);
            out.push(value);
        }
    }
    Ok(out.finish())
}

fn index_of(call: &Call) -> Result<Sequence> {
    let (collation, timezone) = (call.collation(2)?, call.timezone());
    let mut out = SequenceBuilder::new();
    if let Some(wanted) = call.atomic(1).filter(|wanted| !wanted.is_nan()) {
        for (index, value) in call.atomics(0).enumerate() {
            call.tick()?;
            if deep_equal(&value, wanted, &collation, timezone) {
                out.push(index + 1);
            }
        }
    }
    Ok(out.finish())
}
