//! The functions in the `map` namespace.

use foldhash::HashMap;
use scrubjay_atomic::MapKey;

use super::options::Options;
use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("map:merge(map(*)*; map(*)) as map(*)", merge),
    Builtin::new("map:size(map(*)) as xs:integer", |call| Ok(call.map(0).len().into())),
    Builtin::new("map:keys(map(*)) as xs:anyAtomicType*", keys),
    Builtin::new("map:contains(map(*), xs:anyAtomicType) as xs:boolean", contains),
    Builtin::new("map:get(map(*), xs:anyAtomicType) as item()*", get),
    Builtin::new("map:find(item()*, xs:anyAtomicType) as array(*)", find),
    Builtin::new("map:put(map(*), xs:anyAtomicType, item()*) as map(*)", put),
    Builtin::new("map:entry(xs:anyAtomicType, item()*) as map(*)", entry),
    Builtin::new("map:remove(map(*), xs:anyAtomicType*) as map(*)", remove),
    Builtin::new("map:for-each(map(*), function(xs:anyAtomicType, item()*) as item()*) as item()*", for_each),
];

#[derive(Clone, Copy)]
enum Duplicates {
    UseFirst,
    UseLast,
    Combine,
    Reject,
}

const DUPLICATES: &[(&str, Duplicates)] = &[
    ("use-first", Duplicates::UseFirst),
    ("use-last", Duplicates::UseLast),
    ("use-any", Duplicates::UseFirst),
    ("combine", Duplicates::Combine),
    ("reject", Duplicates::Reject),
];

fn key<'a>(call: &Call<'a>, index: usize) -> &'a Atomic {
    call.atomic(index).expect("the parameter is declared as one atomic value")
}

fn merge(call: &Call) -> Result<Sequence> {
    let duplicates = Options::of(call, 1).choice("duplicates", DUPLICATES)?;
    let mut maps = call.arg(0).iter().filter_map(|item| item.as_map().cloned());
    // The first map is shared, so adding a few entries to a large one is cheap.
    let mut merged = maps.next().unwrap_or_default();
    let mut combined: HashMap<MapKey, SequenceBuilder> = HashMap::default();
    for map in maps {
        for (key, value) in map.iter() {
            call.tick()?;
            match (merged.get(key), duplicates) {
                (None, _) | (_, Duplicates::UseLast) => merged.insert(key.clone(), value.clone()),
                (_, Duplicates::UseFirst) => {}
                (Some(first), Duplicates::Combine) => {
                    let values = combined.entry(MapKey(key.clone())).or_default();
                    if values.is_empty() {
                        values.append(first, call.guard())?;
                    }
                    values.append(value, call.guard())?;
                }
                (_, Duplicates::Reject) => {
                    return Err(Error::new("FOJS0003", format!("two of the maps have the key \"{key}\"")));
                }
            }
        }
    }
    for (key, values) in combined {
        merged.insert(key.0, values.finish());
    }
    Ok(merged.into())
}

fn keys(call: &Call) -> Result<Sequence> {
    Ok(call.map(0).iter().map(|(key, _)| key.clone()).collect())
}

fn contains(call: &Call) -> Result<Sequence> {
    Ok(call.map(0).contains(key(call, 1)).into())
}

fn get(call: &Call) -> Result<Sequence> {
    Ok(call.map(0).get(key(call, 1)).cloned().unwrap_or_default())
}

fn find(call: &Call) -> Result<Sequence> {
    let mut found = Array::new();
    search(call, call.arg(0), &mut found)?;
    Ok(found.into())
}

fn search(call: &Call, items: &Sequence, found: &mut Array) -> Result<()> {
    for item in items {
        call.tick()?;
        match &item {
            Item::Array(array) => call.deeper(|| array.iter().try_for_each(|member| search(call, member, found)))?,
            Item::Map(map) => {
                if let Some(value) = map.get(key(call, 1)) {
                    found.push(value.clone());
                }
                call.deeper(|| map.iter().try_for_each(|(_, value)| search(call, value, found)))?;
            }
            _ => {}
        }
    }
    Ok(())
}

fn put(call: &Call) -> Result<Sequence> {
    let mut map = call.map(0).clone();
    map.insert(key(call, 1).clone(), call.arg(2).clone());
    Ok(map.into())
}

fn entry(call: &Call) -> Result<Sequence> {
    let mut map = Map::new();
    map.insert(key(call, 0).clone(), call.arg(1).clone());
    Ok(map.into())
}

fn remove(call: &Call) -> Result<Sequence> {
    let mut map = call.map(0).clone();
    for key in call.atomics(1) {
        call.tick()?;
        map.remove(&key);
    }
    Ok(map.into())
}

fn for_each(call: &Call) -> Result<Sequence> {
    let mut out = SequenceBuilder::new();
    for (key, value) in call.map(0).iter() {
        call.tick()?;
        out.append(&call.invoke(call.function(1), [Sequence::from(key.clone()), value.clone()])?, call.guard())?;
    }
    Ok(out.finish())
}
