//! The DataGuides of a commit's segments, merged into one.

use std::ops::Range;

use foldhash::HashMap;
use scrubjay_storage::{Part, PathId, Segment, View};

use crate::stats::Live;
use crate::{Name, NodeKind};

const SAMPLES: usize = 3;
const SAMPLE_CHARS: usize = 60;
/// How many of a path's nodes, in each segment, are looked at for samples.
const NODES_SAMPLED: usize = 50;

/// Every path of element and attribute names that occurs in the documents: their DataGuide.
///
/// ```
/// use scrubjay::{Content, Database};
///
/// let db = Database::in_memory()?;
/// db.put("jars.xml", "<jars><jar price='3'>fig</jar><jar price='5'>plum</jar></jars>")?;
/// let schema = db.schema()?;
/// let [_, jar, price] = schema.paths() else { unreachable!() };
/// assert_eq!((jar.name.local(), jar.count), ("jar", 2));
/// assert_eq!(jar.samples, ["fig", "plum"]);
/// assert_eq!(price.content, Content::Number);
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Schema {
    paths: Vec<SchemaPath>,
}

/// All the nodes that one sequence of names leads to.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SchemaPath {
    /// The index in [`Schema::paths`] of the path above, unless these are root elements.
    pub parent: Option<usize>,
    /// The number of steps, which is 1 for a root element.
    pub depth: usize,
    /// Element or attribute.
    pub kind: NodeKind,
    /// The last step, with the prefix that its first node has.
    pub name: Name,
    /// The number of nodes.
    pub count: u64,
    /// What they hold. Deleted documents have a say in this until the database is compacted.
    pub content: Content,
    /// A few distinct values from the first nodes, trimmed and cut short.
    pub samples: Vec<String>,
}

/// What the nodes on a path hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Content {
    /// Nothing but whitespace.
    Empty,
    /// Each holds a number.
    Number,
    /// Text, and no elements.
    Text,
    /// Elements, and no text but whitespace.
    Elements,
    /// Both text and elements.
    Mixed,
}

impl Content {
    fn of(guide: &scrubjay_storage::DataGuide, id: PathId) -> Content {
        let stats = guide[id].stats;
        let has_text =
            stats.has_text || guide[id].kind == scrubjay_storage::NodeKind::Attribute && stats.value_bytes > 0;
        match (stats.has_elements, has_text) {
            (true, true) => Content::Mixed,
            (true, false) => Content::Elements,
            (false, true) if stats.numeric => Content::Number,
            (false, true) => Content::Text,
            (false, false) => Content::Empty,
        }
    }

    fn and(self, other: Content) -> Content {
        use Content::{Elements, Empty, Mixed, Number, Text};
        match (self, other) {
            _ if self == other => self,
            (Empty | Number | Text, Empty | Number | Text) => Text,
            (Empty | Elements, Empty | Elements) => Elements,
            _ => Mixed,
        }
    }
}

impl Schema {
    /// The paths in preorder: each is followed by its attributes, and then by the elements below it.
    pub fn paths(&self) -> &[SchemaPath] {
        &self.paths
    }

    pub(crate) fn of(view: &View) -> Schema {
        let mut merged = Merged::default();
        view.parts().iter().for_each(|part| merged.add(part));
        Schema { paths: in_preorder(merged.paths) }
    }
}

/// Paths in the order they were met, which puts each after its parent.
#[derive(Default)]
struct Merged<'a> {
    paths: Vec<SchemaPath>,
    by_step: HashMap<Step<'a>, usize>,
}

/// A parent, a kind, and a namespace and local name.
type Step<'a> = (Option<usize>, NodeKind, (&'a str, &'a str));

impl<'a> Merged<'a> {
    fn add(&mut self, part: &'a Part) {
        let (segment, live) = (&*part.segment, Live::of(part));
        let guide = segment.guide();
        let mut places = vec![None; guide.ids().len()];
        for id in guide.ids() {
            let kind = NodeKind::of(guide[id].kind.into());
            if !matches!(kind, NodeKind::Element | NodeKind::Attribute) {
                continue;
            }
            let ordinals = live.ordinals(id);
            let Some(first) = ordinals.iter().cloned().flatten().next() else { continue };
            let (parent, content) = (places[guide[id].parent.index()], Content::of(guide, id));
            let (namespace, local) = guide.names().get(guide[id].name);
            let place = *self.by_step.entry((parent, kind, (namespace, local))).or_insert_with(|| {
                let name = Name::new(segment.name(segment.column(id).node(first)).prefix, namespace, local);
                let depth = guide[id].depth as usize;
                self.paths.push(SchemaPath { parent, depth, kind, name, count: 0, content, samples: Vec::new() });
                self.paths.len() - 1
            });
            places[id.index()] = Some(place);
            let path = &mut self.paths[place];
            path.count += ordinals.iter().map(|range| range.len() as u64).sum::<u64>();
            path.content = path.content.and(content);
            if !matches!(content, Content::Empty | Content::Elements) {
                add_samples(&mut path.samples, segment, id, ordinals);
            }
        }
    }
}

fn add_samples(samples: &mut Vec<String>, segment: &Segment, path: PathId, ordinals: Vec<Range<u32>>) {
    let mut column = segment.column(path);
    for ordinal in ordinals.into_iter().flatten().take(NODES_SAMPLED) {
        if samples.len() == SAMPLES {
            return;
        }
        let value = column.value(ordinal).trim_ascii();
        // A character takes at most four bytes, and mixed content may be megabytes long.
        let head = String::from_utf8_lossy(&value[..value.len().min(4 * SAMPLE_CHARS + 4)]);
        let mut sample: String = head.chars().take(SAMPLE_CHARS).collect();
        if sample.len() < value.len() {
            sample.push('…');
        }
        if !sample.is_empty() && !samples.contains(&sample) {
            samples.push(sample);
        }
    }
}

fn in_preorder(paths: Vec<SchemaPath>) -> Vec<SchemaPath> {
    let (mut pending, mut children) = (Vec::new(), vec![Vec::new(); paths.len()]);
    for (index, path) in paths.iter().enumerate().rev() {
        path.parent.map_or(&mut pending, |parent| &mut children[parent]).push(index);
    }
    let mut ranks = vec![0; paths.len()];
    for rank in 0.. {
        let Some(index) = pending.pop() else { break };
        ranks[index] = rank;
        children[index].sort_by_key(|&child| paths[child].kind == NodeKind::Attribute);
        pending.append(&mut children[index]);
    }
    let mut ranked: Vec<_> = ranks.iter().copied().zip(paths).collect();
    ranked.sort_unstable_by_key(|(rank, _)| *rank);
    ranked.into_iter().map(|(_, path)| SchemaPath { parent: path.parent.map(|parent| ranks[parent]), ..path }).collect()
}
