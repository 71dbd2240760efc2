//! Functions on dates and times.

use scrubjay_atomic::{DateTime, Duration};

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("dateTime(xs:date?, xs:time?) as xs:dateTime?", combine),
    Builtin::new("year-from-dateTime(xs:dateTime?) as xs:integer?", year),
    Builtin::new("month-from-dateTime(xs:dateTime?) as xs:integer?", month),
    Builtin::new("day-from-dateTime(xs:dateTime?) as xs:integer?", day),
    Builtin::new("hours-from-dateTime(xs:dateTime?) as xs:integer?", hours),
    Builtin::new("minutes-from-dateTime(xs:dateTime?) as xs:integer?", minutes),
    Builtin::new("seconds-from-dateTime(xs:dateTime?) as xs:decimal?", seconds),
    Builtin::new("timezone-from-dateTime(xs:dateTime?) as xs:dayTimeDuration?", timezone),
    Builtin::new("year-from-date(xs:date?) as xs:integer?", year),
    Builtin::new("month-from-date(xs:date?) as xs:integer?", month),
    Builtin::new("day-from-date(xs:date?) as xs:integer?", day),
    Builtin::new("timezone-from-date(xs:date?) as xs:dayTimeDuration?", timezone),
    Builtin::new("hours-from-time(xs:time?) as xs:integer?", hours),
    Builtin::new("minutes-from-time(xs:time?) as xs:integer?", minutes),
    Builtin::new("seconds-from-time(xs:time?) as xs:decimal?", seconds),
    Builtin::new("timezone-from-time(xs:time?) as xs:dayTimeDuration?", timezone),
    Builtin::new("adjust-dateTime-to-timezone(xs:dateTime?; xs:dayTimeDuration?) as xs:dateTime?", adjust),
    Builtin::new("adjust-date-to-timezone(xs:date?; xs:dayTimeDuration?) as xs:date?", adjust),
    Builtin::new("adjust-time-to-timezone(xs:time?; xs:dayTimeDuration?) as xs:time?", adjust),
    Builtin::new("parse-ietf-date(xs:string?) as xs:dateTime?", parse_ietf_date),
];

/// An argument of a date or time type, with its primitive type.
pub(super) fn date_argument(call: &Call, index: usize) -> Option<(DateTime, AtomicType)> {
    match call.atomic(index)? {
        Atomic::DateTime(value, kind) => Some((*value, kind.primitive())),
        _ => None,
    }
}

fn field<T: Into<i64>>(call: &Call, read: fn(DateTime) -> T) -> Result<Sequence> {
    Ok(date_argument(call, 0).map(|(value, _)| Atomic::integer(read(value).into())).into())
}

fn year(call: &Call) -> Result<Sequence> {
    field(call, |value| value.year)
}

fn month(call: &Call) -> Result<Sequence> {
    field(call, |value| value.month)
}

fn day(call: &Call) -> Result<Sequence> {
    field(call, |value| value.day)
}

fn hours(call: &Call) -> Result<Sequence> {
    field(call, |value| value.hour)
}

fn minutes(call: &Call) -> Result<Sequence> {
    field(call, |value| value.minute)
}

fn seconds(call: &Call) -> Result<Sequence> {
    Ok(date_argument(call, 0).map(|(value, _)| Atomic::Decimal(value.seconds())).into())
}

fn timezone(call: &Call) -> Result<Sequence> {
    Ok(date_argument(call, 0).and_then(|(value, _)| value.timezone).map(Atomic::timezone).into())
}

fn combine(call: &Call) -> Result<Sequence> {
    let (Some((date, _)), Some((time, _))) = (date_argument(call, 0), date_argument(call, 1)) else {
        return Ok(Sequence::empty());
    };
    if date.timezone.zip(time.timezone).is_some_and(|(first, second)| first != second) {
        return Err(Error::new("FORG0008", "the date and the time have different timezones"));
    }
    let timezone = date.timezone.or(time.timezone);
    let combined = DateTime { year: date.year, month: date.month, day: date.day, timezone, ..time };
    Ok(Atomic::DateTime(combined, AtomicType::DateTime).into())
}

fn adjust(call: &Call) -> Result<Sequence> {
    let Some((value, kind)) = date_argument(call, 0) else {
        return Ok(Sequence::empty());
    };
    let timezone = if call.has(1) {
        super::durations::duration_argument(call, 1).as_ref().map(Duration::to_timezone).transpose()?
    } else {
        Some(call.timezone())
    };
    Ok(Atomic::DateTime(value.adjust(kind, timezone)?, kind).into())
}

fn parse_ietf_date(call: &Call) -> Result<Sequence> {
    let parsed = call.opt_str(0).map(DateTime::parse_ietf).transpose()?;
    Ok(parsed.map(|value| Atomic::DateTime(value, AtomicType::DateTime)).into())
}
