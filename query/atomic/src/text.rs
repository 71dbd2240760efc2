//! The character classes and whitespace rules of XML 1.0, fifth edition.

use std::borrow::Cow;

pub use scrubjay_xml::{is_ncname, is_xml_char};

#[inline]
pub fn is_whitespace(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

/// Whether `c` can start an NCName, so a colon cannot.
#[inline]
pub fn is_name_start(c: char) -> bool {
    c != ':' && scrubjay_xml::is_name_start(c)
}

/// Whether `c` can continue an NCName, so a colon cannot.
#[inline]
pub fn is_name_char(c: char) -> bool {
    c != ':' && scrubjay_xml::is_name_char(c)
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(scrubjay_xml::is_name_start) && is_nmtoken(text)
}

pub fn is_nmtoken(text: &str) -> bool {
    !text.is_empty() && text.chars().all(scrubjay_xml::is_name_char)
}

/// Whether `text` has the form of an `xs:language`.
pub fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        (1..=8).contains(&part.len())
            && part.bytes().all(|b| b.is_ascii_alphabetic() || (index > 0 && b.is_ascii_digit()))
    })
}

/// Whether `text` holds nothing but ASCII digits. The empty string does.
pub(crate) fn is_digits(text: &str) -> bool {
    text.bytes().all(|b| b.is_ascii_digit())
}

#[inline]
pub fn trim(text: &str) -> &str {
    let is_text = |&byte: &u8| !is_whitespace(char::from(byte));
    let text = &text[text.as_bytes().iter().position(is_text).unwrap_or(text.len())..];
    &text[..text.as_bytes().iter().rposition(is_text).map_or(0, |last| last + 1)]
}

/// The whitespace-separated tokens of `text`.
pub fn tokens(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_whitespace).filter(|token| !token.is_empty())
}

/// Whether trimmed text has no whitespace but single spaces. It takes no branch on the text.
#[inline]
fn is_collapsed(text: &str) -> bool {
    let bytes = text.as_bytes();
    let is_loose =
        |(&byte, &next): (&u8, &u8)| matches!(byte, b'\t' | b'\n' | b'\r') | ((byte == b' ') & (next == b' '));
    !bytes.iter().zip(bytes.get(1..).unwrap_or_default()).map(is_loose).fold(false, |any, loose| any | loose)
}

/// Trims `text` and turns each run of whitespace into one space.
pub fn collapse(text: &str) -> Cow<'_, str> {
    let text = trim(text);
    if is_collapsed(text) {
        return Cow::Borrowed(text);
    }
    let mut collapsed = String::with_capacity(text.len());
    push_collapsed(text, &mut collapsed);
    Cow::Owned(collapsed)
}

/// Appends what [`collapse`] returns. Most lines are collapsed already, and are copied whole.
#[inline]
pub fn push_collapsed(text: &str, out: &mut String) {
    let start = out.len();
    let mut add = |part: &str| {
        if out.len() > start {
            out.push(' ');
        }
        out.push_str(part);
    };
    for line in text.split('\n').map(trim).filter(|line| !line.is_empty()) {
        if is_collapsed(line) { add(line) } else { tokens(line).for_each(&mut add) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn collapses_only_xml_whitespace() {
        assert_eq!(collapse(" a \t\nb  c\u{A0} "), "a b c\u{A0}");
        assert!(matches!(collapse(" a b\n"), Cow::Borrowed("a b")));
    }

    #[test]
    fn tells_the_kinds_of_name_apart() {
        assert!(is_ncname("é-1") && !is_ncname("a:b") && !is_ncname(""));
        assert!(is_name(":a") && !is_name("1a") && is_nmtoken("1a"));
        assert!(is_language("en-GB-1") && !is_language("1en") && !is_language("en-"));
    }
}
