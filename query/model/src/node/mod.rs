//! Nodes: those in a stored segment, and those that a query constructs.
//!
//! A constructed tree is made of shared, immutable [`Tree`]s that know nothing of their parents, so
//! "copying" a node into one is taking a reference. Identity comes from the [`Place`] through which
//! a node is reached.

mod axis;
mod builder;
mod content;
mod namespaces;
mod record;
mod source;
mod tree;
mod walk;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub use axis::Scan;
pub use builder::TreeBuilder;
pub use content::{Content, CopyMode};
pub use record::{NameRecord, NodeRecord, Sources};
use scrubjay_atomic::{Atomic, Error, QName, Result, Str, ns, uri};
use scrubjay_storage::{NodeId, Segment};
use scrubjay_xml::{AttributeType, Name};
use source::Origin;
pub use source::Source;
use tree::{Child, Place, Placed};
pub use tree::{Tree, next_rank};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    ProcessingInstruction,
    Namespace,
}

impl NodeKind {
    pub const ALL: [NodeKind; 7] = [
        NodeKind::Document,
        NodeKind::Element,
        NodeKind::Attribute,
        NodeKind::Text,
        NodeKind::Comment,
        NodeKind::ProcessingInstruction,
        NodeKind::Namespace,
    ];

    /// The name of the kind test.
    pub fn keyword(self) -> &'static str {
        match self {
            NodeKind::Document => "document-node",
            NodeKind::Element => "element",
            NodeKind::Attribute => "attribute",
            NodeKind::Text => "text",
            NodeKind::Comment => "comment",
            NodeKind::ProcessingInstruction => "processing-instruction",
            NodeKind::Namespace => "namespace-node",
        }
    }

    /// Whether a node of this kind has a parent without being its child.
    pub fn is_attached(self) -> bool {
        matches!(self, NodeKind::Attribute | NodeKind::Namespace)
    }
}

impl From<scrubjay_storage::NodeKind> for NodeKind {
    #[inline]
    fn from(kind: scrubjay_storage::NodeKind) -> NodeKind {
        use scrubjay_storage::NodeKind as Stored;
        match kind {
            Stored::Document => NodeKind::Document,
            Stored::Element => NodeKind::Element,
            Stored::Attribute => NodeKind::Attribute,
            Stored::Text => NodeKind::Text,
            Stored::Comment => NodeKind::Comment,
            Stored::ProcessingInstruction => NodeKind::ProcessingInstruction,
        }
    }
}

/// A node. Equality is identity, and order is document order.
#[derive(Clone)]
pub struct Node(Repr);

#[derive(Clone)]
enum Repr {
    /// In a segment: either as stored, or standing in a constructed tree as a copy would.
    Stored(Arc<Source>, NodeId),
    Built(Arc<Placed>),
}

/// Sorts in document order, and differs between any two nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    rank: u64,
    /// Tells apart segments of different databases, which may have one rank.
    segment: usize,
    offset: u64,
    within_segment: u64,
    /// Above 0 for an element's namespace nodes.
    namespace: u32,
}

impl Node {
    #[inline]
    pub fn stored(source: Arc<Source>, id: NodeId) -> Node {
        Node(Repr::Stored(source, id))
    }

    /// A node of a segment that is no part of the database, such as a parsed file.
    pub fn from_segment(segment: Arc<Segment>, id: NodeId, document_uri: Option<&str>, base_uri: Option<&str>) -> Node {
        Node::stored(Source::loaded(segment, document_uri, base_uri), id)
    }

    pub fn parse_document(xml: &str, document_uri: Option<&str>, base_uri: Option<&str>) -> Result<Node> {
        let segment = Segment::from_xml("", xml).map_err(|error| Error::new("FODC0006", error.to_string()))?;
        let root = segment.document(0);
        Ok(Node::from_segment(segment, root, document_uri, base_uri))
    }

    /// The node's place in a segment, unless it is constructed or stands in a constructed tree.
    #[inline]
    pub fn as_stored(&self) -> Option<(&Arc<Source>, NodeId)> {
        match &self.0 {
            Repr::Stored(source, id) if source.graft().is_none() => Some((source, *id)),
            _ => None,
        }
    }

    #[inline]
    pub fn kind(&self) -> NodeKind {
        match &self.0 {
            Repr::Stored(source, id) => source.segment().kind(*id).into(),
            Repr::Built(placed) => placed.tree.kind,
        }
    }

