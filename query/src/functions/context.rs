//! Functions that read the dynamic and the static context.

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("position() as xs:integer", |call| call.focus.number(call.focus.position)).with(Effects::POSITION),
    Builtin::new("last() as xs:integer", |call| call.focus.number(call.focus.size)).with(Effects::SIZE),
    Builtin::new("current-dateTime() as xs:dateTimeStamp", |call| now(call, AtomicType::DateTimeStamp))
        .with(Effects::CLOCK),
    Builtin::new("current-date() as xs:date", |call| now(call, AtomicType::Date)).with(Effects::CLOCK),
    Builtin::new("current-time() as xs:time", |call| now(call, AtomicType::Time)).with(Effects::CLOCK),
    Builtin::new("implicit-timezone() as xs:dayTimeDuration", |call| Ok(Atomic::timezone(call.timezone()).into())),
    Builtin::new("default-collation() as xs:string", |call| Ok(call.statics().default_collation().uri().into())),
    Builtin::new("default-language() as xs:language", |_| Ok(Atomic::String("en".into(), AtomicType::Language).into())),
    Builtin::new("static-base-uri() as xs:anyURI?", |call| Ok(call.statics().base_uri().map(Atomic::any_uri).into())),
];

fn now(call: &Call, part: AtomicType) -> Result<Sequence> {
    Atomic::DateTime(call.now(), AtomicType::DateTimeStamp).cast(part).map(Sequence::from)
}
