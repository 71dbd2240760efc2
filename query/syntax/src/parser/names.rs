//! Names and wildcards.

use std::borrow::Cow;

use scrubjay_atomic::ns;
use scrubjay_atomic::text::{is_name_char, is_name_start};

use super::literals::collapse;
use super::{Parsed, Parser, SYNTAX, error, span};
use crate::ast::{Name, NameTest, Qualifier};

/// The NCName that `text` starts with, or nothing.
pub(super) fn ncname(text: &str) -> &str {
    if !text.starts_with(is_name_start) {
        return "";
    }
    &text[..text.find(|c: char| !is_name_char(c)).unwrap_or(text.len())]
}

/// A function cannot have one of these names without a prefix: with `(` they mean something else.
pub(super) fn check_function_name(name: &Name<'_>) -> Parsed<()> {
    let reserved = matches!(
        name.local,
        "array"
            | "attribute"
            | "comment"
            | "document-node"
            | "element"
            | "empty-sequence"
            | "function"
            | "if"
            | "item"
            | "map"
            | "namespace-node"
            | "node"
            | "processing-instruction"
            | "schema-attribute"
            | "schema-element"
            | "switch"
            | "text"
            | "typeswitch"
    );
    if reserved && name.qualifier == Qualifier::None {
        let message = format!("`{name}` is reserved and cannot name a function without a prefix");
        return Err(error(SYNTAX, name.span, message));
    }
    Ok(())
}

impl<'a> Parser<'a> {
    pub(super) fn ncname_raw(&mut self, what: &str) -> Parsed<&'a str> {
        let word = self.word();
        if word.is_empty() {
            return Err(self.expected(what));
        }
        self.pos += word.len();
        Ok(word)
    }

    pub(super) fn ncname(&mut self, what: &str) -> Parsed<&'a str> {
        let word = self.ncname_raw(what)?;
        self.leave_raw();
        Ok(word)
    }

    /// The local part that follows a prefix ending at `at`, or nothing.
    fn local_part_at(&self, at: usize) -> &'a str {
        if self.byte_at(at) == b':' { self.word_at(at + 1) } else { "" }
    }

    /// `QName ::= (NCName ":")? NCName`
    pub(super) fn qname_raw(&mut self, what: &str) -> Parsed<Name<'a>> {
        let start = self.pos;
        let first = self.ncname_raw(what)?;
        let (qualifier, local) = match self.local_part_at(self.pos) {
            "" => (Qualifier::None, first),
            local => {
                self.pos += 1 + local.len();
                (Qualifier::Prefix(first), local)
            }
        };
        Ok(Name { qualifier, local, span: span(start, self.pos) })
    }

    /// Where the `Q{uri}` at `at` ends, if there is one. In `element Q{1}` there is none.
    fn braced_uri_end(&self, at: usize) -> Option<usize> {
        let inside = self.text[at..].strip_prefix("Q{")?;
        let close = at + 2 + inside.find(['{', '}'])?;
        let continues = self.byte_at(close + 1) == b'*' || !self.word_at(close + 1).is_empty();
        (self.byte_at(close) == b'}' && continues).then_some(close + 1)
    }

    /// Where the EQName at `at` ends; at `at` if there is none.
    pub(super) fn name_end(&self, at: usize) -> usize {
        if let Some(local) = self.braced_uri_end(at) {
            return local + self.word_at(local).len();
        }
        let end = at + self.word_at(at).len();
        match self.local_part_at(end) {
            local if end > at && !local.is_empty() => end + 1 + local.len(),
            _ => end,
        }
    }

    /// `BracedURILiteral ::= "Q" "{" (PredefinedEntityRef | CharRef | [^&{}])* "}"`
    fn braced_uri_raw(&mut self) -> Parsed<Cow<'a, str>> {
        let start = self.pos;
        self.pos += "Q{".len();
        let uri = collapse(self.quoted_raw(b'}', start)?);
        if uri == ns::XMLNS {
            let message = format!("no name can be in the namespace {}", ns::XMLNS);
            return Err(error("XQST0070", span(start, self.pos), message));
        }
        Ok(uri)
    }

    /// `EQName ::= QName | BracedURILiteral NCName`
    pub(super) fn name_raw(&mut self, what: &str) -> Parsed<Name<'a>> {
        if self.braced_uri_end(self.pos).is_none() {
            return self.qname_raw(what);
        }
        let start = self.pos;
        let qualifier = Qualifier::Uri(self.braced_uri_raw()?);
        let local = self.ncname_raw("a local name")?;
        Ok(Name { qualifier, local, span: span(start, self.pos) })
    }

    pub(super) fn name(&mut self, what: &str) -> Parsed<Name<'a>> {
        let name = self.name_raw(what)?;
        self.leave_raw();
        Ok(name)
    }

    /// `"$" VarName`. The span includes the dollar sign.
    pub(super) fn variable_name(&mut self) -> Parsed<Name<'a>> {
        let start = self.pos;
        self.expect("$")?;
        let mut name = self.name("a variable name")?;
        name.span = self.span_from(start);
        Ok(name)
    }

    /// ```text
    /// NameTest ::= EQName | Wildcard
    /// Wildcard ::= "*" | NCName ":*" | "*:" NCName | BracedURILiteral "*"
    /// ```
    pub(super) fn name_test(&mut self) -> Parsed<NameTest<'a>> {
        let test = if self.eat_raw("*") {
            match self.local_part_at(self.pos) {
                "" => NameTest::Any,
                local => {
                    self.pos += 1 + local.len();
                    NameTest::Local(local)
                }
            }
        } else if self.braced_uri_end(self.pos).is_some_and(|end| self.byte_at(end) == b'*') {
            let uri = self.braced_uri_raw()?;
            self.pos += 1;
            NameTest::Uri(uri)
        } else {
            let name = self.name_raw("a name or `*`")?;
            if name.qualifier == Qualifier::None && self.eat_raw(":*") {
                NameTest::Prefix(name.local)
            } else {
                NameTest::Name(name)
            }
        };
        self.leave_raw();
        Ok(test)
    }
}
