//! Qualified names.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::{Str, text};

/// An expanded name with the prefix that it was written with. Comparisons ignore the prefix.
/// An absent prefix or namespace is the empty string.
#[derive(Clone)]
pub struct QName(Arc<Parts>);

struct Parts {
    prefix: Str,
    namespace: Str,
    local: Str,
}

impl QName {
    pub fn new(prefix: &str, namespace: &str, local: &str) -> QName {
        QName(Arc::new(Parts { prefix: prefix.into(), namespace: namespace.into(), local: local.into() }))
    }

    pub fn unqualified(local: &str) -> QName {
        QName::new("", "", local)
    }

    /// Splits a valid lexical QName into its prefix, which may be empty, and its local name.
    pub fn split(lexical: &str) -> Option<(&str, &str)> {
        match lexical.split_once(':') {
            Some((prefix, local)) => (text::is_ncname(prefix) && text::is_ncname(local)).then_some((prefix, local)),
            None => text::is_ncname(lexical).then_some(("", lexical)),
        }
    }

    #[inline]
    pub fn prefix(&self) -> &str {
        &self.0.prefix
    }

    #[inline]
    pub fn namespace(&self) -> &str {
        &self.0.namespace
    }

    #[inline]
    pub fn local(&self) -> &str {
        &self.0.local
    }

    #[inline]
    pub fn is(&self, namespace: &str, local: &str) -> bool {
        self.local() == local && self.namespace() == namespace
    }

    /// The name as `Q{namespace}local`.
    pub fn expanded(&self) -> String {
        format!("Q{{{}}}{}", self.namespace(), self.local())
    }
}

impl PartialEq for QName {
    fn eq(&self, other: &QName) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.is(other.namespace(), other.local())
    }
}

impl Eq for QName {}

impl Hash for QName {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.namespace(), self.local()).hash(state);
    }
}

impl Ord for QName {
    fn cmp(&self, other: &QName) -> Ordering {
        (self.namespace(), self.local()).cmp(&(other.namespace(), other.local()))
    }
}

impl PartialOrd for QName {
    fn partial_cmp(&self, other: &QName) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.prefix().is_empty() {
            write!(f, "{}:", self.prefix())?;
        }
        f.write_str(self.local())
    }
}

impl fmt::Debug for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Q{{{}}}{self}", self.namespace())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equality_ignores_the_prefix() {
        assert_eq!(QName::new("a", "u", "x"), QName::new("b", "u", "x"));
        assert_ne!(QName::new("a", "u", "x"), QName::new("a", "v", "x"));
    }

    #[test]
    fn splits_only_valid_names() {
        assert_eq!(QName::split("a:b"), Some(("a", "b")));
        assert_eq!(QName::split("b"), Some(("", "b")));
        for bad in ["", ":b", "a:", "a:b:c", "1a", "a b"] {
            assert_eq!(QName::split(bad), None, "{bad}");
        }
    }
}
