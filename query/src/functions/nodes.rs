//! Functions on nodes.

use std::fmt::Write;

use super::prelude::*;
use crate::eval::into_document_order;
use crate::ir::Axis;
use crate::node::Scan;
use crate::runtime::stopped_early;
use crate::types::{NameTest, NodeTest};

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("name(node()?) as xs:string", name).defaults_to_context(),
    Builtin::new("local-name(node()?) as xs:string", |call| Ok(name_of(call).local.into())).defaults_to_context(),
    Builtin::new("namespace-uri(node()?) as xs:anyURI", |call| Ok(Atomic::any_uri(name_of(call).uri).into()))
        .defaults_to_context(),
    Builtin::new("lang(xs:string?, node()) as xs:boolean", lang).defaults_to_context(),
    Builtin::new("root(node()?) as node()?", |call| Ok(call.node(0).map(Node::root).into())).defaults_to_context(),
    Builtin::new("path(node()?) as xs:string?", path).defaults_to_context(),
    Builtin::new("has-children(node()?) as xs:boolean", has_children).defaults_to_context(),
    Builtin::new("innermost(node()*) as node()*", innermost),
    Builtin::new("outermost(node()*) as node()*", outermost),
    Builtin::new("generate-id(node()?) as xs:string", generate_id).defaults_to_context().with(Effects::IDENTITY),
];

fn name_of<'a>(call: &Call<'a>) -> scrubjay_xml::Name<'a> {
    call.node(0).map(Node::name).unwrap_or_default()
}

fn name(call: &Call) -> Result<Sequence> {
    let name = name_of(call);
    Ok(if name.prefix.is_empty() { name.local.into() } else { format!("{}:{}", name.prefix, name.local).into() })
}

fn lang(call: &Call) -> Result<Sequence> {
    let mut levels = call.node(1).into_iter().flat_map(Node::ancestors_or_self);
    let Some(declared) = levels.find_map(|node| node.attribute(ns::XML, "lang")) else { return Ok(false.into()) };
    let declared = declared.string_value().to_lowercase();
    let rest = declared.strip_prefix(&call.str(0).to_lowercase());
    Ok(rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-')).into())
}

fn has_children(call: &Call) -> Result<Sequence> {
    Ok(call.node(0).is_some_and(|node| node.children().next().is_some()).into())
}

fn generate_id(call: &Call) -> Result<Sequence> {
    Ok(call.node(0).map(Node::unique_name).unwrap_or_default().into())
}

fn path(call: &Call) -> Result<Sequence> {
    let Some(node) = call.node(0) else { return Ok(Sequence::empty()) };
    let mut levels: Vec<Node> = node.ancestors_or_self().collect();
    let in_document = levels.pop().is_some_and(|root| root.kind() == NodeKind::Document);
    let mut path = if in_document { String::new() } else { format!("Q{{{}}}root()", ns::FN) };
    for level in levels.iter().rev() {
        let scrubjay_xml::Name { uri, local, .. } = level.name();
        // Writing to a string cannot fail.
        let _ = match level.kind() {
            NodeKind::Attribute if uri.is_empty() => write!(path, "/@{local}"),
            NodeKind::Attribute => write!(path, "/@Q{{{uri}}}{local}"),
            NodeKind::Namespace if local.is_empty() => write!(path, "/namespace::*[Q{{{}}}local-name()=\"\"]", ns::FN),
            NodeKind::Namespace => write!(path, "/namespace::{local}"),
            NodeKind::Element => write!(path, "/Q{{{uri}}}{local}[{}]", rank_among_alike(call, level)?),
            kind => write!(path, "/{}({local})[{}]", kind.keyword(), rank_among_alike(call, level)?),
        };
    }
    Ok(if path.is_empty() { "/".into() } else { path.into() })
}

/// The node's position among its siblings of the same kind and name.
fn rank_among_alike(call: &Call, node: &Node) -> Result<usize> {
    let name =
        node.qname().map(|name| NameTest { uri: Some(name.namespace().into()), local: Some(name.local().into()) });
    let test = NodeTest { name: name.unwrap_or_default(), ..NodeTest::of_kind(node.kind()) };
    let mut rank = 1;
    let sink = &mut |_| {
        rank += 1;
        Ok(())
    };
    stopped_early(Scan { test: &test, guard: call.guard(), sink }.along(Axis::PrecedingSibling, node))?;
    Ok(rank)
}

fn distinct_nodes(call: &Call) -> Vec<Node> {
    let mut nodes = call.arg(0).iter().filter_map(|item| item.as_node().cloned()).collect();
    into_document_order(&mut nodes);
    nodes
}

/// In document order, a node that contains any of the others contains the next.
fn innermost(call: &Call) -> Result<Sequence> {
    let nodes = distinct_nodes(call);
    let is_inner = |index: &usize| !nodes.get(index + 1).is_some_and(|next| nodes[*index].contains(next));
    Ok((0..nodes.len()).filter(is_inner).map(|index| nodes[index].clone()).collect())
}

fn outermost(call: &Call) -> Result<Sequence> {
    let mut nodes = distinct_nodes(call);
    nodes.dedup_by(|next, earlier| earlier.contains(next));
    Ok(nodes.into_iter().collect())
}
