//! The part of the document that is in memory, and where in the document it lies.

use crate::cursor::Cursor;
use crate::error::{Error, Fault, Parsed, Position};
use crate::limits::MAX_MARKUP_BYTES;
use crate::source::Source;

/// Parsed text that stays in the window, for the excerpt of an error.
const EXCERPT_BYTES: usize = 64;

pub(crate) struct Window<'a> {
    pub source: Source<'a>,
    pub text: String,
    /// The first byte of `text` that is not yet parsed.
    pub at: usize,
    /// The bytes of text read so far.
    pub total: u64,
    pub start: Position,
}

impl<'a> Window<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self { source, text: String::new(), at: 0, total: 0, start: Position::default() }
    }

    /// Drops parsed text and reads more. The unparsed part at least doubles, so that parsing a
    /// long piece of markup again after each call takes linear time overall.
    pub fn advance(&mut self) -> Parsed<()> {
        let pending = self.text.len() - self.at;
        if pending >= MAX_MARKUP_BYTES {
            let cause = format!("this markup is longer than the limit of {} MiB", MAX_MARKUP_BYTES >> 20);
            return Err(Fault::new(self.at, cause).hint("a closing quote or delimiter may be missing").fatal());
        }
        let dropped = self.text.floor_char_boundary(self.at.saturating_sub(EXCERPT_BYTES));
        self.start = self.start.after(&self.text[..dropped]);
        self.text.drain(..dropped);
        self.at -= dropped;
        let before = self.text.len();
        self.source.append(&mut self.text, pending.clamp(1, MAX_MARKUP_BYTES - pending))?;
        self.total += (self.text.len() - before) as u64;
        Ok(())
    }

    /// Runs `parse` on the unparsed text, again with more of it for as long as it runs out.
    pub fn parse<T>(&mut self, mut parse: impl FnMut(&mut Cursor<'_>) -> Parsed<T>) -> Parsed<T> {
        self.parse_to_end(|cursor, _| parse(cursor))
    }

    /// Like [`parse`](Self::parse), but tells whether the text is the last.
    pub fn parse_to_end<T>(&mut self, mut parse: impl FnMut(&mut Cursor<'_>, bool) -> Parsed<T>) -> Parsed<T> {
        loop {
            let mut cursor = Cursor::new(&self.text, self.at);
            match parse(&mut cursor, self.source.ended()) {
                Ok(value) => {
                    self.at = cursor.at;
                    return Ok(value);
                }
                Err(fault) if fault.is_truncated() && !self.source.ended() => self.advance()?,
                Err(fault) => return Err(fault),
            }
        }
    }

    /// Reads until `count` unparsed bytes are in the window, or the input ends, or a NUL follows some.
    pub fn look_ahead(&mut self, count: usize) -> Parsed<&str> {
        while self.text.len() - self.at < count && !self.source.ended() {
            if self.source.is_paused() && self.at < self.text.len() {
                break;
            }
            self.advance()?;
        }
        Ok(&self.text[self.at..])
    }

    pub fn place(&self, fault: Fault, file: Option<&str>) -> Error {
        fault.place(&self.text, self.start, file)
    }
}
