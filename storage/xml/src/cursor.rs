//! The tokens that the document and the DTD share.
//!
//! A token that runs into the end of the text gives a truncated fault, on which the caller may
//! read more and try again.

use crate::chars::{ASCII_NCNAME, is_name_char, is_name_start, is_ncname, is_space};
use crate::error::{Fault, Parsed};
use crate::source::REPLACE_HINT;

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'t> {
    pub text: &'t str,
    pub at: usize,
}

/// A name as a tag spells it.
#[derive(Clone, Copy)]
pub(crate) struct QName<'t> {
    pub text: &'t str,
    /// 0 if there is no prefix.
    prefix_length: usize,
}

impl<'t> QName<'t> {
    pub fn new(text: &'t str) -> Option<Self> {
        match text.split_once(':') {
            None => Some(Self { text, prefix_length: 0 }),
            Some((prefix, local)) => {
                (!prefix.is_empty() && is_ncname(local)).then_some(Self { text, prefix_length: prefix.len() })
            }
        }
    }

    /// The prefix and the local name.
    #[inline]
    pub fn parts(self) -> (&'t str, &'t str) {
        match self.prefix_length {
            0 => ("", self.text),
            length => (&self.text[..length], &self.text[length + 1..]),
        }
    }
}

pub(crate) enum Reference<'t> {
    /// A character reference, whose number may be that of no character.
    Char(u32),
    Entity(&'t str),
}

impl<'t> Cursor<'t> {
    pub fn new(text: &'t str, at: usize) -> Self {
        Self { text, at }
    }

