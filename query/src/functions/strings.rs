//! Functions that build, measure and transform strings.

use std::borrow::Cow;
use std::fmt::Write;

use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};
use scrubjay_atomic::{Rounding, text};

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("codepoints-to-string(xs:integer*) as xs:string", codepoints_to_string),
    Builtin::new("string-to-codepoints(xs:string?) as xs:integer*", string_to_codepoints),
    Builtin::new("concat(xs:anyAtomicType?, xs:anyAtomicType?...) as xs:string", concat),
    Builtin::new("string-join(xs:anyAtomicType*; xs:string) as xs:string", string_join),
    Builtin::new("substring(xs:string?, xs:double; xs:double) as xs:string", substring),
    Builtin::new("string-length(xs:string?) as xs:integer", |call| Ok(call.str(0).chars().count().into()))
        .defaults_to_string(),
    Builtin::new("normalize-space(xs:string?) as xs:string", |call| Ok(edited(call, text::collapse(call.str(0)))))
        .defaults_to_string(),
    Builtin::new("normalize-unicode(xs:string?; xs:string) as xs:string", normalize_unicode),
    Builtin::new("upper-case(xs:string?) as xs:string", |call| {
        Ok(change_case(call.str(0), Str::to_ascii_uppercase, str::to_uppercase))
    }),
    Builtin::new("lower-case(xs:string?) as xs:string", |call| {
        Ok(change_case(call.str(0), Str::to_ascii_lowercase, str::to_lowercase))
    }),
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

/// The byte at which the character after the first `count` starts, or the end of the text.
fn offset_after(text: &str, count: usize) -> usize {
    match text.as_bytes().get(..count) {
        None => text.len(),
        Some(head) if head.is_ascii() => count,
        Some(_) => text.char_indices().nth(count).map_or(text.len(), |(offset, _)| offset),
    }
}

/// The characters at the positions from `start` up to but not including `end`, counted from 1.
fn characters_between(text: &str, start: f64, end: f64) -> &str {
    if start.is_nan() || end.is_nan() {
        return "";
    }
    // These casts saturate, which takes care of negative and infinite positions.
    let (skipped, last) = ((start - 1.0) as usize, (end - 1.0) as usize);
    let rest = &text[offset_after(text, skipped)..];
    &rest[..offset_after(rest, last.saturating_sub(skipped))]
}

fn substring(call: &Call) -> Result<Sequence> {
    let start = Rounding::HalfUp.whole(call.double(1));
    let end = if call.has(2) { start + Rounding::HalfUp.whole(call.double(2)) } else { f64::INFINITY };
    Ok(edited(call, Cow::Borrowed(characters_between(call.str(0), start, end))))
}

fn normalize_unicode(call: &Call) -> Result<Sequence> {
    let input = call.str(0);
    let form = text::trim(call.opt_str(1).unwrap_or("NFC")).to_ascii_uppercase();
    let normalized = match form.as_str() {
        "" => Cow::Borrowed(input),
        "NFC" => ComposingNormalizerBorrowed::new_nfc().normalize(input),
        "NFKC" => ComposingNormalizerBorrowed::new_nfkc().normalize(input),
        "NFD" => DecomposingNormalizerBorrowed::new_nfd().normalize(input),
        "NFKD" => DecomposingNormalizerBorrowed::new_nfkd().normalize(input),
        _ => return Err(Error::new("FOCH0003", format!("the normalization form \"{form}\" is not supported"))),
    };
    Ok(edited(call, normalized))
}

fn change_case(input: &str, ascii: fn(&Str) -> Str, unicode: fn(&str) -> String) -> Sequence {
    if input.len() <= Str::INLINE_LIMIT && input.is_ascii() {
        ascii(&Str::from(input)).into()
    } else {
        unicode(input).into()
    }
}

fn translate(call: &Call) -> Result<Sequence> {
    let (input, from, to) = (call.str(0), call.str(1), call.str(2));
    let result = if from.is_ascii() && to.is_ascii() {
        translate_ascii(input, from, to)
    } else {
        translate_any(input, from, to)
    };
    call.reserve(result.len())?;
    Ok(edited(call, result))
}

/// Translates by a table, when only ASCII characters are replaced and by ASCII characters.
fn translate_ascii<'a>(input: &'a str, from: &str, to: &str) -> Cow<'a, str> {
    const KEEP: u8 = 0x80;
    const DROP: u8 = 0x81;
    let mut table = [KEEP; 256];
    // Backwards, so that the first of several mentions of a character wins.
    for (index, byte) in from.bytes().enumerate().rev() {
        table[usize::from(byte)] = to.as_bytes().get(index).copied().unwrap_or(DROP);
    }
    let mut result = String::new();
    let mut copied = 0;
    for (offset, byte) in input.bytes().enumerate() {
        let replacement = table[usize::from(byte)];
        if replacement != KEEP {
            result.reserve(input.len() - copied);
            result.push_str(&input[copied..offset]);
            result.extend((replacement != DROP).then_some(char::from(replacement)));
            copied = offset + 1;
        }
    }
    if copied == 0 { Cow::Borrowed(input) } else { Cow::Owned(result + &input[copied..]) }
}

fn translate_any<'a>(input: &'a str, from: &str, to: &str) -> Cow<'a, str> {
    let replacements = to.chars().map(Some).chain(std::iter::repeat(None));
    let mut table: Vec<(char, Option<char>)> = from.chars().zip(replacements).collect();
    table.sort_by_key(|entry| entry.0);
    table.dedup_by_key(|entry| entry.0);
    let replace = |c: char| table.binary_search_by_key(&c, |entry| entry.0).map_or(Some(c), |index| table[index].1);
    Cow::Owned(input.chars().filter_map(replace).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_positions_in_characters() {
        assert_eq!(characters_between("añb𝄞c", 2.0, 5.0), "ñb𝄞");
        assert_eq!(characters_between("abc", -3.0, 2.0), "a");
        assert_eq!(characters_between("abc", f64::NEG_INFINITY, f64::INFINITY), "abc");
        assert_eq!(characters_between("abc", 1.0, f64::NAN), "");
        assert_eq!(characters_between("abc", 3.0, 2.0), "");
    }

    #[test]
    fn both_translations_agree() {
        for (input, from, to, expected) in
            [("-aé-b-", "aba-", "XYZ", "XéY"), ("é", "a", "b", "é"), ("ab", "", "x", "ab")]
        {
            assert_eq!(translate_ascii(input, from, to), expected);
            assert_eq!(translate_any(input, from, to), expected);
        }
    }
}
