//! Functions that compare strings, or look for one in another, by a collation.

use scrubjay_atomic::text;

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("compare(xs:string?, xs:string?; xs:string) as xs:integer?", compare),
    Builtin::new("codepoint-equal(xs:string?, xs:string?) as xs:boolean?", |call| {
        Ok(call.opt_str(0).zip(call.opt_str(1)).map(|(left, right)| left == right).into())
    }),
    Builtin::new("collation-key(xs:string; xs:string) as xs:base64Binary", collation_key),
    Builtin::new("contains-token(xs:string*, xs:string; xs:string) as xs:boolean", contains_token),
    Builtin::new("contains(xs:string?, xs:string?; xs:string) as xs:boolean", |call| {
        Ok(call.collation(2)?.contains(call.str(0), call.str(1)).into())
    }),
    Builtin::new("starts-with(xs:string?, xs:string?; xs:string) as xs:boolean", |call| {
        Ok(call.collation(2)?.starts_with(call.str(0), call.str(1)).into())
    }),
    Builtin::new("ends-with(xs:string?, xs:string?; xs:string) as xs:boolean", |call| {
        Ok(call.collation(2)?.ends_with(call.str(0), call.str(1)).into())
    }),
    Builtin::new("substring-before(xs:string?, xs:string?; xs:string) as xs:string", |call| {
        Ok(call.collation(2)?.before(call.str(0), call.str(1)).into())
    }),
    Builtin::new("substring-after(xs:string?, xs:string?; xs:string) as xs:string", |call| {
        Ok(call.collation(2)?.after(call.str(0), call.str(1)).into())
    }),
];

fn compare(call: &Call) -> Result<Sequence> {
    let collation = call.collation(2)?;
    let operands = call.opt_str(0).zip(call.opt_str(1));
    Ok(operands.map(|(left, right)| collation.compare(left, right) as i64).into())
}

fn collation_key(call: &Call) -> Result<Sequence> {
    let key = call.collation(1)?.key(call.str(0));
    Ok(Atomic::Binary(key.into(), AtomicType::Base64Binary).into())
}

fn contains_token(call: &Call) -> Result<Sequence> {
    let collation = call.collation(2)?;
    let wanted = text::trim(call.str(1));
    if !wanted.is_empty() {
        for value in call.atomics(0) {
            call.tick()?;
            if text::tokens(&value.text()).any(|token| collation.equal(token, wanted)) {
                return Ok(true.into());
            }
        }
    }
    Ok(false.into())
}
