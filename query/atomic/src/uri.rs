//! URI references as RFC 3986 resolves them. Characters that a URI would have to escape are allowed.

use crate::error::quote;
use crate::{Error, Result};

/// The five components. All but the path keep their delimiter, so an absent one is empty.
#[derive(Clone, Copy)]
struct Parts<'a> {
    scheme: &'a str,
    authority: &'a str,
    path: &'a str,
    query: &'a str,
    fragment: &'a str,
}

fn split_before(text: &str, delimiter: char) -> (&str, &str) {
    text.split_at(text.find(delimiter).unwrap_or(text.len()))
}

fn split(reference: &str) -> Parts<'_> {
    let (rest, fragment) = split_before(reference, '#');
    let (rest, query) = split_before(rest, '?');
    let (scheme, rest) = rest.split_at(split_before(rest, '/').0.find(':').map_or(0, |colon| colon + 1));
    let (authority, path) =
        rest.split_at(rest.strip_prefix("//").map_or(0, |after| 2 + split_before(after, '/').0.len()));
    Parts { scheme, authority, path, query, fragment }
}

fn is_scheme(scheme: &str) -> bool {
    scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme.bytes().all(|b| b.is_ascii_alphanumeric() || b"+-.:".contains(&b))
}

/// Whether the reference starts with a scheme.
pub fn is_absolute(reference: &str) -> bool {
    is_scheme(split(reference).scheme)
}

/// Whether the reference has a well-formed scheme or none, well-formed escapes and at most one fragment.
pub fn is_valid(reference: &str) -> bool {
    let parts = split(reference);
    let starts_with_byte = |text: &str| text.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    (parts.scheme.is_empty() || is_scheme(parts.scheme))
        && parts.fragment.matches('#').count() <= 1
        && reference.split('%').skip(1).all(starts_with_byte)
}

/// Resolves a reference against a base. An absolute reference is returned as it is.
pub fn resolve(reference: &str, base: &str) -> Result<String> {
    let check = |uri: &str| {
        if is_valid(uri) { Ok(()) } else { Err(Error::new("FORG0002", format!("{} is not a valid URI", quote(uri)))) }
    };
    check(reference)?;
    if is_absolute(reference) {
        return Ok(reference.to_owned());
    }
    check(base)?;
    let (own, base) = (split(reference), split(base));
    let (authority, path, query) = if !own.authority.is_empty() {
        (own.authority, remove_dot_segments(own.path), own.query)
    } else if own.path.is_empty() {
        (base.authority, base.path.to_owned(), if own.query.is_empty() { base.query } else { own.query })
    } else {
        let folder = match base.path.rfind('/') {
            _ if own.path.starts_with('/') => "",
            Some(slash) => &base.path[..=slash],
            None if base.authority.is_empty() => "",
            None => "/",
        };
        (base.authority, remove_dot_segments(&[folder, own.path].concat()), own.query)
    };
    Ok([base.scheme, authority, path.as_str(), query, own.fragment].concat())
}

fn remove_dot_segments(path: &str) -> String {
    let (root, relative) = path.split_at(usize::from(path.starts_with('/')));
    let mut retained: Vec<&str> = Vec::new();
    for segment in relative.split('/') {
        match segment {
            "." => {}
            ".." if retained.last().is_some_and(|last| *last != "..") => {
                retained.pop();
            }
            // Nothing lies above the root, but a relative path can climb out of its base.
            ".." if !root.is_empty() => {}
            _ => retained.push(segment),
        }
    }
    if matches!(relative.rsplit('/').next(), Some("." | "..")) {
        retained.push("");
    }
    format!("{root}{}", retained.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resolves_each_kind_of_reference() {
        for (reference, expected) in [
            ("", "http://host/one/two?query"),
            ("#part", "http://host/one/two?query#part"),
            ("?other", "http://host/one/two?other"),
            ("a b/./c", "http://host/one/a b/c"),
            ("..", "http://host/"),
            ("../../../x", "http://host/x"),
            ("/x/../y/.", "http://host/y/"),
            ("//other", "http://other"),
            ("urn:x", "urn:x"),
        ] {
            assert_eq!(resolve(reference, "http://host/one/two?query").unwrap(), expected);
        }
        assert_eq!(resolve("x", "http://host").unwrap(), "http://host/x");
    }

    #[test]
    fn rejects_malformed_references() {
        for bad in [":", "1:x", "%", "%4g", "a#b#c"] {
            assert!(resolve(bad, "http://host/").unwrap_err().is("FORG0002"), "{bad}");
        }
    }
}
