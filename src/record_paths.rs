//! Finds the elements that are most likely the records of some documents.

use crate::{NodeKind, Schema};

/// Records give way to repeated elements within them that hold this share of their nodes.
const INNER_SHARE: f64 = 0.8;

/// How many paths have each parent, kind and local name.
type Namesakes<'a> = foldhash::HashMap<(Option<usize>, NodeKind, &'a str), usize>;

/// A path whose elements could be the rows of a table.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecordPath {
    /// A query for the elements, which needs no prefix bound.
    pub query: String,
    /// How many there are.
    pub count: u64,
}

impl Schema {
    /// The likeliest records, and then the other repeated elements on their level. It is empty only if there
    /// are no documents.
    ///
    /// Records are the repeated elements that hold the most nodes. Those that are little more than a list of
    /// other such elements, as a volume is of its papers, give way to them.
    pub fn record_paths(&self) -> Vec<RecordPath> {
        let paths = self.paths();
        let mut nodes: Vec<u64> = paths.iter().map(|path| path.count).collect();
        for (index, path) in paths.iter().enumerate().rev() {
            path.parent.into_iter().for_each(|parent| nodes[parent] += nodes[index]);
        }
        // The repeated paths below each repeated path, and last those that are below none.
        let (mut inner, mut owners) = (vec![Vec::new(); paths.len() + 1], vec![paths.len(); paths.len()]);
        for (index, path) in paths.iter().enumerate().filter(|(_, path)| path.kind == NodeKind::Element) {
            owners[index] = path.parent.map_or(paths.len(), |parent| owners[parent]);
            if path.count > path.parent.map_or(1, |parent| paths[parent].count) {
                inner[std::mem::replace(&mut owners[index], index)].push(index);
            }
        }
        let mut level = inner.pop().unwrap_or_default();
        if level.is_empty() {
            level.extend((0..paths.len()).filter(|&index| paths[index].parent.is_none()));
        }
        while let Some(&best) = level.iter().max_by_key(|&&index| (nodes[index], std::cmp::Reverse(index))) {
            let is_inner_record = |&index: &usize| {
                nodes[index] > paths[index].count && nodes[index] as f64 >= INNER_SHARE * nodes[best] as f64
            };
            if !inner[best].iter().any(is_inner_record) {
                break;
            }
            level = std::mem::take(&mut inner[best]);
        }
        level.sort_by_key(|&index| std::cmp::Reverse(nodes[index]));
        let mut namesakes = Namesakes::default();
        paths.iter().for_each(|path| *namesakes.entry((path.parent, path.kind, path.name.local())).or_default() += 1);
        level
            .into_iter()
            .map(|index| RecordPath { query: self.query_for(index, &namesakes), count: paths[index].count })
            .collect()
    }

    fn query_for(&self, index: usize, namesakes: &Namesakes<'_>) -> String {
        let paths = self.paths();
        let upward = std::iter::successors(Some(&paths[index]), |path| Some(&paths[path.parent?]));
        let step = |path: &crate::SchemaPath| match (path.name.namespace(), path.name.local()) {
            ("", local) => format!("/{local}"),
            (_, local) if namesakes[&(path.parent, path.kind, local)] == 1 => format!("/*:{local}"),
            (uri, local) => {
                format!("/Q{{{}}}{local}", uri.replace('&', "&amp;").replace('{', "&#123;").replace('}', "&#125;"))
            }
        };
        upward.map(step).collect::<Vec<_>>().into_iter().rev().collect()
    }
}
