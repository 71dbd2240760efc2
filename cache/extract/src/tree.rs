//! Writes the union of some parts of one document. Cutting from the origin, merging two extracts and
//! pruning one are all this.
//!
//! Besides the needed nodes and their ancestors, a part always has:
//! - the root element, so that it is a document;
//! - each element's namespace declarations, `xml:lang`, `xml:base` and `xml:space`, which descendants inherit;
//! - the sibling before each text node, so that two texts never run together. A text has no row, and is
//!   known by that sibling.

use std::io;

use scrubjay_storage::{NodeId, NodeKind, Segment};
use scrubjay_xml::{Attribute, Binding, Handler, Name, XML_NAMESPACE};
use smallvec::SmallVec;

use crate::marks::Marks;
use crate::metadata::Shape;

/// A part of a document.
#[derive(Clone, Copy)]
pub(crate) struct Tree<'a> {
    pub segment: &'a Segment,
    pub document: NodeId,
    /// How the stored document relates to the origin's. The default says that it is the same.
    pub shape: &'a Shape,
    /// What to take of the stored document, if not all.
    pub marks: Option<&'a Marks>,
}

/// A node's place among its siblings at the origin: its row, or that of the sibling before a text.
type Identity = (u32, bool);
/// One node of the origin, in each tree that has it.
type Copies<'a> = SmallVec<[(&'a Tree<'a>, NodeId); 2]>;

impl Tree<'_> {
    fn row(&self, node: NodeId) -> u32 {
        node.row().saturating_sub(self.document.row())
    }

    fn origin_row(&self, node: NodeId) -> u32 {
        self.shape.origin_row(self.row(node))
    }

    fn is_whole(&self, node: NodeId) -> bool {
        !matches!(self.segment.kind(node), NodeKind::Document | NodeKind::Element)
            || !self.shape.is_pruned(self.row(node)) && self.marks.is_none_or(|it| it.want_whole(self.segment, node))
    }

    fn is_needed(&self, node: NodeId) -> bool {
        self.marks.is_none_or(|marks| marks.touch(self.segment, node))
    }

    fn attributes(&self, element: NodeId) -> Vec<(Identity, NodeId)> {
        let is_inherited =
            |name: Name<'_>| name.uri == XML_NAMESPACE && matches!(name.local, "lang" | "base" | "space");
        let retained =
            self.segment.attributes(element).filter(|&it| self.is_needed(it) || is_inherited(self.segment.name(it)));
        retained.map(|node| ((self.origin_row(node), false), node)).collect()
    }

    fn children(&self, parent: NodeId) -> Vec<(Identity, NodeId)> {
        let (mut retained, mut previous) = (Vec::new(), None);
        for node in self.segment.children(parent) {
            let is_root =
                parent == self.document && matches!(self.segment.kind(node), NodeKind::Element | NodeKind::Text);
            if !is_root && !self.is_needed(node) {
                previous = Some(node);
                continue;
            }
            let before = previous.replace(node).filter(|_| node.is_text());
            let row = if node.is_text() { before.map_or(0, |it| self.origin_row(it)) } else { self.origin_row(node) };
            retained
                .extend(before.filter(|&it| retained.last() != Some(&((row, false), it))).map(|it| ((row, false), it)));
            retained.push(((row, node.is_text()), node));
        }
        retained
    }
}

fn merged<'a>(copies: &Copies<'a>, list: fn(&Tree<'a>, NodeId) -> Vec<(Identity, NodeId)>) -> Vec<Copies<'a>> {
    let each = copies.iter().flat_map(|&(tree, node)| list(tree, node).into_iter().map(move |(id, it)| (id, tree, it)));
    let mut all: Vec<_> = each.collect();
    all.sort_by_key(|entry| entry.0);
    all.chunk_by(|a, b| a.0 == b.0).map(|same| same.iter().map(|&(_, tree, node)| (tree, node)).collect()).collect()
}

/// Sends the content of the union of the trees to `out`, and returns its shape.
pub(crate) fn write<'a>(trees: &'a [Tree<'a>], out: &mut impl Handler) -> io::Result<Shape> {
    let mut rows = Rows::default();
    // `None` ends an element.
    let mut pending: Vec<Option<Copies<'a>>> = vec![Some(trees.iter().map(|tree| (tree, tree.document)).collect())];
    while let Some(next) = pending.pop() {
        let Some(copies) = next else {
            out.end_element()?;
            continue;
        };
        if let Some(&(tree, node)) = copies.iter().find(|(tree, node)| tree.is_whole(*node)) {
            if !node.is_text() {
                rows.add(tree.origin_row(node), 1 + tree.segment.subtree_size(node));
            }
            let own = (tree.segment.kind(node) == NodeKind::Element).then(|| declarations(tree, node));
            tree.segment.walk(node, &mut Redeclared { out, own })?;
            continue;
        }
        let (tree, node) = copies[0];
        rows.shape.pruned.push(rows.written);
        rows.add(tree.origin_row(node), 1);
        if node != tree.document {
            let attributes = merged(&copies, Tree::attributes).into_iter().map(|copies| {
                let (tree @ Tree { segment, .. }, node) = copies[0];
                rows.add(tree.origin_row(node), 1);
                Attribute {
                    name: segment.name(node),
                    value: segment.string_value(node),
                    declared: segment.attribute_type(node),
                }
            });
            out.start_element(tree.segment.name(node), &declarations(tree, node), &attributes.collect::<Vec<_>>())?;
            pending.push(None);
        }
        pending.extend(merged(&copies, Tree::children).into_iter().rev().map(Some));
    }
    trees.iter().try_for_each(|tree| tree.segment.check_damage()).map_err(io::Error::other)?;
    Ok(rows.shape)
}

fn declarations<'a>(tree: &Tree<'a>, element: NodeId) -> Vec<Binding<'a>> {
    tree.segment.declared_namespaces(element).collect()
}

#[derive(Default)]
struct Rows {
    shape: Shape,
    written: u32,
}

impl Rows {
    /// Notes rows that follow one another at the origin too.
    fn add(&mut self, origin_row: u32, count: u32) {
        if self.shape.origin_row(self.written) != origin_row {
            self.shape.shifts.push((self.written, origin_row.saturating_sub(self.written)));
        }
        self.written = self.written.saturating_add(count);
    }
}

/// A walk declares all that is in scope on its first element. This gives that one only its own.
struct Redeclared<'a, H> {
    out: &'a mut H,
    own: Option<Vec<Binding<'a>>>,
}

impl<H: Handler> Handler for Redeclared<'_, H> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        self.out.start_element(name, self.own.take().as_deref().unwrap_or(bindings), attributes)
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.out.end_element()
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.out.text(text)
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.out.comment(text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.out.processing_instruction(target, data)
    }
}
