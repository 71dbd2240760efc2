//! Reads serialization parameters from an `output:serialization-parameters` element.

use foldhash::HashSet;
use scrubjay_atomic::text::trim;
use scrubjay_atomic::{Error, Result, ns};

use super::Parameters;
use crate::node::{Node, NodeKind};

impl Parameters {
    /// Reads an `output:serialization-parameters` element, or a document that holds one.
    pub fn from_element(node: &Node) -> Result<Parameters> {
        let root = match node.kind() {
            NodeKind::Document => node.children().find(|child| child.kind() == NodeKind::Element),
            NodeKind::Element => Some(node.clone()),
            _ => None,
        };
        let root = root.filter(|root| is_named(root, "serialization-parameters"));
        let root = root.ok_or_else(|| Error::new("XPTY0004", "expected an output:serialization-parameters element"))?;
        attribute_values(&root, [])?;
        let mut parameters = Parameters::default();
        let mut seen = HashSet::default();
        for child in child_elements(&root)? {
            let name = child.name();
            if !seen.insert((name.uri.to_owned(), name.local.to_owned())) {
                return Err(Error::new(
                    "SEPM0019",
                    format!("the serialization parameter {} is given twice", name.local),
                ));
            }
            match name.uri {
                ns::OUTPUT if name.local == "use-character-maps" => parameters.read_character_map(&child)?,
                ns::OUTPUT => parameters.read_value(&child)?,
                "" => return Err(invalid(&format!("<{}> is in no namespace", name.local))),
                _ => {}
            }
        }
        Ok(parameters)
    }

    fn read_value(&mut self, element: &Node) -> Result<()> {
        let [value] = attribute_values(element, ["value"])?;
        if !child_elements(element)?.is_empty() {
            return Err(invalid(&format!("<{}> must be empty", element.name().local)));
        }
        let namespaces = element.namespaces();
        let outcome = self.set_with(element.name().local, &value, &|prefix| {
            namespaces.iter().find(|binding| binding.0.as_str() == prefix).map(|binding| binding.1.clone())
        });
        outcome.map_err(|error| invalid(error.message()))
    }

    fn read_character_map(&mut self, element: &Node) -> Result<()> {
        attribute_values(element, [])?;
        for entry in child_elements(element)? {
            if !matches!(entry.name().uri, "" | ns::OUTPUT) {
                continue;
            }
            if !is_named(&entry, "character-map") {
                return Err(invalid(&format!("<{}> is not an output:character-map", entry.name().local)));
            }
            let [text, replacement] = attribute_values(&entry, ["character", "map-string"])?;
            let character: char = text.parse().map_err(|_| invalid(&format!("\"{text}\" is not one character")))?;
            if self.character_map.insert(character, replacement).is_some() {
                return Err(Error::new("SEPM0018", format!("the character {character:?} is mapped twice")));
            }
        }
        Ok(())
    }
}

fn invalid(reason: &str) -> Error {
    Error::new("SEPM0017", format!("invalid serialization parameters: {reason}"))
}

fn is_named(element: &Node, local: &str) -> bool {
    let name = element.name();
    name.uri == ns::OUTPUT && name.local == local
}

fn child_elements(parent: &Node) -> Result<Vec<Node>> {
    if parent.children().any(|child| child.kind() == NodeKind::Text && !trim(&child.string_value()).is_empty()) {
        return Err(invalid(&format!("<{}> contains text", parent.name().local)));
    }
    Ok(parent.children().filter(|child| child.kind() == NodeKind::Element).collect())
}

/// The values of an element's attributes, which must be just these and any in foreign namespaces.
fn attribute_values<const N: usize>(element: &Node, names: [&str; N]) -> Result<[String; N]> {
    let owner = element.name().local;
    for attribute in element.attributes() {
        let name = attribute.name();
        if name.uri == ns::OUTPUT || (name.uri.is_empty() && !names.contains(&name.local)) {
            return Err(invalid(&format!("<{owner}> cannot have the attribute {}", name.local)));
        }
    }
    let mut values: [String; N] = std::array::from_fn(|_| String::new());
    for (value, name) in values.iter_mut().zip(names) {
        let attribute =
            element.attribute("", name).ok_or_else(|| invalid(&format!("<{owner}> lacks the attribute {name}")))?;
        value.push_str(&attribute.string_value());
    }
    Ok(values)
}
