//! Replays stored nodes as events, for serializing and copying.

use std::io;

use scrubjay_dataguide::NodeKind;
use scrubjay_xml::{Attribute, Binding, Handler};

use super::layout::Row;
use super::{NodeId, Segment};

/// Validated text is handed out from windows of this size, which costs less than text by text.
const WINDOW_LEN: u64 = 1 << 16;

/// Hands out successive slices of the text section.
struct TextFeed<'a> {
    segment: &'a Segment,
    at: u64,
    end: u64,
    /// Text that starts at `at`.
    window: &'a str,
}

impl TextFeed<'_> {
    #[inline]
    fn send_up_to<H: Handler + ?Sized>(&mut self, offset: u64, handler: &mut H) -> io::Result<()> {
        if offset <= self.at {
            return Ok(());
        }
        let len = (offset - self.at) as usize;
        if len > self.window.len() {
            self.refill(len as u64);
        }
        let Some((text, rest)) = self.window.split_at_checked(len) else {
            self.segment.container.report::<()>("a text node ends in the wrong place");
            return self.segment.check_damage().map_err(io::Error::other);
        };
        (self.at, self.window) = (offset, rest);
        handler.text(text)
    }

    fn refill(&mut self, needed: u64) {
        let left = self.end.saturating_sub(self.at);
        let bytes =
            self.segment.bytes_at(self.segment.text, self.at, left.min(needed.max(WINDOW_LEN).saturating_add(4)));
        let mut len = bytes.len();
        if (len as u64) < left {
            len = bytes.iter().rposition(|&byte| byte & 0xC0 != 0x80).unwrap_or(0);
        }
        self.window = self.segment.as_str(&bytes[..len]);
    }
}

impl Segment {
    /// The namespaces in scope on an element, without the `xml` prefix.
    pub fn in_scope_namespaces(&self, node: NodeId) -> Vec<Binding<'_>> {
        let mut scope: Vec<Binding<'_>> = Vec::new();
        if self.meta.bindings.len() > 1 {
            let mut seen = foldhash::HashSet::default();
            for element in std::iter::successors(Some(node), |&node| self.parent(node)) {
                scope.extend(self.declared_namespaces(element).filter(|binding| seen.insert(binding.prefix)));
            }
            scope.retain(|binding| !binding.uri.is_empty());
        }
        scope
    }

    /// Sends a node to `handler`: for a document its children, and for an attribute nothing. An
    /// element at the top declares every namespace that is in scope on it.
    pub fn walk<H: Handler + ?Sized>(&self, node: NodeId, handler: &mut H) -> io::Result<()> {
        let check = || self.check_damage().map_err(io::Error::other);
        if node.is_text() {
            let text = self.string_value(node);
            return check().and_then(|()| handler.text(text));
        }
        let top = self.row(node.row());
        let mut rows = self.rows.cursor(&self.container);
        let mut feed = TextFeed { segment: self, at: top.start, end: self.text_end(top), window: "" };
        let (mut at, end) = (node.row(), self.row_after(node.row(), top));
        // For each open element, the row after it and where its text ends.
        let mut open: Vec<(u32, u64)> = Vec::new();
        let (mut bindings, mut attributes) = (Vec::new(), Vec::new());
        while at < end {
            let row = Row::from_fields(rows.get(at as usize));
            let tag = self.tag(row);
            let after = self.row_after(at, row).min(end);
            feed.send_up_to(row.start, handler)?;
            bindings.clear();
            match at == node.row() {
                true if tag.kind == NodeKind::Element => bindings = self.in_scope_namespaces(node),
                _ => bindings.extend(self.tag_bindings(tag)),
            }
            at += 1;
            match tag.kind {
                NodeKind::Element => {
                    attributes.clear();
                    while at < after {
                        let row = Row::from_fields(rows.get(at as usize));
                        let tag = self.tag(row);
                        if tag.kind != NodeKind::Attribute {
                            break;
                        }
                        let value = self.as_str(self.row_value(row));
                        attributes.push(Attribute { name: self.tag_name(tag), value, declared: tag.attribute_type() });
                        at += 1;
                    }
                    check()?;
                    handler.start_element(self.tag_name(tag), &bindings, &attributes)?;
                    open.push((after, row.start.saturating_add(row.len)));
                }
                NodeKind::Comment | NodeKind::ProcessingInstruction => {
                    let value = self.as_str(self.row_value(row));
                    check()?;
                    match tag.kind {
                        NodeKind::Comment => handler.comment(value)?,
                        _ => handler.processing_instruction(self.tag_name(tag).local, value)?,
                    }
                }
                NodeKind::Document | NodeKind::Attribute | NodeKind::Text => check()?,
            }
            while let Some((_, text_end)) = open.pop_if(|(after, _)| *after <= at) {
                feed.send_up_to(text_end, handler)?;
                handler.end_element()?;
            }
        }
        feed.send_up_to(feed.end, handler)?;
        check()
    }
}
