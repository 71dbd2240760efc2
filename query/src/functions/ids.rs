//! `fn:id` and `fn:idref`. The first call on a document indexes it for the rest of the run.

use foldhash::HashMap;
use scrubjay_atomic::text;
use scrubjay_xml::AttributeType;

use super::prelude::*;
use crate::eval::into_document_order;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("id(xs:string*, node()) as element()*", |call| find(call, AttributeType::Id)).defaults_to_context(),
    // The two differ only for elements that a schema types as IDs.
    Builtin::new("element-with-id(xs:string*, node()) as element()*", |call| find(call, AttributeType::Id))
        .defaults_to_context(),
    Builtin::new("idref(xs:string*, node()) as node()*", |call| find(call, AttributeType::IdRefs))
        .defaults_to_context(),
];

fn find(call: &Call, wanted: AttributeType) -> Result<Sequence> {
    let root = call.node(1).map(Node::root).filter(|root| root.kind() == NodeKind::Document);
    let root = root.ok_or_else(|| Error::new("FODC0001", "IDs can only be looked up in a tree that is a document"))?;
    let kind = if wanted == AttributeType::Id { "id" } else { "idref" };
    let index = call.remember(kind, &root.unique_name(), || index(call, &root, wanted))?;
    let Some(Item::Map(index)) = index.as_item() else { return Ok(Sequence::empty()) };
    let mut found = Vec::new();
    for argument in call.atomics(0) {
        call.tick()?;
        let argument = argument.text();
        let is_one_name = |token: &&str| wanted == AttributeType::Id || *token == text::trim(&argument);
        for nodes in text::tokens(&argument).filter(is_one_name).filter_map(|token| index.get(&token.into())) {
            found.extend(nodes.iter().filter_map(|item| item.as_node().cloned()));
        }
    }
    into_document_order(&mut found);
    Ok(found.into_iter().collect())
}

/// A map from each ID to its first element, or to every attribute that refers to it.
fn index(call: &Call, document: &Node, wanted: AttributeType) -> Result<Sequence> {
    let mut nodes: HashMap<Str, SequenceBuilder> = HashMap::default();
    for element in document.descendants() {
        call.tick()?;
        for attribute in element.attributes().filter(|attribute| attribute.attribute_type() == wanted) {
            let value = attribute.string_value();
            if wanted == AttributeType::IdRefs {
                for token in text::tokens(&value).filter(|token| text::is_ncname(token)) {
                    nodes.entry(token.into()).or_default().push(attribute.clone());
                }
            } else if text::is_ncname(text::trim(&value)) {
                let elements = nodes.entry(text::trim(&value).into()).or_default();
                if elements.is_empty() {
                    elements.push(element.clone());
                }
            }
        }
    }
    Ok(nodes.into_iter().map(|(id, nodes)| (id.into(), nodes.finish())).collect::<Map>().into())
}
