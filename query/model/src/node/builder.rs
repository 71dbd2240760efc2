//! Builds new nodes from calls or events in document order.

use std::io;
use std::sync::Arc;

use scrubjay_atomic::{QName, Str};
use scrubjay_xml::{Attribute, Binding, Handler, Name};

use super::{Child, Content, Node, NodeKind, Tree};

/// Makes a tree from well-formed input: names are trusted, and attributes precede children.
#[derive(Default)]
pub struct TreeBuilder {
    current: Content,
    open: Vec<OpenElement>,
    /// The outermost element that ended last, held back because it may be the result.
    ended: Option<Tree>,
}

struct OpenElement {
    name: QName,
    bindings: Vec<(Str, Str)>,
    /// The content of its parent so far.
    outer: Content,
}

impl TreeBuilder {
    pub fn new() -> TreeBuilder {
        TreeBuilder::default()
    }

    pub fn start(&mut self, name: QName) {
        self.open_element(name, Vec::new());
    }

    /// Gives the open element an attribute. One that comes after a child is ignored.
    pub fn attribute(&mut self, name: QName, value: &str) {
        self.add_attribute(Tree::leaf(NodeKind::Attribute, Some(name), value.into()));
    }

    pub fn characters(&mut self, text: &str) {
        self.content().push_text(text);
    }

    pub fn end(&mut self) {
        let Some(OpenElement { name, bindings, outer }) = self.open.pop() else { return };
        let content = std::mem::replace(self.content(), outer);
        self.ended = Some(content.finish(NodeKind::Element, Some(name), bindings, None));
    }

    pub fn into_document(mut self, base_uri: Option<&str>) -> Node {
        self.content();
        self.current.finish(NodeKind::Document, None, Vec::new(), base_uri.map(Str::from)).into_node()
    }

    /// The element that has just ended, with no parent. Without one, the content as a document.
    pub fn into_element(mut self, base_uri: Option<&str>) -> Node {
        let Some(mut element) = self.ended.take() else { return self.into_document(base_uri) };
        element.base_uri = base_uri.map(Str::from);
        element.into_node()
    }

    fn content(&mut self) -> &mut Content {
        if let Some(element) = self.ended.take() {
            self.current.push_child(Child::Built(Arc::new(element)));
        }
        &mut self.current
    }

    fn open_element(&mut self, name: QName, bindings: Vec<(Str, Str)>) {
        let outer = std::mem::take(self.content());
        self.open.push(OpenElement { name, bindings, outer });
    }

    fn add_attribute(&mut self, attribute: Tree) {
        let added = self.content().push_attribute(Arc::new(attribute));
        debug_assert!(added.is_ok(), "an attribute follows a child");
    }

    fn add_leaf(&mut self, kind: NodeKind, name: Option<QName>, value: &str) -> io::Result<()> {
        self.content().push_child(Child::Built(Arc::new(Tree::leaf(kind, name, value.into()))));
        Ok(())
    }
}

fn qname(name: Name<'_>) -> QName {
    QName::new(name.prefix, name.uri, name.local)
}

impl Handler for TreeBuilder {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        self.open_element(
            qname(name),
            bindings.iter().map(|binding| (binding.prefix.into(), binding.uri.into())).collect(),
        );
        for attribute in attributes {
            let mut tree = Tree::leaf(NodeKind::Attribute, Some(qname(attribute.name)), attribute.value.into());
            tree.attribute_type = attribute.declared;
            self.add_attribute(tree);
        }
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.end();
        Ok(())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.characters(text);
        Ok(())
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.add_leaf(NodeKind::Comment, None, text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.add_leaf(NodeKind::ProcessingInstruction, Some(QName::unqualified(target)), data)
    }
}
