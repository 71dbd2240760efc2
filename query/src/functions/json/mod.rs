//! The functions that read JSON, and those that convert between JSON and its XML representation.

mod from_xml;
mod parser;
mod strings;
mod to_items;
mod to_xml;

use super::options::Options;
use super::prelude::*;
use super::resources::read_text;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("parse-json(xs:string?; map(*)) as item()?", |call| to_items::convert(call, call.opt_str(0))),
    Builtin::new("json-doc(xs:string?; map(*)) as item()?", json_doc).with(Effects::RESOURCES),
    Builtin::new("json-to-xml(xs:string?; map(*)) as document-node()?", to_xml::convert).with(Effects::CONSTRUCTS),
    Builtin::new("xml-to-json(node()?; map(*)) as xs:string?", from_xml::convert),
];

fn json_doc(call: &Call) -> Result<Sequence> {
    let Some(reference) = call.opt_str(0) else {
        return to_items::convert(call, None);
    };
    let text = call.remember("json-doc", reference, || Ok(read_text(call, reference, None)?.into()))?;
    to_items::convert(call, text.as_item().and_then(Item::as_atomic).and_then(Atomic::as_str))
}

/// What becomes of a key that its object already has.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Duplicates {
    UseFirst,
    UseLast,
    Retain,
    Reject,
}

impl Duplicates {
    fn from_options(call: &Call, choices: &[(&str, Duplicates)]) -> Result<Duplicates> {
        Options::of(call, 1).choice("duplicates", choices)
    }

    /// Whether the entry with a repeated key counts.
    fn keeps(self, key: &str) -> Result<bool> {
        match self {
            Duplicates::UseFirst => Ok(false),
            Duplicates::UseLast | Duplicates::Retain => Ok(true),
            Duplicates::Reject => Err(Error::new("FOJS0003", format!("a JSON object has the key \"{key}\" twice"))),
        }
    }
}
