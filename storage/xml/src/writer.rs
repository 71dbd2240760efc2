//! Writes events as UTF-8 XML that reads back as the same events.

use std::borrow::Cow;
use std::io::{self, Write};

use crate::chars::{is_further_line_end, is_restricted};
use crate::events::{Attribute, Binding, Handler, Name};
use crate::namespaces::Namespaces;

const FLUSH_BYTES: usize = 64 << 10;

/// A [`Handler`] that writes XML, with no XML declaration and no added whitespace.
///
/// It buffers its output, so end with [`finish`](Self::finish). It declares any namespace that a
/// name needs and the events leave out, so that a subtree can be written by itself.
pub struct Writer<W: Write> {
    out: W,
    buffer: String,
    /// The names of the open elements, end to end.
    names: String,
    /// For each open element, where its name starts and how many bindings are outside it.
    open: Vec<(usize, usize)>,
    namespaces: Namespaces,
    /// The last start tag still lacks its `>`, in case the element is empty.
    in_start_tag: bool,
    is_1_1: bool,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W) -> Self {
        Self {
            out,
            buffer: String::new(),
            names: String::new(),
            open: Vec::new(),
            namespaces: Namespaces::default(),
            in_start_tag: false,
            is_1_1: false,
        }
    }

    /// A writer of one XML 1.1 document, which begins with its declaration.
    pub fn of_xml_1_1(out: W) -> Self {
        Self { buffer: "<?xml version=\"1.1\"?>".into(), is_1_1: true, ..Self::new(out) }
    }

    #[inline]
    fn push_escaped(&mut self, text: &str, is_special: impl Fn(u8) -> bool + Copy) {
        if !self.is_1_1 {
            return push_escaped(&mut self.buffer, text, is_special);
        }
        for c in escape(text, is_special).chars() {
            match is_restricted(c) || is_further_line_end(c) {
                true => push_reference(&mut self.buffer, c),
                false => self.buffer.push(c),
            }
        }
    }

    /// Writes what is buffered and returns the destination, which it does not flush.
    pub fn finish(mut self) -> io::Result<W> {
        if !self.open.is_empty() {
            return Err(unwritable("an element is still open"));
        }
        self.out.write_all(self.buffer.as_bytes())?;
        Ok(self.out)
    }

    #[inline]
    fn begin_node(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.in_start_tag) {
            self.buffer.push('>');
        }
        if self.buffer.len() >= FLUSH_BYTES {
            self.out.write_all(self.buffer.as_bytes())?;
            self.buffer.clear();
        }
        Ok(())
    }

    fn declare(&mut self, prefix: &str, uri: &str) {
        self.namespaces.bind(prefix, uri);
        match prefix {
            "" => self.attribute("", "xmlns", uri),
            _ => self.attribute("xmlns", prefix, uri),
        }
    }

    #[inline]
    fn require_binding(&mut self, name: Name<'_>, outer_bindings: usize) -> io::Result<()> {
        if self
            .namespaces
            .uri(name.prefix)
            .is_some_and(|uri| uri.len() == name.uri.len() && (uri.is_empty() || uri == name.uri))
        {
            return Ok(());
        } else if self.namespaces.find(name.prefix).is_some_and(|number| number >= outer_bindings) {
            return Err(unwritable(&format!("one element uses the prefix '{}' for two namespaces", name.prefix)));
        }
        self.declare(name.prefix, name.uri);
        Ok(())
    }

    fn attribute(&mut self, prefix: &str, local: &str, value: &str) {
        self.buffer.push(' ');
        push_name(&mut self.buffer, prefix, local);
        self.buffer.push_str("=\"");
        self.push_escaped(value, is_special_in_attribute);
        self.buffer.push('"');
    }
}

