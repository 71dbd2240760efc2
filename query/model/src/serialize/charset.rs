//! Character encodings, for output and for `fn:unparsed-text`.

use std::borrow::Cow;

use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GB18030, GBK, ISO_2022_JP, KOI8_U, MACINTOSH, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE,
    WINDOWS_1252, WINDOWS_1255,
};

/// `encoding_rs` follows browsers, which never write UTF-16, and take many a label for a larger encoding
/// than it names. Those have variants of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charset {
    Utf8,
    Utf16Be,
    Utf16Le,
    Ascii,
    Latin1,
    /// A part of ISO 8859: this Windows code page, but with control characters from 0x80 to 0x9F.
    Iso8859(&'static Encoding),
    /// A national standard, such as GB2312, that this encoding extends.
    National(&'static Encoding),
    Other(&'static Encoding),
}

impl Charset {
    pub fn named(label: &str) -> Option<Charset> {
        let encoding = Encoding::for_label_no_replacement(label.as_bytes())?;
        let code_page = encoding.name().strip_prefix("windows-");
        Some(match label.trim().to_ascii_lowercase().as_str() {
            "utf-16" => Charset::Utf16Be,
            "ascii" | "us-ascii" | "ansi_x3.4-1968" => Charset::Ascii,
            other if encoding == WINDOWS_1252 && !other.contains("1252") => Charset::Latin1,
            other if code_page.is_some_and(|number| !other.contains(number)) => Charset::Iso8859(encoding),
            "windows-31j" | "ms932" | "windows-949" | "gbk" | "x-gbk" | "big5-hkscs" => Charset::Other(encoding),
            _ if [SHIFT_JIS, EUC_JP, ISO_2022_JP, EUC_KR, GBK, BIG5].contains(&encoding) => Charset::National(encoding),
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

    /// Whether the character can be written so that it is read back as itself. `encoding_rs` also writes
    /// some as their look-alikes, such as ¥ as a backslash in Shift_JIS.
    pub(super) fn has(self, c: char) -> bool {
        match self {
            Charset::Utf8 | Charset::Utf16Be | Charset::Utf16Le => true,
            Charset::Ascii => c.is_ascii(),
            Charset::Latin1 => c <= '\u{FF}',
            _ => c.is_ascii() || self.bytes_of(c).is_some(),
        }
    }

    /// Whether other programs, too, read the character back as itself. If not, a reference is safer.
    pub(super) fn has_portably(self, c: char) -> bool {
        match self {
            Charset::Iso8859(encoding) | Charset::National(encoding) | Charset::Other(encoding) if !c.is_ascii() => {
                self.bytes_of(c).is_some_and(|bytes| {
                    let code = bytes.iter().fold(0u64, |code, byte| code << 8 | u64::from(*byte));
                    let is_extension = matches!(self, Charset::National(_)) && !is_in_national_standard(encoding, code);
                    !is_extension && !is_disputed(encoding, c)
                })
            }
            _ => self.has(c),
        }
    }

    fn bytes_of(self, c: char) -> Option<Vec<u8>> {
        let (Charset::Iso8859(encoding) | Charset::National(encoding) | Charset::Other(encoding)) = self else {
            return None;
        };
        let mut buffer = [0; 4];
        let text = &*c.encode_utf8(&mut buffer);
        let (bytes, _, is_unmappable) = encoding.encode(text);
        // A code page's unassigned bytes pass as control characters in browsers only.
        let is_unassigned = c.is_control() && encoding.name().starts_with("windows-");
        (!is_unmappable && !is_unassigned && self.decode(&bytes)? == text).then(|| bytes.into_owned())
    }

    pub(super) fn encoder(self) -> Encoder {
        match self {
            Charset::Iso8859(encoding) | Charset::National(encoding) | Charset::Other(encoding) => {
                Encoder::Legacy(encoding.new_encoder())
            }
            _ => Encoder::Stateless(self),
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
            Charset::Iso8859(encoding) => {
                let text = encoding.decode_without_bom_handling_and_without_replacement(bytes)?;
                let restore = |(c, byte): (char, &u8)| if *byte < 0xA0 { char::from(*byte) } else { c };
                return Some(text.chars().zip(bytes).map(restore).collect());
            }
            Charset::National(encoding) | Charset::Other(encoding) => encoding,
        };
        encoding.decode_without_bom_handling_and_without_replacement(bytes)
    }
}

/// Whether the bytes of a character, read as one number, belong to the standard that the label names.
/// The gaps are vendors' additions, and codes that the vendors' tables map differently.
fn is_in_national_standard(encoding: &'static Encoding, code: u64) -> bool {
    // In JIS X 0208 the disputed codes are the wave dash, ‖, −, ¢, £ and ¬.
    let is_in_jis = |code| {
        matches!(code, 0x2121..=0x287E | 0x3021..=0x747E)
            && !matches!(code, 0x2141 | 0x2142 | 0x215D | 0x2171 | 0x2172 | 0x224C)
    };
    let is_euc = code >= 0xA1A1 && code & 0xFF >= 0xA1;
    if encoding == SHIFT_JIS {
        matches!(code, 0xA1..=0xDF | 0x8140..=0x84FC | 0x889F..=0xEAA4)
            && !matches!(code, 0x8160 | 0x8161 | 0x817C | 0x8191 | 0x8192 | 0x81CA)
    } else if encoding == EUC_JP {
        code >> 8 == 0x8E || is_in_jis(code & 0x7F7F)
    } else if encoding == ISO_2022_JP {
        // A character alone stands between two escape sequences of three bytes. JIS-Roman has ¥ and ‾.
        code >> 56 == 0 || is_in_jis(code >> 24 & 0xFFFF)
    } else if encoding == GBK {
        let is_added = matches!(code, 0xA1A4 | 0xA1AA | 0xA2A1..=0xA2AA | 0xA2E3 | 0xA6D9..=0xA6FE | 0xA8BB..=0xA8C0);
        is_euc && code <= 0xF7FE && !is_added
    } else if encoding == BIG5 {
        matches!(code, 0xA140..=0xA3BF | 0xA440..=0xC67E | 0xC940..=0xF9D5)
            && !matches!(code, 0xA145 | 0xA14E | 0xA1C2 | 0xA1E3 | 0xA1F2 | 0xA1F3 | 0xA241..=0xA247)
    } else {
        // The Hangul filler starts a composed syllable for some readers.
        is_euc && !matches!(code, 0xA2E6..=0xA2E8 | 0xA4D4)
    }
}

/// Whether the editions of an encoding give the character different bytes, or only some of them have it.
fn is_disputed(encoding: &'static Encoding, c: char) -> bool {
    match c {
        '\u{E000}'..='\u{F8FF}' => true,
        '\u{1E3F}' | '\u{9FB4}'..='\u{9FBB}' | '\u{FE10}'..='\u{FE19}' => encoding == GBK || encoding == GB18030,
        '€' | 'ǹ' | '\u{2E81}'..='\u{2FFB}' | '\u{303E}' | '\u{3400}'..='\u{4DBF}' => encoding == GBK,
        'ў' | 'Ў' => encoding == KOI8_U,
        '∆' => encoding == MACINTOSH,
        '\u{5BA}' => encoding == WINDOWS_1255,
        _ => false,
    }
}

/// Encodes one text, piece by piece. ISO-2022-JP has a state that lasts from one piece to the next.
pub(super) enum Encoder {
    Stateless(Charset),
    Legacy(encoding_rs::Encoder),
}

impl Encoder {
    /// The encoding must have every character of `text`.
    pub(super) fn encode<'t>(&mut self, text: &'t str, is_last: bool) -> Cow<'t, [u8]> {
        match self {
            Encoder::Stateless(Charset::Utf16Be) => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Encoder::Stateless(Charset::Utf16Le) => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoder::Stateless(Charset::Latin1) => text.chars().map(|c| c as u8).collect(),
            Encoder::Stateless(_) => Cow::Borrowed(text.as_bytes()),
            Encoder::Legacy(encoder) => {
                let room = encoder.max_buffer_length_from_utf8_without_replacement(text.len());
                let mut bytes =
                    Vec::with_capacity(room.expect("the text is in memory, so its size is far from the limit"));
                let (outcome, _) = encoder.encode_from_utf8_to_vec_without_replacement(text, &mut bytes, is_last);
                debug_assert_eq!(outcome, encoding_rs::EncoderResult::InputEmpty);
                Cow::Owned(bytes)
            }
        }
    }
}
