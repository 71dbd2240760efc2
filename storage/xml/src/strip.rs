//! A filter that drops text nodes of nothing but whitespace.

use std::io;

use crate::chars::is_space;
use crate::events::{Attribute, Binding, Handler, Name, XML_NAMESPACE};

pub(crate) struct StripWhitespace<'a> {
    inner: &'a mut dyn Handler,
    /// The current text node, for as long as it is all whitespace.
    held: String,
    is_significant: bool,
    /// For each open element, whether `xml:space="preserve"` applies.
    preserving: Vec<bool>,
    stripped: u64,
}

impl<'a> StripWhitespace<'a> {
    pub fn new(inner: &'a mut dyn Handler) -> Self {
        Self { inner, held: String::new(), is_significant: false, preserving: Vec::new(), stripped: 0 }
    }

    /// Returns the number of nodes dropped.
    pub fn finish(mut self) -> u64 {
        self.end_text();
        self.stripped
    }

    fn end_text(&mut self) {
        self.stripped += u64::from(!self.held.is_empty());
        self.held.clear();
        self.is_significant = false;
    }

    fn is_preserving(&self) -> bool {
        self.preserving.last() == Some(&true)
    }
}

impl Handler for StripWhitespace<'_> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        self.end_text();
        let space = attributes.iter().find(|it| it.name.local == "space" && it.name.uri == XML_NAMESPACE);
        self.preserving.push(space.map_or(self.is_preserving(), |space| space.value == "preserve"));
        self.inner.start_element(name, bindings, attributes)
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.end_text();
        self.preserving.pop();
        self.inner.end_element()
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        if !self.is_significant && !self.is_preserving() && text.bytes().all(is_space) {
            self.held.push_str(text);
            return Ok(());
        }
        self.is_significant = true;
        if !self.held.is_empty() {
            self.inner.text(&self.held)?;
            self.held.clear();
        }
        self.inner.text(text)
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.end_text();
        self.inner.comment(text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.end_text();
        self.inner.processing_instruction(target, data)
    }
}
