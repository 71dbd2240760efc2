//! Replays a node as events.

use std::io;

use scrubjay_atomic::Str;
use scrubjay_xml::{Attribute, Binding, Handler, Name};

use super::{Child, Node, NodeKind, Repr, Tree};

impl Node {
    /// Sends the node to `handler`: for a document its children, and for an attribute or a
    /// namespace node nothing. An element at the top declares all that is in scope on it.
    pub fn walk(&self, handler: &mut dyn Handler) -> io::Result<()> {
        if let Some((source, id)) = self.as_stored() {
            return source.segment().walk(id, handler);
        }
        let has_parent = self.kind() == NodeKind::Element && self.parent().is_some();
        let inherited = if has_parent { self.bindings_in_scope() } else { Vec::new() };
        let mut scoped = Scoped { handler, inherited, scope: Vec::new(), marks: Vec::new() };
        match &self.0 {
            Repr::Stored(source, id) => source.segment().walk(*id, &mut scoped),
            Repr::Built(placed) => walk_tree(&placed.tree, &mut scoped),
        }
    }
}

fn walk_tree(top: &Tree, handler: &mut Scoped<'_>) -> io::Result<()> {
    let mut open: Vec<(NodeKind, std::slice::Iter<'_, Child>)> = Vec::new();
    let (mut bindings, mut attributes) = (Vec::new(), Vec::new());
    let mut next = Some(top);
    loop {
        if let Some(tree) = next.take() {
            match tree.kind {
                NodeKind::Element => {
                    bindings.clear();
                    tree.for_each_binding(&mut |prefix, uri| bindings.push(Binding { prefix, uri }));
                    attributes.clear();
                    attributes.extend(tree.attributes().map(|attribute| Attribute {
                        name: attribute.name(),
                        value: &attribute.value,
                        declared: attribute.attribute_type,
                    }));
                    handler.start_element(tree.name(), &bindings, &attributes)?;
                }
                NodeKind::Text if !tree.value.is_empty() => handler.text(&tree.value)?,
                NodeKind::Comment => handler.comment(&tree.value)?,
                NodeKind::ProcessingInstruction => handler.processing_instruction(tree.name().local, &tree.value)?,
                _ => {}
            }
            open.push((tree.kind, tree.children().iter()));
        }
        let Some((kind, children)) = open.last_mut() else { return Ok(()) };
        match children.next() {
            Some(Child::Built(tree)) => next = Some(tree),
            Some(Child::Stored(source, id)) => source.segment().walk(*id, handler)?,
            None => {
                if *kind == NodeKind::Element {
                    handler.end_element()?;
                }
                open.pop();
            }
        }
    }
}

/// Passes on just the declarations that change the scope, and adds any that a name lacks.
struct Scoped<'a> {
    handler: &'a mut dyn Handler,
    /// What the first element has from its ancestors.
    inherited: Vec<(Str, Str)>,
    scope: Vec<(Str, Str)>,
    /// The length of `scope` outside each open element.
    marks: Vec<usize>,
}

impl Scoped<'_> {
    fn declare(&mut self, prefix: &str, uri: &str) {
        let current = self.scope.iter().rev().find(|(known, _)| known == prefix).map_or("", |(_, uri)| uri);
        // XML 1.0 can undeclare only the default namespace.
        if current != uri && prefix != "xml" && (prefix.is_empty() || !uri.is_empty()) {
            self.scope.push((prefix.into(), uri.into()));
        }
    }
}

impl Handler for Scoped<'_> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        let mark = self.scope.len();
        self.marks.push(mark);
        for (prefix, uri) in std::mem::take(&mut self.inherited) {
            self.declare(&prefix, &uri);
        }
        bindings.iter().for_each(|binding| self.declare(binding.prefix, binding.uri));
        self.declare(name.prefix, name.uri);
        let declared: Vec<_> = self.scope[mark..].iter().map(|(prefix, uri)| Binding { prefix, uri }).collect();
        self.handler.start_element(name, &declared, attributes)
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.scope.truncate(self.marks.pop().unwrap_or_default());
        self.handler.end_element()
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.handler.text(text)
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.handler.comment(text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.handler.processing_instruction(target, data)
    }
}
