//! Constructed content, and the places that give it an identity.

use std::borrow::Cow;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use scrubjay_atomic::{QName, Str, ns, text};
use scrubjay_storage::NodeId;
use scrubjay_xml::{AttributeType, Name};

use super::{Node, NodeKind, Repr, Source};
use crate::runtime::{Charge, with_stack};

/// The content of a constructed node. Any number of parents may share it.
#[derive(Clone)]
pub struct Tree {
    pub(super) kind: NodeKind,
    pub(super) name: Option<QName>,
    /// The string value of a node that can have no children.
    pub(super) value: Str,
    /// Prefixes and URIs, beyond those that the element's and its attributes' names imply.
    pub(super) bindings: Box<[(Str, Str)]>,
    /// The attributes, which are all built, and then the children.
    pub(super) parts: Vec<Child>,
    pub(super) attribute_count: usize,
    /// How many offsets the tree takes: one for each built node and each stored subtree in it.
    pub(super) size: u64,
    /// The bytes that the tree would take if nothing in it were shared.
    pub(super) expanded_bytes: u64,
    /// Matters only while the node is a root.
    pub(super) base_uri: Option<Str>,
    pub(super) attribute_type: AttributeType,
    pub(super) any_type: bool,
    /// Made under `construction strip`, so that no attribute below it is an ID or an IDREF, `xml:id` aside.
    pub(super) strips_ids: bool,
    /// Whether the children inherit the element's namespaces.
    pub(super) passes_namespaces: bool,
    /// Whether the element ignores the namespace bindings of its parent, though not those from further up. That is so
    /// if it was written directly inside the parent's constructor, and thus has the declared ones already, or if both
    /// were copied together under `no-preserve`.
    pub nested: bool,
    pub(super) charge: Charge,
}

#[derive(Clone)]
pub(super) enum Child {
    Built(Arc<Tree>),
    /// Only the source's segment matters.
    Stored(Arc<Source>, NodeId),
}

/// Where a node stands in a constructed tree.
pub(super) struct Place {
    /// Orders the tree among all others.
    pub rank: u64,
    /// Orders the node within the tree.
    pub offset: u64,
    pub parent: Option<Node>,
    /// Among the parent's parts, or among its namespace nodes.
    pub index: usize,
}

pub(super) struct Placed {
    pub tree: Arc<Tree>,
    pub place: Place,
}

/// A rank above those of a view's parts and of every tree that this thread has made.
pub fn next_rank() -> u64 {
    const BLOCK: u64 = 1 << 16;
    static NEXT_BLOCK: AtomicU64 = AtomicU64::new(1 << 32);
    thread_local! {
        static NEXT: Cell<u64> = const { Cell::new(0) };
    }
    let mut rank = NEXT.get();
    if rank.is_multiple_of(BLOCK) {
        rank = NEXT_BLOCK.fetch_add(BLOCK, Ordering::Relaxed);
    }
    NEXT.set(rank + 1);
    rank
}

impl Tree {
    /// A node that can have no children.
    pub fn leaf(kind: NodeKind, name: Option<QName>, mut value: Str) -> Tree {
        let is_id = name.as_ref().is_some_and(|name| name.is(ns::XML, "id"));
        if is_id {
            value = Str::from(&*text::collapse(&value));
        }
        let bytes = size_of::<Tree>() + value.len();
        Tree {
            kind,
            name,
            value,
            bindings: Box::default(),
            parts: Vec::new(),
            attribute_count: 0,
            size: 1,
            expanded_bytes: bytes as u64,
            base_uri: None,
            attribute_type: if is_id { AttributeType::Id } else { AttributeType::Other },
            any_type: false,
            strips_ids: false,
            passes_namespaces: true,
            nested: false,
            charge: Charge::new(bytes),
        }
    }

    /// Gives the tree a new identity, as the root of its own nodes.
    pub fn into_node(self) -> Node {
        Child::Built(Arc::new(self)).at(Place { rank: next_rank(), offset: 0, parent: None, index: 0 })
    }

    pub fn expanded_bytes(&self) -> usize {
        usize::try_from(self.expanded_bytes).unwrap_or(usize::MAX)
    }

