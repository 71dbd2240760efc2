//! Finds a document's encoding from its first bytes, and decodes it to UTF-8.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::chars::BLANKS;
use crate::cursor::Cursor;
use crate::declaration::declared_encoding;
use crate::error::{Fault, Parsed};

pub(crate) struct Decoder {
    pub name: String,
    method: Method,
}

enum Method {
    Utf8,
    /// The characters of bytes 0x80 to 0xFF.
    SingleByte(Box<[Option<char>; 128]>),
    MultiByte(Box<encoding_rs::Decoder>),
}

/// The outcome of decoding some bytes.
pub(crate) struct Decoded {
    /// Bytes used up, the invalid ones included.
    pub read: usize,
    /// Where in the input the invalid bytes lie at which decoding stopped.
    pub invalid: Option<std::ops::Range<usize>>,
}

impl Decoder {
    pub fn utf8() -> Self {
        Self { name: String::new(), method: Method::Utf8 }
    }

    pub fn is_utf8(&self) -> bool {
        matches!(self.method, Method::Utf8)
    }

    /// Whether text in the encoding of `label` is decoded rightly.
    pub fn reads(&self, label: &str) -> bool {
        match (&self.method, Decoder::for_label(label).map(|other| other.method)) {
            (Method::SingleByte(own), Some(Method::SingleByte(other))) => {
                own.iter().zip(&*other).all(|(own, other)| other.is_none() || own == other)
            }
            (Method::Utf8, Some(Method::SingleByte(other))) => other.iter().all(Option::is_none),
            (Method::Utf8, Some(Method::Utf8)) => true,
            (Method::MultiByte(own), Some(Method::MultiByte(other))) => {
                own.encoding() == other.encoding() || (names_utf16(label) && names_utf16(&self.name))
            }
            _ => false,
        }
    }

    fn multi_byte(encoding: &'static Encoding) -> Self {
        let decoder = Box::new(encoding.new_decoder_without_bom_handling());
        Self { name: encoding.name().to_owned(), method: Method::MultiByte(decoder) }
    }

