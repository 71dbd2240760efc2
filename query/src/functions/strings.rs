//! Functions that build, measure and transform strings.

use std::borrow::Cow;
use std::fmt::Write;

use scrubjay_atomic::{NormalizationForm, strings, text};

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("codepoints-to-string(xs:integer*) as xs:string", codepoints_to_string),
    Builtin::new("string-to-codepoints(xs:string?) as xs:integer*", string_to_codepoints),
    Builtin::new("concat(xs:anyAtomicType?, xs:anyAtomicType?...) as xs:string", concat),
    Builtin::new("string-join(xs:anyAtomicType*; xs:string) as xs:string", string_join),
    Builtin::new("substring(xs:string?, xs:double; xs:double) as xs:string", substring),
    Builtin::new("string-length(xs:string?) as xs:integer", |call| Ok(strings::length(call.str(0)).into()))
        .defaults_to_string(),
    Builtin::new("normalize-space(xs:string?) as xs:string", |call| Ok(edited(call, text::collapse(call.str(0)))))
        .defaults_to_string(),
    Builtin::new("normalize-unicode(xs:string?; xs:string) as xs:string", normalize_unicode),
    Builtin::new("upper-case(xs:string?) as xs:string", |call| Ok(change_case(call.str(0), strings::push_upper_case))),
    Builtin::new("lower-case(xs:string?) as xs:string", |call| Ok(change_case(call.str(0), strings::push_lower_case))),
    Builtin::new("translate(xs:string?, xs:string, xs:string) as xs:string", translate),
];

/// The result of editing the first argument. A borrow of all of it shares its text.
fn edited(call: &Call, result: Cow<'_, str>) -> Sequence {
    match result {
        Cow::Borrowed(part) if part.len() == call.str(0).len() => call.string(0).into(),
        _ => Str::from(result).into(),
    }
}

fn codepoints_to_string(call: &Call) -> Result<Sequence> {
    let mut result = String::new();
    for code in call.atomics(0) {
        call.tick()?;
        let character = code.as_i64().and_then(|code| u32::try_from(code).ok()).and_then(char::from_u32);
        let Some(character) = character.filter(|c| text::is_xml_char(*c)) else {
            return Err(Error::new("FOCH0001", format!("{code} is not the code point of an XML character")));
        };
        result.push(character);
    }
    Ok(result.into())
}

fn string_to_codepoints(call: &Call) -> Result<Sequence> {
    let mut codes = SequenceBuilder::new();
    for character in call.str(0).chars() {
        call.tick()?;
        codes.push(Atomic::integer(i64::from(u32::from(character))));
    }
    Ok(codes.finish())
}

fn append(result: &mut Str, value: &Atomic) {
    match value.as_str() {
        Some(text) => result.push_str(text),
        None => write!(result, "{value}").expect("writing to a string cannot fail"),
    }
}

fn concat(call: &Call) -> Result<Sequence> {
    let values = || (0..call.arity()).filter_map(|index| call.atomic(index));
    let length: usize = values().filter_map(Atomic::as_str).map(str::len).sum();
    call.reserve(length)?;
    let mut result = Str::with_capacity(length);
    for value in values() {
        append(&mut result, value);
    }
    Ok(result.into())
}

fn string_join(call: &Call) -> Result<Sequence> {
    let separator = call.str(1);
    let mut result = Str::new();
    for (index, value) in call.atomics(0).enumerate() {
        call.tick()?;
        if index > 0 {
            result.push_str(separator);
        }
        append(&mut result, &value);
        call.reserve(result.len())?;
    }
    Ok(result.into())
}

fn substring(call: &Call) -> Result<Sequence> {
    let part = strings::substring(call.str(0), call.double(1), call.has(2).then(|| call.double(2)));
    Ok(edited(call, Cow::Borrowed(part)))
}

fn normalize_unicode(call: &Call) -> Result<Sequence> {
    let input = call.str(0);
    let form = text::trim(call.opt_str(1).unwrap_or("NFC")).to_ascii_uppercase();
    let normalized = match NormalizationForm::named(&form) {
        Some(form) => form.normalize(input),
        None if form.is_empty() => Cow::Borrowed(input),
        None => return Err(Error::new("FOCH0003", format!("the normalization form \"{form}\" is not supported"))),
    };
    Ok(edited(call, normalized))
}

fn change_case(input: &str, push: fn(&str, &mut String)) -> Sequence {
    let mut changed = String::with_capacity(input.len());
    push(input, &mut changed);
    changed.into()
}

fn translate(call: &Call) -> Result<Sequence> {
    let result = strings::translate(call.str(0), call.str(1), call.str(2));
    call.reserve(result.len())?;
    Ok(edited(call, result))
}
