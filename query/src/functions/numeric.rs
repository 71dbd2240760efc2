//! Functions on numbers of every type.

use scrubjay_atomic::Rounding;

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("number(xs:anyAtomicType?) as xs:double", |call| {
        Ok(call.atomic(0).map_or(f64::NAN, Atomic::number).into())
    })
    .defaults_to_context(),
    Builtin::new("abs(xs:numeric?) as xs:numeric?", |call| Ok(call.atomic(0).map(Atomic::abs).transpose()?.into())),
    Builtin::new("ceiling(xs:numeric?) as xs:numeric?", |call| round(call, Rounding::Ceiling)),
    Builtin::new("floor(xs:numeric?) as xs:numeric?", |call| round(call, Rounding::Floor)),
    Builtin::new("round(xs:numeric?; xs:integer) as xs:numeric?", |call| round(call, Rounding::HalfUp)),
    Builtin::new("round-half-to-even(xs:numeric?; xs:integer) as xs:numeric?", |call| round(call, Rounding::HalfEven)),
];

fn round(call: &Call, mode: Rounding) -> Result<Sequence> {
    let precision = if call.has(1) { call.integer(1) } else { 0 };
    Ok(call.atomic(0).map(|value| value.round(mode, precision)).transpose()?.into())
}
