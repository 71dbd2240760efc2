//! Writes a large subtree as XML straight from the rows: the same bytes as a walk into the XML
//! writer gives, without the events. Each tag's markup is made once, and text with nothing to
//! escape is copied as it lies.

use std::io::{self, Write};

use scrubjay_dataguide::NodeKind;
use scrubjay_xml::{Binding, escape_attribute, escape_text, needs_xml_1_1};

use super::layout::{Row, Tag};
use super::{NodeId, Segment};

const BUFFER_LEN: usize = 64 << 10;
const WINDOW_LEN: u64 = 32 << 10;
/// A copy of this fixed length takes two instructions, where one of any length takes a call.
const SHORT: usize = 32;
/// Making the markup of every tag pays once there are this many rows for each.
const ROWS_PER_TAG: usize = 4;
const LEAST_ROWS: usize = 500;

/// Some markup, followed by at least [`SHORT`] bytes that may be copied with it and then overwritten.
struct Markup {
    padded: Vec<u8>,
    len: usize,
}

impl From<String> for Markup {
    fn from(text: String) -> Markup {
        Markup { len: text.len(), padded: [text.as_bytes(), &[0; SHORT]].concat() }
    }
}

struct Printer<'a, W> {
    segment: &'a Segment,
    out: W,
    buffer: Box<[u8; BUFFER_LEN + SHORT]>,
    filled: usize,
    /// How much of the text section has been written.
    text_at: u64,
    text_end: u64,
    /// Verified text that starts at `text_at`, of which the first `clean` bytes need no escape.
    window: &'a [u8],
    clean: usize,
}

impl<W: Write> Printer<'_, W> {
    /// Writes the first `len` bytes of `source`.
    #[inline(always)]
    fn put(&mut self, source: &[u8], len: usize) -> io::Result<()> {
        if self.filled + len > BUFFER_LEN {
            return self.put_after_flush(&source[..len]);
        }
        match source.first_chunk::<SHORT>() {
            Some(short) if len <= SHORT => self.buffer[self.filled..][..SHORT].copy_from_slice(short),
            _ => self.buffer[self.filled..][..len].copy_from_slice(&source[..len]),
        }
        self.filled += len;
        Ok(())
    }

    #[inline(always)]
    fn put_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.put(bytes, bytes.len())
    }

    #[cold]
    fn put_after_flush(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.segment.check_damage().map_err(io::Error::other)?;
        self.out.write_all(&self.buffer[..std::mem::take(&mut self.filled)])?;
        if bytes.len() > BUFFER_LEN { self.out.write_all(bytes) } else { self.put_all(bytes) }
    }

    #[inline(always)]
    fn text_up_to(&mut self, offset: u64) -> io::Result<()> {
        let len = offset.saturating_sub(self.text_at) as usize;
        if len > self.clean {
            return self.unchecked_text(len);
        }
        self.put(self.window, len)?;
        (self.window, self.clean, self.text_at) = (&self.window[len..], self.clean - len, self.text_at + len as u64);
        Ok(())
    }

    /// Writes text that may need escapes, and finds out how much of what follows needs none.
    fn unchecked_text(&mut self, len: usize) -> io::Result<()> {
        let segment = self.segment;
        self.put_all(escape_text(segment.as_str(segment.bytes_at(segment.text, self.text_at, len as u64))).as_bytes())?;
        self.text_at += len as u64;
        self.window =
            segment.bytes_at(segment.text, self.text_at, self.text_end.saturating_sub(self.text_at).min(WINDOW_LEN));
        let markup = memchr::memchr3(b'<', b'>', b'&', self.window).unwrap_or(self.window.len());
        let plain = &self.window[..memchr::memchr(b'\r', &self.window[..markup]).unwrap_or(markup)];
        let is_control = |byte: &u8| needs_xml_1_1(&[*byte]);
        self.clean = needs_xml_1_1(plain).then(|| plain.iter().position(is_control)).flatten().unwrap_or(plain.len());
        Ok(())
    }

    #[inline(always)]
    fn attribute_value(&mut self, row: Row) -> io::Result<()> {
        let value = self.segment.bytes_at(self.segment.side, row.side, row.len);
        if value.iter().any(|&byte| matches!(byte, ..b' ' | b'"' | b'&' | b'<' | b'>')) {
            self.put_all(escape_attribute(self.segment.as_str(value)).as_bytes())?;
        } else {
            self.put_all(value)?;
        }
        self.put_all(b"\"")
    }
}