    /// All parts are empty if there is no name. A target or a namespace node's prefix is `local`.
    #[inline]
    pub fn name(&self) -> Name<'_> {
        match &self.0 {
            Repr::Stored(source, id) => source.segment().name(*id),
            Repr::Built(placed) => placed.tree.name(),
        }
    }

    pub fn qname(&self) -> Option<QName> {
        if let Repr::Built(placed) = &self.0 {
            return placed.tree.name.clone();
        }
        let name = self.name();
        (!name.local.is_empty()).then(|| QName::new(name.prefix, name.uri, name.local))
    }

    /// The string value, if it lies in memory in one piece, as a stored node's always does.
    #[inline]
    pub fn contiguous_text(&self) -> Option<&str> {
        match &self.0 {
            Repr::Stored(source, id) => Some(source.segment().string_value(*id)),
            Repr::Built(placed) => placed.tree.contiguous_text(),
        }
    }

    #[inline]
    pub fn has_contiguous_text(&self) -> bool {
        matches!(self.0, Repr::Stored(..)) || self.contiguous_text().is_some()
    }

    #[inline]
    pub fn string_value(&self) -> Cow<'_, str> {
        match &self.0 {
            Repr::Stored(source, id) => source.segment().string_value(*id).into(),
            Repr::Built(placed) => placed.tree.string_value(),
        }
    }

    /// Whether the typed value is `xs:untypedAtomic`, and not `xs:string`.
    #[inline]
    pub fn is_untyped(&self) -> bool {
        !matches!(self.kind(), NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace)
    }

    pub fn typed_value(&self) -> Atomic {
        let text = Str::from(&*self.string_value());
        if self.is_untyped() { Atomic::untyped(text) } else { Atomic::string(text) }
    }

    pub fn parent(&self) -> Option<Node> {
        match &self.0 {
            Repr::Stored(source, id) if self.place().is_none() => {
                Some(Node::stored(source.clone(), source.segment().parent(*id)?))
            }
            _ => self.place()?.parent.clone(),
        }
    }

    pub fn ancestors_or_self(&self) -> impl Iterator<Item = Node> + use<> {
        std::iter::successors(Some(self.clone()), Node::parent)
    }

    pub fn root(&self) -> Node {
        match self.as_stored() {
            Some((source, id)) => Node::stored(source.clone(), source.segment().root(id)),
            None => self.ancestors_or_self().last().unwrap_or_else(|| self.clone()),
        }
    }

    pub fn children(&self) -> impl Iterator<Item = Node> + use<'_> {
        let (stored, built) = match &self.0 {
            Repr::Stored(source, id) => {
                (Some(source.segment().children(*id).map(|id| Node::stored(source.clone(), id))), None)
            }
            Repr::Built(placed) => (None, Some(placed.children())),
        };
        stored.into_iter().flatten().chain(built.into_iter().flatten())
    }

    pub fn attributes(&self) -> impl Iterator<Item = Node> + use<'_> {
        let (stored, built) = match &self.0 {
            Repr::Stored(source, id) => {
                (Some(source.segment().attributes(*id).map(|id| Node::stored(source.clone(), id))), None)
            }
            Repr::Built(placed) => (None, Some(placed.attributes())),
        };
        stored.into_iter().flatten().chain(built.into_iter().flatten())
    }

    pub fn attribute(&self, uri: &str, local: &str) -> Option<Node> {
        self.attributes().find(|attribute| {
            let name = attribute.name();
            name.local == local && name.uri == uri
        })
    }

    /// The nodes below this one in document order, without attributes.
    pub fn descendants(&self) -> impl Iterator<Item = Node> + use<> {
        let reversed_children = |node: &Node, pending: &mut Vec<Node>| {
            let start = pending.len();
            pending.extend(node.children());
            pending[start..].reverse();
        };
        let mut pending = Vec::new();
        reversed_children(self, &mut pending);
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            reversed_children(&node, &mut pending);
            Some(node)
        })
    }

    /// Whether `other` is this node or lies below it, as a descendant or as an attribute of one.
    pub fn contains(&self, other: &Node) -> bool {
        let (own, other) = (self.position(), other.position());
        let last = match &self.0 {
            _ if own.namespace > 0 => own,
            Repr::Stored(source, id) => {
                Position { within_segment: source.segment().subtree_bound(*id), namespace: u32::MAX, ..own }
            }
            Repr::Built(placed) => Position {
                offset: own.offset + placed.tree.size - 1,
                within_segment: u64::MAX,
                namespace: u32::MAX,
                ..own
            },
        };
        (own..=last).contains(&other)
    }

    /// Whether an attribute is an ID or refers to some. A copy made under `construction strip` is neither. Since it
    /// shares the original's data, that is found out from its ancestors.
    pub fn attribute_type(&self) -> AttributeType {
        let original = match &self.0 {
            Repr::Stored(source, id) => source.segment().attribute_type(*id),
            Repr::Built(placed) => placed.tree.attribute_type,
        };
        let is_xml_id = || (self.name().uri, self.name().local) == (scrubjay_atomic::ns::XML, "id");
        match original != AttributeType::Other && self.has_ids_stripped() && !is_xml_id() {
            true => AttributeType::Other,
            false => original,
        }
    }

    fn has_ids_stripped(&self) -> bool {
        self.as_stored().is_none()
            && self.ancestors_or_self().any(|node| matches!(&node.0, Repr::Built(placed) if placed.tree.strips_ids))
    }

    /// Whether an element has the type `xs:anyType`, which `declare construction preserve` gives.
    pub fn is_any_type(&self) -> bool {
        self.ancestors_or_self().all(|node| matches!(&node.0, Repr::Built(placed) if placed.tree.any_type))
    }

    pub fn document_uri(&self) -> Option<&str> {
        let (source, id) = self.as_stored().filter(|_| self.kind() == NodeKind::Document)?;
        match source.origin() {
            Origin::Database => Some(source.segment().document_name(id)),
            Origin::Loaded { document_uri, .. } => document_uri.as_deref(),
            Origin::Grafted(_) => None,
        }
    }

    pub fn base_uri(&self) -> Option<Str> {
        if self.kind() == NodeKind::Namespace {
            return None;
        }
        let mut declared = Vec::new();
        let mut base = None;
        for node in self.ancestors_or_self() {
            declared.extend(node.attribute(ns::XML, "base"));
            base = match &node.0 {
                Repr::Built(placed) => placed.tree.base_uri.clone(),
                Repr::Stored(source, _) => match source.origin() {
                    Origin::Loaded { base_uri, .. } => base_uri.clone(),
                    _ => node.document_uri().map(Str::from),
                },
            };
        }
        declared.iter().rev().fold(base, |base, attribute| {
            let reference = attribute.string_value();
            let resolved = base.and_then(|base| uri::resolve(&reference, &base).ok());
            Some(resolved.as_deref().unwrap_or(&reference).into())
        })
    }

    /// What `fn:generate-id` returns.
    pub fn unique_name(&self) -> String {
        let Position { rank, offset, within_segment, namespace, .. } = self.position();
        format!("n{rank:x}x{offset:x}x{within_segment:x}x{namespace:x}")
    }

    /// Where the node hangs in a constructed tree, unless its parent is in its own segment.
    #[inline]
    fn place(&self) -> Option<&Place> {
        match &self.0 {
            Repr::Stored(source, id) => source.graft().filter(|graft| graft.top == *id).map(|graft| &graft.place),
            Repr::Built(placed) => Some(&placed.place),
        }
    }

    pub fn position(&self) -> Position {
        match &self.0 {
            Repr::Stored(source, id) => {
                let (segment, offset) = match source.graft() {
                    Some(graft) => (0, graft.place.offset),
                    None => (Arc::as_ptr(source.segment()) as usize, 0),
                };
                Position { rank: source.rank(), segment, offset, within_segment: id.order(), namespace: 0 }
            }
            Repr::Built(placed) => match &placed.place {
                Place { parent: Some(element), index, .. } if placed.tree.kind == NodeKind::Namespace => {
                    Position { namespace: *index as u32 + 1, ..element.position() }
                }
                &Place { rank, offset, .. } => Position { rank, segment: 0, offset, within_segment: 0, namespace: 0 },
            },
        }
    }
}

impl Ord for Node {
    #[inline]
    fn cmp(&self, other: &Node) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Stored(a, own), Repr::Stored(b, other)) if Arc::ptr_eq(a, b) => own.cmp(other),
            _ => self.position().cmp(&other.position()),
        }
    }
}

impl PartialOrd for Node {
    #[inline]
    fn partial_cmp(&self, other: &Node) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    #[inline]
    fn eq(&self, other: &Node) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.position().hash(state);
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", self.kind().keyword(), self.name().local)
    }
}
