//! Gathers the content of a new element or document (XQuery 3.1, 3.9.1.3).

use std::sync::Arc;

use foldhash::HashSet;
use scrubjay_atomic::{Error, QName, Result, Str, ns};

use super::{Child, Node, NodeKind, Repr, Tree};
use crate::runtime::{Charge, Guard};

/// What the prolog says about nodes that are copied into a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CopyMode {
    pub preserve_namespaces: bool,
    pub inherit_namespaces: bool,
    pub preserve_types: bool,
}

impl Default for CopyMode {
    fn default() -> CopyMode {
        CopyMode { preserve_namespaces: true, inherit_namespaces: true, preserve_types: false }
    }
}

/// The content so far. Adjacent text is merged and empty text is dropped.
#[derive(Default)]
pub struct Content {
    mode: CopyMode,
    for_document: bool,
    parts: Vec<Child>,
    attribute_count: usize,
    /// From namespace nodes.
    bindings: Vec<(Str, Str)>,
    /// Text that follows the last part.
    text: Str,
    expanded_bytes: u64,
    charge: Charge,
}

impl Content {
    pub fn new(mode: CopyMode, for_document: bool) -> Content {
        Content { mode, for_document, ..Content::default() }
    }

    pub fn push_text(&mut self, text: &str) {
        if text.is_empty() {
            return;
        }
        if let Some(Child::Stored(source, id)) = self.parts.pop_if(|last| is_stored_text(last)) {
            self.text.push_str(source.segment().string_value(id));
        }
        self.charge.add(text.len());
        self.text.push_str(text);
    }

    /// Adds a node that nothing else refers to. It is no document.
    pub fn push_tree(&mut self, tree: Tree) -> Result<()> {
        match tree.kind {
            NodeKind::Text => self.push_text(&tree.value),
            NodeKind::Attribute => self.push_attribute(Arc::new(tree))?,
            NodeKind::Namespace => self.push_namespace(tree.name().local, &tree.value)?,
            _ => self.push_child(Child::Built(Arc::new(tree))),
        }
        Ok(())
    }

    /// Adds a copy of a node, which shares all that it can with the original.
    pub fn push_node(&mut self, node: &Node, guard: &Guard) -> Result<()> {
        match (node.kind(), &node.0) {
            (NodeKind::Document, _) => {
                for child in node.children() {
                    guard.tick()?;
                    self.push_node(&child, guard)?;
                }
            }
            (NodeKind::Attribute, Repr::Built(placed)) if placed.tree.attribute_type == node.attribute_type() => {
                self.push_attribute(placed.tree.clone())?;
            }
            (NodeKind::Attribute, _) => self.push_attribute(copy_attribute(node))?,
            (NodeKind::Namespace, _) => self.push_namespace(node.name().local, &node.string_value())?,
            (NodeKind::Text, Repr::Stored(..))
                if self.text.is_empty() && !self.parts.last().is_some_and(is_stored_text) =>
            {
                self.push_child(share(node));
            }
            (NodeKind::Text, _) => self.push_text(&node.string_value()),
            (NodeKind::Element, _) if !self.mode.preserve_namespaces => {
                self.push_tree(with_used_namespaces(node, self.mode, guard)?)?;
            }
            (NodeKind::Element, _) if self.mode.preserve_types && node.has_ids_stripped() => {
                let mut copy = shallow_copy(node, node.bindings_in_scope());
                copy.strips_ids = true;
                self.push_tree(copy)?;
            }
            (NodeKind::Element, _) => self.push_child(with_own_namespaces(node)),
            _ => self.push_child(share(node)),
        }
        Ok(())
    }

    pub(super) fn push_attribute(&mut self, attribute: Arc<Tree>) -> Result<()> {
        self.require_no_children("an attribute")?;
        self.push_child(Child::Built(attribute));
        self.attribute_count += 1;
        Ok(())
    }

    fn push_namespace(&mut self, prefix: &str, uri: &str) -> Result<()> {
        self.require_no_children("a namespace node")?;
        self.bindings.push((prefix.into(), uri.into()));
        Ok(())
    }

    fn require_no_children(&self, what: &str) -> Result<()> {
        if self.for_document {
            return Err(Error::new("XPTY0004", format!("a document cannot hold {what}")));
        }
        if self.parts.len() > self.attribute_count || !self.text.is_empty() {
            return Err(Error::new("XQTY0024", format!("{what} cannot follow the other content of an element")));
        }
        Ok(())
    }

