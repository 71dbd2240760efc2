//! Finds out, before a node is written, in which of its elements indentation can do no harm.

use std::io;

use scrubjay_atomic::text::trim;
use scrubjay_xml::{Attribute, Binding, Handler, Name};

use super::html::Dialect;
use crate::runtime::Guard;

/// What an element holds. A later variant overrides an earlier one.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Content {
    /// No element, and no text but whitespace.
    #[default]
    Leaf,
    Elements,
    /// Text other than whitespace, or an inline element of HTML.
    Mixed,
}

pub(super) struct Survey<'a> {
    /// The content of each element, in document order.
    pub(super) contents: Vec<Content>,
    open: Vec<usize>,
    dialect: Dialect,
    guard: &'a Guard,
}

impl<'a> Survey<'a> {
    pub(super) fn new(dialect: Dialect, guard: &'a Guard) -> Survey<'a> {
        Survey { contents: Vec::new(), open: Vec::new(), dialect, guard }
    }

    fn note(&mut self, found: Content) -> io::Result<()> {
        if let Some(&index) = self.open.last() {
            self.contents[index] = self.contents[index].max(found);
        }
        self.guard.tick().map_err(io::Error::other)
    }
}

impl Handler for Survey<'_> {
    fn start_element(&mut self, name: Name<'_>, _: &[Binding<'_>], _: &[Attribute<'_>]) -> io::Result<()> {
        self.note(if self.dialect.is_inline(name) { Content::Mixed } else { Content::Elements })?;
        self.open.push(self.contents.len());
        self.contents.push(Content::Leaf);
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.open.pop();
        Ok(())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.note(if trim(text).is_empty() { Content::Leaf } else { Content::Mixed })
    }

    fn comment(&mut self, _: &str) -> io::Result<()> {
        self.note(Content::Leaf)
    }

    fn processing_instruction(&mut self, _: &str, _: &str) -> io::Result<()> {
        self.note(Content::Leaf)
    }
}
