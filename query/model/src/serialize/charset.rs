//! Character encodings, for output and for `fn:unparsed-text`.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// `encoding_rs` follows browsers, which take ASCII and Latin-1 for windows-1252 and never write
/// UTF-16. Those have variants of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charset {
    Utf8,
    Utf16Be,
    Utf16Le,
    Ascii,
    Latin1,
    Other(&'static Encoding),
}

impl Charset {
    pub fn named(label: &str) -> Option<Charset> {
        let encoding = Encoding::for_label_no_replacement(label.as_bytes())?;
        Some(match label.trim().to_ascii_lowercase().as_str() {
            "utf-16" => Charset::Utf16Be,
            "ascii" | "us-ascii" | "ansi_x3.4-1968" => Charset::Ascii,
            other if encoding == WINDOWS_1252 && !other.contains("1252") => Charset::Latin1,
            _ => Charset::of(encoding),
        })
    }

    /// The encoding that a byte order mark announces, and the bytes after the mark.
    pub fn from_mark(bytes: &[u8]) -> Option<(Charset, &[u8])> {
        Encoding::for_bom(bytes).map(|(encoding, len)| (Charset::of(encoding), &bytes[len..]))
    }

    fn of(encoding: &'static Encoding) -> Charset {
        let own = [(UTF_8, Charset::Utf8), (UTF_16BE, Charset::Utf16Be), (UTF_16LE, Charset::Utf16Le)];
        own.into_iter().find(|known| known.0 == encoding).map_or(Charset::Other(encoding), |known| known.1)
    }

    pub(super) fn is_unicode(self) -> bool {
        matches!(self, Charset::Utf8 | Charset::Utf16Be | Charset::Utf16Le)
    }

    pub(super) fn has(self, c: char) -> bool {
        match self {
            Charset::Utf8 | Charset::Utf16Be | Charset::Utf16Le => true,
            Charset::Ascii => c.is_ascii(),
            Charset::Latin1 => c <= '\u{FF}',
            Charset::Other(encoding) => c.is_ascii() || !encoding.encode(c.encode_utf8(&mut [0; 4])).2,
        }
    }

    /// The encoding must have every character of `text`.
    pub(super) fn encode(self, text: &str) -> Cow<'_, [u8]> {
        match self {
            Charset::Utf8 | Charset::Ascii => Cow::Borrowed(text.as_bytes()),
            Charset::Utf16Be => Cow::Owned(text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
            Charset::Utf16Le => Cow::Owned(text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            Charset::Latin1 => Cow::Owned(text.chars().map(|c| c as u8).collect()),
            Charset::Other(encoding) => encoding.encode(text).0,
        }
    }

    /// The text, unless the bytes are malformed.
    pub fn decode(self, bytes: &[u8]) -> Option<Cow<'_, str>> {
        let encoding = match self {
            Charset::Latin1 => return Some(encoding_rs::mem::decode_latin1(bytes)),
            Charset::Ascii if !bytes.is_ascii() => return None,
            Charset::Utf8 | Charset::Ascii => UTF_8,
            Charset::Utf16Be => UTF_16BE,
            Charset::Utf16Le => UTF_16LE,
            Charset::Other(encoding) => encoding,
        };
        encoding.decode_without_bom_handling_and_without_replacement(bytes)
    }
}
