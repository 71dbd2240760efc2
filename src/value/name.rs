//! The names of nodes.

use std::fmt;

/// The name of an element, an attribute or a processing instruction. `Display` writes it as the
/// document does.
///
/// Two names are equal when their namespaces and local parts are, whatever their prefixes.
#[derive(Debug, Clone)]
pub struct Name {
    prefix: Box<str>,
    namespace: Box<str>,
    local: Box<str>,
}

impl Name {
    pub(crate) fn new(prefix: &str, namespace: &str, local: &str) -> Name {
        Name { prefix: prefix.into(), namespace: namespace.into(), local: local.into() }
    }

    /// The prefix, or the empty string.
    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    /// The namespace URI, or the empty string.
    pub fn namespace(&self) -> &str {
        &self.namespace
    }

    /// The part after the prefix.
    pub fn local(&self) -> &str {
        &self.local
    }

    fn expanded(&self) -> (&str, &str) {
        (&self.namespace, &self.local)
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Name) -> bool {
        self.expanded() == other.expanded()
    }
}

impl Eq for Name {}

impl std::hash::Hash for Name {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.expanded().hash(state);
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.prefix() {
            "" => f.write_str(&self.local),
            prefix => write!(f, "{prefix}:{}", self.local),
        }
    }
}
