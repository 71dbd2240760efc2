//! Turns one axis of a pattern into schema edges between two lists of paths.

use std::sync::Arc;

use foldhash::HashMap;
use scrubjay_dataguide::{NodeKind, PathId};
use smallvec::SmallVec;

use crate::{Axis, Direction, Group, Key, Keys};

/// For each of some paths, its key, or `None` if no node on it qualifies.
pub(super) type KeysByPath = SmallVec<[Option<Key>; 4]>;

/// Where the other end of an edge lies, seen from the node that is constrained.
#[derive(Debug, Clone, Copy)]
pub(super) enum Relation {
    Same,
    Child,
    Parent,
    Below { or_same: bool },
    Above { or_same: bool },
    Sibling(Direction),
    InDocument(Direction),
}

impl Relation {
    /// Where a step leads.
    pub fn along(axis: Axis) -> Relation {
        match axis {
            Axis::Itself => Relation::Same,
            Axis::Child | Axis::Attribute => Relation::Child,
            Axis::Descendant | Axis::DescendantAttribute => Relation::Below { or_same: false },
            Axis::DescendantOrSelf => Relation::Below { or_same: true },
            Axis::Parent => Relation::Parent,
            Axis::Ancestor => Relation::Above { or_same: false },
            Axis::AncestorOrSelf => Relation::Above { or_same: true },
            Axis::FollowingSibling => Relation::Sibling(Direction::After),
            Axis::PrecedingSibling => Relation::Sibling(Direction::Before),
            Axis::Following => Relation::InDocument(Direction::After),
            Axis::Preceding => Relation::InDocument(Direction::Before),
        }
    }

    /// Where a step came from.
    pub fn against(axis: Axis) -> Relation {
        let opposite = |side| if side == Direction::After { Direction::Before } else { Direction::After };
        match Relation::along(axis) {
            Relation::Same => Relation::Same,
            Relation::Child => Relation::Parent,
            Relation::Parent => Relation::Child,
            Relation::Below { or_same } => Relation::Above { or_same },
            Relation::Above { or_same } => Relation::Below { or_same },
            Relation::Sibling(side) => Relation::Sibling(opposite(side)),
            Relation::InDocument(side) => Relation::InDocument(opposite(side)),
        }
    }
}

fn index_of(keys: &[Key], path: PathId) -> Option<usize> {
    keys.binary_search_by_key(&path, Key::path).ok()
}

/// The keys that share each parent path, as groups.
pub(super) fn sibling_groups<'k>(
    keys: Keys<'_>,
    members: impl Iterator<Item = &'k Key>,
) -> HashMap<PathId, Arc<Group>> {
    let parent = |key: &Key| keys.guide()[key.path()].parent;
    let mut members: Vec<&Key> = members.filter(|key| key.path() != PathId::ROOT).collect();
    members.sort_by_key(|key| parent(key));
    let groups = members.chunk_by(|a, b| parent(a) == parent(b));
    groups.map(|group| (parent(group[0]), keys.group(parent(group[0]), group.iter().copied().cloned()))).collect()
}

/// For each of `paths`, the key of the nodes that have a node of `targets` in `relation`.
/// `axis` is the step that the edges stand for, in either direction.
pub(super) fn connect(keys: Keys<'_>, paths: &[PathId], relation: Relation, targets: &[Key], axis: Axis) -> KeysByPath {
    let guide = keys.guide();
    let is_attribute = |path: PathId| guide[path].kind == NodeKind::Attribute;
    let same = |path| index_of(targets, path).map(|index| targets[index].clone());
    // On descendant-or-self an attribute is reached as the node itself, and never from above.
    let spans = |lower: PathId| axis != Axis::DescendantOrSelf || !is_attribute(lower);
    let each = paths.iter().copied();
    match relation {
        Relation::Same => each.map(same).collect(),
        Relation::Parent => each.map(|path| Some(keys.up(path, same(guide.parent(path)?)?))).collect(),
        Relation::Child => each
            .map(|path| keys.any(guide.children(path).filter_map(same).map(|child| keys.down(path, child))))
            .collect(),
        Relation::Below { or_same } => {
            let spanned: SmallVec<[Key; 4]> = targets.iter().filter(|key| spans(key.path())).cloned().collect();
            let mut below = Below { keys, targets: &spanned, at_or_below: smallvec::smallvec![None; spanned.len()] };
            each.map(|path| keys.any(same(path).filter(|_| or_same).into_iter().chain(below.key(path)))).collect()
        }
        Relation::Above { or_same } => {
            // For each target that encloses the current path: that it, or a target above it, holds.
            let mut enclosing = SmallVec::<[Key; 4]>::new();
            let mut pending = targets.iter().peekable();
            let above = |enclosing: &mut SmallVec<[Key; 4]>, path| {
                while enclosing.last().is_some_and(|upper| !guide.is_below(path, upper.path())) {
                    enclosing.pop();
                }
                enclosing.last().map(|upper| keys.up(path, upper.clone()))
            };
            each.map(|path| {
                while let Some(target) = pending.next_if(|target| target.path() < path) {
                    if guide[target.path()].end.0 > target.path().0 + 1 {
                        let inherited = above(&mut enclosing, target.path());
                        enclosing.extend(keys.any(inherited.into_iter().chain([target.clone()])));
                    }
                }
                let strictly = above(&mut enclosing, path).filter(|_| spans(path));
                keys.any(same(path).filter(|_| or_same).into_iter().chain(strictly))
            })
            .collect()
        }
        Relation::Sibling(direction) => {
            let groups = sibling_groups(keys, targets.iter().filter(|key| !is_attribute(key.path())));
            each.map(|path| {
                let group = groups.get(&guide.parent(path)?).filter(|_| !is_attribute(path))?;
                Some(keys.beside(path, direction, group))
            })
            .collect()
        }
        Relation::InDocument(direction) => {
            let group = keys.group(PathId::ROOT, targets.iter().filter(|key| key.path() != PathId::ROOT).cloned());
            each.map(|path| {
                (path != PathId::ROOT && !group.members.is_empty()).then(|| keys.beside(path, direction, &group))
            })
            .collect()
        }
    }
}

/// Edges to descendants. Each goes only to the topmost targets below a path, and those pass on to
/// the targets below them, so nested targets add edges in proportion to their number.
struct Below<'a, 'k> {
    keys: Keys<'a>,
    targets: &'k [Key],
    at_or_below: SmallVec<[Option<Key>; 4]>,
}

impl Below<'_, '_> {
    fn key(&mut self, path: PathId) -> Option<Key> {
        let (keys, end) = (self.keys, self.keys.guide()[path].end);
        let mut edges = SmallVec::<[Key; 4]>::new();
        let mut index = self.targets.partition_point(|target| target.path() <= path);
        while let Some(target) = self.targets.get(index).filter(|target| target.path() < end) {
            if self.at_or_below[index].is_none() {
                let deeper = if target.is_always() { None } else { crate::with_stack(|| self.key(target.path())) };
                self.at_or_below[index] = keys.any(deeper.into_iter().chain([target.clone()]));
            }
            edges.extend(self.at_or_below[index].clone().map(|lower| keys.down(path, lower)));
            index += self.targets[index..].partition_point(|next| next.path() < keys.guide()[target.path()].end);
        }
        keys.any(edges)
    }
}
