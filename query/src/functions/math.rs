//! The trigonometric and exponential functions of the `math` namespace.

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("math:pi() as xs:double", |_| Ok(std::f64::consts::PI.into())),
    Builtin::new("math:exp(xs:double?) as xs:double?", |call| apply(call, f64::exp)),
    Builtin::new("math:exp10(xs:double?) as xs:double?", |call| apply(call, |x| 10f64.powf(x))),
    Builtin::new("math:log(xs:double?) as xs:double?", |call| apply(call, f64::ln)),
    Builtin::new("math:log10(xs:double?) as xs:double?", |call| apply(call, f64::log10)),
    Builtin::new("math:pow(xs:double?, xs:numeric) as xs:double?", |call| apply(call, |x| x.powf(call.double(1)))),
    Builtin::new("math:sqrt(xs:double?) as xs:double?", |call| apply(call, f64::sqrt)),
    Builtin::new("math:sin(xs:double?) as xs:double?", |call| apply(call, f64::sin)),
    Builtin::new("math:cos(xs:double?) as xs:double?", |call| apply(call, f64::cos)),
    Builtin::new("math:tan(xs:double?) as xs:double?", |call| apply(call, f64::tan)),
    Builtin::new("math:asin(xs:double?) as xs:double?", |call| apply(call, f64::asin)),
    Builtin::new("math:acos(xs:double?) as xs:double?", |call| apply(call, f64::acos)),
    Builtin::new("math:atan(xs:double?) as xs:double?", |call| apply(call, f64::atan)),
    Builtin::new("math:atan2(xs:double, xs:double) as xs:double", |call| apply(call, |y| y.atan2(call.double(1)))),
];

fn apply(call: &Call, function: impl FnOnce(f64) -> f64) -> Result<Sequence> {
    Ok(call.atomic(0).and_then(Atomic::to_f64).map(function).into())
}
