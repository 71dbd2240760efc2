//! Functions that format numbers, dates and times by a picture string.

use scrubjay_atomic::{DateOptions, format_date, format_integer, text};

use super::dates::date_argument;
use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("format-integer(xs:integer?, xs:string; xs:string?) as xs:string", integer),
    Builtin::new("format-number(xs:numeric?, xs:string; xs:string?) as xs:string", number).resolving_names(),
    Builtin::new("format-dateTime(xs:dateTime?, xs:string) as xs:string?", date),
    Builtin::new("format-dateTime(xs:dateTime?, xs:string, xs:string?, xs:string?, xs:string?) as xs:string?", date)
        .resolving_names(),
    Builtin::new("format-date(xs:date?, xs:string) as xs:string?", date),
    Builtin::new("format-date(xs:date?, xs:string, xs:string?, xs:string?, xs:string?) as xs:string?", date)
        .resolving_names(),
    Builtin::new("format-time(xs:time?, xs:string) as xs:string?", date),
    Builtin::new("format-time(xs:time?, xs:string, xs:string?, xs:string?, xs:string?) as xs:string?", date)
        .resolving_names(),
];

fn integer(call: &Call) -> Result<Sequence> {
    match call.atomic(0).and_then(Atomic::to_bigint) {
        Some(value) => Ok(format_integer(&value, call.str(1), call.str(2))?.into()),
        None => Ok("".into()),
    }
}

/// An optional argument that holds a lexical QName or `Q{namespace}local`.
fn name_argument(call: &Call, index: usize, code: &str) -> Result<Option<QName>> {
    let Some(lexical) = call.opt_str(index) else {
        return Ok(None);
    };
    match call.statics().resolve_name(text::trim(lexical)) {
        Some(name) => Ok(Some(name)),
        None => Err(Error::new(code, format!("\"{lexical}\" is not a valid name, or its prefix is not declared"))),
    }
}

fn number(call: &Call) -> Result<Sequence> {
    let name = name_argument(call, 2, "FODF1280")?;
    let Some(format) = call.statics().decimal_format(name.as_ref()) else {
        return Err(Error::new("FODF1280", format!("no decimal format is named \"{}\"", call.str(2))));
    };
    let value = call.atomic(0).cloned().unwrap_or(Atomic::Double(f64::NAN));
    Ok(format.format(&value, call.str(1))?.into())
}

fn date(call: &Call) -> Result<Sequence> {
    let Some((value, kind)) = date_argument(call, 0) else {
        return Ok(Sequence::empty());
    };
    let calendar = name_argument(call, 3, "FOFD1340")?;
    let options = DateOptions { language: call.str(2), calendar: calendar.as_ref(), place: call.str(4) };
    Ok(format_date(&value, kind, call.str(1), &options, &|length| call.reserve(length))?.into())
}
