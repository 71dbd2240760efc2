//! Keeps a document well-formed while its parts come from several files.

use std::io;

use smallvec::SmallVec;

use super::refusal;
use crate::events::{Attribute, Binding, Handler, Name};
use crate::limits::MAX_DEPTH;
use crate::namespaces::Namespaces;

/// Declares the namespaces that a name brings from its own file, and requires one root element.
pub(super) struct Output<'a> {
    inner: &'a mut dyn Handler,
    namespaces: Namespaces,
    /// For each open element, the number of bindings outside it.
    open: Vec<usize>,
    has_root: bool,
}

impl<'a> Output<'a> {
    pub fn new(inner: &'a mut dyn Handler) -> Self {
        Output { inner, namespaces: Namespaces::default(), open: Vec::new(), has_root: false }
    }

    pub fn has_root(&self) -> bool {
        self.has_root
    }
}

impl Handler for Output<'_> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        if self.open.is_empty() && std::mem::replace(&mut self.has_root, true) {
            return Err(refusal("the includes give the document a second root element"));
        } else if self.open.len() == MAX_DEPTH {
            return Err(refusal(format!("elements nest deeper than the limit of {MAX_DEPTH} levels")));
        }
        self.open.push(self.namespaces.len());
        let mut bindings = SmallVec::<[Binding<'_>; 4]>::from_slice(bindings);
        bindings.iter().for_each(|binding| self.namespaces.bind(binding.prefix, binding.uri));
        let prefixed = attributes.iter().map(|attribute| attribute.name).filter(|name| !name.prefix.is_empty());
        for Name { uri, prefix, .. } in prefixed.chain([name]) {
            if self.namespaces.uri(prefix) != Some(uri) {
                self.namespaces.bind(prefix, uri);
                bindings.push(Binding { prefix, uri });
            }
        }
        self.inner.start_element(name, &bindings, attributes)
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.namespaces.truncate(self.open.pop().unwrap_or_default());
        self.inner.end_element()
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        match self.open.is_empty() {
            false => self.inner.text(text),
            true if text.trim_ascii().is_empty() => Ok(()),
            true => Err(refusal("the includes put text outside the root element")),
        }
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.inner.comment(text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.inner.processing_instruction(target, data)
    }
}
