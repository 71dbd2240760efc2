//! Moving through the text: symbols, keywords, whitespace and comments.
//!
//! Consuming a token also skips the whitespace and comments behind it. The `_raw` methods do not,
//! for the places where those are content.

use scrubjay_atomic::text::is_xml_char;

use super::names::ncname;
use super::{Parsed, Parser, SYNTAX, error, span};

pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

impl<'a> Parser<'a> {
    /// A query consists of XML characters. In particular it has no zero, which marks its end.
    pub(super) fn check_characters(&self) -> Parsed<()> {
        match self.text.char_indices().find(|&(_, c)| !is_xml_char(c)) {
            None => Ok(()),
            Some((at, c)) => {
                let message = format!("the character U+{:04X} is not allowed in a query", u32::from(c));
                Err(error(SYNTAX, span(at, at + c.len_utf8()), message))
            }
        }
    }

    /// The byte at an offset, or zero past the end.
    pub(super) fn byte_at(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(0)
    }

    pub(super) fn byte(&self) -> u8 {
        self.byte_at(self.pos)
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.pos..]
    }

    /// The next token, roughly, for an error to quote.
    pub(super) fn next_token(&self) -> &'a str {
        let rest = self.rest();
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        let first = rest.chars().next().map_or(0, char::len_utf8);
        &rest[..self.word().len().max(digits).max(first)]
    }

    /// The first offset from `at` on that is not in whitespace or a comment, or else the start
    /// of a comment that never ends.
    ///
    /// `Comment ::= "(:" (CommentContents | Comment)* ":)"`
    fn skip_from(&self, mut at: usize) -> Result<usize, usize> {
        loop {
            while is_space(self.byte_at(at)) {
                at += 1;
            }
            if self.byte_at(at) != b'(' || self.byte_at(at + 1) != b':' {
                return Ok(at);
            }
            let start = at;
            let mut open = 1_usize;
            at += 2;
            while open > 0 {
                match (self.byte_at(at), self.byte_at(at + 1)) {
                    (0, _) => return Err(start),
                    (b'(', b':') => {
                        open += 1;
                        at += 2;
                    }
                    (b':', b')') => {
                        open -= 1;
                        at += 2;
                    }
                    _ => at += 1,
                }
            }
        }
    }

    /// The start of the first token from `at` on.
    pub(super) fn token_from(&self, at: usize) -> usize {
        self.skip_from(at).unwrap_or(self.text.len())
    }

    /// Consumes a token of `length` bytes.
    pub(super) fn advance(&mut self, length: usize) {
        self.end = self.pos + length;
        match self.skip_from(self.end) {
            Ok(next) => self.pos = next,
            Err(comment) => {
                self.unclosed_comment = Some(comment);
                self.pos = self.text.len();
            }
        }
    }

    /// Goes back to reading tokens after raw text.
    pub(super) fn leave_raw(&mut self) {
        self.advance(0);
    }

    pub(super) fn at(&self, symbol: &str) -> bool {
        self.text.as_bytes()[self.pos..].starts_with(symbol.as_bytes())
    }

    pub(super) fn eat(&mut self, symbol: &str) -> bool {
        let found = self.at(symbol);
        if found {
            self.advance(symbol.len());
        }
        found
    }

    pub(super) fn expect(&mut self, symbol: &str) -> Parsed<()> {
        self.expect_raw(symbol)?;
        self.leave_raw();
        Ok(())
    }

    pub(super) fn eat_raw(&mut self, symbol: &str) -> bool {
        let found = self.at(symbol);
        if found {
            self.pos += symbol.len();
            self.end = self.pos;
        }
        found
    }

    pub(super) fn expect_raw(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat_raw(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// Skips whitespace but not comments, and says whether there was any.
    pub(super) fn eat_space_raw(&mut self) -> bool {
        !self.take_raw(is_space).is_empty()
    }

    /// Consumes bytes while they are wanted. All bytes beyond ASCII must be treated alike.
    pub(super) fn take_raw(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.bytes().take_while(|&byte| wanted(byte)).count();
        self.pos += length;
        &rest[..length]
    }

    /// Consumes text and its closer, and returns the text. `what` began at `start`.
    pub(super) fn take_until_raw(&mut self, closer: &str, start: usize, what: &str) -> Parsed<&'a str> {
        let Some((content, _)) = self.rest().split_once(closer) else {
            return Err(self.unclosed(start, what, closer));
        };
        self.pos += content.len() + closer.len();
        self.end = self.pos;
        Ok(content)
    }

    /// The NCName at an offset, or nothing.
    pub(super) fn word_at(&self, at: usize) -> &'a str {
        ncname(&self.text[at..])
    }

    pub(super) fn word(&self) -> &'a str {
        self.word_at(self.pos)
    }

    /// The start of the token that follows the next word.
    pub(super) fn after_word(&self) -> usize {
        self.token_from(self.pos + self.word().len())
    }

    /// The word that follows the next word.
    pub(super) fn second_word(&self) -> &'a str {
        self.word_at(self.after_word())
    }

    pub(super) fn skip_word(&mut self) {
        self.advance(self.word().len());
    }

    pub(super) fn at_keyword(&self, keyword: &str) -> bool {
        self.at(keyword) && self.word().len() == keyword.len()
    }

    pub(super) fn eat_keyword(&mut self, keyword: &str) -> bool {
        let found = self.at_keyword(keyword);
        if found {
            self.advance(keyword.len());
        }
        found
    }

    pub(super) fn expect_keyword(&mut self, keyword: &str) -> Parsed<()> {
        if self.eat_keyword(keyword) { Ok(()) } else { Err(self.expected(&format!("`{keyword}`"))) }
    }

    /// Consumes one of two keywords, and says whether it was the first.
    pub(super) fn either(&mut self, first: &str, second: &str) -> Parsed<bool> {
        let is_first = self.eat_keyword(first);
        if is_first || self.eat_keyword(second) {
            Ok(is_first)
        } else {
            Err(self.expected(&format!("`{first}` or `{second}`")))
        }
    }

    /// `(keyword item)?`
    pub(super) fn after_keyword<T>(
        &mut self,
        keyword: &str,
        item: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        if self.eat_keyword(keyword) { item(self).map(Some) } else { Ok(None) }
    }

    /// `item (separator item)*`
    pub(super) fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        loop {
            items.push(item(self)?);
            if !self.eat(separator) {
                return Ok(items);
            }
        }
    }

    /// `open (item ("," item)*)? close`
    pub(super) fn delimited<T>(
        &mut self,
        open: &str,
        close: &str,
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.expect(open)?;
        if self.eat(close) {
            return Ok(Vec::new());
        }
        let items = self.separated(",", item)?;
        if self.eat(close) { Ok(items) } else { Err(self.expected(&format!("`,` or `{close}`"))) }
    }
}
