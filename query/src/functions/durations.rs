//! Functions that take the components out of a duration.

use scrubjay_atomic::Duration;

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("years-from-duration(xs:duration?) as xs:integer?", |call| {
        component(call, |d| i64::from(d.months() / 12))
    }),
    Builtin::new("months-from-duration(xs:duration?) as xs:integer?", |call| {
        component(call, |d| i64::from(d.months() % 12))
    }),
    Builtin::new("days-from-duration(xs:duration?) as xs:integer?", |call| {
        component(call, |d| d.days_hours_minutes()[0])
    }),
    Builtin::new("hours-from-duration(xs:duration?) as xs:integer?", |call| {
        component(call, |d| d.days_hours_minutes()[1])
    }),
    Builtin::new("minutes-from-duration(xs:duration?) as xs:integer?", |call| {
        component(call, |d| d.days_hours_minutes()[2])
    }),
    Builtin::new("seconds-from-duration(xs:duration?) as xs:decimal?", |call| component(call, |d| d.seconds())),
];

pub(super) fn duration_argument(call: &Call, index: usize) -> Option<Duration> {
    match call.atomic(index)? {
        Atomic::Duration(value, _) => Some(*value),
        _ => None,
    }
}

fn component<T: Into<Atomic>>(call: &Call, read: fn(Duration) -> T) -> Result<Sequence> {
    let value: Option<Atomic> = duration_argument(call, 0).map(|duration| read(duration).into());
    Ok(value.into())
}
