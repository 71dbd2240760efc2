//! References from one file to another.

/// Resolves a reference against the path or URI of the file that holds it. Both may be relative.
pub fn resolve_reference(reference: &str, base: &str) -> String {
    if reference.is_empty() {
        return base.into();
    } else if has_scheme(reference) {
        return reference.into();
    }
    // A base's scheme and host are no steps that `..` could remove.
    let host_end = base.find("://").map_or(0, |at| base[at + 3..].find('/').map_or(base.len(), |it| at + 3 + it));
    let (host, base) = base.split_at(host_end);
    let folder = match base.rfind('/') {
        _ if reference.starts_with('/') => "",
        Some(slash) => &base[..=slash],
        None if host.is_empty() => "",
        None => "/",
    };
    let joined = [folder, reference].concat();
    let mut steps = Vec::<&str>::new();
    for step in joined.split('/') {
        match (step, steps.last()) {
            (".", _) => {}
            ("..", Some(&last)) if last != ".." && !last.is_empty() => _ = steps.pop(),
            _ => steps.push(step),
        }
    }
    steps.extend(matches!(joined.rsplit('/').next(), Some("." | "..")).then_some(""));
    [host, &steps.join("/")].concat()
}

fn has_scheme(reference: &str) -> bool {
    reference.split_once(':').is_some_and(|(scheme, _)| scheme.len() > 1 && !scheme.contains('/'))
}

/// The path that a reference stands for, unless it names another machine.
pub(crate) fn local_path(reference: &str) -> Option<String> {
    let path = percent_decoded(reference).replace('\\', "/");
    let path = path.strip_prefix("file://").or(path.strip_prefix("file:")).unwrap_or(&path);
    // Two slashes would name another machine on Windows.
    (!path.contains("://") && !path.starts_with("//")).then(|| path.into())
}

/// A public identifier as it is compared: trimmed, and with one space for each run of whitespace.
pub(crate) fn normalized_public_id(id: &str) -> String {
    id.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

/// Undoes the escapes of a URI. One that is not valid stays as it is.
pub fn percent_decoded(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        // `from_str_radix` would take a sign, which an escape cannot have.
        let digits = piece.get(..2).filter(|digits| !digits.starts_with('+'));
        let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(escaped.unwrap_or(b'%'));
        bytes.extend(piece.bytes().skip(if escaped.is_some() { 2 } else { 0 }));
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_two_hexadecimal_digits_are_an_escape() {
        assert_eq!(percent_decoded("a%20%C3%A9"), "a é");
        for text in ["5%+1.xml", "%-1", "%4", "%4g", "%é", "%"] {
            assert_eq!(percent_decoded(text), text);
        }
    }

    #[test]
    fn references_resolve_against_paths_and_uris() {
        for (reference, base, expected) in [
            ("b.xml", "a.xml", "b.xml"),
            ("../c/./d.xml", "a/b/x.xml", "a/c/d.xml"),
            ("../../d.xml", "a/x.xml", "../d.xml"),
            ("/d.xml", "http://example.org/a/x.xml", "http://example.org/d.xml"),
            ("b.xml", "http://example.org", "http://example.org/b.xml"),
            ("urn:x", "a/x.xml", "urn:x"),
            ("..", "/a/b/x.xml", "/a/"),
        ] {
            assert_eq!(resolve_reference(reference, base), expected);
        }
    }
}
