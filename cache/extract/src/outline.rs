//! The origin's DataGuide over all its segments, with the facts that containment can use.

use foldhash::HashMap;
use scrubjay_dataguide::{DataGuide, GuideBuilder, NodeKind, PathId};
use scrubjay_joins::{NameTest, NodeSet, ValueTest, join_down, paths_along};
use scrubjay_query::footprint::{Axis, Condition, Footprint, Read, Step};
use scrubjay_storage::{Part, SegmentError, View};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Outline {
    pub guide: DataGuide,
    facts: Vec<Facts>,
}

/// The default claims nothing.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Facts {
    /// The nodes in live documents.
    pub count: Option<u64>,
    pub is_numeric: bool,
    /// No parent has two.
    pub is_single: bool,
    /// Every parent has one.
    pub is_required: bool,
}

/// Sums over the segments. Only `live` leaves out deleted documents. The other sums may include them, because a fact
/// that holds for all documents holds for the live ones.
#[derive(Clone, Copy, Default)]
struct Totals {
    live: u64,
    nodes: u64,
    parents: u64,
    has_non_number: bool,
}

/// How many nodes of a path are in live documents.
pub(crate) fn live_count(part: &Part, path: PathId) -> Result<u64, SegmentError> {
    let mut count = u64::from(part.segment.guide()[path].stats.count);
    if !part.deleted.is_empty() {
        let deleted = NodeSet::from_sorted(&part.deleted, part.segment.document_count());
        count = count.saturating_sub(join_down(&part.segment, &deleted, PathId::ROOT, path)?.len() as u64);
    }
    Ok(count)
}

fn is_numeric(guide: &DataGuide, path: PathId) -> bool {
    let parent = guide[path].parent;
    match guide[path].kind {
        NodeKind::Element | NodeKind::Attribute => guide[path].stats.numeric,
        // A text that is all of its parent's content has its parent's value.
        NodeKind::Text => {
            guide[parent].stats.numeric
                && guide.children(parent).all(|child| child == path || guide[child].kind == NodeKind::Attribute)
        }
        _ => false,
    }
}

impl Outline {
    pub fn of(view: &View) -> crate::Result<Outline> {
        let mut builder = GuideBuilder::default();
        let mut totals = vec![Totals::default()];
        for part in view.parts() {
            let guide = part.segment.guide();
            let mut path_map = vec![PathId::ROOT];
            for id in guide.ids() {
                if id != PathId::ROOT {
                    let (uri, local) = guide.names().get(guide[id].name);
                    let name = builder.names.intern(uri, local);
                    path_map.push(builder.child(path_map[guide[id].parent.index()], guide[id].kind, name));
                }
                totals.resize(totals.len().max(path_map[id.index()].index() + 1), Totals::default());
                let total = &mut totals[path_map[id.index()].index()];
                total.live += live_count(part, id)?;
                total.nodes += u64::from(guide[id].stats.count);
                total.parents += u64::from(guide[id].stats.parents);
                total.has_non_number |= !is_numeric(guide, id);
            }
        }
        let (guide, ranks) = builder.finish().map_err(std::io::Error::other)?;
        let mut ranked = totals.clone();
        ranks.iter().zip(totals).for_each(|(rank, total)| ranked[rank.index()] = total);
        let facts = guide.ids().zip(&ranked).map(|(id, total)| Facts {
            count: Some(total.live),
            is_numeric: !total.has_non_number,
            is_single: total.parents == total.nodes,
            is_required: total.parents == ranked[guide[id].parent.index()].nodes,
        });
        Ok(Outline { facts: facts.collect(), guide })
    }

    pub fn facts(&self, path: PathId) -> Facts {
        self.facts.get(path.index()).copied().unwrap_or_default()
    }

    /// For each path of another guide, the same path here.
    pub fn path_map(&self, other: &DataGuide) -> Vec<Option<PathId>> {
        let own = &self.guide;
        let by_step: HashMap<_, _> =
            own.ids().skip(1).map(|id| ((own[id].parent, own[id].kind, own[id].name), id)).collect();
        let mut path_map = vec![Some(PathId::ROOT)];
        for id in other.ids().skip(1) {
            let (uri, local) = other.names().get(other[id].name);
            let step = path_map[other[id].parent.index()].zip(own.names().find(uri, local));
            path_map.push(step.and_then(|(parent, name)| by_step.get(&(parent, other[id].kind, name)).copied()));
        }
        path_map
    }

    /// The paths that a step can lead to, whatever its conditions. Both lists ascend.
    pub fn along(&self, from: &[PathId], step: &Step) -> Vec<PathId> {
        use scrubjay_joins::Axis as Joined;
        let axis = match step.axis {
            Axis::Itself => Joined::Itself,
            Axis::Child => Joined::Child,
            Axis::Attribute => Joined::Attribute,
            Axis::Descendant => Joined::Descendant,
            Axis::DescendantOrSelf => Joined::DescendantOrSelf,
            Axis::Parent => Joined::Parent,
            Axis::Ancestor => Joined::Ancestor,
            Axis::AncestorOrSelf => Joined::AncestorOrSelf,
        };
        let test = NameTest { kind: step.test.kind, uri: step.test.uri.as_deref(), local: step.test.local.as_deref() };
        paths_along(&self.guide, from, axis, &scrubjay_joins::NodeTest::Name(test)).into_vec()
    }

    pub fn reached_by(&self, selector: &[Step]) -> Vec<PathId> {
        selector.iter().fold(vec![PathId::ROOT], |paths, step| self.along(&paths, step))
    }

    /// What a query with this footprint reads of the origin as it now is. If one of its tests could fail on this data,
    /// that is the larger, cautious set, so that it fails on the extract too.
    pub fn reads<'f>(&self, footprint: &'f Footprint) -> &'f [Read] {
        match footprint.fallible.iter().all(|selector| self.are_safe(&[PathId::ROOT], selector)) {
            true => &footprint.reads,
            false => &footprint.cautious_reads,
        }
    }

    /// Whether no test among the steps can raise an error.
    fn are_safe(&self, from: &[PathId], steps: &[Step]) -> bool {
        let mut paths = from.to_vec();
        steps.iter().all(|step| {
            paths = self.along(&paths, step);
            step.conditions.iter().all(|condition| self.is_safe(&paths, condition))
        })
    }

    fn is_safe(&self, paths: &[PathId], condition: &Condition) -> bool {
        match condition {
            Condition::Value(ValueTest::Number(..)) => paths.iter().all(|&path| self.facts(path).is_numeric),
            Condition::Value(_) | Condition::Named(_) | Condition::Position(..) => true,
            Condition::Exists { steps, is_lone } => {
                (!is_lone || paths.iter().all(|&path| self.leads_to_one(path, steps))) && self.are_safe(paths, steps)
            }
            Condition::All(parts) | Condition::Any(parts) => parts.iter().all(|part| self.is_safe(paths, part)),
            Condition::Not(inner) => self.is_safe(paths, inner),
        }
    }

    fn leads_to_one(&self, mut from: PathId, steps: &[Step]) -> bool {
        for step in steps {
            let to = match self.along(&[from], step)[..] {
                [] => return true,
                [only] => only,
                _ => return false,
            };
            let mut way_down = std::iter::once(to).chain(self.guide.ancestors(to)).take_while(|&path| path > from);
            if !way_down.all(|path| self.facts(path).is_single) {
                return false;
            }
            from = to;
        }
        true
    }
}