    pub(super) fn push_child(&mut self, child: Child) {
        self.flush_text();
        let bytes = match &child {
            Child::Built(tree) => tree.expanded_bytes,
            Child::Stored(source, id) => (size_of::<Child>() + source.segment().value_bytes(*id).len()) as u64,
        };
        self.expanded_bytes = self.expanded_bytes.saturating_add(bytes);
        self.charge.add(size_of::<Child>());
        self.parts.push(child);
    }

    fn flush_text(&mut self) {
        if !self.text.is_empty() {
            let text = std::mem::take(&mut self.text);
            self.charge.release(text.len());
            self.push_child(Child::Built(Arc::new(Tree::leaf(NodeKind::Text, None, text))));
        }
    }

    pub fn into_document(self, base_uri: Option<Str>) -> Tree {
        self.finish(NodeKind::Document, None, Vec::new(), base_uri)
    }

    /// `declared` are the namespace declarations of the enclosing direct constructors, outermost
    /// first. Prefixes that clash are replaced.
    pub fn into_element(mut self, mut name: QName, declared: &[(Str, Str)], base_uri: Option<Str>) -> Result<Tree> {
        self.check_attribute_names()?;
        let mut bindings: Vec<(Str, Str)> = Vec::new();
        for (prefix, uri) in std::mem::take(&mut self.bindings) {
            let unqualified = prefix.is_empty() && name.namespace().is_empty();
            match bound(&bindings, &prefix) {
                Some(other) if other == uri => {}
                None if !unqualified => bindings.push((prefix, uri)),
                _ => return Err(Error::new("XQDY0102", format!("the prefix \"{prefix}\" is bound to two namespaces"))),
            }
        }
        if bound(&bindings, name.prefix()).is_some_and(|uri| uri != name.namespace()) {
            name = with_free_prefix(&name, &bindings);
        }
        let has_qualified_attribute = self.attribute_names().any(|name| !name.namespace().is_empty());
        if has_qualified_attribute || !declared.is_empty() {
            bind(&mut bindings, name.prefix(), name.namespace());
            declared.iter().rev().for_each(|(prefix, uri)| bind(&mut bindings, prefix, uri));
            self.bind_attribute_prefixes(&mut bindings);
        }
        bindings.retain(|(prefix, _)| prefix != "xml");
        Ok(self.finish(NodeKind::Element, Some(name), bindings, base_uri))
    }

    fn attribute_names(&self) -> impl Iterator<Item = &QName> + Clone {
        self.parts[..self.attribute_count].iter().filter_map(|part| match part {
            Child::Built(attribute) => attribute.name.as_ref(),
            Child::Stored(..) => None,
        })
    }

    fn check_attribute_names(&self) -> Result<()> {
        let names = self.attribute_names();
        let repeated = if self.attribute_count <= 8 {
            names.clone().enumerate().find(|(index, name)| names.clone().take(*index).any(|other| other == *name))
        } else {
            let mut seen = HashSet::default();
            names.enumerate().find(|(_, name)| !seen.insert(*name))
        };
        match repeated {
            Some((_, name)) => Err(Error::new("XQDY0025", format!("the element has two attributes named {name}"))),
            None => Ok(()),
        }
    }

    fn bind_attribute_prefixes(&mut self, bindings: &mut Vec<(Str, Str)>) {
        for part in &mut self.parts[..self.attribute_count] {
            let Child::Built(attribute) = part else { continue };
            let Some(mut name) = attribute.name.clone().filter(|name| !name.namespace().is_empty()) else { continue };
            if bound(bindings, name.prefix()).is_some_and(|uri| uri != name.namespace()) {
                name = with_free_prefix(&name, bindings);
                Arc::make_mut(attribute).name = Some(name.clone());
            }
            bind(bindings, name.prefix(), name.namespace());
        }
    }

