//! Nodes in a form that can be stored, and restored against a view with the same content.

use std::sync::Arc;

use scrubjay_atomic::{QName, Str};
use scrubjay_storage::{NodeId, PathId, View};
use scrubjay_xml::AttributeType;
use serde::{Deserialize, Serialize};

use super::tree::{Child, Tree};
use super::{Node, NodeKind, Repr, Source};
use crate::runtime::Charge;

/// Records are written and read by recursion, so a deeper tree gets none.
const MAX_DEPTH: u32 = 64;

const ATTRIBUTE_TYPES: [AttributeType; 3] = [AttributeType::Other, AttributeType::Id, AttributeType::IdRefs];

/// The segments of a view, in its order.
pub struct Sources(pub Vec<Arc<Source>>);

impl Sources {
    pub fn of(view: &View) -> Sources {
        Sources(view.parts().iter().enumerate().map(|(index, it)| Source::of_part(it.segment.clone(), index)).collect())
    }

    pub fn index_of(&self, source: &Source) -> Option<usize> {
        // Several parts may share a segment, so only the rank tells which one a node is from.
        let index = usize::try_from(source.rank()).ok()?;
        self.0.get(index).filter(|own| own.segment().id() == source.segment().id()).map(|_| index)
    }
}

/// The prefix, the namespace and the local name.
#[derive(Debug, Serialize, Deserialize)]
pub struct NameRecord(String, String, String);

impl NameRecord {
    pub fn of(name: &QName) -> NameRecord {
        NameRecord(name.prefix().into(), name.namespace().into(), name.local().into())
    }

    pub fn restore(&self) -> QName {
        QName::new(&self.0, &self.1, &self.2)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub enum NodeRecord {
    Stored { part: usize, path: PathId, ordinal: u32 },
    Built(Box<TreeRecord>),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct TreeRecord {
    kind: usize,
    name: Option<NameRecord>,
    value: String,
    bindings: Vec<(String, String)>,
    parts: Vec<NodeRecord>,
    attribute_count: usize,
    size: u64,
    expanded_bytes: u64,
    base_uri: Option<String>,
    attribute_type: usize,
    any_type: bool,
    strips_ids: bool,
    passes_namespaces: bool,
    nested: bool,
}

impl NodeRecord {
    /// `None` unless the node is in the database, or is the root of a constructed tree whose stored
    /// parts all are.
    pub fn of(node: &Node, sources: &Sources) -> Option<NodeRecord> {
        match &node.0 {
            Repr::Built(placed) if placed.place.parent.is_none() => NodeRecord::of_tree(&placed.tree, sources, 0),
            _ => {
                let (source, id) = node.as_stored().filter(|(source, _)| source.is_in_database())?;
                NodeRecord::of_stored(source, id, sources)
            }
        }
    }

    fn of_stored(source: &Source, id: NodeId, sources: &Sources) -> Option<NodeRecord> {
        let (part, (path, ordinal)) = (sources.index_of(source)?, source.segment().locate(id));
        Some(NodeRecord::Stored { part, path, ordinal })
    }

    fn of_tree(tree: &Tree, sources: &Sources, depth: u32) -> Option<NodeRecord> {
        let part = |part: &Child| match part {
            Child::Built(tree) => NodeRecord::of_tree(tree, sources, Some(depth + 1).filter(|&it| it < MAX_DEPTH)?),
            Child::Stored(source, id) => NodeRecord::of_stored(source, *id, sources),
        };
        Some(NodeRecord::Built(Box::new(TreeRecord {
            kind: NodeKind::ALL.iter().position(|&kind| kind == tree.kind)?,
            name: tree.name.as_ref().map(NameRecord::of),
            value: tree.value.to_string(),
            bindings: tree.bindings.iter().map(|(prefix, uri)| (prefix.to_string(), uri.to_string())).collect(),
            parts: tree.parts.iter().map(part).collect::<Option<_>>()?,
            attribute_count: tree.attribute_count,
            size: tree.size,
            expanded_bytes: tree.expanded_bytes,
            base_uri: tree.base_uri.as_ref().map(Str::to_string),
            attribute_type: ATTRIBUTE_TYPES.iter().position(|&kind| kind == tree.attribute_type)?,
            any_type: tree.any_type,
            strips_ids: tree.strips_ids,
            passes_namespaces: tree.passes_namespaces,
            nested: tree.nested,
        })))
    }

    /// `None` if the record does not fit the sources.
    pub fn restore(&self, sources: &Sources) -> Option<Node> {
        Some(match self.child(sources)? {
            Child::Stored(source, id) => Node::stored(source, id),
            Child::Built(tree) => Arc::unwrap_or_clone(tree).into_node(),
        })
    }

    fn child(&self, sources: &Sources) -> Option<Child> {
        let tree = match *self {
            NodeRecord::Built(ref tree) => tree,
            NodeRecord::Stored { part, path, ordinal } => {
                let source = sources.0.get(part)?;
                let guide = source.segment().guide();
                let exists = path.index() < guide.ids().len() && ordinal < guide[path].stats.count;
                return exists.then(|| Child::Stored(source.clone(), source.segment().column(path).node(ordinal)));
            }
        };
        let text = |text: &String| Str::from(text.as_str());
        Some(Child::Built(Arc::new(Tree {
            kind: *NodeKind::ALL.get(tree.kind)?,
            name: tree.name.as_ref().map(NameRecord::restore),
            value: text(&tree.value),
            bindings: tree.bindings.iter().map(|(prefix, uri)| (text(prefix), text(uri))).collect(),
            parts: tree.parts.iter().map(|part| part.child(sources)).collect::<Option<_>>()?,
            attribute_count: Some(tree.attribute_count).filter(|&count| count <= tree.parts.len())?,
            size: tree.size,
            expanded_bytes: tree.expanded_bytes,
            base_uri: tree.base_uri.as_ref().map(text),
            attribute_type: *ATTRIBUTE_TYPES.get(tree.attribute_type)?,
            any_type: tree.any_type,
            strips_ids: tree.strips_ids,
            passes_namespaces: tree.passes_namespaces,
            nested: tree.nested,
            // The cache counts these bytes, and no query does.
            charge: Charge::default(),
        })))
    }
}
