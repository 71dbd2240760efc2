//! The escape sequences in JSON strings, and what the options `escape` and `fallback` make of them.

use scrubjay_atomic::text::is_xml_char;
use scrubjay_atomic::{Error, Result, Str};

use crate::eval::Call;
use crate::functions::options::Options;
use crate::serialize::push_json_escape;
use crate::value::{Item, Sequence};

fn read_utf16_escape(text: &str) -> Option<u32> {
    let digits = text.strip_prefix("\\u")?.get(..4)?;
    digits.chars().try_fold(0, |code, digit| Some(code * 16 + digit.to_digit(16)?))
}

/// The code point and the length of the escape sequence that starts `text`, if it is valid.
/// A surrogate pair counts as one sequence.
pub(super) fn read_escape(text: &str) -> Option<(u32, usize)> {
    let byte = match *text.as_bytes().get(1)? {
        byte @ (b'"' | b'\\' | b'/') => byte,
        b'b' => 0x08,
        b'f' => 0x0C,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        _ => {
            let first = read_utf16_escape(text)?;
            return Some(match (first, read_utf16_escape(&text[6..])) {
                (0xD800..=0xDBFF, Some(second @ 0xDC00..=0xDFFF)) => {
                    (0x10000 + (first - 0xD800) * 0x400 + (second - 0xDC00), 12)
                }
                _ => (first, 6),
            });
        }
    };
    Some((u32::from(byte), 2))
}

/// Gives `visit` each code point of a JSON string and its spelling there.
pub(super) fn visit_code_points(mut text: &str, mut visit: impl FnMut(u32, &str) -> Result<()>) -> Result<()> {
    while let Some(first) = text.chars().next() {
        let next = if first == '\\' { read_escape(text) } else { Some((u32::from(first), first.len_utf8())) };
        let Some((code, len)) = next else {
            let start: String = text.chars().take(6).collect();
            return Err(Error::new("FOJS0007", format!("\"{start}\" does not start a JSON escape sequence")));
        };
        visit(code, &text[..len])?;
        text = &text[len..];
    }
    Ok(())
}

/// Turns JSON strings into XML strings.
pub(super) struct Decoder<'a> {
    call: &'a Call<'a>,
    /// Backslashes, control characters and characters that XML lacks stay escaped.
    pub(super) escape: bool,
    fallback: Option<Item>,
}

impl<'a> Decoder<'a> {
    pub(super) fn from_options(call: &'a Call<'a>) -> Result<Decoder<'a>> {
        let options = Options::of(call, 1);
        // This option permits extensions to the grammar, and there are none.
        options.flag("liberal")?;
        let escape = options.flag("escape")?;
        let fallback = options.item("fallback", "function(xs:string) as xs:string")?;
        if escape && fallback.is_some() {
            return Err(Error::new("FOJS0005", "the options \"escape\" and \"fallback\" exclude each other"));
        }
        Ok(Decoder { call, escape, fallback })
    }

    pub(super) fn decode(&self, text: &str) -> Result<Str> {
        // U+0080 to U+009F start with the byte C2, and U+FFFE and U+FFFF with EF.
        if !text.bytes().any(|byte| matches!(byte, b'\\' | 0x7F | 0xC2 | 0xEF)) {
            return Ok(text.into());
        }
        let mut out = String::with_capacity(text.len());
        visit_code_points(text, |code, spelling| {
            match (char::from_u32(code).filter(|&c| is_xml_char(c)), &self.fallback) {
                (Some(c), _) if !(self.escape && (c == '\\' || c.is_control())) => out.push(c),
                _ if self.escape => push_json_escape(&mut out, code),
                (_, Some(fallback)) => {
                    let escape =
                        if spelling.starts_with('\\') { spelling.to_owned() } else { format!("\\u{code:04X}") };
                    for item in self.call.invoke(fallback, [Sequence::from(escape)])? {
                        out.push_str(&item.string_value()?);
                    }
                    self.call.reserve(out.len())?;
                }
                (_, None) => out.push(char::REPLACEMENT_CHARACTER),
            }
            Ok(())
        })?;
        Ok(out.into())
    }
}
