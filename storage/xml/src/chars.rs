//! XML's character classes.

/// Whether `c` may appear in an XML 1.0 document.
#[inline]
pub const fn is_xml_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// Whether `c` may begin an XML name. The colon may, although an NCName has none.
#[inline]
pub const fn is_name_start(c: char) -> bool {
    matches!(c,
        ':' | 'A'..='Z' | '_' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}'
        | '\u{F8}'..='\u{2FF}' | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}'
        | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}'
        | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// Whether `c` may continue an XML name. The colon may, although an NCName has none.
#[inline]
pub const fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// Whether `text` is a name without a colon.
pub fn is_ncname(text: &str) -> bool {
    text.starts_with(is_name_start) && text.chars().all(|c| c != ':' && is_name_char(c))
}

pub(crate) const fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// For each byte, whether it is an ASCII character that may continue an NCName.
pub(crate) static ASCII_NCNAME: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] = byte != b':' && is_name_char(byte as char);
        byte += 1;
    }
    table
};

/// Whether XML 1.1 allows `c` only as a character reference.
pub(crate) const fn is_restricted(c: char) -> bool {
    matches!(c, '\u{1}'..='\u{8}' | '\u{B}' | '\u{C}' | '\u{E}'..='\u{1F}' | '\u{7F}'..='\u{84}' | '\u{86}'..='\u{9F}')
}

/// Whether XML 1.1 reads `c` as a line end, where XML 1.0 does not.
pub(crate) const fn is_further_line_end(c: char) -> bool {
    matches!(c, '\u{85}' | '\u{2028}')
}

/// What may stand before an XML declaration in a file that is repaired.
pub(crate) const BLANKS: [char; 5] = [' ', '\t', '\n', '\r', '\u{FEFF}'];
