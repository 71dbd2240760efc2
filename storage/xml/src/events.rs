//! The stream of events in which documents travel between the reader, the store and the writer.

/// The namespace that the `xml` prefix is always bound to.
pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// An element's or attribute's name. An absent namespace or prefix is the empty string.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Name<'a> {
    pub uri: &'a str,
    pub prefix: &'a str,
    pub local: &'a str,
}

/// Compares local names, prefixes or URIs, most of which are short or empty. `==` would call `memcmp`, which costs more
/// than such a comparison, and with AVX-512 is very slow on the dangling pointer of an empty string.
#[inline(always)]
pub fn same_name(a: &str, b: &str) -> bool {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    a.len() == b.len()
        && match a.len() {
            0 => true,
            len @ 1..4 => a[0] == b[0] && a[len / 2] == b[len / 2] && a[len - 1] == b[len - 1],
            4..8 => a.first_chunk::<4>() == b.first_chunk() && a.last_chunk::<4>() == b.last_chunk(),
            8..=16 => a.first_chunk::<8>() == b.first_chunk() && a.last_chunk::<8>() == b.last_chunk(),
            _ => a == b,
        }
}

/// A namespace declaration. `xmlns=""` has an empty prefix and an empty URI.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Binding<'a> {
    pub prefix: &'a str,
    pub uri: &'a str,
}

/// The declared types of an attribute that `fn:id` and `fn:idref` depend on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum AttributeType {
    #[default]
    Other,
    /// Declared `ID`, or named `xml:id`.
    Id,
    /// Declared `IDREF` or `IDREFS`.
    IdRefs,
}

/// An attribute with its normalized value. Namespace declarations are not attributes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Attribute<'a> {
    pub name: Name<'a>,
    pub value: &'a str,
    pub declared: AttributeType,
}

/// Receives the content of one document, or of one node, in document order.
///
/// An error stops the producer, which hands it back to its own caller.
pub trait Handler {
    /// `bindings` holds only the declarations made on this element.
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> std::io::Result<()>;

    fn end_element(&mut self) -> std::io::Result<()>;

    /// One text node may arrive in several pieces, none of them empty.
    fn text(&mut self, text: &str) -> std::io::Result<()>;

    fn comment(&mut self, text: &str) -> std::io::Result<()>;

    fn processing_instruction(&mut self, target: &str, data: &str) -> std::io::Result<()>;
}

impl<H: Handler + ?Sized> Handler for &mut H {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> std::io::Result<()> {
        (**self).start_element(name, bindings, attributes)
    }

    fn end_element(&mut self) -> std::io::Result<()> {
        (**self).end_element()
    }

    fn text(&mut self, text: &str) -> std::io::Result<()> {
        (**self).text(text)
    }

    fn comment(&mut self, text: &str) -> std::io::Result<()> {
        (**self).comment(text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> std::io::Result<()> {
        (**self).processing_instruction(target, data)
    }
}

#[test]
fn names_of_any_length_differ_by_any_byte() {
    for len in 0..20 {
        let name = "a".repeat(len);
        assert!(same_name(&name, &name.clone()) && !same_name(&name, &format!("{name}a")));
        assert!((0..len).all(|at| !same_name(&name, &format!("{}b{}", &name[..at], &name[at + 1..]))));
    }
}
