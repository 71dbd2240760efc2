//! The updating expressions, as functions that only the compiler can name, and `fn:put`.

use scrubjay_atomic::{Atomic, Error, QName, Result, Str, text};

use super::{Action, PendingUpdates, Primitive, Side, as_value};
use crate::eval::{Builtin, Call, checked_value, computed_name};
use crate::ir::Effects;
use crate::node::NodeKind::{Attribute, Comment, Document, Element, ProcessingInstruction, Text};
use crate::node::{Content, Node, NodeKind};
use crate::value::{Item, Sequence};

pub(crate) static FUNCTIONS: &[Builtin] = &[
    Builtin::updating("upd:insert-into(item()*, item()*) as item()*", |call| insert(call, Side::Into)),
    Builtin::updating("upd:insert-first(item()*, item()*) as item()*", |call| insert(call, Side::First)),
    Builtin::updating("upd:insert-last(item()*, item()*) as item()*", |call| insert(call, Side::Last)),
    Builtin::updating("upd:insert-before(item()*, item()*) as item()*", |call| insert(call, Side::Before)),
    Builtin::updating("upd:insert-after(item()*, item()*) as item()*", |call| insert(call, Side::After)),
    Builtin::updating("upd:delete(item()*) as item()*", delete),
    Builtin::updating("upd:replace-node(item()*, item()*) as item()*", replace_node),
    Builtin::updating("upd:replace-value(item()*, item()*) as item()*", replace_value),
    Builtin::updating("upd:rename(item()*, item()*) as item()*", rename),
    Builtin::updating("upd:invoke(function(*), array(*)) as item()*", invoke),
    Builtin::updating("put(node(), xs:string?) as item()*", put),
    Builtin::new("upd:copy(item()*) as node()", copy).with(Effects::CONSTRUCTS),
    Builtin::new("upd:modify(item()*, node()*) as node()*", modify).with(Effects::CONSTRUCTS),
];

fn one(call: &Call, target: Node, action: Action) -> Result<Sequence> {
    Ok(as_value(vec![Primitive::new(call, target, action)]))
}

/// The one node, of one of these kinds, that an expression updates.
fn target(value: &Sequence, kinds: &[NodeKind], code: &str) -> Result<Node> {
    match value.as_item().and_then(Item::as_node) {
        Some(node) if kinds.contains(&node.kind()) => Ok(node.clone()),
        _ if value.is_empty() => Err(Error::new("XUDY0027", "the target of the update is empty")),
        _ => {
            let kinds = kinds.iter().map(|kind| kind.keyword()).collect::<Vec<_>>().join(", ");
            Err(Error::new(code, format!("the target must be one node ({kinds}), not {}", value.describe())))
        }
    }
}

fn is_attribute(item: &Item) -> bool {
    item.as_node().is_some_and(|node| node.kind() == Attribute)
}

fn flatten(value: &Sequence, call: &Call, items: &mut Vec<Item>) -> Result<()> {
    for item in value {
        call.tick()?;
        match item {
            Item::Array(array) => call.deeper(|| array.iter().try_for_each(|member| flatten(member, call, items)))?,
            item => items.push(item),
        }
    }
    Ok(())
}

/// The leading attributes of `value`, and a document of the rest. `code` is for an attribute among the rest.
fn new_content(call: &Call, value: &Sequence, code: &str) -> Result<(Vec<Node>, Node)> {
    let mut items = Vec::new();
    flatten(value, call, &mut items)?;
    let rest = items.split_off(items.iter().take_while(|item| is_attribute(item)).count());
    if rest.iter().any(is_attribute) {
        return Err(Error::new(code, "an attribute cannot follow other new content"));
    }
    let mut content = Content::new(call.statics().copy_mode(), true);
    call.frame.add_items(&rest.into_iter().collect(), &mut false, &mut content)?;
    let children = content.into_document(None);
    call.reserve(children.expanded_bytes())?;
    let (attributes, children): (Vec<_>, _) =
        (items.iter().filter_map(Item::as_node).cloned().collect(), children.into_node());
    attributes.iter().chain([&children]).try_for_each(require_xml_nodes)?;
    Ok((attributes, children))
}