    /// Checks nothing.
    pub(super) fn finish(
        mut self,
        kind: NodeKind,
        name: Option<QName>,
        bindings: Vec<(Str, Str)>,
        base_uri: Option<Str>,
    ) -> Tree {
        self.flush_text();
        let mut tree = Tree::leaf(kind, name, Str::new());
        tree.size = self.parts.iter().map(Child::size).fold(1, u64::saturating_add);
        tree.expanded_bytes = tree.expanded_bytes.saturating_add(self.expanded_bytes);
        tree.charge.add(self.parts.capacity() * size_of::<Child>() + size_of_val(&bindings[..]));
        tree.parts = self.parts;
        tree.attribute_count = self.attribute_count;
        tree.bindings = bindings.into();
        tree.base_uri = base_uri;
        tree.any_type = self.mode.preserve_types;
        tree.strips_ids = !self.mode.preserve_types;
        tree.passes_namespaces = self.mode.inherit_namespaces;
        tree
    }
}

fn is_stored_text(child: &Child) -> bool {
    matches!(child, Child::Stored(_, id) if id.is_text())
}

fn share(node: &Node) -> Child {
    match &node.0 {
        Repr::Stored(source, id) => Child::Stored(source.clone(), *id),
        Repr::Built(placed) => Child::Built(placed.tree.clone()),
    }
}

fn copy_attribute(node: &Node) -> Arc<Tree> {
    let mut copy = Tree::leaf(NodeKind::Attribute, node.qname(), Str::from(&*node.string_value()));
    copy.attribute_type = node.attribute_type();
    Arc::new(copy)
}

/// An element that keeps the namespaces which it has from constructed ancestors.
fn with_own_namespaces(element: &Node) -> Child {
    // A stored element finds its stored ancestors' namespaces in its segment wherever it stands.
    if element.as_stored().is_some() || element.place().is_some_and(|place| place.parent.is_none()) {
        return share(element);
    }
    let bindings = element.bindings_in_scope();
    let is_nested = matches!(&element.0, Repr::Built(placed) if placed.tree.nested);
    if !is_nested && bindings.iter().all(|(_, uri)| uri.is_empty()) {
        return share(element);
    }
    Child::Built(Arc::new(shallow_copy(element, bindings)))
}

/// An element with these bindings, which shares the original's content.
fn shallow_copy(element: &Node, bindings: Vec<(Str, Str)>) -> Tree {
    let mut copy = match &element.0 {
        Repr::Built(placed) => Tree::clone(&placed.tree),
        Repr::Stored(..) => {
            let mut content = Content::default();
            element.attributes().for_each(|attribute| content.push_child(Child::Built(copy_attribute(&attribute))));
            content.attribute_count = content.parts.len();
            element.children().for_each(|child| content.push_child(share(&child)));
            let mut copy = content.finish(NodeKind::Element, element.qname(), Vec::new(), None);
            copy.strips_ids = false;
            copy
        }
    };
    copy.bindings = bindings.into();
    copy.nested = false;
    copy
}

/// A copy in which each element keeps just the bindings that its own names use.
fn with_used_namespaces(element: &Node, mode: CopyMode, guard: &Guard) -> Result<Tree> {
    let mut content = Content::new(CopyMode { inherit_namespaces: true, ..mode }, false);
    for part in element.attributes().chain(element.children()) {
        guard.deeper(|| match part.kind() {
            NodeKind::Element => {
                let mut child = with_used_namespaces(&part, mode, guard)?;
                child.nested = true;
                content.push_tree(child)
            }
            _ => content.push_node(&part, guard),
        })?;
    }
    let mut copy = content.finish(NodeKind::Element, element.qname(), Vec::new(), None);
    copy.any_type &= element.is_any_type();
    Ok(copy)
}

fn bound<'a>(bindings: &'a [(Str, Str)], prefix: &str) -> Option<&'a str> {
    bindings.iter().find(|(known, _)| known == prefix).map(|(_, uri)| uri.as_str())
}

/// Adds a binding unless the prefix has one.
fn bind(bindings: &mut Vec<(Str, Str)>, prefix: &str, uri: &str) {
    if bound(bindings, prefix).is_none() && uri != ns::XML {
        bindings.push((prefix.into(), uri.into()));
    }
}

fn with_free_prefix(name: &QName, bindings: &[(Str, Str)]) -> QName {
    let stem = if name.prefix().is_empty() { "ns" } else { name.prefix() };
    let mut candidates = (1..).map(|number| format!("{stem}_{number}"));
    let prefix = candidates.find(|prefix| bound(bindings, prefix).is_none_or(|uri| uri == name.namespace()));
    QName::new(&prefix.unwrap_or_default(), name.namespace(), name.local())
}
