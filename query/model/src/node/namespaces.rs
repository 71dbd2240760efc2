//! The namespaces in scope on an element, and its namespace nodes.

use std::sync::Arc;

use foldhash::HashSet;
use scrubjay_atomic::{QName, Str, ns};

use super::{Child, Node, NodeKind, Place, Repr, Tree};

impl Node {
    /// The prefixes and URIs in scope, `xml` first. Only an element has any.
    pub fn namespaces(&self) -> Vec<(Str, Str)> {
        if self.kind() != NodeKind::Element {
            return Vec::new();
        }
        let mut scope = self.bindings_in_scope();
        scope.retain(|(_, uri)| !uri.is_empty());
        scope.insert(0, ("xml".into(), ns::XML.into()));
        scope
    }

    /// Without `xml`, and with an empty URI for a prefix that is undeclared.
    pub(super) fn bindings_in_scope(&self) -> Vec<(Str, Str)> {
        let (mut scope, mut seen) = (Vec::new(), HashSet::default());
        let mut bind = |prefix: &str, uri: &str| {
            if prefix != "xml" && seen.insert(Str::from(prefix)) {
                scope.push((prefix.into(), uri.into()));
            }
        };
        let mut from_nested = false;
        for (height, element) in self.ancestors_or_self().enumerate() {
            let is_nested = matches!(&element.0, Repr::Built(placed) if placed.tree.nested);
            if std::mem::replace(&mut from_nested, is_nested) {
                continue;
            }
            match &element.0 {
                Repr::Built(placed) if height > 0 && !placed.tree.passes_namespaces => break,
                _ if element.kind() != NodeKind::Element => break,
                Repr::Built(placed) => placed.tree.for_each_binding(&mut bind),
                Repr::Stored(source, id) => {
                    let segment = source.segment();
                    segment.declared_namespaces(*id).for_each(|binding| bind(binding.prefix, binding.uri));
                    bind(element.name().prefix, element.name().uri);
                    if element.place().is_some() {
                        segment.in_scope_namespaces(*id).iter().for_each(|binding| bind(binding.prefix, binding.uri));
                    }
                }
            }
        }
        scope
    }

    pub(super) fn namespace_nodes(&self) -> impl Iterator<Item = Node> {
        self.namespaces().into_iter().enumerate().map(|(index, (prefix, uri))| {
            let name = (!prefix.is_empty()).then(|| QName::unqualified(&prefix));
            let tree = Arc::new(Tree::leaf(NodeKind::Namespace, name, uri));
            // Its position derives from its parent's.
            Child::Built(tree).at(Place { rank: 0, offset: 0, parent: Some(self.clone()), index })
        })
    }
}

impl Tree {
    /// Calls `bind` with what the element declares and what its names imply, perhaps repeatedly.
    pub(super) fn for_each_binding<'a>(&'a self, bind: &mut impl FnMut(&'a str, &'a str)) {
        self.bindings.iter().for_each(|(prefix, uri)| bind(prefix, uri));
        bind(self.name().prefix, self.name().uri);
        for name in self.attributes().map(Tree::name).filter(|name| !name.prefix.is_empty()) {
            bind(name.prefix, name.uri);
        }
    }
}