    #[inline]
    pub fn rest(&self) -> &'t [u8] {
        &self.text.as_bytes()[self.at..]
    }

    #[inline]
    pub fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline(always)]
    pub fn eat(&mut self, literal: &str) -> bool {
        let found = self.rest().starts_with(literal.as_bytes());
        if found {
            self.at += literal.len();
        }
        found
    }

    #[inline(always)]
    pub fn expect(&mut self, literal: &str) -> Parsed<()> {
        if self.eat(literal) { Ok(()) } else { Err(self.expected_one_of(&[literal], &format!("'{literal}'"))) }
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Fault {
        match self.text[self.at..].chars().next() {
            Some(found) => Fault::new(self.at, format!("expected {what}, found {found:?}")),
            None => Fault::truncated(self.at, format!("expected {what}, but the text ends")),
        }
    }

    #[cold]
    pub fn expected_one_of(&self, literals: &[&str], what: &str) -> Fault {
        let cut_short = literals.iter().any(|literal| literal.as_bytes().starts_with(self.rest()));
        Self::new(self.text, if cut_short { self.text.len() } else { self.at }).expected(what)
    }

    /// Returns whether there was any whitespace.
    #[inline]
    pub fn skip_space(&mut self) -> bool {
        let start = self.at;
        while self.peek().is_some_and(is_space) {
            self.at += 1;
        }
        self.at > start
    }

    /// `Nmtoken ::= NameChar+`
    pub fn name_token(&mut self) -> Parsed<&'t str> {
        let rest = &self.text[self.at..];
        let length = rest.find(|c| !is_name_char(c)).unwrap_or(rest.len());
        if length == 0 {
            return Err(self.expected("a name"));
        }
        self.at += length;
        Ok(&rest[..length])
    }

    /// `Name ::= NameStartChar NameChar*`
    pub fn name(&mut self) -> Parsed<&'t str> {
        if self.text[self.at..].starts_with(is_name_start) { self.name_token() } else { Err(self.expected("a name")) }
    }

    /// The name of an entity, a notation or a processing instruction's target.
    pub fn ncname(&mut self) -> Parsed<&'t str> {
        let start = self.at;
        let name = self.name()?;
        if name.contains(':') {
            return Err(Fault::new(start, format!("the name '{name}' may not contain a colon")));
        }
        Ok(name)
    }

    /// `QName ::= (NCName ':')? NCName`
    #[inline(always)]
    pub fn qname(&mut self) -> Parsed<QName<'t>> {
        let rest = self.rest();
        let ascii_name_end = |start: usize| {
            rest.get(start).filter(|byte| byte.is_ascii_alphabetic())?;
            Some(start + rest[start..].iter().position(|&byte| !ASCII_NCNAME[usize::from(byte)])?)
        };
        let (prefix_length, end) = match ascii_name_end(0) {
            Some(colon) if rest[colon] == b':' => (colon, ascii_name_end(colon + 1)),
            end => (0, end),
        };
        match end {
            Some(end) if rest[end].is_ascii() && rest[end] != b':' => {
                let text = &self.text[self.at..self.at + end];
                self.at += end;
                Ok(QName { text, prefix_length })
            }
            _ => self.unusual_qname(),
        }
    }

    fn unusual_qname(&mut self) -> Parsed<QName<'t>> {
        let start = self.at;
        let name = self.name()?;
        QName::new(name).ok_or_else(|| match self.peek() {
            None => self.expected("the rest of the name"),
            Some(_) => Fault::new(start, format!("'{name}' is neither a plain name nor prefix:name")),
        })
    }

    /// The text between a pair of quotes.
    #[inline]
    pub fn quoted(&mut self) -> Parsed<&'t str> {
        let Some(quote @ (b'"' | b'\'')) = self.peek() else {
            return Err(self.expected("a value in quotes"));
        };
        let Some(length) = memchr::memchr(quote, &self.rest()[1..]) else {
            return Err(Fault::truncated(self.at, "this quote is never closed"));
        };
        let start = self.at + 1;
        self.at = start + length + 1;
        Ok(&self.text[start..start + length])
    }

    /// `Eq ::= S? '=' S?`
    #[inline]
    pub fn equals(&mut self) -> Parsed<()> {
        self.skip_space();
        self.expect("=")?;
        self.skip_space();
        Ok(())
    }

    /// The text before `delimiter`, which closes the `what` that began at `start`.
    pub fn until(&mut self, delimiter: &str, what: &str, start: usize) -> Parsed<&'t str> {
        let Some(length) = memchr::memmem::find(self.rest(), delimiter.as_bytes()) else {
            return Err(Fault::truncated(start, format!("this {what} is never closed")));
        };
        let text = &self.text[self.at..self.at + length];
        self.at += length + delimiter.len();
        Ok(text)
    }

    /// `Comment ::= '<!--' ((Char - '-') | ('-' (Char - '-')))* '-->'`
    pub fn comment(&mut self) -> Parsed<&'t str> {
        let start = self.at;
        self.expect("<!--")?;
        let text = self.until("--", "comment", start)?;
        if self.peek().is_some_and(|next| next != b'>') {
            return Err(Fault::new(self.at - 2, "'--' may not appear inside a comment"));
        }
        self.expect(">")?;
        Ok(text)
    }

    /// `PI ::= '<?' PITarget (S Char*)? '?>'`
    pub fn processing_instruction(&mut self) -> Parsed<(&'t str, &'t str)> {
        let start = self.at;
        self.expect("<?")?;
        let target = self.ncname()?;
        let data = if self.skip_space() {
            self.until("?>", "processing instruction", start)?
        } else {
            self.expect("?>").map(|()| "")?
        };
        if target == "xml" {
            let cause = "an XML declaration may stand only at the very start of a document";
            return Err(Fault::new(start, cause).hint("if this file holds several documents, --split reads each"));
        } else if target.eq_ignore_ascii_case("xml") {
            return Err(Fault::new(start, format!("the target '{target}' is reserved")));
        }
        Ok((target, data))
    }

    /// `Reference ::= '&' Name ';' | '&#' [0-9]+ ';' | '&#x' [0-9a-fA-F]+ ';'`
    pub fn reference(&mut self) -> Parsed<Reference<'t>> {
        let start = self.at;
        self.at += 1;
        let reference = if self.eat("#") { self.character_number() } else { self.name().map(Reference::Entity) };
        reference.and_then(|reference| self.expect(";").map(|()| reference)).map_err(|fault| {
            if fault.is_truncated() {
                Fault::truncated(start, "this reference has no closing ';'")
            } else {
                Fault::new(start, "this '&' does not begin a complete reference")
            }
            .hint("write a literal ampersand as &amp;")
        })
    }

    fn character_number(&mut self) -> Parsed<Reference<'t>> {
        let radix = if self.eat("x") { 16 } else { 10 };
        let start = self.at;
        let mut number = 0u32;
        while let Some(digit) = self.peek().and_then(|byte| char::from(byte).to_digit(radix)) {
            number = number.saturating_mul(radix).saturating_add(digit);
            self.at += 1;
        }
        if self.at == start {
            return Err(self.expected("a digit"));
        }
        Ok(Reference::Char(number))
    }

    /// The fault for the character reference that began at `start` and has just been read.
    pub fn forbidden_reference(&self, start: usize, version: &str) -> Fault {
        let reference = &self.text[start..self.at];
        Fault::new(start, format!("XML {version} does not allow the character {reference:.20}"))
            .hint(REPLACE_HINT)
            .fatal()
    }
}
