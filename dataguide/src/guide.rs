//! The schema tree.

use std::sync::OnceLock;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::bird::{self, Numbering};
use crate::names::{NameId, Names};

/// The kinds of stored node.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum NodeKind {
    #[default]
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    ProcessingInstruction,
}

/// A path's rank in a preorder walk of its DataGuide, so the paths below one form a range.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PathId(pub u32);

impl PathId {
    /// The path of the document nodes.
    pub const ROOT: PathId = PathId(0);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What is known about all the nodes on one path.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Statistics {
    pub count: u32,
    /// How many nodes of the parent path have a child on this one.
    pub parents: u32,
    /// The most numbered children (all kinds but text) of any one node.
    pub fan_out: u32,
    /// The total length of the string values.
    pub value_bytes: u64,
    /// How many nodes the value index holds.
    pub indexed: u32,
    /// How many distinct values the value index holds.
    pub distinct: u32,
    /// Every value is a number other than NaN.
    pub numeric: bool,
    /// Some node has an element child.
    pub has_elements: bool,
    /// Some node has a text child that is not all whitespace.
    pub has_text: bool,
}

/// One label path.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Path {
    /// The root is its own parent.
    pub parent: PathId,
    /// One past the last path below this one.
    pub end: PathId,
    pub depth: u32,
    pub kind: NodeKind,
    pub name: NameId,
    pub stats: Statistics,
    pub numbering: Numbering,
}

/// The part of a path that is stored. The rest follows from it.
type StoredPath = (PathId, NodeKind, NameId, Statistics);

#[derive(Serialize, Deserialize)]
struct Stored {
    names: Names,
    paths: Vec<StoredPath>,
}

/// The label paths of one segment.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct DataGuide {
    names: Names,
    paths: Vec<Path>,
    by_name: OnceLock<Vec<Vec<PathId>>>,
}

impl From<DataGuide> for Stored {
    fn from(guide: DataGuide) -> Self {
        let paths = guide.paths.iter().map(|path| (path.parent, path.kind, path.name, path.stats));
        Stored { paths: paths.collect(), names: guide.names }
    }
}

impl TryFrom<Stored> for DataGuide {
    type Error = &'static str;

    fn try_from(stored: Stored) -> Result<Self, Self::Error> {
        let mut paths: Vec<Path> = Vec::with_capacity(stored.paths.len());
        let mut open = Vec::new();
        for (index, &(parent, kind, name, stats)) in stored.paths.iter().enumerate() {
            while open.last().is_some_and(|&last| last != parent) {
                open.pop();
            }
            let is_root = index == 0;
            let parent_can_hold = paths
                .get(parent.index())
                .is_some_and(|parent| matches!(parent.kind, NodeKind::Document | NodeKind::Element));
            let in_place = if is_root { parent == PathId::ROOT } else { !open.is_empty() && parent_can_hold };
            if !in_place || is_root != (kind == NodeKind::Document) {
                return Err("the paths do not form a tree in preorder");
            }
            if name.0 as usize >= stored.names.ids().len() || stats.indexed > stats.count {
                return Err("a path's name or counts are out of range");
            }
            let end = PathId(index as u32 + 1);
            let depth = open.len() as u32;
            paths.push(Path { parent, end, depth, kind, name, stats, numbering: Numbering::default() });
            open.push(PathId(index as u32));
        }
        if paths.is_empty() {
            return Err("there is no root path");
        }
        for index in (1..paths.len()).rev() {
            let Path { parent, end, .. } = paths[index];
            paths[parent.index()].end = paths[parent.index()].end.max(end);
        }
        bird::assign(&mut paths);
        Ok(DataGuide { names: stored.names, paths, by_name: OnceLock::new() })
    }
}

impl std::ops::Index<PathId> for DataGuide {
    type Output = Path;

    #[inline]
    fn index(&self, id: PathId) -> &Path {
        &self.paths[id.index()]
    }
}

