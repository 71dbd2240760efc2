//! Collations: the ways to compare strings and to find one in another.

mod uca;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use crate::{Error, Result};
pub use uca::Uca;

const HTML_URI: &str = "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";

#[derive(Clone, Debug, Default)]
pub enum Collation {
    #[default]
    Codepoint,
    HtmlAsciiCaseInsensitive,
    Uca(Arc<Uca>),
}

impl Collation {
    pub const CODEPOINT_URI: &'static str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

    /// The collation that an absolute URI names.
    pub fn from_uri(uri: &str) -> Result<Collation> {
        match uri {
            Collation::CODEPOINT_URI => Ok(Collation::Codepoint),
            HTML_URI => Ok(Collation::HtmlAsciiCaseInsensitive),
            _ => Uca::from_uri(uri)
                .map(|uca| Collation::Uca(Arc::new(uca)))
                .ok_or_else(|| Error::new("FOCH0002", format!("the collation \"{uri}\" is not supported"))),
        }
    }

    pub fn uri(&self) -> &str {
        match self {
            Collation::Codepoint => Collation::CODEPOINT_URI,
            Collation::HtmlAsciiCaseInsensitive => HTML_URI,
            Collation::Uca(uca) => uca.uri(),
        }
    }

    #[inline]
    pub fn is_codepoint(&self) -> bool {
        matches!(self, Collation::Codepoint)
    }

    #[inline]
    pub fn compare(&self, left: &str, right: &str) -> Ordering {
        match self {
            // UTF-8 sorts as its code points do.
            Collation::Codepoint => left.cmp(right),
            Collation::HtmlAsciiCaseInsensitive => {
                let fold = |byte: u8| byte.to_ascii_lowercase();
                left.bytes().map(fold).cmp(right.bytes().map(fold))
            }
            Collation::Uca(uca) => uca.compare(left, right),
        }
    }

    #[inline]
    pub fn equal(&self, left: &str, right: &str) -> bool {
        match self {
            Collation::Codepoint => left == right,
            _ => self.compare(left, right).is_eq(),
        }
    }

    /// Bytes that compare as the collation compares the text.
    #[inline]
    pub fn key<'a>(&self, text: &'a str) -> Cow<'a, [u8]> {
        match self {
            Collation::Codepoint => Cow::Borrowed(text.as_bytes()),
            Collation::HtmlAsciiCaseInsensitive => Cow::Owned(text.as_bytes().to_ascii_lowercase()),
            Collation::Uca(uca) => Cow::Owned(uca.key(text)),
        }
    }

    /// The bytes of the first and shortest match of `part` in `text`.
    pub fn find(&self, text: &str, part: &str) -> Option<Range<usize>> {
        let start = match self {
            Collation::Codepoint => text.find(part),
            Collation::HtmlAsciiCaseInsensitive => text.to_ascii_lowercase().find(&part.to_ascii_lowercase()),
            Collation::Uca(uca) => return uca.find(text, part),
        };
        start.map(|start| start..start + part.len())
    }

    /// What `fn:substring-before` returns.
    pub fn before<'a>(&self, text: &'a str, part: &str) -> &'a str {
        self.find(text, part).map_or("", |found| &text[..found.start])
    }

    /// What `fn:substring-after` returns.
    pub fn after<'a>(&self, text: &'a str, part: &str) -> &'a str {
        self.find(text, part).map_or("", |found| &text[found.end..])
    }

    #[inline]
    pub fn contains(&self, text: &str, part: &str) -> bool {
        match self {
            Collation::Codepoint => text.contains(part),
            _ => self.find(text, part).is_some(),
        }
    }

    #[inline]
    pub fn starts_with(&self, text: &str, part: &str) -> bool {
        match self {
            Collation::Uca(uca) => uca.starts_with(text, part),
            _ => text.get(..part.len()).is_some_and(|start| self.equal(start, part)),
        }
    }

    #[inline]
    pub fn ends_with(&self, text: &str, part: &str) -> bool {
        match self {
            Collation::Uca(uca) => uca.ends_with(text, part),
            _ => text.get(text.len().saturating_sub(part.len())..).is_some_and(|end| self.equal(end, part)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uca(parameters: &str) -> Result<Collation> {
        Collation::from_uri(&format!("http://www.w3.org/2013/collation/UCA?{parameters}"))
    }

    #[test]
    fn html_folds_only_ascii() {
        let html = Collation::from_uri(HTML_URI).unwrap();
        assert!(html.equal("aB", "Ab") && !html.equal("é", "É"));
        assert_eq!(html.find("éAB", "b"), Some(3..4));
        assert!(html.ends_with("éAB", "ab") && !html.starts_with("éAB", "e"));
    }

    #[test]
    fn uca_follows_its_parameters() {
        for (parameters, left, right, expected) in [
            ("lang=de", "ä", "z", Ordering::Less),
            ("lang=sv", "ä", "z", Ordering::Greater),
            ("strength=primary", "Ä", "a", Ordering::Equal),
            ("strength=secondary", "Ä", "a", Ordering::Greater),
            ("numeric=yes", "a10", "a9", Ordering::Greater),
            ("caseFirst=upper", "A", "a", Ordering::Less),
            ("alternate=blanked", "a-b", "ab", Ordering::Equal),
        ] {
            let collation = uca(parameters).unwrap();
            assert_eq!(collation.compare(left, right), expected, "{parameters}");
            assert_eq!(collation.key(left).cmp(&collation.key(right)), expected, "{parameters}");
        }
        assert!(uca("colour=red").is_ok());
        assert!(uca("colour=red;fallback=no").unwrap_err().is("FOCH0002"));
    }

    #[test]
    fn uca_finds_minimal_matches() {
        let collation = uca("strength=primary;alternate=blanked").unwrap();
        assert_eq!(collation.find("ab-C-d-e", "-cd-"), Some(3..6));
        assert!(collation.contains("Straße", "ss") && collation.contains("", "--"));
        assert!(collation.starts_with("-Äb", "a") && collation.ends_with("aB-", "b"));
        assert!(!collation.starts_with("ba", "a") && !collation.ends_with("ab", "a"));
    }
}
