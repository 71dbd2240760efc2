//! The last phases of every method: character maps, Unicode normalization, escaping and encoding.

use std::borrow::Cow;
use std::io;

use scrubjay_atomic::{Error, NormalizationForm, Result};

use super::charset::Encoder;
use super::{Charset, Parameters, needs_json_escape, push_json_escape};
use crate::runtime::Guard;

/// So much is buffered between two writes to the sink, or two looks at the memory limit.
const PIECE_BYTES: usize = 64 << 10;

/// Deeper levels are indented no further, so that output stays linear in the size of the data.
const DEEPEST_INDENT: usize = 100;

pub fn push_line_break(out: &mut String, depth: usize) {
    out.push('\n');
    out.extend(std::iter::repeat_n("  ", depth.min(DEEPEST_INDENT)));
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Escaping {
    None,
    Text,
    Attribute,
    HtmlAttribute,
    Json,
}

pub(super) struct Output<'a> {
    pub(super) parameters: &'a Parameters,
    pub(super) guard: &'a Guard,
    /// What has not gone to the sink yet. Only ASCII may be pushed here directly.
    pub(super) buffer: String,
    /// The cause, if the last error came from the sink.
    pub(super) failure: Option<io::Error>,
    sink: Option<&'a mut dyn io::Write>,
    next_checkpoint: usize,
    charset: Charset,
    encoder: Encoder,
    form: Option<NormalizationForm>,
    /// Characters are neither mapped nor normalized, and the encoding has them all.
    is_plain: bool,
}

impl<'a> Output<'a> {
    pub(super) fn new(
        parameters: &'a Parameters,
        guard: &'a Guard,
        sink: Option<&'a mut dyn io::Write>,
    ) -> Result<Self> {
        let encoding = parameters.encoding();
        let charset = Charset::named(encoding)
            .ok_or_else(|| Error::new("SESU0007", format!("the encoding {encoding} is not supported")))?;
        let form = match parameters.normalization_form.as_deref() {
            None | Some("none") => None,
            Some(name) => Some(
                NormalizationForm::named(name)
                    .ok_or_else(|| Error::new("SESU0011", format!("the normalization form {name} is not supported")))?,
            ),
        };
        let mut buffer = String::new();
        let wants_mark = parameters.byte_order_mark.unwrap_or_else(|| encoding.eq_ignore_ascii_case("UTF-16"));
        if wants_mark && sink.is_some() && charset.is_unicode() {
            buffer.push('\u{FEFF}');
        }
        let is_plain = form.is_none() && parameters.character_map.is_empty() && charset.is_unicode();
        Ok(Output {
            parameters,
            guard,
            buffer,
            failure: None,
            sink,
            next_checkpoint: PIECE_BYTES,
            charset,
            encoder: charset.encoder(),
            form,
            is_plain,
        })
    }

    pub(super) fn normalizes(&self) -> bool {
        self.form.is_some()
    }

    /// Enforces the limits and feeds the sink. Every item and every node must pass here.
    #[inline]
    pub(super) fn checkpoint(&mut self) -> Result<()> {
        if self.buffer.len() >= self.next_checkpoint {
            self.drain(false)?;
        }
        self.guard.tick()
    }

    pub(super) fn drain(&mut self, is_last: bool) -> Result<()> {
        if let Some(sink) = &mut self.sink {
            if let Err(cause) = sink.write_all(&self.encoder.encode(&self.buffer, is_last)) {
                let error = Error::new("FOER0000", cause.to_string());
                self.failure = Some(cause);
                return Err(error);
            }
            self.buffer.clear();
        }
        self.next_checkpoint = self.buffer.len() + PIECE_BYTES;
        self.guard.reserve(self.buffer.len())
    }

    /// Writes text in which nothing can be escaped or mapped, such as a name or a comment.
    #[inline]
    pub(super) fn verbatim(&mut self, text: &str) -> Result<()> {
        if !self.charset.is_unicode()
            && let Some(c) = text.chars().find(|&c| !self.charset.has(c))
        {
            return Err(self.unencodable(c));
        }
        self.buffer.push_str(text);
        Ok(())
    }

    /// Writes the characters of a text node, an attribute or a string.
    pub(super) fn content(&mut self, text: &str, escaping: Escaping) -> Result<()> {
        if self.is_plain {
            return self.escaped(text, escaping);
        }
        let map = &self.parameters.character_map;
        let mut done = 0;
        for (at, c) in text.char_indices() {
            if let Some(replacement) = map.get(&c) {
                self.escaped(&normalize(&text[done..at], self.form), escaping)?;
                self.verbatim(replacement)?;
                self.checkpoint()?;
                done = at + c.len_utf8();
            }
        }
        self.escaped(&normalize(&text[done..], self.form), escaping)
    }

