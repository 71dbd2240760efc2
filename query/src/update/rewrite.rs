//! Replays a tree as events, with updates applied. Only the ancestors of targets are taken apart: all else
//! is copied from its rows. Every list of edits here is in the document order of the targets.

use std::io;

use scrubjay_atomic::{Error, QName, Result, Str, ns, text};
use scrubjay_xml::{Attribute, AttributeType, Binding, Handler, Name, same_name};

use super::{Action, Primitive, Side};
use crate::node::{Node, NodeKind, Tree, TreeBuilder};
use crate::runtime::with_stack;

/// The edits of `node` and of all below it.
pub(super) fn within<'a>(node: &Node, edits: &'a [Primitive]) -> &'a [Primitive] {
    let edits = &edits[edits.partition_point(|edit| edit.target < *node)..];
    leading(edits, |target| node.contains(target)).0
}

/// Splits off the first edits, whose targets pass `test`. It gallops, because they are mostly few.
fn leading(edits: &[Primitive], test: impl Fn(&Node) -> bool) -> (&[Primitive], &[Primitive]) {
    let mut bound = 0;
    while bound < edits.len() && test(&edits[bound].target) {
        bound = 2 * bound + 1;
    }
    let passed = bound.div_ceil(2);
    edits.split_at(passed + edits[passed..bound.min(edits.len())].partition_point(|edit| test(&edit.target)))
}

fn name_of(name: &QName) -> Name<'_> {
    Name { uri: name.namespace(), prefix: name.prefix(), local: name.local() }
}

pub(super) fn new_name<'a>(node: &'a Node, own: &'a [Primitive]) -> Name<'a> {
    let renamed = own.iter().find_map(|edit| if let Action::Rename(name) = &edit.action { Some(name) } else { None });
    renamed.map_or_else(|| node.name(), name_of)
}

fn new_value(own: &[Primitive]) -> Option<&str> {
    own.iter().find_map(|edit| if let Action::ReplaceValue(value) = &edit.action { Some(value.as_str()) } else { None })
}

fn is_removed(own: &[Primitive]) -> bool {
    own.iter().any(|edit| matches!(edit.action, Action::Delete | Action::Replace(_) | Action::ReplaceAttribute(_)))
}

pub(super) struct FinalAttribute {
    pub name: QName,
    value: Str,
    declared: AttributeType,
}

impl FinalAttribute {
    fn new(node: &Node, own: &[Primitive]) -> FinalAttribute {
        let name = new_name(node, own);
        let value = new_value(own).map_or_else(|| Str::from(&*node.string_value()), Str::from);
        let (value, declared) = match (name.uri, name.local) {
            (ns::XML, "id") => (Str::from(&*text::collapse(&value)), AttributeType::Id),
            _ if name == node.name() => (value, node.attribute_type()),
            _ => (value, AttributeType::Other),
        };
        FinalAttribute { name: QName::new(name.prefix, name.uri, name.local), value, declared }
    }
}

/// The attributes that `element` ends up with, and the edits of `below` that are left for its children.
pub(super) fn final_attributes<'a>(
    element: &Node,
    own: &[Primitive],
    mut below: &'a [Primitive],
) -> (Vec<FinalAttribute>, &'a [Primitive]) {
    let mut attributes = Vec::new();
    let add_new = |edits: &[Primitive], attributes: &mut Vec<FinalAttribute>| {
        for edit in edits {
            if let Action::InsertAttributes(new) | Action::ReplaceAttribute(new) = &edit.action {
                attributes.extend(new.iter().map(|node| FinalAttribute::new(node, &[])));
            }
        }
    };
    for attribute in element.attributes() {
        let edits;
        (edits, below) = leading(below, |target| *target == attribute);
        add_new(edits, &mut attributes);
        if !is_removed(edits) {
            attributes.push(FinalAttribute::new(&attribute, edits));
        }
    }
    add_new(own, &mut attributes);
    (attributes, below)
}

