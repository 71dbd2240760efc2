//! The namespace bindings in scope, with look-ups that cost the same however many there are.

use foldhash::HashMap;

use crate::events::{Binding, XML_NAMESPACE};

const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// Up to this many bindings are searched in turn. Only later ones enter the index.
const SEARCHED: usize = 8;

#[derive(Default)]
pub(crate) struct Namespaces {
    /// Each binding's prefix and then its URI.
    text: String,
    bindings: Vec<Bound>,
    default: Option<usize>,
    index: HashMap<Box<str>, usize>,
}

struct Bound {
    start: usize,
    uri_start: usize,
    end: usize,
    /// What `default` or `index` held for this prefix before.
    shadowed: Option<usize>,
}

impl Namespaces {
    pub fn len(&self) -> usize {
        self.bindings.len()
    }

    pub fn get(&self, number: usize) -> Binding<'_> {
        let bound = &self.bindings[number];
        Binding { prefix: &self.text[bound.start..bound.uri_start], uri: &self.text[bound.uri_start..bound.end] }
    }

    pub fn bind(&mut self, prefix: &str, uri: &str) {
        let number = self.bindings.len();
        let shadowed = match prefix {
            "" => self.default.replace(number),
            _ if number < SEARCHED => None,
            _ => self.index.insert(prefix.into(), number),
        };
        let start = self.text.len();
        self.text.push_str(prefix);
        self.text.push_str(uri);
        self.bindings.push(Bound { start, uri_start: start + prefix.len(), end: self.text.len(), shadowed });
    }

    /// Undoes all bindings but the first `length`.
    #[inline]
    pub fn truncate(&mut self, length: usize) {
        while self.bindings.len() > length {
            self.unbind();
        }
    }

    fn unbind(&mut self) {
        let Some(bound) = self.bindings.pop() else {
            return;
        };
        match (&self.text[bound.start..bound.uri_start], bound.shadowed) {
            ("", shadowed) => self.default = shadowed,
            (prefix, Some(shadowed)) => _ = self.index.insert(prefix.into(), shadowed),
            (prefix, None) => _ = self.index.remove(prefix),
        }
        self.text.truncate(bound.start);
    }

    /// The number of the binding that is in force for `prefix`.
    #[inline]
    pub fn find(&self, prefix: &str) -> Option<usize> {
        if prefix.is_empty() {
            return self.default;
        }
        let search = || (0..self.len().min(SEARCHED)).rfind(|&number| self.get(number).prefix == prefix);
        self.index.get(prefix).copied().or_else(search)
    }

    /// The empty prefix always has a URI, which is empty if no default is declared.
    #[inline]
    pub fn uri(&self, prefix: &str) -> Option<&str> {
        match self.find(prefix) {
            // In XML 1.1 an empty URI undeclares a prefix.
            Some(number) => Some(self.get(number).uri).filter(|uri| prefix.is_empty() || !uri.is_empty()),
            None if prefix.is_empty() => Some(""),
            None => (prefix == "xml").then_some(XML_NAMESPACE),
        }
    }
}

/// Why Namespaces in XML forbids a declaration, if it does.
pub(crate) fn why_forbidden(prefix: &str, uri: &str, is_1_1: bool) -> Option<String> {
    if prefix == "xmlns" || uri == XMLNS_NAMESPACE {
        Some("the prefix 'xmlns' and its namespace may not be declared".to_owned())
    } else if (prefix == "xml") != (uri == XML_NAMESPACE) {
        Some(format!("the prefix 'xml' and {XML_NAMESPACE} may be bound only to each other"))
    } else if !prefix.is_empty() && uri.is_empty() && !is_1_1 {
        Some(format!("the prefix '{prefix}' may not be bound to an empty namespace name"))
    } else {
        None
    }
}
