//! The character classes and whitespace rules of XML 1.0, fifth edition.

use std::borrow::Cow;

#[inline]
pub fn is_xml_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

#[inline]
pub fn is_whitespace(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

/// Whether `c` can start an NCName, so a colon cannot.
pub fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}'
        | '\u{F8}'..='\u{2FF}' | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}'
        | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}'
        | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// Whether `c` can continue an NCName, so a colon cannot.
pub fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

pub fn is_ncname(text: &str) -> bool {
    text.starts_with(is_name_start) && text.chars().all(is_name_char)
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c == ':' || is_name_start(c)) && is_nmtoken(text)
}

pub fn is_nmtoken(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c == ':' || is_name_char(c))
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
    text.trim_matches(is_whitespace)
}

/// The whitespace-separated tokens of `text`.
pub fn tokens(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_whitespace).filter(|token| !token.is_empty())
}

/// Trims `text` and turns each run of whitespace into one space.
pub fn collapse(text: &str) -> Cow<'_, str> {
    let text = trim(text);
    let is_collapsed =
        text.as_bytes().windows(2).all(|pair| !matches!(pair, [b'\t' | b'\n' | b'\r', _] | [b' ', b' ']));
    if is_collapsed {
        return Cow::Borrowed(text);
    }
    let mut collapsed = String::with_capacity(text.len());
    for token in tokens(text) {
        if !collapsed.is_empty() {
            collapsed.push(' ');
        }
        collapsed.push_str(token);
    }
    Cow::Owned(collapsed)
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
