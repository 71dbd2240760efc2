//! Elements as rows.

use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use scrubjay_storage::{NodeId, NodeKind, Part, PathId, Segment};

use super::builder::{Builder, StructBuilder};
use super::layout::{Layout, StructLayout};
use super::survey::{Site, Survey, in_all_parts, is_blank, step_of};
use crate::{Error, Node, Result};

/// What a node adds to a batch beside its text.
const BYTES_PER_NODE: usize = 24;
/// The part of a record that a query made, until all those have been put in a segment.
const CONSTRUCTED: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Records {
    parts: Vec<Part>,
    /// Each record's part, and its row in that part's segment.
    rows: Vec<(u32, u32)>,
    /// The markup of the records that are not stored.
    constructed: Vec<u8>,
}

impl Records {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn push(&mut self, element: &Node) -> Result<()> {
        let Some((source, node)) = element.inner.as_stored() else {
            self.rows.push((CONSTRUCTED, 0));
            return element.write_xml(&mut self.constructed);
        };
        let place = |parts: &[Part], segment| parts.iter().rposition(|part| Arc::ptr_eq(&part.segment, segment));
        if place(&self.parts, source.segment()).is_none() {
            let of_commit = element.commit_parts().iter().filter(|_| source.is_in_database());
            let new: Vec<_> = of_commit.filter(|part| place(&self.parts, &part.segment).is_none()).cloned().collect();
            self.parts.extend(new);
        }
        let part = place(&self.parts, source.segment()).unwrap_or_else(|| {
            self.parts.push(Part::whole(source.segment().clone()));
            self.parts.len() - 1
        });
        self.rows.push((part as u32, node.row()));
        Ok(())
    }

    /// Ends the records, and surveys every node that is on a path of theirs.
    pub fn survey(&mut self, depth: usize) -> Result<Survey> {
        self.store_constructed()?;
        let mut sites: HashSet<Site> = HashSet::default();
        for &(part, row) in &self.rows {
            sites.insert((part as usize, self.parts[part as usize].segment.path(NodeId::of_row(row))));
        }
        let survey = Survey::of(&self.parts, &in_all_parts(&self.parts, &Vec::from_iter(sites)), depth);
        self.check_damage().map(|()| survey)
    }

    fn store_constructed(&mut self) -> Result<()> {
        const NAME: &str = "constructed rows";
        if self.constructed.is_empty() {
            return Ok(());
        }
        let xml = format!("<rows>{}</rows>", String::from_utf8_lossy(&std::mem::take(&mut self.constructed)));
        let segment = Segment::from_xml(NAME, &xml).map_err(|error| Error::of_xml(NAME.into(), error))?;
        let elements = segment.children(segment.document(0)).flat_map(|rows| segment.children(rows));
        for (row, element) in self.rows.iter_mut().filter(|(part, _)| *part == CONSTRUCTED).zip(elements) {
            *row = (self.parts.len() as u32, element.row());
        }
        self.parts.push(Part::whole(segment));
        Ok(())
    }

    fn check_damage(&self) -> Result<()> {
        self.parts.iter().try_for_each(|part| part.segment.check_damage()).map_err(Error::of_damage)
    }

    /// About what a record takes in a batch.
    pub fn bytes_of(&self, row: usize) -> usize {
        let (part, node) = (self.rows[row].0, NodeId::of_row(self.rows[row].1));
        let segment = &self.parts[part as usize].segment;
        (segment.subtree_bytes(node) as usize).saturating_add(BYTES_PER_NODE * segment.subtree_size(node) as usize)
    }

    pub fn shred(&self, rows: Range<usize>, layout: &StructLayout, into: &mut StructBuilder) -> Result<()> {
        for run in self.rows[rows].chunk_by(|a, b| a.0 == b.0) {
            let segment = &self.parts[run[0].0 as usize].segment;
            let mut shredder = Shredder { segment, members: HashMap::default() };
            run.iter().try_for_each(|&(_, row)| shredder.element(NodeId::of_row(row), layout, into))?;
        }
        self.check_damage()
    }
}

type Member = (usize, Layout);

struct Shredder<'a> {
    segment: &'a Arc<Segment>,
    /// By the address of a struct's layout and a child's path, which spares comparing names.
    members: HashMap<(usize, PathId), Option<&'a Member>>,
}

impl<'a> Shredder<'a> {
    fn element(&mut self, element: NodeId, layout: &'a StructLayout, into: &mut StructBuilder) -> Result<()> {
        let (segment, mut has_elements) = (self.segment, false);
        into.begin_row();
        for (child, path) in segment.child_rows(element) {
            let kind = segment.guide()[path].kind;
            if matches!(kind, NodeKind::Attribute | NodeKind::Element) {
                has_elements |= kind == NodeKind::Element;
                self.member(child, path, layout, into)?;
            }
        }
        let text =
            layout.text.filter(|_| layout.is_mixed || !has_elements).map(|it| (it, segment.string_value(element)));
        text.filter(|(_, text)| !is_blank(text)).map_or(Ok(()), |(index, text)| into.member(index).push_text(text))
    }

    fn member(&mut self, node: NodeId, path: PathId, parent: &'a StructLayout, into: &mut StructBuilder) -> Result<()> {
        let (segment, key) = (self.segment, (std::ptr::from_ref(parent) as usize, path));
        let member = *self.members.entry(key).or_insert_with(|| parent.members.get(&step_of(segment, path)));
        let Some((index, layout)) = member else { return Ok(()) };
        match (layout, into.member(*index)) {
            (Layout::Struct(layout), Builder::Struct(into)) => self.element(node, layout, into),
            (Layout::Markup, into) => {
                let node = scrubjay_query::Node::from_segment(segment.clone(), node, None, None);
                into.push_text(&Node::new(node, Default::default()).to_xml()?)
            }
            (_, into) => into.push_text(segment.string_value(node)),
        }
    }
}