/// A caller can bind a string with any characters, but a document that held them could not be read again.
fn require_xml_text(value: &str) -> Result<()> {
    match value.chars().find(|&c| !text::is_xml_char(c)) {
        Some(c) => Err(Error::new("FOCH0001", format!("XML cannot hold the character U+{:04X}", u32::from(c)))),
        None => Ok(()),
    }
}

fn require_xml_nodes(top: &Node) -> Result<()> {
    if top.as_stored().is_some() {
        return Ok(());
    }
    [top.clone()].into_iter().chain(top.descendants()).try_for_each(|node| match node.kind() {
        Document | Element => node.attributes().try_for_each(|attribute| require_xml_text(&attribute.string_value())),
        _ => require_xml_text(&node.string_value()),
    })
}

fn is_empty(document: &Node) -> bool {
    document.children().next().is_none()
}

/// Fails if `element` binds the prefix of `name` to another namespace.
fn require_free_prefix(element: &Node, prefix: &str, uri: &str) -> Result<()> {
    let own = element.name();
    if (own.prefix, own.uri) == (prefix, uri) {
        return Ok(());
    }
    match element.namespaces().iter().find(|(known, bound)| known == prefix && bound != uri) {
        Some((_, bound)) => {
            let message = format!("the element binds the prefix \"{prefix}\" to \"{bound}\", and not to \"{uri}\"");
            Err(Error::new("XUDY0023", message))
        }
        None => Ok(()),
    }
}

fn require_free_prefixes(element: &Node, attributes: &[Node]) -> Result<()> {
    let mut names = attributes.iter().map(Node::name).filter(|name| !name.prefix.is_empty());
    names.try_for_each(|name| require_free_prefix(element, name.prefix, name.uri))
}

fn insert(call: &Call, side: Side) -> Result<Sequence> {
    let (attributes, children) = new_content(call, call.arg(0), "XUTY0004")?;
    let (target, parent, code) = if matches!(side, Side::Before | Side::After) {
        let target = target(call.arg(1), &[Element, Text, Comment, ProcessingInstruction], "XUTY0006")?;
        let parent = target.parent().ok_or_else(|| Error::new("XUDY0029", "the target has no parent"))?;
        (target, parent, "XUDY0030")
    } else {
        let target = target(call.arg(1), &[Element, Document], "XUTY0005")?;
        (target.clone(), target, "XUTY0022")
    };
    let mut primitives = Vec::new();
    if !attributes.is_empty() {
        if parent.kind() == Document {
            return Err(Error::new(code, "an attribute cannot be inserted into a document node"));
        }
        require_free_prefixes(&parent, &attributes)?;
        primitives.push(Primitive::new(call, parent, Action::InsertAttributes(attributes)));
    }
    if !is_empty(&children) {
        primitives.push(Primitive::new(call, target, Action::Insert(side, children)));
    }
    Ok(as_value(primitives))
}

fn delete(call: &Call) -> Result<Sequence> {
    call.reserve(call.arg(0).len().saturating_mul(size_of::<Primitive>()))?;
    let primitive = |item| match item {
        Item::Node(target) if target.kind() != NodeKind::Namespace => {
            call.tick().map(|()| Primitive::new(call, target, Action::Delete))
        }
        other => Err(Error::new("XUTY0007", format!("{} cannot be deleted", other.type_name()))),
    };
    call.arg(0).iter().map(primitive).collect::<Result<_>>().map(as_value)
}

const REPLACEABLE: [NodeKind; 5] = [Element, Attribute, Text, Comment, ProcessingInstruction];