impl<W: Write> Handler for Writer<W> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        self.begin_node()?;
        let (name_start, outer_bindings) = (self.names.len(), self.namespaces.len());
        self.open.push((name_start, outer_bindings));
        push_name(&mut self.names, name.prefix, name.local);
        self.buffer.push('<');
        self.buffer.push_str(&self.names[name_start..]);
        // XML 1.0 cannot undeclare a prefix, and `xml` needs no declaration.
        for binding in bindings.iter().filter(|it| it.prefix != "xml" && (it.prefix.is_empty() || !it.uri.is_empty())) {
            self.declare(binding.prefix, binding.uri);
        }
        self.require_binding(name, outer_bindings)?;
        for attribute in attributes {
            if !attribute.name.prefix.is_empty() {
                self.require_binding(attribute.name, outer_bindings)?;
            } else if !attribute.name.uri.is_empty() {
                return Err(unwritable("an attribute in a namespace has no prefix"));
            }
        }
        for Attribute { name, value, .. } in attributes {
            self.attribute(name.prefix, name.local, value);
        }
        self.in_start_tag = true;
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        let (name_start, outer_bindings) = self.open.pop().ok_or_else(|| unwritable("no element is open"))?;
        if std::mem::take(&mut self.in_start_tag) {
            self.buffer.push_str("/>");
        } else {
            self.buffer.push_str("</");
            self.buffer.push_str(&self.names[name_start..]);
            self.buffer.push('>');
        }
        self.names.truncate(name_start);
        self.namespaces.truncate(outer_bindings);
        Ok(())
    }

    fn text(&mut self, mut text: &str) -> io::Result<()> {
        while !text.is_empty() {
            self.begin_node()?;
            let piece;
            (piece, text) = text.split_at(text.floor_char_boundary(FLUSH_BYTES));
            self.push_escaped(piece, is_special_in_text);
        }
        Ok(())
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        if text.contains("--") || text.ends_with('-') {
            return Err(unwritable("a comment contains '--' or ends in '-'"));
        }
        self.begin_node()?;
        self.buffer.extend(["<!--", text, "-->"]);
        Ok(())
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        if data.contains("?>") {
            return Err(unwritable("a processing instruction contains '?>'"));
        }
        self.begin_node()?;
        self.buffer.extend(["<?", target, if data.is_empty() { "" } else { " " }, data, "?>"]);
        Ok(())
    }
}

/// Escapes `text` for use as the content of an element.
pub fn escape_text(text: &str) -> Cow<'_, str> {
    escape(text, is_special_in_text)
}

/// Escapes `value` for use between double quotes.
pub fn escape_attribute(value: &str) -> Cow<'_, str> {
    escape(value, is_special_in_attribute)
}

fn escape(text: &str, is_special: impl Fn(u8) -> bool + Copy) -> Cow<'_, str> {
    if !text.bytes().any(is_special) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::new();
    push_escaped(&mut escaped, text, is_special);
    Cow::Owned(escaped)
}

/// Whether the text has a control character that only XML 1.1 allows.
pub fn needs_xml_1_1(text: &[u8]) -> bool {
    // With no early exit within a block, this compiles to vector instructions.
    text.chunks(4096).any(|block| block.iter().fold(false, |any, &byte| any | (is_control(byte) & (byte != b'\r'))))
}

fn is_control(byte: u8) -> bool {
    (byte < b' ') & (byte != b'\n') & (byte != b'\t')
}

fn push_reference(out: &mut String, c: char) {
    out.push_str(&format!("&#x{:X};", u32::from(c)));
}

fn is_special_in_text(byte: u8) -> bool {
    (byte == b'<') | (byte == b'>') | (byte == b'&') | is_control(byte)
}

fn is_special_in_attribute(byte: u8) -> bool {
    is_special_in_text(byte) | (byte == b'"') | (byte == b'\n') | (byte == b'\t')
}

#[inline]
fn push_escaped(out: &mut String, text: &str, is_special: impl Fn(u8) -> bool) {
    let mut done = 0;
    // Most text needs no escape, and a test with no early exit compiles to vector instructions.
    if text.bytes().fold(false, |any, byte| any | is_special(byte)) {
        for (at, byte) in text.bytes().enumerate().filter(|&(_, byte)| is_special(byte)) {
            out.push_str(&text[done..at]);
            match byte {
                b'<' => out.push_str("&lt;"),
                b'>' => out.push_str("&gt;"),
                b'&' => out.push_str("&amp;"),
                b'"' => out.push_str("&quot;"),
                b'\n' => out.push_str("&#xA;"),
                b'\r' => out.push_str("&#xD;"),
                _ => push_reference(out, byte.into()),
            }
            done = at + 1;
        }
    }
    out.push_str(&text[done..]);
}

#[inline]
fn push_name(out: &mut String, prefix: &str, local: &str) {
    if !prefix.is_empty() {
        out.push_str(prefix);
        out.push(':');
    }
    out.push_str(local);
}

fn unwritable(reason: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, format!("cannot write XML: {reason}"))
}
