//! A plain tree for the suites' own files, so that reading them does not rest on the engine.

use std::fs::File;
use std::path::Path;
use std::{fmt, io};

use scrubjay_xml::{Attribute, Binding, Handler, Name, ReadOptions};

#[derive(Clone, Default)]
pub struct Element {
    /// The local name.
    pub name: String,
    /// The attributes in no namespace.
    attributes: Vec<(String, String)>,
    /// The local names and values of the other attributes.
    pub qualified_attributes: Vec<(String, String)>,
    /// The prefixes in scope and their URIs.
    pub namespaces: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// The text directly inside.
    pub text: String,
}

impl Element {
    /// The root element of a file.
    pub fn read(path: &Path) -> Element {
        let file = File::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let mut builder = Builder { open: vec![Element::default()] };
        if let Err(error) = scrubjay_xml::read(file, &ReadOptions::default(), &mut builder) {
            panic!("{}: {error}", path.display());
        }
        builder.innermost().children.remove(0)
    }

    pub fn get(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| value.as_str())
    }

    /// An attribute that the format requires.
    pub fn required(&self, attribute: &str) -> &str {
        self.get(attribute).unwrap_or_else(|| panic!("<{}> lacks the attribute {attribute}", self.name))
    }

    /// An `xs:boolean` attribute, if it is there.
    pub fn flag(&self, attribute: &str) -> Option<bool> {
        self.get(attribute).map(|value| matches!(value, "true" | "1"))
    }

    pub fn attributes(&self) -> &[(String, String)] {
        &self.attributes
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn first(&self, name: &'static str) -> Option<&Element> {
        self.all(name).next()
    }
}

/// A short form for reports, such as `any-of(error code=FOAR0001, assert-eq 1)`.
impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        for (name, value) in &self.attributes {
            write!(f, " {name}={value}")?;
        }
        if self.children.is_empty() {
            return if self.text.is_empty() { Ok(()) } else { write!(f, " {}", self.text) };
        }
        let children: Vec<String> = self.children.iter().map(Element::to_string).collect();
        write!(f, "({})", children.join(", "))
    }
}

struct Builder {
    /// A holder for the root, then the open elements.
    open: Vec<Element>,
}

impl Builder {
    fn innermost(&mut self) -> &mut Element {
        self.open.last_mut().expect("the holder is never closed")
    }
}

impl Handler for Builder {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        let namespaces = self.innermost().namespaces.clone();
        let mut element = Element { name: name.local.to_owned(), namespaces, ..Element::default() };
        for binding in bindings.iter().filter(|binding| !binding.prefix.is_empty()) {
            element.namespaces.retain(|(prefix, _)| prefix != binding.prefix);
            element.namespaces.push((binding.prefix.to_owned(), binding.uri.to_owned()));
        }
        for attribute in attributes {
            let list =
                if attribute.name.uri.is_empty() { &mut element.attributes } else { &mut element.qualified_attributes };
            list.push((attribute.name.local.to_owned(), attribute.value.to_owned()));
        }
        self.open.push(element);
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        let element = self.open.pop().expect("an element is open");
        self.innermost().children.push(element);
        Ok(())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.innermost().text.push_str(text);
        Ok(())
    }

    fn comment(&mut self, _: &str) -> io::Result<()> {
        Ok(())
    }

    fn processing_instruction(&mut self, _: &str, _: &str) -> io::Result<()> {
        Ok(())
    }
}
