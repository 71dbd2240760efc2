//! What the functions on strings compute, for the row evaluator and the column kernels alike.

use std::borrow::Cow;

use crate::Rounding;

#[inline]
pub fn length(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.chars().count() }
}

/// Appends `text` in lower case.
#[inline]
pub fn push_lower_case(text: &str, out: &mut String) {
    // Only a capital sigma depends on its neighbours.
    match text.is_ascii() || !text.contains('Σ') {
        true => push_converted(text, out, str::make_ascii_lowercase, char::to_lowercase),
        false => out.push_str(&text.to_lowercase()),
    }
}

/// Appends `text` in upper case.
#[inline]
pub fn push_upper_case(text: &str, out: &mut String) {
    push_converted(text, out, str::make_ascii_uppercase, char::to_uppercase);
}

/// Copies each stretch of ASCII whole, and converts it in place at the end.
#[inline]
fn push_converted<I: Iterator<Item = char>>(
    mut text: &str,
    out: &mut String,
    convert_ascii: impl Fn(&mut str),
    convert: impl Fn(char) -> I,
) {
    let start = out.len();
    if !text.is_ascii() {
        while let Some(ascii) = text.bytes().position(|byte| !byte.is_ascii()) {
            out.push_str(&text[..ascii]);
            let mut rest = text[ascii..].chars();
            out.extend(rest.next().into_iter().flat_map(&convert));
            text = rest.as_str();
        }
    }
    out.push_str(text);
    convert_ascii(&mut out[start..]);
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

#[inline]
pub fn substring(text: &str, start: f64, length: Option<f64>) -> &str {
    let start = Rounding::HalfUp.whole(start);
    characters_between(text, start, length.map_or(f64::INFINITY, |length| start + Rounding::HalfUp.whole(length)))
}

pub fn translate<'a>(input: &'a str, from: &str, to: &str) -> Cow<'a, str> {
    if from.is_ascii() && to.is_ascii() { translate_ascii(input, from, to) } else { translate_any(input, from, to) }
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
    fn changes_case_as_the_standard_library_does() {
        let all: String = ('\0'..=char::MAX).filter(|&c| c != 'Σ').flat_map(|c| [c, 'a']).collect();
        for text in ["", "Abc", "ΟΔΟΣ ΣΑ", "Straße İ", &all] {
            let (mut lower, mut upper) = (String::from("X"), String::from("x"));
            push_lower_case(text, &mut lower);
            push_upper_case(text, &mut upper);
            assert!(lower == format!("X{}", text.to_lowercase()) && upper == format!("x{}", text.to_uppercase()));
        }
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
