//! Walks an axis from one node, in the axis's own direction, for as long as the receiver likes.

use std::sync::Arc;

use scrubjay_storage::{Children, NodeId, NodeKind as StoredKind, PathId, Segment};
use smallvec::{SmallVec, smallvec};

use super::{Node, NodeKind, Repr, Source};
use crate::runtime::{Flow, Guard};
use crate::types::NodeTest;
use scrubjay_syntax::ast::Axis;

/// Hands `sink` the nodes that pass `test`.
pub struct Scan<'a> {
    pub test: &'a NodeTest,
    pub guard: &'a Guard,
    pub sink: &'a mut dyn FnMut(Node) -> Flow,
}

/// The paths of one segment that bear a test's name, ascending, or `None` for a wildcard. They
/// tell which subtrees are not worth entering.
#[derive(Clone, Copy)]
struct Wanted<'a>(Option<&'a [PathId]>);

impl<'a> Wanted<'a> {
    fn new(segment: &'a Segment, test: &NodeTest) -> Wanted<'a> {
        let guide = segment.guide();
        let name = test.name.uri.as_ref().zip(test.name.local.as_ref());
        Wanted(name.map(|(uri, local)| guide.names().find(uri, local).map_or(&[][..], |name| guide.named(name))))
    }

    #[inline]
    fn may_be_below(self, segment: &Segment, path: PathId) -> bool {
        let end = segment.guide()[path].end;
        match self.0 {
            Some(paths) => paths.get(paths.partition_point(|&wanted| wanted <= path)).is_some_and(|&next| next < end),
            None => matches!(segment.guide()[path].kind.into(), NodeKind::Element | NodeKind::Document),
        }
    }
}

impl Scan<'_> {
    pub fn along(&mut self, axis: Axis, node: &Node) -> Flow {
        match (axis, &node.0) {
            (Axis::SelfNode, _) => self.offer(node.clone()),
            (Axis::Child, Repr::Stored(source, id)) if self.names_one(NodeKind::Element) => {
                self.named_children(source, *id, StoredKind::Element)
            }
            (Axis::Attribute, Repr::Stored(source, id)) if self.names_one(NodeKind::Attribute) => {
                self.named_children(source, *id, StoredKind::Attribute)
            }
            (Axis::Child, Repr::Stored(source, id)) => self.stored_siblings(source, source.segment().children(*id)),
            (Axis::Child, Repr::Built(placed)) => self.offer_all(placed.children()),
            (Axis::Attribute, Repr::Stored(source, id)) => {
                source.segment().attributes(*id).try_for_each(|id| self.offer_stored(source, id, None))
            }
            (Axis::Attribute, Repr::Built(placed)) => self.offer_all(placed.attributes()),
            (Axis::Namespace, _) => self.offer_all(node.namespace_nodes()),
            (Axis::Descendant, _) => self.descendants(node),
            (Axis::DescendantOrSelf, _) => self.subtree(node.clone()),
            (Axis::Parent, _) => self.offer_all(node.parent().into_iter()),
            (Axis::Ancestor, _) => self.offer_all(node.ancestors_or_self().skip(1)),
            (Axis::AncestorOrSelf, _) => self.offer_all(node.ancestors_or_self()),
            (Axis::FollowingSibling, Repr::Stored(source, id)) if node.place().is_none() => {
                self.stored_siblings(source, source.segment().following_siblings(*id))
            }
            (Axis::FollowingSibling, _) => self.offer_all(built_siblings_after(node)),
            (Axis::PrecedingSibling, _) => siblings_before(node, &mut |sibling| self.offer(sibling)),
            (Axis::Following, _) => self.following(node),
            (Axis::Preceding, _) => self.preceding(node),
        }
    }

    #[inline]
    fn offer(&mut self, node: Node) -> Flow {
        self.guard.tick()?;
        if self.test.matches(&node) { (self.sink)(node) } else { Ok(()) }
    }

    fn offer_all(&mut self, mut nodes: impl Iterator<Item = Node>) -> Flow {
        nodes.try_for_each(|node| self.offer(node))
    }

    /// Tests a stored node before it makes a `Node` of it. If the caller knows the path, the node's row is not read.
    #[inline]
    fn offer_stored(&mut self, source: &Arc<Source>, id: NodeId, path: Option<PathId>) -> Flow {
        self.guard.tick()?;
        let (segment, test) = (source.segment(), self.test);
        let passes = if id.is_text() {
            test.kind.is_none_or(|kind| kind == NodeKind::Text)
        } else {
            let path = &segment.guide()[path.unwrap_or_else(|| segment.path(id))];
            test.kind.is_none_or(|kind| kind == path.kind.into())
                && (test.name.is_wildcard() || {
                    let (uri, local) = segment.guide().names().get(path.name);
                    test.name.matches(uri, local)
                })
        };
        match passes {
            false => Ok(()),
            true if test.refinement.is_some() => self.offer(Node::stored(source.clone(), id)),
            true => (self.sink)(Node::stored(source.clone(), id)),
        }
    }

    fn stored_siblings(&mut self, source: &Arc<Source>, mut siblings: Children<'_>) -> Flow {
        while let Some((id, path)) = siblings.next_with_path() {
            self.offer_stored(source, id, path)?;
        }
        Ok(())
    }

