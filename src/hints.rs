//! Finds the stored names that a query's unmatched names were likely meant to be.

use scrubjay_extract::ExtractView;
use scrubjay_query::inspect::TestedName;
use scrubjay_storage::{DataGuide, View};

use crate::{Name, NodeKind};

/// A name in a query's path that no document has there, and a similar one that some document has.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hint {
    /// Whether these name elements or attributes.
    pub kind: NodeKind,
    /// The name in the query.
    pub written: Name,
    /// The same local name in another namespace, or failing that a near miss.
    pub found: Name,
    /// The kind of node that has the name that was found.
    pub found_kind: NodeKind,
}

pub(crate) fn find(view: &View, tested: &[TestedName]) -> Vec<Hint> {
    let guides: Vec<&DataGuide> = match ExtractView::of(view).ok().flatten() {
        Some(extract) => extract.origin_guide().into_iter().collect(),
        None => view.parts().iter().map(|part| part.segment.guide()).collect(),
    };
    let hint = |test| match guides.iter().any(|guide| has(guide, test)) {
        true => namespace_under_parent(&guides, test),
        false => nearest(&guides, test),
    };
    let mut hints: Vec<Hint> = Vec::new();
    for hint in tested.iter().filter_map(hint) {
        if !hints.contains(&hint) {
            hints.push(hint);
        }
    }
    hints
}

pub(crate) fn has_includes(view: &View) -> bool {
    let has = |guide: &DataGuide| guide.names().find("http://www.w3.org/2001/XInclude", "include").is_some();
    view.parts().iter().any(|part| has(part.segment.guide()))
}

pub(crate) fn may_lack_includes(view: &View, tested: &[TestedName], is_answer_empty: bool) -> bool {
    let is_absent = |test| !view.parts().iter().any(|part| has(part.segment.guide(), test));
    tested.iter().all(|test| test.local != "include") && (is_answer_empty || tested.iter().any(is_absent))
}

/// A name may occur as written somewhere, and under the query's parent only in another namespace.
fn namespace_under_parent(guides: &[&DataGuide], test: &TestedName) -> Option<Hint> {
    let parent = test.parent.as_deref()?;
    let paths = guides.iter().flat_map(|guide| guide.ids().map(move |id| (guide, &guide[id])));
    let namespaces = paths.filter_map(|(guide, path)| {
        let (namespace, local) = guide.names().get(path.name);
        let is_there = local == test.local
            && test.kind == path.kind.into()
            && guide.names().get(guide[path.parent].name).1 == parent;
        is_there.then_some(namespace)
    });
    let found =
        namespaces.min_by_key(|&namespace| namespace != test.namespace).filter(|&found| found != test.namespace)?;
    let (kind, written) = (NodeKind::of(test.kind), Name::new("", &test.namespace, &test.local));
    Some(Hint { kind, written, found: Name::new("", found, &test.local), found_kind: kind })
}

fn has(guide: &DataGuide, test: &TestedName) -> bool {
    let name = guide.names().find(&test.namespace, &test.local);
    name.is_some_and(|name| guide.named(name).iter().any(|&path| test.kind == guide[path].kind.into()))
}

fn nearest(guides: &[&DataGuide], test: &TestedName) -> Option<Hint> {
    let (kind, wanted) = (NodeKind::of(test.kind), test.local.to_lowercase());
    let tolerance = (wanted.chars().count() / 4).min(2);
    let paths = guides.iter().flat_map(|guide| guide.ids().map(move |id| (guide, &guide[id])));
    let candidates = paths.filter_map(|(guide, path)| {
        let (namespace, local) = guide.names().get(path.name);
        let found_kind = NodeKind::of(path.kind.into());
        if !matches!(found_kind, NodeKind::Element | NodeKind::Attribute) || local.len().abs_diff(wanted.len()) > 8 {
            return None;
        }
        let distance = strsim::osa_distance(&wanted, &local.to_lowercase());
        let is_near = distance <= tolerance && (found_kind == kind || local == test.local);
        let frequency = std::cmp::Reverse(path.stats.count);
        let rank = (local != test.local, found_kind != kind, distance, namespace != test.namespace, frequency);
        is_near.then_some((rank, namespace, local, found_kind))
    });
    let (_, namespace, local, found_kind) = candidates.min_by_key(|candidate| candidate.0)?;
    let written = Name::new("", &test.namespace, &test.local);
    Some(Hint { kind, written, found: Name::new("", namespace, local), found_kind })
}
