//! The functions in the `array` namespace, apart from `array:sort`.

use super::prelude::*;
use crate::value::visit_flattened;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("array:size(array(*)) as xs:integer", |call| Ok(call.array(0).len().into())),
    Builtin::new("array:get(array(*), xs:integer) as item()*", |call| call.array(0).member(call.integer(1)).cloned()),
    Builtin::new("array:put(array(*), xs:integer, item()*) as array(*)", put),
    Builtin::new("array:append(array(*), item()*) as array(*)", append),
    Builtin::new("array:subarray(array(*), xs:integer; xs:integer) as array(*)", subarray),
    Builtin::new("array:remove(array(*), xs:integer*) as array(*)", remove),
    Builtin::new("array:insert-before(array(*), xs:integer, item()*) as array(*)", insert_before),
    Builtin::new("array:head(array(*)) as item()*", |call| call.array(0).member(1).cloned()),
    Builtin::new("array:tail(array(*)) as array(*)", tail),
    Builtin::new("array:reverse(array(*)) as array(*)", reverse),
    Builtin::new("array:join(array(*)*) as array(*)", join),
    Builtin::new("array:flatten(item()*) as item()*", flatten),
    Builtin::new("array:for-each(array(*), function(item()*) as item()*) as array(*)", for_each),
    Builtin::new("array:filter(array(*), function(item()*) as xs:boolean) as array(*)", filter),
    Builtin::new("array:fold-left(array(*), item()*, function(item()*, item()*) as item()*) as item()*", fold_left),
    Builtin::new("array:fold-right(array(*), item()*, function(item()*, item()*) as item()*) as item()*", fold_right),
    Builtin::new(
        "array:for-each-pair(array(*), array(*), function(item()*, item()*) as item()*) as array(*)",
        for_each_pair,
    ),
];

/// The index of a member that must exist.
fn member_index(array: &Array, position: i64) -> Result<usize> {
    array.member(position).map(|_| position as usize - 1)
}

/// The number of members before `position`, which may lie just past the end.
fn members_before(array: &Array, position: i64) -> Result<usize> {
    if position == array.len() as i64 + 1 { Ok(array.len()) } else { member_index(array, position) }
}

/// `array` with more members at its end.
fn extended<'v>(call: &Call, mut array: Array, members: impl Iterator<Item = &'v Sequence>) -> Result<Array> {
    for member in members {
        call.tick()?;
        array.push(member.clone());
    }
    Ok(array)
}

fn put(call: &Call) -> Result<Sequence> {
    let mut array = call.array(0).clone();
    array.set(member_index(call.array(0), call.integer(1))?, call.arg(2).clone());
    Ok(array.into())
}

fn append(call: &Call) -> Result<Sequence> {
    let mut array = call.array(0).clone();
    array.push(call.arg(1).clone());
    Ok(array.into())
}

fn subarray(call: &Call) -> Result<Sequence> {
    let array = call.array(0);
    let start = members_before(array, call.integer(1))?;
    let mut end = array.len();
    if call.has(2) {
        let len = call.integer(2);
        if len < 0 {
            return Err(Error::new("FOAY0002", format!("a subarray cannot have the length {len}")));
        }
        end = members_before(array, call.integer(1).saturating_add(len))?;
    }
    Ok(array.slice(start, end - start).into())
}

fn remove(call: &Call) -> Result<Sequence> {
    let array = call.array(0);
    let mut stays = vec![true; array.len()];
    for position in call.atomics(1) {
        stays[member_index(array, position.number() as i64)?] = false;
    }
    let untouched = stays.iter().take_while(|stays| **stays).count();
    let rest = (untouched..array.len()).filter(|&index| stays[index]).filter_map(|index| array.get(index));
    Ok(extended(call, array.slice(0, untouched), rest)?.into())
}

fn insert_before(call: &Call) -> Result<Sequence> {
    let array = call.array(0);
    let index = members_before(array, call.integer(1))?;
    let mut front = array.slice(0, index);
    front.push(call.arg(2).clone());
    Ok(extended(call, front, array.slice(index, usize::MAX).iter())?.into())
}

fn tail(call: &Call) -> Result<Sequence> {
    call.array(0).member(1)?;
    Ok(call.array(0).slice(1, usize::MAX).into())
}

fn reverse(call: &Call) -> Result<Sequence> {
    Ok(extended(call, Array::new(), call.array(0).iter().rev())?.into())
}

fn join(call: &Call) -> Result<Sequence> {
    let mut arrays = call.arg(0).iter().filter_map(|item| item.as_array().cloned());
    let mut joined = arrays.next().unwrap_or_default();
    for array in arrays {
        joined = extended(call, joined, array.iter())?;
    }
    Ok(joined.into())
}

fn flatten(call: &Call) -> Result<Sequence> {
    let mut out = SequenceBuilder::new();
    visit_flattened(call.arg(0), call.guard(), &mut |item| {
        out.push(item);
        Ok(())
    })?;
    Ok(out.finish())
}

fn for_each(call: &Call) -> Result<Sequence> {
    let mut out = Array::new();
    for member in call.array(0).iter() {
        call.tick()?;
        out.push(call.invoke(call.function(1), [member.clone()])?);
    }
    Ok(out.into())
}

fn filter(call: &Call) -> Result<Sequence> {
    let mut out = Array::new();
    for member in call.array(0).iter() {
        call.tick()?;
        if call.invoke(call.function(1), [member.clone()])?.effective_boolean()? {
            out.push(member.clone());
        }
    }
    Ok(out.into())
}

fn fold_left(call: &Call) -> Result<Sequence> {
    call.array(0).iter().try_fold(call.arg(1).clone(), |so_far, member| {
        call.tick()?;
        call.invoke(call.function(2), [so_far, member.clone()])
    })
}

fn fold_right(call: &Call) -> Result<Sequence> {
    call.array(0).iter().try_rfold(call.arg(1).clone(), |so_far, member| {
        call.tick()?;
        call.invoke(call.function(2), [member.clone(), so_far])
    })
}

fn for_each_pair(call: &Call) -> Result<Sequence> {
    let mut out = Array::new();
    for (left, right) in call.array(0).iter().zip(call.array(1).iter()) {
        call.tick()?;
        out.push(call.invoke(call.function(2), [left.clone(), right.clone()])?);
    }
    Ok(out.into())
}
