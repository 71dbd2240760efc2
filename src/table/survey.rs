//! What all the nodes on some paths hold, and the paths below them.

use foldhash::HashMap;
use scrubjay_storage::{NodeId, NodeKind, Part, PathId, Segment};
use serde::{Deserialize, Serialize};

use super::forms::Forms;
use crate::stats::Live;

/// A path in one of the parts.
pub(super) type Site = (usize, PathId);

/// Whether it is an attribute, its namespace and its local name.
pub(super) type Step = (bool, String, String);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Survey {
    pub step: Step,
    pub prefix: String,
    /// Some parent has more than one.
    pub repeats: bool,
    pub has_elements: bool,
    /// Some node has both an element and text that is not all whitespace.
    pub is_mixed: bool,
    /// Some element below has an attribute.
    pub has_inner_attributes: bool,
    /// Some node has nothing but whitespace for its own text.
    pub has_blank: bool,
    /// Of the own texts of the other nodes.
    pub forms: Forms,
    /// In the order in which they first occur.
    pub children: Vec<Survey>,
}

pub(super) fn step_of(segment: &Segment, path: PathId) -> Step {
    let guide = segment.guide();
    let (namespace, local) = guide.names().get(guide[path].name);
    (guide[path].kind == NodeKind::Attribute, namespace.into(), local.into())
}

pub(super) fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'))
}

fn is_mixed(segment: &Segment, element: NodeId) -> bool {
    segment.children(element).any(|child| child.is_text() && !is_blank(segment.string_value(child)))
        && segment.children(element).any(|child| segment.kind(child) == NodeKind::Element)
}

impl Survey {
    /// Surveys the live nodes of the sites, and `depth` levels of elements below them.
    pub fn of(parts: &[Part], sites: &[Site], depth: usize) -> Survey {
        let lives: Vec<_> = parts.iter().map(Live::of).collect();
        let mut all = Survey::default();
        for &(part, path) in sites {
            all.merge(Survey::of_path(&parts[part].segment, &lives[part], path, depth).unwrap_or_default());
        }
        all
    }

    /// `None` if no node of the path is live.
    fn of_path(segment: &Segment, live: &Live<'_>, path: PathId, depth: usize) -> Option<Survey> {
        let (guide, ranges, mut column) = (segment.guide(), live.ordinals(path), segment.column(path));
        let (stats, ordinals) = (guide[path].stats, || ranges.iter().cloned().flatten());
        let has_live_node = |path| live.ordinals(path).iter().any(|range| !range.is_empty());
        let mut below = guide.ids().skip(path.index() + 1).take_while(|&other| guide.is_below(other, path));
        let mut survey = Survey {
            step: step_of(segment, path),
            prefix: segment.name(column.node(ordinals().next()?)).prefix.into(),
            repeats: stats.count > stats.parents,
            has_elements: stats.has_elements,
            has_inner_attributes: below.any(|below| {
                guide[below].kind == NodeKind::Attribute && guide[below].parent != path && has_live_node(below)
            }),
            has_blank: stats.has_elements,
            ..Survey::default()
        };
        if stats.has_elements && stats.has_text {
            survey.is_mixed = ordinals().any(|ordinal| is_mixed(segment, column.node(ordinal)));
            survey.forms = Forms::TEXT;
        }
        for ordinal in ordinals().take_while(|_| !stats.has_elements) {
            match column.text(ordinal) {
                text if is_blank(text) => survey.has_blank = true,
                text => survey.forms = survey.forms.and(Forms::of(text)),
            }
            if survey.forms == Forms::TEXT {
                break;
            }
        }
        let child = |child: PathId| match guide[child].kind {
            NodeKind::Attribute => Survey::of_path(segment, live, child, 0),
            NodeKind::Element => Survey::of_path(segment, live, child, depth.checked_sub(1)?),
            _ => None,
        };
        survey.children = guide.children(path).filter_map(child).collect();
        Some(survey)
    }

    pub fn merge(&mut self, other: Survey) {
        let Survey {
            step: _,
            prefix: _,
            repeats,
            has_elements,
            is_mixed,
            has_inner_attributes,
            has_blank,
            forms,
            children,
        } = other;
        self.repeats |= repeats;
        self.has_elements |= has_elements;
        self.is_mixed |= is_mixed;
        self.has_inner_attributes |= has_inner_attributes;
        self.has_blank |= has_blank;
        self.forms = self.forms.and(forms);
        let places: HashMap<Step, usize> = self.children.iter().map(|child| child.step.clone()).zip(0..).collect();
        for child in children {
            match places.get(&child.step) {
                Some(&place) => self.children[place].merge(child),
                None => self.children.push(child),
            }
        }
    }
}

/// The sites, with the paths of the other parts that have the same names.
pub(super) fn in_all_parts(parts: &[Part], sites: &[Site]) -> Vec<Site> {
    let steps = |&(part, path): &Site| {
        let segment = &parts[part].segment;
        let upward = std::iter::once(path).chain(segment.guide().ancestors(path));
        upward.take_while(|&path| path != PathId::ROOT).map(|path| step_of(segment, path)).collect::<Vec<_>>()
    };
    let label_paths: foldhash::HashSet<Vec<Step>> = sites.iter().map(steps).collect();
    let mut all = Vec::new();
    for (index, Part { segment, .. }) in parts.iter().enumerate() {
        let guide = segment.guide();
        let down = |parent: PathId, (_, namespace, local): &Step| {
            let name = guide.names().find(namespace, local)?;
            guide.children(parent).find(|&child| guide[child].kind == NodeKind::Element && guide[child].name == name)
        };
        let found = label_paths.iter().filter_map(|steps| steps.iter().rev().try_fold(PathId::ROOT, down));
        all.extend(found.map(|path| (index, path)));
    }
    all.sort_unstable();
    all
}