impl DataGuide {
    pub fn names(&self) -> &Names {
        &self.names
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = PathId> + ExactSizeIterator + use<> {
        (0..self.paths.len() as u32).map(PathId)
    }

    #[inline]
    pub fn parent(&self, id: PathId) -> Option<PathId> {
        (id != PathId::ROOT).then(|| self[id].parent)
    }

    /// The paths above `id`, nearest first.
    pub fn ancestors(&self, id: PathId) -> impl Iterator<Item = PathId> {
        std::iter::successors(self.parent(id), |&path| self.parent(path))
    }

    /// The paths one step below `id`, attributes included.
    pub fn children(&self, id: PathId) -> impl Iterator<Item = PathId> {
        let end = self[id].end;
        let inside = move |path: PathId| (path < end).then_some(path);
        std::iter::successors(inside(PathId(id.0 + 1)), move |&child| inside(self[child].end))
    }

    /// Whether `lower` lies strictly below `upper`.
    #[inline]
    pub fn is_below(&self, lower: PathId, upper: PathId) -> bool {
        upper < lower && lower < self[upper].end
    }

    /// The paths that end in `name`, in order.
    pub fn named(&self, name: NameId) -> &[PathId] {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name = vec![Vec::new(); self.names.ids().len()];
            self.ids().for_each(|id| by_name[self[id].name.0 as usize].push(id));
            by_name
        });
        &by_name[name.0 as usize]
    }

    /// The last step of a path, as XPath spells it.
    pub fn step_text(&self, id: PathId) -> String {
        let (uri, local) = self.names.get(self[id].name);
        let name = if uri.is_empty() { local.to_owned() } else { format!("Q{{{uri}}}{local}") };
        match self[id].kind {
            NodeKind::Document => "document-node()".into(),
            NodeKind::Element => name,
            NodeKind::Attribute => format!("@{name}"),
            NodeKind::Text => "text()".into(),
            NodeKind::Comment => "comment()".into(),
            NodeKind::ProcessingInstruction => format!("processing-instruction({name})"),
        }
    }

    /// The steps that lead from `upper` down to `lower`, joined by slashes.
    pub fn relative_text(&self, upper: PathId, lower: PathId) -> String {
        let chain = std::iter::once(lower).chain(self.ancestors(lower));
        let mut steps: Vec<_> = chain.take_while(|&id| id != upper).map(|id| self.step_text(id)).collect();
        steps.reverse();
        steps.join("/")
    }

    /// A whole path, as XPath spells it.
    pub fn path_text(&self, id: PathId) -> String {
        format!("/{}", self.relative_text(PathId::ROOT, id))
    }

    /// Records what building the value index found out about a path.
    pub fn set_value_statistics(&mut self, id: PathId, indexed: u32, distinct: u32, numeric: bool) {
        let stats = &mut self.paths[id.index()].stats;
        (stats.indexed, stats.distinct, stats.numeric) = (indexed, distinct, numeric);
    }
}

/// Collects paths in the order they are met. Its ids are provisional until [`GuideBuilder::finish`].
#[derive(Debug)]
pub struct GuideBuilder {
    pub names: Names,
    paths: Vec<StoredPath>,
    lookup: HashMap<(PathId, NodeKind, NameId), PathId>,
}

impl Default for GuideBuilder {
    fn default() -> Self {
        let root = (PathId::ROOT, NodeKind::Document, NameId::NONE, Statistics::default());
        GuideBuilder { names: Names::default(), paths: vec![root], lookup: HashMap::default() }
    }
}

impl GuideBuilder {
    /// `parent` is the root or an element's path.
    pub fn child(&mut self, parent: PathId, kind: NodeKind, name: NameId) -> PathId {
        *self.lookup.entry((parent, kind, name)).or_insert_with(|| {
            self.paths.push((parent, kind, name, Statistics::default()));
            PathId(self.paths.len() as u32 - 1)
        })
    }

    #[inline]
    pub fn stats_mut(&mut self, id: PathId) -> &mut Statistics {
        &mut self.paths[id.index()].3
    }

    /// The guide, and the final id of each provisional one.
    pub fn finish(self) -> Result<(DataGuide, Vec<PathId>), &'static str> {
        // A parent is always met before its children, so two linear passes give the preorder.
        let mut sizes = vec![1u32; self.paths.len()];
        for (index, path) in self.paths.iter().enumerate().skip(1).rev() {
            sizes[path.0.index()] += sizes[index];
        }
        let mut ranks = vec![PathId::ROOT; self.paths.len()];
        let mut next_free = vec![1u32; self.paths.len()];
        let mut paths = self.paths.clone();
        for (index, &(parent, kind, name, stats)) in self.paths.iter().enumerate().skip(1) {
            let rank = next_free[parent.index()];
            next_free[parent.index()] += sizes[index];
            (ranks[index], next_free[index]) = (PathId(rank), rank + 1);
            paths[rank as usize] = (ranks[parent.index()], kind, name, stats);
        }
        Ok((DataGuide::try_from(Stored { names: self.names, paths })?, ranks))
    }
}