/// Sends `node` as it is after `edits`, which are those [`within`] it. What they do around it is left out.
pub(super) fn replay<H: Handler>(node: &Node, edits: &[Primitive], handler: &mut H) -> io::Result<()> {
    Output::new(handler, false).node(node, edits, true)
}

/// A new node with no parent, which is `node` after `edits`.
pub(super) fn modified_copy(node: &Node, edits: &[Primitive], base_uri: Option<Str>) -> Result<Node> {
    let kind = node.kind();
    if !matches!(kind, NodeKind::Document | NodeKind::Element) {
        let name = Some(new_name(node, edits)).filter(|name| !name.local.is_empty());
        let value = new_value(edits).map_or_else(|| Str::from(&*node.string_value()), Str::from);
        return Ok(Tree::leaf(kind, name.map(|it| QName::new(it.prefix, it.uri, it.local)), value).into_node());
    }
    let mut builder = TreeBuilder::new();
    // Only damage stops the events, and whoever reports the result reports that first.
    Output::new(&mut builder, true)
        .node(node, edits, true)
        .map_err(|error| Error::new("FODC0002", error.to_string()))?;
    Ok(match kind {
        NodeKind::Document => builder.into_document(base_uri.as_deref()),
        _ => builder.into_element(base_uri.as_deref()),
    })
}

/// Passes events on, with just the namespace declarations that each element needs where it now stands.
struct Output<'a, H> {
    handler: &'a mut H,
    scope: Vec<(Str, Str)>,
    /// The length of `scope` outside each open element.
    marks: Vec<usize>,
    /// Where in `scope` the bindings start that the latest element has only because its names need them.
    implied_from: usize,
    /// A depth, and the prefixes that the next elements at that depth do not inherit.
    withheld: (usize, Vec<Str>),
    /// A constructed tree can undeclare a prefix. A stored document must stay XML 1.0 if it was, which can
    /// undeclare only the default namespace.
    can_undeclare: bool,
}

impl<'a, H: Handler> Output<'a, H> {
    fn new(handler: &'a mut H, can_undeclare: bool) -> Self {
        Output {
            handler,
            scope: Vec::new(),
            marks: Vec::new(),
            implied_from: 0,
            withheld: (0, Vec::new()),
            can_undeclare,
        }
    }

    fn withhold(&mut self, prefixes: Vec<Str>) {
        self.withheld = (self.marks.len(), prefixes);
    }

    /// Sends the children of `content`, which `edit` brings in.
    fn new_children(&mut self, edit: &Primitive, content: &Node) -> io::Result<()> {
        let withheld = if edit.inherits { &[][..] } else { &self.scope };
        self.withhold(withheld.iter().map(|(prefix, _)| prefix.clone()).collect());
        self.copy(content)
    }

    fn node(&mut self, node: &Node, edits: &[Primitive], is_top: bool) -> io::Result<()> {
        if edits.is_empty() {
            return self.copy(node);
        }
        let (own, below) = leading(edits, |target| target == node);
        let value = || new_value(own).map_or_else(|| node.string_value(), Into::into);
        match node.kind() {
            NodeKind::Document => self.children(node, own, below, &[]),
            NodeKind::Element => with_stack(|| self.element(node, own, below, is_top)),
            NodeKind::Text => self.text(&value()),
            NodeKind::Comment => self.comment(&value()),
            NodeKind::ProcessingInstruction => self.processing_instruction(new_name(node, own).local, &value()),
            NodeKind::Attribute | NodeKind::Namespace => Ok(()),
        }
    }

    fn copy(&mut self, node: &Node) -> io::Result<()> {
        match node.as_stored() {
            Some((source, id)) => source.segment().walk(id, self),
            None => node.walk(self),
        }
    }