    fn named_children(&mut self, source: &Arc<Source>, parent: NodeId, kind: StoredKind) -> Flow {
        let (segment, test) = (source.segment(), self.test);
        let name = test.name.uri.as_ref().zip(test.name.local.as_ref());
        let Some(name) = name.and_then(|(uri, local)| segment.guide().names().find(uri, local)) else { return Ok(()) };
        segment.children_named(parent, kind, name).try_for_each(|id| {
            self.guard.tick()?;
            (self.sink)(Node::stored(source.clone(), id))
        })
    }

    /// Whether the test is a plain name of this kind.
    fn names_one(&self, kind: NodeKind) -> bool {
        self.test.name.is_exact() && self.test.kind == Some(kind) && self.test.refinement.is_none()
    }

    /// Some siblings, each followed by its descendants.
    fn stored_subtrees(&mut self, source: &Arc<Source>, siblings: Children<'_>, wanted: Wanted<'_>) -> Flow {
        let segment = source.segment();
        let mut open: SmallVec<[Children<'_>; 4]> = smallvec![siblings];
        while let Some(level) = open.last_mut() {
            let Some((id, path)) = level.next_with_path() else {
                open.pop();
                continue;
            };
            self.offer_stored(source, id, path)?;
            if path.is_some_and(|path| wanted.may_be_below(segment, path)) {
                open.push(segment.children(id));
            }
        }
        Ok(())
    }

    fn subtree(&mut self, node: Node) -> Flow {
        self.offer(node.clone())?;
        self.descendants(&node)
    }

    fn descendants(&mut self, node: &Node) -> Flow {
        let placed = match &node.0 {
            Repr::Built(placed) => placed,
            Repr::Stored(source, id) => {
                let (segment, wanted) = (source.segment(), Wanted::new(source.segment(), self.test));
                if id.is_text() || !wanted.may_be_below(segment, segment.path(*id)) {
                    return Ok(());
                }
                return self.stored_subtrees(source, segment.children(*id), wanted);
            }
        };
        let mut open = vec![placed.children()];
        while let Some(level) = open.last_mut() {
            match level.next() {
                None => drop(open.pop()),
                Some(Node(Repr::Built(placed))) => {
                    open.push(placed.children());
                    self.offer(Node(Repr::Built(placed)))?;
                }
                Some(stored) => self.subtree(stored)?,
            }
        }
        Ok(())
    }

    fn following(&mut self, node: &Node) -> Flow {
        if let Some(element) = node.kind().is_attached().then(|| node.parent()).flatten() {
            self.descendants(&element)?;
        }
        for level in node.ancestors_or_self() {
            self.guard.tick()?;
            match &level.0 {
                Repr::Stored(source, id) if level.place().is_none() => {
                    let wanted = Wanted::new(source.segment(), self.test);
                    self.stored_subtrees(source, source.segment().following_siblings(*id), wanted)?;
                }
                _ => built_siblings_after(&level).try_for_each(|sibling| self.subtree(sibling))?,
            }
        }
        Ok(())
    }

    fn preceding(&mut self, node: &Node) -> Flow {
        // Within a stored document one lookup of the name serves throughout.
        let wanted = node.as_stored().map(|(source, _)| Wanted::new(source.segment(), self.test));
        for level in node.ancestors_or_self() {
            self.guard.tick()?;
            siblings_before(&level, &mut |sibling| self.subtree_reversed(sibling, wanted))?;
        }
        Ok(())
    }

    fn subtree_reversed(&mut self, top: Node, wanted: Option<Wanted<'_>>) -> Flow {
        // Each node waits here twice: first to be opened, and then to follow its descendants.
        let mut pending: SmallVec<[(Node, bool); 8]> = smallvec![(top, false)];
        while let Some((node, opened)) = pending.pop() {
            let has_no_match_below = || match (&node.0, wanted) {
                (Repr::Stored(_, id), _) if id.is_text() => true,
                (Repr::Stored(source, id), Some(wanted)) => {
                    !wanted.may_be_below(source.segment(), source.segment().path(*id))
                }
                _ => false,
            };
            if opened || has_no_match_below() {
                self.offer(node)?;
            } else {
                pending.push((node.clone(), true));
                pending.extend(node.children().map(|child| (child, false)));
            }
        }
        Ok(())
    }
}

/// The following siblings of a node whose parent is constructed.
fn built_siblings_after(node: &Node) -> impl Iterator<Item = Node> {
    let siblings = node.place().filter(|_| !node.kind().is_attached()).and_then(|place| match &place.parent {
        Some(Node(Repr::Built(parent))) => Some(parent.parts_from(place.index, place.offset).skip(1)),
        _ => None,
    });
    siblings.into_iter().flatten()
}

/// Visits the preceding siblings, nearest first.
fn siblings_before(node: &Node, visit: &mut dyn FnMut(Node) -> Flow) -> Flow {
    match (node.place(), &node.0) {
        _ if node.kind().is_attached() => Ok(()),
        (Some(place), _) => match &place.parent {
            Some(Node(Repr::Built(parent))) => parent.children_before(place.index, place.offset).try_for_each(visit),
            _ => Ok(()),
        },
        (None, Repr::Stored(source, id)) => {
            let Some(parent) = source.segment().parent(*id) else { return Ok(()) };
            let siblings = source.child_list(parent);
            let before = &siblings[..siblings.partition_point(|sibling| sibling < id)];
            before.iter().rev().try_for_each(|&id| visit(Node::stored(source.clone(), id)))
        }
        (None, Repr::Built(_)) => Ok(()),
    }
}
