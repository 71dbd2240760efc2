//! Axes and node tests over the DataGuide.

use scrubjay_dataguide::{DataGuide, NameId, NodeKind, PathId};
use smallvec::SmallVec;

use crate::{Axis, NameTest, NodeTest};

pub(crate) type Paths = SmallVec<[PathId; 8]>;

impl NameTest<'_> {
    #[inline]
    fn accepts(&self, guide: &DataGuide, path: PathId) -> bool {
        let (uri, local) = guide.names().get(guide[path].name);
        self.kind.is_none_or(|kind| kind == guide[path].kind)
            && self.local.is_none_or(|wanted| wanted == local)
            && self.uri.is_none_or(|wanted| wanted == uri)
    }
}

/// A node test with its name looked up.
enum Resolved<'a> {
    Named(Option<NodeKind>, NameId),
    Tests(&'a [NameTest<'a>]),
}

/// The paths on which `axis` and `test` can find nodes, starting from nodes on `from`. Both lists ascend.
pub fn paths_along(guide: &DataGuide, from: &[PathId], axis: Axis, test: &NodeTest<'_>) -> SmallVec<[PathId; 8]> {
    let mut found = Paths::new();
    let test = match test {
        NodeTest::Name(NameTest { kind, uri: Some(uri), local: Some(local) }) => match guide.names().find(uri, local) {
            Some(name) => Resolved::Named(*kind, name),
            None => return found,
        },
        NodeTest::Name(test) => Resolved::Tests(std::slice::from_ref(test)),
        NodeTest::AnyOf(tests) => Resolved::Tests(tests),
    };
    let passes = |path: PathId| match test {
        Resolved::Named(kind, name) => guide[path].name == name && kind.is_none_or(|kind| kind == guide[path].kind),
        Resolved::Tests(tests) => tests.iter().any(|test| test.accepts(guide, path)),
    };
    let wants_attributes = matches!(axis, Axis::Attribute | Axis::DescendantAttribute);
    let on_axis = |&path: &PathId| (guide[path].kind == NodeKind::Attribute) == wants_attributes && passes(path);
    let add_below = |found: &mut Paths, upper: PathId| match test {
        Resolved::Named(_, name) => {
            let named = guide.named(name);
            let below = named[named.partition_point(|&path| path <= upper)..].iter().copied();
            found.extend(below.take_while(|&path| path < guide[upper].end).filter(on_axis));
        }
        Resolved::Tests(_) => found.extend((upper.0 + 1..guide[upper].end.0).map(PathId).filter(on_axis)),
    };
    if matches!(axis, Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf) {
        found.extend(from.iter().copied().filter(|&path| passes(path)));
    }
    match axis {
        Axis::Itself => {}
        Axis::Child | Axis::Attribute => {
            found.extend(from.iter().flat_map(|&path| guide.children(path)).filter(on_axis))
        }
        Axis::Descendant | Axis::DescendantOrSelf | Axis::DescendantAttribute => {
            let mut covered = PathId::ROOT;
            for &path in from {
                if path >= covered {
                    add_below(&mut found, path);
                    covered = guide[path].end;
                }
            }
        }
        Axis::Parent => found.extend(from.iter().filter_map(|&path| guide.parent(path)).filter(|&path| passes(path))),
        Axis::Ancestor | Axis::AncestorOrSelf => {
            // An ancestor that comes before the previous path is that one's ancestor too.
            let mut previous = PathId::ROOT;
            for &path in from {
                found.extend(
                    guide.ancestors(path).take_while(|&upper| upper >= previous).filter(|&upper| passes(upper)),
                );
                previous = path;
            }
        }
        Axis::FollowingSibling | Axis::PrecedingSibling => {
            let has_siblings = |&&path: &&PathId| guide[path].kind != NodeKind::Attribute;
            let mut parents: Paths = from.iter().filter(has_siblings).filter_map(|&path| guide.parent(path)).collect();
            parents.sort_unstable();
            parents.dedup();
            found.extend(parents.iter().flat_map(|&path| guide.children(path)).filter(on_axis));
        }
        Axis::Following | Axis::Preceding if from.iter().all(|&path| path == PathId::ROOT) => {}
        Axis::Following | Axis::Preceding => add_below(&mut found, PathId::ROOT),
    }
    if !found.is_sorted_by(|a, b| a < b) {
        found.sort_unstable();
        found.dedup();
    }
    found
}