    fn element(&mut self, node: &Node, own: &[Primitive], below: &[Primitive], is_top: bool) -> io::Result<()> {
        let (attributes, of_children) = final_attributes(node, own, below);
        let inherits = own.iter().chain(&below[..below.len() - of_children.len()]).all(|edit| edit.inherits);
        let attributes: Vec<_> = (attributes.iter())
            .map(|it| Attribute { name: name_of(&it.name), value: &it.value, declared: it.declared })
            .collect();
        let in_scope;
        let bindings: Vec<_> = match node.as_stored() {
            Some((source, id)) if !is_top => source.segment().declared_namespaces(id).collect(),
            _ => {
                in_scope = node.namespaces();
                in_scope.iter().map(|(prefix, uri)| Binding { prefix, uri }).collect()
            }
        };
        self.start_element(new_name(node, own), &bindings, &attributes)?;
        // The old children never take on a new default namespace, and a new prefix only under `inherit`.
        let added = self.scope[self.implied_from..].iter().map(|(prefix, _)| prefix);
        let withheld: Vec<Str> = added.filter(|prefix| prefix.is_empty() || !inherits).cloned().collect();
        match new_value(own) {
            Some(text) => self.text(text)?,
            None => self.children(node, own, of_children, &withheld)?,
        }
        self.end_element()
    }

    fn children(
        &mut self,
        parent: &Node,
        own: &[Primitive],
        mut below: &[Primitive],
        withheld: &[Str],
    ) -> io::Result<()> {
        self.insert(own, Side::First)?;
        for child in parent.children() {
            let edits;
            (edits, below) = leading(below, |target| child.contains(target));
            let (of_child, _) = leading(edits, |target| *target == child);
            self.insert(of_child, Side::Before)?;
            if !is_removed(of_child) {
                self.withhold(withheld.to_vec());
                self.node(&child, edits, false)?;
            }
            for edit in of_child {
                if let Action::Replace(content) = &edit.action {
                    self.new_children(edit, content)?;
                }
            }
            self.insert(of_child, Side::After)?;
        }
        self.insert(own, Side::Into)?;
        self.insert(own, Side::Last)
    }

    fn insert(&mut self, own: &[Primitive], wanted: Side) -> io::Result<()> {
        own.iter().try_for_each(|edit| match &edit.action {
            Action::Insert(side, content) if *side == wanted => self.new_children(edit, content),
            _ => Ok(()),
        })
    }

    /// A later declaration on one element takes the place of an earlier one.
    fn declare(&mut self, prefix: &str, uri: &str, mark: usize) {
        let found = self.scope.iter().rposition(|(known, _)| same_name(known, prefix));
        if same_name(found.map_or("", |at| &self.scope[at].1), uri) || prefix == "xml" {
            return;
        }
        match found {
            Some(at) if at >= mark => self.scope[at].1 = uri.into(),
            _ => self.scope.push((prefix.into(), uri.into())),
        }
    }
}

impl<H: Handler> Handler for Output<'_, H> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        let mark = self.scope.len();
        if self.withheld.0 == self.marks.len() {
            for prefix in self.withheld.1.clone() {
                let is_possible = self.can_undeclare || prefix.is_empty();
                if is_possible && !bindings.iter().any(|binding| binding.prefix == prefix) {
                    self.declare(&prefix, "", mark);
                }
            }
        }
        self.marks.push(mark);
        bindings.iter().for_each(|binding| self.declare(binding.prefix, binding.uri, mark));
        self.implied_from = self.scope.len();
        self.declare(name.prefix, name.uri, mark);
        for Attribute { name, .. } in attributes.iter().filter(|attribute| !attribute.name.prefix.is_empty()) {
            self.declare(name.prefix, name.uri, mark);
        }
        let declared: Vec<_> = self.scope[mark..].iter().map(|(prefix, uri)| Binding { prefix, uri }).collect();
        self.handler.start_element(name, &declared, attributes)
    }

    fn end_element(&mut self) -> io::Result<()> {
        if self.withheld.0 == self.marks.len() {
            self.withheld.1.clear();
        }
        self.scope.truncate(self.marks.pop().unwrap_or_default());
        self.handler.end_element()
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        if text.is_empty() { Ok(()) } else { self.handler.text(text) }
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.handler.comment(text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.handler.processing_instruction(target, data)
    }
}