impl Segment {
    /// What comes before a node's content or value, and what comes after an element's.
    fn markup<'a>(&self, tag: Tag, bindings: impl Iterator<Item = Binding<'a>>) -> [Markup; 2] {
        let name = self.tag_name(tag);
        let name = [name.prefix, if name.prefix.is_empty() { "" } else { ":" }, name.local].concat();
        let is_written =
            |binding: &Binding<'_>| binding.prefix != "xml" && (binding.prefix.is_empty() || !binding.uri.is_empty());
        let declaration = |Binding { prefix, uri }| {
            format!(" xmlns{}{prefix}=\"{}\"", if prefix.is_empty() { "" } else { ":" }, escape_attribute(uri))
        };
        let opening = match tag.kind {
            NodeKind::Element => format!("<{name}{}", bindings.filter(is_written).map(declaration).collect::<String>()),
            NodeKind::Attribute => format!(" {name}=\""),
            NodeKind::Comment => "<!--".into(),
            NodeKind::ProcessingInstruction => format!("<?{name}"),
            NodeKind::Document | NodeKind::Text => String::new(),
        };
        [opening.into(), format!("</{name}>").into()]
    }

    /// Whether [`Segment::print`] is quicker for this node than a walk.
    pub fn is_worth_printing(&self, node: NodeId) -> bool {
        self.subtree_size(node) as usize >= LEAST_ROWS.max(ROWS_PER_TAG * self.meta.tags.len())
    }

    /// Writes a document or an element as XML.
    pub fn print(&self, node: NodeId, out: impl Write) -> io::Result<()> {
        let top = self.row(node.row());
        let markup: Vec<_> = self.meta.tags.iter().map(|&tag| self.markup(tag, self.tag_bindings(tag))).collect();
        let top_markup = self.markup(self.tag(top), self.in_scope_namespaces(node).into_iter());
        let (buffer, text_end) = (Box::new([0; BUFFER_LEN + SHORT]), self.text_end(top));
        let mut printer =
            Printer { segment: self, out, buffer, filled: 0, text_at: top.start, text_end, window: &[], clean: 0 };

        let (first, end) = (node.row(), self.row_after(node.row(), top));
        // For each open element: the row after it, where its text ends, and its end tag.
        let mut open: Vec<(u32, u64, &Markup)> = Vec::new();
        let mut in_start_tag = false;
        let mut rows = self.rows.cursor(&self.container);
        for at in first..=end {
            let row = (at < end).then(|| Row::from_fields(rows.get(at as usize)));
            let kind = row.map(|row| self.tag(row).kind);
            if kind != Some(NodeKind::Attribute) {
                if std::mem::take(&mut in_start_tag) {
                    let is_empty =
                        open.pop_if(|&mut (after, text_end, _)| after <= at && text_end == printer.text_at).is_some();
                    if is_empty { printer.put_all(b"/>") } else { printer.put_all(b">") }?;
                }
                while let Some((_, text_end, closing)) = open.pop_if(|(after, ..)| *after <= at) {
                    printer.text_up_to(text_end)?;
                    printer.put(&closing.padded, closing.len)?;
                }
                printer.text_up_to(row.map_or(text_end, |row| row.start))?;
            }
            let Some((row, kind)) = row.zip(kind) else { break };
            let [opening, closing] = markup.get(row.tag as usize).filter(|_| at > first).unwrap_or(&top_markup);
            printer.put(&opening.padded, opening.len)?;
            match kind {
                NodeKind::Element => {
                    open.push((self.row_after(at, row).min(end), row.start.saturating_add(row.len), closing));
                    in_start_tag = true;
                }
                NodeKind::Attribute => printer.attribute_value(row)?,
                NodeKind::Comment => printer.put_all(&[self.row_value(row), b"-->"].concat())?,
                NodeKind::ProcessingInstruction => printer
                    .put_all(&[if row.len == 0 { &[][..] } else { b" " }, self.row_value(row), b"?>"].concat())?,
                NodeKind::Document | NodeKind::Text => {}
            }
        }
        printer.put_after_flush(&[])
    }
}

#[cfg(test)]
mod tests {
    use scrubjay_xml::Writer;

    use super::*;

    #[test]
    fn printing_gives_the_bytes_of_a_walk() {
        let record = |n: usize| {
            let text = ["", "a &lt; b &amp; é&#13;", &"long ".repeat(n % 90), "\n", "]]&gt;"][n % 5].to_owned();
            let extra =
                ["", "<!--c--><?pi?><?pi data?>", "<e xmlns='' k=''/>", "<q:e xmlns:q='urn:&amp;'> </q:e>"][n % 4];
            format!(
                "<p:item id='i{n}' p:note='{}'>{text}<b>{text}</b>{extra}</p:item>{text}",
                ["x", "&quot;&#9;&lt;"][n % 2]
            )
        };
        let records: String = (0..1500).map(record).collect();
        let xml = format!(
            "<!--first--><r xmlns='urn:r' xmlns:p='urn:p'><list>{records}<big>{}</big></list></r><?last?>",
            "z".repeat(200_000)
        );
        let segment = Segment::from_xml("d", &xml).unwrap();
        let document = segment.document(0);
        assert!(segment.is_worth_printing(document));
        let elements = segment.descendants(document).filter(|&node| segment.kind(node) == NodeKind::Element);
        for node in [document].into_iter().chain(elements.take(40)) {
            let (mut printed, mut writer) = (Vec::new(), Writer::new(Vec::new()));
            segment.print(node, &mut printed).unwrap();
            segment.walk(node, &mut writer).unwrap();
            assert!(printed == writer.finish().unwrap(), "{}", segment.name(node).local);
        }
    }
}
