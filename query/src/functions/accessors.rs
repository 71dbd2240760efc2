//! The accessors of the data model.

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("node-name(node()?) as xs:QName?", |call| Ok(call.node(0).and_then(Node::qname).into()))
        .defaults_to_context(),
    Builtin::new("nilled(node()?) as xs:boolean?", nilled).defaults_to_context(),
    Builtin::new("string(item()?) as xs:string", string).defaults_to_context(),
    Builtin::new("data(item()*) as xs:anyAtomicType*", |call| call.arg(0).atomize(call.guard())).defaults_to_context(),
    Builtin::new("base-uri(node()?) as xs:anyURI?", base_uri).defaults_to_context(),
    Builtin::new("document-uri(node()?) as xs:anyURI?", document_uri).defaults_to_context(),
];

/// Only validation can make an element nilled.
fn nilled(call: &Call) -> Result<Sequence> {
    Ok(call.node(0).filter(|node| node.kind() == NodeKind::Element).map(|_| false).into())
}

fn string(call: &Call) -> Result<Sequence> {
    Ok(match call.item(0) {
        None => "".into(),
        // XPath 1.0 writes no exponent and no negative zero, and spells infinity out.
        Some(Item::Atomic(Atomic::Double(number))) if call.statics().xpath1() => match *number {
            f64::INFINITY => "Infinity".into(),
            f64::NEG_INFINITY => "-Infinity".into(),
            number => (number + 0.0).to_string().into(),
        },
        Some(Item::Atomic(value)) => value.to_str().into(),
        Some(item) => Sequence::from(&*item.string_value()?),
    })
}

fn base_uri(call: &Call) -> Result<Sequence> {
    Ok(call.node(0).and_then(Node::base_uri).map(Atomic::any_uri).into())
}

fn document_uri(call: &Call) -> Result<Sequence> {
    Ok(call.node(0).and_then(Node::document_uri).map(Atomic::any_uri).into())
}