    pub(super) fn name(&self) -> Name<'_> {
        let name = self.name.as_ref();
        name.map_or(Name::default(), |name| Name { uri: name.namespace(), prefix: name.prefix(), local: name.local() })
    }

    pub(super) fn attributes(&self) -> impl Iterator<Item = &Tree> {
        self.parts[..self.attribute_count].iter().filter_map(|part| match part {
            Child::Built(attribute) => Some(&**attribute),
            Child::Stored(..) => None,
        })
    }

    pub(super) fn children(&self) -> &[Child] {
        &self.parts[self.attribute_count..]
    }

    pub(super) fn contiguous_text(&self) -> Option<&str> {
        match self.children() {
            [] => Some(&self.value),
            [Child::Built(only)] if only.kind == NodeKind::Text => Some(&only.value),
            [Child::Stored(source, only)] if only.is_text() => Some(source.segment().string_value(*only)),
            _ => None,
        }
    }

    pub(super) fn string_value(&self) -> Cow<'_, str> {
        if let Some(text) = self.contiguous_text() {
            return text.into();
        }
        let mut text = String::new();
        let mut open = vec![self.children().iter()];
        while let Some(level) = open.last_mut() {
            match level.next() {
                None => drop(open.pop()),
                Some(child) if !matches!(child.kind(), NodeKind::Element | NodeKind::Text) => {}
                Some(Child::Stored(source, id)) => text.push_str(source.segment().string_value(*id)),
                Some(Child::Built(tree)) if tree.kind == NodeKind::Text => text.push_str(&tree.value),
                Some(Child::Built(tree)) => open.push(tree.children().iter()),
            }
        }
        text.into()
    }
}

impl Drop for Tree {
    // Trees nest as deep as a query likes.
    fn drop(&mut self) {
        if !self.parts.is_empty() {
            with_stack(|| self.parts.clear());
        }
    }
}

impl Drop for Place {
    // The last handle on a deep node holds all its ancestors.
    fn drop(&mut self) {
        if self.parent.is_some() {
            with_stack(|| self.parent = None);
        }
    }
}

impl Child {
    pub(super) fn kind(&self) -> NodeKind {
        match self {
            Child::Built(tree) => tree.kind,
            Child::Stored(source, id) => source.segment().kind(*id).into(),
        }
    }

    pub(super) fn size(&self) -> u64 {
        match self {
            Child::Built(tree) => tree.size,
            Child::Stored(..) => 1,
        }
    }

    pub(super) fn at(&self, place: Place) -> Node {
        match self {
            Child::Built(tree) => Node(Repr::Built(Arc::new(Placed { tree: tree.clone(), place }))),
            Child::Stored(source, id) => Node::stored(source.grafted(*id, place), *id),
        }
    }
}

impl Node {
    /// The tree of a constructed node that has no parent.
    fn as_root_tree(&self) -> Option<&Arc<Tree>> {
        match &self.0 {
            Repr::Built(placed) if placed.place.parent.is_none() => Some(&placed.tree),
            _ => None,
        }
    }

    /// A node with the same content and a new identity, if this is the root of a constructed tree.
    pub fn with_new_identity(&self) -> Option<Node> {
        Some(Child::Built(self.as_root_tree()?.clone()).at(Place {
            rank: next_rank(),
            offset: 0,
            parent: None,
            index: 0,
        }))
    }

    /// At least the heap behind the root of a constructed tree, the allocator's share included.
    pub fn root_tree_bytes(&self) -> Option<usize> {
        self.as_root_tree().map(|tree| tree.expanded_bytes().saturating_mul(3) / 2 + size_of::<Placed>())
    }
}

impl Placed {
    pub(super) fn attributes(self: &Arc<Self>) -> impl Iterator<Item = Node> + use<> {
        self.parts_from(0, self.place.offset + 1).take(self.tree.attribute_count)
    }

    pub(super) fn children(self: &Arc<Self>) -> impl Iterator<Item = Node> + use<> {
        let skipped = self.tree.attribute_count;
        self.parts_from(skipped, self.place.offset + 1 + skipped as u64)
    }

    /// The parts from `index` on, the first of which has this offset.
    pub(super) fn parts_from(self: &Arc<Self>, index: usize, mut offset: u64) -> impl Iterator<Item = Node> + use<> {
        let parent = self.clone();
        (index..self.tree.parts.len()).map(move |index| {
            let part = parent.part(index, offset);
            offset += parent.tree.parts[index].size();
            part
        })
    }

    /// The children before the one at `index`, which has this offset, nearest first.
    pub(super) fn children_before(self: &Arc<Self>, index: usize, mut offset: u64) -> impl Iterator<Item = Node> {
        (self.tree.attribute_count..index).rev().map(move |index| {
            offset -= self.tree.parts[index].size();
            self.part(index, offset)
        })
    }

    fn part(self: &Arc<Self>, index: usize, offset: u64) -> Node {
        let parent = Some(Node(Repr::Built(self.clone())));
        self.tree.parts[index].at(Place { rank: self.place.rank, offset, parent, index })
    }
}