fn replace_node(call: &Call) -> Result<Sequence> {
    let target = target(call.arg(0), &REPLACEABLE, "XUTY0008")?;
    let parent = target.parent().ok_or_else(|| Error::new("XUDY0009", "the target has no parent"))?;
    let code = if target.kind() == Attribute { "XUTY0011" } else { "XUTY0010" };
    let (attributes, children) = new_content(call, call.arg(1), code)?;
    match target.kind() {
        Attribute if is_empty(&children) => {
            require_free_prefixes(&parent, &attributes)?;
            one(call, target, Action::ReplaceAttribute(attributes))
        }
        Attribute => Err(Error::new(code, "only attributes can replace an attribute")),
        _ if attributes.is_empty() => one(call, target, Action::Replace(children)),
        _ => Err(Error::new(code, "an attribute can replace only an attribute")),
    }
}

fn replace_value(call: &Call) -> Result<Sequence> {
    let target = target(call.arg(0), &REPLACEABLE, "XUTY0008")?;
    let mut value = Str::new();
    for (index, item) in call.arg(1).clone().atomize(call.guard())?.iter().enumerate() {
        call.tick()?;
        value.push_str(if index > 0 { " " } else { "" });
        value.push_str(&item.string_value()?);
        call.reserve(value.len())?;
    }
    require_xml_text(&value)?;
    let value = checked_value(target.kind(), None, value)?;
    one(call, target, Action::ReplaceValue(value))
}

fn rename(call: &Call) -> Result<Sequence> {
    let target = target(call.arg(0), &[Element, Attribute, ProcessingInstruction], "XUTY0012")?;
    let (kind, value) = (target.kind(), call.frame.single_atomic(call.arg(1).clone())?);
    let name: Option<QName> = match value.as_ref().and_then(|value| value.as_qname()) {
        Some(name) if kind == ProcessingInstruction && !name.namespace().is_empty() => {
            return Err(Error::new("XUDY0025", "the name of a processing instruction cannot have a namespace"));
        }
        Some(name) if kind == ProcessingInstruction => {
            computed_name(kind, Some(Atomic::string(name.local())), call.statics())?
        }
        _ => computed_name(kind, value, call.statics())?,
    };
    let name = name.expect("only a namespace node can lack a name");
    let element = match kind {
        Element => Some(target.clone()),
        _ => target.parent().filter(|_| !name.prefix().is_empty()),
    };
    element.iter().try_for_each(|element| require_free_prefix(element, name.prefix(), name.namespace()))?;
    one(call, target, Action::Rename(name))
}

fn invoke(call: &Call) -> Result<Sequence> {
    call.frame.invoke_updating(call.function(0), call.array(1).iter().cloned().collect())
}

/// The URI is the document's name as it stands, which is how `fn:doc` looks for one first.
fn put(call: &Call) -> Result<Sequence> {
    let (node, name) = (target(call.arg(0), &[Document, Element], "FOUP0001")?, call.str(1));
    if text::trim(name).is_empty() || name.contains(|c: char| c.is_control() || "<>\\".contains(c)) {
        return Err(Error::new("FOUP0002", format!("\"{name}\" cannot be the URI of a document")));
    }
    require_xml_nodes(&node)?;
    one(call, node, Action::Put(name.into()))
}

fn copy(call: &Call) -> Result<Sequence> {
    let Some(node) = call.node(0) else {
        return Err(Error::new("XUTY0013", format!("only one node can be copied, not {}", call.arg(0).describe())));
    };
    let (mode, mut original) = (call.statics().copy_mode(), node.clone());
    if !mode.preserve_namespaces && matches!(node.kind(), Document | Element) {
        let mut content = Content::new(mode, true);
        content.push_node(node, call.guard())?;
        let document = content.into_document(None).into_node();
        let element = document.children().next().filter(|_| node.kind() == Element);
        original = element.unwrap_or(document);
    }
    let copy = super::rewrite::modified_copy(&original, &[], node.base_uri())?;
    call.guard().check().map(|()| copy.into())
}

/// The copies, with the updates of the first argument applied.
fn modify(call: &Call) -> Result<Sequence> {
    let copies: Vec<Node> = call.arg(1).iter().filter_map(|item| item.as_node().cloned()).collect();
    PendingUpdates::new(call.arg(0), call.guard())?.apply_to_copies(&copies)
}
