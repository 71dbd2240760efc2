//! The XML declaration of a document, and the text declaration of an external entity.

use crate::chars::{BLANKS, is_space};
use crate::cursor::Cursor;
use crate::error::{Fault, Parsed};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Document,
    Entity,
}

pub(crate) fn begins_with_declaration(text: &[u8]) -> bool {
    text.strip_prefix(b"<?xml").and_then(<[u8]>::first).is_some_and(|&next| is_space(next))
}

/// Whether a file that starts with these bytes has an XML declaration, perhaps after whitespace.
pub fn has_declaration(head: &[u8]) -> bool {
    // Without its zeros, UTF-16 reads as ASCII.
    let is_mark_or_space = |byte: &u8| is_space(*byte) || matches!(byte, 0xEF | 0xBB | 0xBF | 0xFE | 0xFF);
    let start: Vec<u8> = head.iter().copied().filter(|&byte| byte != 0).skip_while(is_mark_or_space).take(6).collect();
    !head.starts_with(&[0, 0]) && begins_with_declaration(&start)
}

pub(crate) fn declares_1_1(text: &str) -> bool {
    let mut cursor = Cursor::new(text.trim_start_matches(BLANKS), 0);
    cursor.eat("<?xml") && matches!(field(&mut cursor, "version", |_| true), Ok(Some("1.1")))
}

/// The encoding that a declaration names. Faults are left for [`declaration`] to report.
pub(crate) fn declared_encoding(mut cursor: Cursor<'_>) -> Option<&str> {
    cursor.eat("<?xml").then_some(())?;
    field(&mut cursor, "version", |_| true).ok()?;
    field(&mut cursor, "encoding", is_encoding_name).ok()?
}

/// Reads a declaration, and returns whether it says `standalone="yes"`.
///
/// `XMLDecl ::= '<?xml' VersionInfo EncodingDecl? SDDecl? S? '?>'`
/// `TextDecl ::= '<?xml' VersionInfo? EncodingDecl S? '?>'`
pub(crate) fn declaration(cursor: &mut Cursor<'_>, kind: Kind, is_1_1: bool) -> Parsed<bool> {
    let start = cursor.at;
    // With the end in view, a keyword that does not match is absent and not merely cut short.
    cursor.clone().until(">", "XML declaration", start)?;
    cursor.expect("<?xml")?;
    let version = field(cursor, "version", is_version)?;
    if kind == Kind::Document && version.is_none() {
        return Err(Fault::new(cursor.at, "the XML declaration must begin with version=\"1.0\""));
    }
    if kind == Kind::Entity && version == Some("1.1") && !is_1_1 {
        return Err(Fault::new(start, "an XML 1.1 entity cannot be part of a document that is read as XML 1.0"));
    }
    let encoding = field(cursor, "encoding", is_encoding_name)?;
    let standalone = match kind {
        Kind::Document => field(cursor, "standalone", |value| matches!(value, "yes" | "no"))?,
        Kind::Entity if encoding.is_none() => {
            return Err(Fault::new(cursor.at, "a text declaration must name its encoding"));
        }
        Kind::Entity => None,
    };
    cursor.skip_space();
    cursor.expect("?>")?;
    Ok(standalone == Some("yes"))
}

fn field<'t>(cursor: &mut Cursor<'t>, name: &str, is_valid: fn(&str) -> bool) -> Parsed<Option<&'t str>> {
    let mut ahead = *cursor;
    if !(ahead.skip_space() && ahead.eat(name)) {
        return Ok(None);
    }
    ahead.equals()?;
    let start = ahead.at;
    let value = ahead.quoted()?;
    if !is_valid(value) {
        return Err(Fault::new(start, format!("'{value:.40}' is not a valid value for {name}")));
    }
    *cursor = ahead;
    Ok(Some(value))
}

/// The fifth edition has every 1.x document but one of 1.1 read as 1.0.
fn is_version(value: &str) -> bool {
    value.strip_prefix("1.").is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit()))
}

fn is_encoding_name(value: &str) -> bool {
    value.starts_with(|c: char| c.is_ascii_alphabetic())
        && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}
