//! `fn:serialize`.

use super::prelude::*;
use crate::serialize::{Parameters, serialize};

pub(super) static FUNCTIONS: &[Builtin] = &[Builtin::new("serialize(item()*; item()?) as xs:string", |call| {
    let parameters = match call.item(1) {
        None => Parameters::default(),
        Some(Item::Map(map)) => from_map(call, map)?,
        Some(Item::Node(node)) if node.kind() == NodeKind::Element => Parameters::from_element(node)?,
        Some(other) => {
            let message = format!("serialization parameters are a map or an element, not {}", other.type_name());
            return Err(Error::new("XPTY0004", message));
        }
    };
    Ok(serialize(call.arg(0), &parameters.without_declaration(), call.guard())?.into())
})];

/// The type that a parameter has in a map, if there is such a parameter.
fn required_type(name: &str) -> Option<&'static str> {
    Some(match name {
        "allow-duplicate-names"
        | "byte-order-mark"
        | "escape-uri-attributes"
        | "include-content-type"
        | "indent"
        | "omit-xml-declaration"
        | "standalone"
        | "undeclare-prefixes" => "xs:boolean?",
        "doctype-public" | "doctype-system" | "encoding" | "item-separator" | "media-type" | "normalization-form"
        | "version" => "xs:string?",
        "cdata-section-elements" | "suppress-indentation" => "xs:QName*",
        "method" | "json-node-output-method" => "xs:anyAtomicType?",
        "html-version" => "xs:decimal?",
        "use-character-maps" => "map(*)?",
        _ => return None,
    })
}

fn from_map(call: &Call, map: &Map) -> Result<Parameters> {
    let mut parameters = Parameters::default();
    parameters.assign("omit-xml-declaration", "yes")?;
    for name in map.iter().filter_map(|(key, _)| key.as_str()) {
        let Some(required) = required_type(name) else {
            continue;
        };
        let mut words: Vec<String> = Vec::new();
        for item in call.option(map, name, required)?.unwrap_or_default() {
            match &item {
                Item::Map(characters) => read_character_map(characters, &mut parameters)?,
                Item::Atomic(Atomic::QName(name)) => words.push(name.expanded()),
                Item::Atomic(value) if name.ends_with("method") && value.as_str().is_none() => {
                    return Err(Error::new("XPTY0004", format!("option \"{name}\" must be a string or a QName")));
                }
                other => words.push(other.string_value()?.into_owned()),
            }
        }
        if !words.is_empty() {
            parameters.assign(name, &words.join(" "))?;
        }
    }
    Ok(parameters)
}

fn read_character_map(characters: &Map, parameters: &mut Parameters) -> Result<()> {
    for (key, value) in characters.iter() {
        let (Atomic::String(key, _), Some(Item::Atomic(Atomic::String(replacement, _)))) = (key, value.as_item())
        else {
            return Err(Error::new("XPTY0004", "option \"use-character-maps\" must map strings to strings"));
        };
        let character = key.as_str().parse::<char>();
        let character = character.map_err(|_| Error::new("SEPM0016", format!("\"{key}\" is not one character")))?;
        parameters.map_character(character, replacement);
    }
    Ok(())
}