    /// Writes text as CDATA sections, with character references between them where needed.
    pub(super) fn cdata(&mut self, text: &str) -> Result<()> {
        let text = normalize(text, self.form);
        let mut done = 0;
        for (at, c) in text.char_indices() {
            if needs_reference(c) || !self.charset.has_portably(c) {
                self.cdata_section(&text[done..at]);
                self.reference(c);
                done = at + c.len_utf8();
            }
        }
        self.cdata_section(&text[done..]);
        self.checkpoint()
    }

    fn cdata_section(&mut self, text: &str) {
        if !text.is_empty() {
            self.buffer.extend(["<![CDATA[", text.replace("]]>", "]]]]><![CDATA[>").as_str(), "]]>"]);
        }
    }

    pub(super) fn escaped(&mut self, mut text: &str, escaping: Escaping) -> Result<()> {
        while !text.is_empty() {
            let (piece, rest) = text.split_at(text.floor_char_boundary(PIECE_BYTES));
            if self.charset.is_unicode() && is_surely_literal(piece, escaping) {
                self.buffer.push_str(piece);
            } else {
                for (at, c) in piece.char_indices() {
                    self.character(c, &text[at..], escaping)?;
                }
            }
            self.checkpoint()?;
            text = rest;
        }
        Ok(())
    }

    /// `onward` is the text from `c` on.
    #[inline]
    fn character(&mut self, c: char, onward: &str, escaping: Escaping) -> Result<()> {
        let is_encodable = if escaping == Escaping::None { self.charset.has(c) } else { self.charset.has_portably(c) };
        match (escaping, c) {
            (Escaping::None, _) if !is_encodable => return Err(self.unencodable(c)),
            (Escaping::Json, _) if !is_encodable || needs_json_escape(c) => {
                push_json_escape(&mut self.buffer, c.into())
            }
            (Escaping::None | Escaping::Json, _) | (Escaping::HtmlAttribute, '<' | '>') => self.buffer.push(c),
            (Escaping::HtmlAttribute, '&') if onward.starts_with("&{") => self.buffer.push(c),
            (_, '&') => self.buffer.push_str("&amp;"),
            (_, '<') => self.buffer.push_str("&lt;"),
            (_, '>') => self.buffer.push_str("&gt;"),
            (Escaping::Attribute | Escaping::HtmlAttribute, '"') => self.buffer.push_str("&quot;"),
            (Escaping::Attribute | Escaping::HtmlAttribute, '\t' | '\n') => self.reference(c),
            _ if !is_encodable || needs_reference(c) => self.reference(c),
            _ => self.buffer.push(c),
        }
        Ok(())
    }

    fn reference(&mut self, c: char) {
        let reference = format!("&#x{:X};", u32::from(c));
        self.buffer.push_str(&reference);
    }

    #[cold]
    fn unencodable(&self, c: char) -> Error {
        let encoding = self.parameters.encoding();
        Error::new("SERE0008", format!("{encoding} lacks the character {c:?}, which cannot be escaped where it stands"))
    }
}

/// Whether some XML parser would change or reject the character if it stood for itself.
fn needs_reference(c: char) -> bool {
    matches!(c, '\u{1}'..='\u{8}' | '\u{B}'..='\u{1F}' | '\u{7F}'..='\u{9F}' | '\u{2028}')
}

/// A quick test that nothing needs an escape. With no early exit it compiles to vector instructions.
#[inline]
fn is_surely_literal(text: &str, escaping: Escaping) -> bool {
    fn lacks(text: &str, is_suspect: impl Fn(u8) -> bool) -> bool {
        !text.bytes().fold(false, |found, byte| found | is_suspect(byte))
    }
    // U+0080 to U+009F start with the byte C2, and U+2028 with E2.
    let is_control = |byte: u8| (byte == 0x7F) | (byte == 0xC2);
    let in_text = |byte: u8| {
        (byte == b'<')
            | (byte == b'>')
            | (byte == b'&')
            | ((byte < b' ') & (byte != b'\n') & (byte != b'\t'))
            | (byte == 0xE2)
            | is_control(byte)
    };
    let in_quotes = |byte: u8| (byte == b'"') | (byte < b' ');
    match escaping {
        Escaping::None => true,
        Escaping::Text => lacks(text, in_text),
        Escaping::Attribute | Escaping::HtmlAttribute => lacks(text, |byte| in_text(byte) | in_quotes(byte)),
        Escaping::Json => lacks(text, |byte| (byte == b'\\') | (byte == b'/') | in_quotes(byte) | is_control(byte)),
    }
}

fn normalize(text: &str, form: Option<NormalizationForm>) -> Cow<'_, str> {
    form.map_or(Cow::Borrowed(text), |form| form.normalize(text))
}