    /// `encoding_rs` follows browsers, which read ASCII and some ISO labels as Windows code pages
    /// and let a code page's unassigned bytes pass. Both are undone here.
    pub fn for_label(label: &str) -> Option<Self> {
        if label.eq_ignore_ascii_case("utf-8") {
            return Some(Self::utf8());
        }
        let lower = label.trim().to_ascii_lowercase();
        let encoding = lookup(&lower)?;
        if encoding == UTF_8 {
            return Some(Self::utf8());
        } else if !encoding.is_single_byte() {
            return Some(Self::multi_byte(encoding));
        }
        let ascii = matches!(&*lower, "ascii" | "us-ascii" | "ansi_x3.4-1968");
        let code_page = encoding.name().strip_prefix("windows-");
        let iso = code_page.is_some_and(|number| !lower.contains(number));
        let table = std::array::from_fn(|index| {
            let byte = 0x80 + index as u8;
            if ascii {
                return None;
            } else if iso && byte < 0xA0 {
                return Some(char::from(byte));
            }
            let bytes = [byte];
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes)?;
            text.chars().next().filter(|c| code_page.is_none() || !c.is_control())
        });
        Some(Self { name: label.to_owned(), method: Method::SingleByte(Box::new(table)) })
    }

    /// Chooses the decoder for input that begins with `head`, which holds the XML declaration if
    /// there is one. Also returns the length of the byte-order mark.
    pub fn detect(head: &[u8], forced: Option<&str>) -> Parsed<(Self, usize)> {
        let (evident, mark) = match head {
            [0, 0, ..] | [0xFF, 0xFE, 0, 0, ..] | [b'<', 0, 0, 0, ..] => {
                return Err(unsupported("UTF-32, or it is not text"));
            }
            [0x4C, 0x6F, 0xA7, 0x94, ..] => return Err(unsupported("EBCDIC")),
            [0xEF, 0xBB, 0xBF, ..] => (Some(UTF_8), 3),
            [0xFF, 0xFE, ..] => (Some(UTF_16LE), 2),
            [0xFE, 0xFF, ..] => (Some(UTF_16BE), 2),
            [_, 0, ..] => (Some(UTF_16LE), 0),
            [0, _, ..] => (Some(UTF_16BE), 0),
            _ => (None, 0),
        };
        let wide = evident.filter(|&encoding| encoding != UTF_8);
        if let Some(label) = forced {
            return match wide {
                Some(wide) if names_utf16(label) => Ok((Self::multi_byte(wide), mark)),
                _ => Ok((Self::for_label(label).ok_or_else(|| unknown(label))?, mark)),
            };
        }
        let head = &head[mark..];
        let head = &head[..memchr::memchr(b'>', head).unwrap_or(head.len())];
        let text = match wide {
            Some(wide) => wide.decode_without_bom_handling(head).0,
            None => String::from_utf8_lossy(head),
        };
        let conflict = |label: &str, actual: &str| {
            Fault::new(0, format!("the declared encoding is {label}, but the bytes are {actual}"))
        };
        let decoder = match (declared_encoding(Cursor::new(text.trim_start_matches(BLANKS), 0)), wide) {
            (Some(label), Some(_)) if !names_utf16(label) => {
                return Err(conflict(label, "UTF-16").hint("read it with --encoding utf-16"));
            }
            (_, Some(wide)) => Self::multi_byte(wide),
            (None, None) => Self::utf8(),
            (Some(label), None) => {
                let decoder = Self::for_label(label).ok_or_else(|| unknown(label))?;
                if mark > 0 && !decoder.is_utf8() {
                    return Err(conflict(label, "marked as UTF-8").hint("read it with --encoding utf-8"));
                } else if !decoder.is_utf8() && names_utf16(label) {
                    let hint = "name the true encoding, for example with --encoding utf-8";
                    return Err(conflict(label, "not").hint(hint));
                }
                decoder
            }
        };
        Ok((decoder, mark))
    }

    /// Appends the text of `bytes` to `out`, up to the first invalid sequence. Unless `last` is
    /// set, an incomplete character at the end waits for the next call.
    pub fn decode(&mut self, bytes: &[u8], last: bool, out: &mut String) -> Decoded {
        let stopped = |invalid: std::ops::Range<usize>| Decoded { read: invalid.end, invalid: Some(invalid) };
        match &mut self.method {
            Method::Utf8 => match simdutf8::compat::from_utf8(bytes) {
                Ok(text) => out.push_str(text),
                Err(error) => {
                    let valid = error.valid_up_to();
                    out.push_str(simdutf8::basic::from_utf8(&bytes[..valid]).unwrap_or_default());
                    return match error.error_len() {
                        Some(length) => stopped(valid..valid + length),
                        None if last => stopped(valid..bytes.len()),
                        None => Decoded { read: valid, invalid: None },
                    };
                }
            },
            Method::SingleByte(table) => {
                let mut at = 0;
                loop {
                    let end = at + Encoding::ascii_valid_up_to(&bytes[at..]);
                    out.push_str(str::from_utf8(&bytes[at..end]).unwrap_or_default());
                    let Some(&byte) = bytes.get(end) else { break };
                    match table[usize::from(byte - 0x80)] {
                        Some(c) => out.push(c),
                        None => return stopped(end..end + 1),
                    }
                    at = end + 1;
                }
            }
            Method::MultiByte(decoder) => {
                // No supported encoding grows more than threefold; the rest is for held-over bytes.
                out.reserve(bytes.len() * 3 + 32);
                let (result, read) = decoder.decode_to_string_without_replacement(bytes, out, last);
                let invalid = match result {
                    DecoderResult::Malformed(length, after) => {
                        let end = read.saturating_sub(after.into());
                        Some(end.saturating_sub(length.into())..end)
                    }
                    DecoderResult::InputEmpty | DecoderResult::OutputFull => None,
                };
                return Decoded { read, invalid };
            }
        }
        Decoded { read: bytes.len(), invalid: None }
    }
}

fn lookup(lower: &str) -> Option<&'static Encoding> {
    let label = match lower {
        "latin-1" | "latin_1" | "iso8859_1" => "latin1",
        "latin-9" | "latin9" => "iso-8859-15",
        "utf16" => "utf-16",
        "utf_8" => "utf-8",
        "cp874" => "windows-874",
        "cp932" | "windows-932" => "shift_jis",
        "cp936" | "ms936" | "windows-936" | "euc-cn" => "gbk",
        "cp949" | "ms949" | "uhc" => "euc-kr",
        "cp950" | "ms950" | "windows-950" => "big5",
        "macroman" | "mac-roman" => "macintosh",
        "x-user-defined" => return None,
        other => other,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
}

fn names_utf16(label: &str) -> bool {
    lookup(&label.to_ascii_lowercase()).is_some_and(|found| found == UTF_16LE || found == UTF_16BE)
}

fn unknown(label: &str) -> Fault {
    Fault::new(0, format!("the encoding '{label}' is not supported"))
        .hint("name another with --encoding, or convert the file to UTF-8")
}

fn unsupported(what: &str) -> Fault {
    Fault::new(0, format!("the input is in {what}")).hint("convert it to UTF-8")
}
