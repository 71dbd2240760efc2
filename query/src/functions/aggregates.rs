//! `fn:sum`, `fn:avg`, `fn:min` and `fn:max`.

use std::cmp::Ordering;

use scrubjay_atomic::{ArithmeticOp, arithmetic, order};

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("sum(xs:anyAtomicType*) as xs:anyAtomicType", sum),
    Builtin::new("sum(xs:anyAtomicType*, xs:anyAtomicType?) as xs:anyAtomicType?", sum),
    Builtin::new("avg(xs:anyAtomicType*) as xs:anyAtomicType?", avg),
    Builtin::new("min(xs:anyAtomicType*; xs:string) as xs:anyAtomicType?", |call| extreme(call, Ordering::Less)),
    Builtin::new("max(xs:anyAtomicType*; xs:string) as xs:anyAtomicType?", |call| extreme(call, Ordering::Greater)),
];

fn untyped_to_double(value: Atomic) -> Result<Atomic> {
    if matches!(value, Atomic::Untyped(_)) { value.cast(AtomicType::Double) } else { Ok(value) }
}

/// The type that all values of one sum must share.
fn summand_type(value: &Atomic) -> Result<AtomicType> {
    if value.is_numeric() {
        return Ok(AtomicType::Numeric);
    }
    match value.atomic_type() {
        kind @ (AtomicType::YearMonthDuration | AtomicType::DayTimeDuration) => Ok(kind),
        other => Err(Error::new("FORG0006", format!("values of type {other} cannot be added up"))),
    }
}

/// The sum of the first argument, unless that is empty.
fn total(call: &Call) -> Result<Option<Atomic>> {
    let mut values = call.atomics(0).map(untyped_to_double);
    let Some(mut total) = values.next().transpose()? else {
        return Ok(None);
    };
    let kind = summand_type(&total)?;
    for value in values {
        call.tick()?;
        let value = value?;
        if let (Atomic::Double(total), Atomic::Double(value)) = (&mut total, &value) {
            *total += *value;
            continue;
        }
        if summand_type(&value)? != kind {
            let message = format!("{} cannot be added to {}", value.atomic_type(), total.atomic_type());
            return Err(Error::new("FORG0006", message));
        }
        total = arithmetic(ArithmeticOp::Add, &total, &value, call.timezone())?;
    }
    Ok(Some(total))
}

fn sum(call: &Call) -> Result<Sequence> {
    Ok(match total(call)? {
        Some(total) => total.into(),
        None if call.has(1) => call.arg(1).clone(),
        None => Atomic::integer(0).into(),
    })
}

fn avg(call: &Call) -> Result<Sequence> {
    let Some(total) = total(call)? else {
        return Ok(Sequence::empty());
    };
    let count = Atomic::from(call.arg(0).len());
    Ok(arithmetic(ArithmeticOp::Divide, &total, &count, call.timezone())?.into())
}

/// The first value that no other lies beyond in `direction`, promoted to the type that all share.
fn extreme(call: &Call, direction: Ordering) -> Result<Sequence> {
    let (collation, timezone) = (call.collation(1)?, call.timezone());
    if call.arg(0).as_range().is_some() {
        return Ok(if direction.is_lt() { call.arg(0).first() } else { call.arg(0).last() }.into());
    }
    let mut best: Option<Atomic> = None;
    let mut promotion = None;
    for value in call.atomics(0) {
        call.tick()?;
        let value = untyped_to_double(value)?;
        promotion = match value {
            Atomic::Double(_) => Some(AtomicType::Double),
            Atomic::Float(_) => promotion.or(Some(AtomicType::Float)),
            Atomic::String(..) => Some(AtomicType::String),
            _ => promotion,
        };
        // The first value is compared with itself, which finds a type that has no order.
        let ordering = order(&value, best.as_ref().unwrap_or(&value), &collation, timezone)
            .map_err(|error| Error::new("FORG0006", error.message()))?;
        if best.is_none() || ordering == Some(direction) || value.is_nan() {
            best = Some(value);
        }
    }
    Ok(match (best, promotion) {
        (Some(best), Some(kind)) if !best.is_instance_of(kind) => best.cast(kind)?.into(),
        (best, _) => best.into(),
    })
}
