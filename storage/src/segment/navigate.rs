//! Node-at-a-time navigation over the rows.

use scrubjay_dataguide::{NameId, NodeKind, PathId};
use scrubjay_xml::{AttributeType, Binding, Name, needs_xml_1_1};

use super::Segment;
use super::layout::{ROW_FIELDS, Row, Tag};
use super::packed::Cursor;

/// A node of one segment. Ids compare in document order.
///
/// The high half is the first row at or after the node. The low half is all ones for that row's own
/// node. For a text node it names the row that the text follows: as the first thing inside it (its
/// head), or after its end (its tail). It is inverted, because of the texts before one row the
/// deepest comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u64);

impl NodeId {
    #[inline]
    pub fn of_row(row: u32) -> NodeId {
        NodeId(u64::from(row) << 32 | u64::from(u32::MAX))
    }

    #[inline]
    fn of_text(next_row: u32, follows: u32, is_head: bool) -> NodeId {
        let code = follows.wrapping_mul(2).wrapping_add(u32::from(is_head));
        NodeId(u64::from(next_row) << 32 | u64::from((u32::MAX - 1).wrapping_sub(code)))
    }

    /// A number that rises in document order.
    #[inline]
    pub fn order(self) -> u64 {
        self.0
    }

    #[inline]
    pub fn is_text(self) -> bool {
        self.0 as u32 != u32::MAX
    }

    #[inline]
    fn next_row(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    fn is_head(self) -> bool {
        self.is_text() && self.0 & 1 == 1
    }

    /// The node's row, or for text the row that it follows.
    #[inline]
    pub fn row(self) -> u32 {
        if self.is_text() { (u32::MAX - 1 - self.0 as u32) / 2 } else { self.next_row() }
    }
}

impl Segment {
    #[inline(always)]
    pub(super) fn row(&self, row: u32) -> Row {
        Row::from_fields(self.rows.get(&self.container, row as usize))
    }

    #[inline(always)]
    pub(super) fn tag(&self, row: Row) -> Tag {
        let tag = self.meta.tags.get(row.tag as usize).copied();
        tag.or_else(|| self.container.report("a row has an unknown tag")).unwrap_or_default()
    }

    /// The first row after the subtree of the row `at`.
    #[inline]
    pub(super) fn row_after(&self, at: u32, row: Row) -> u32 {
        at.saturating_add(row.size).saturating_add(1).min(self.row_count).max(at.saturating_add(1))
    }

    /// How much text comes before the end of a row's node.
    #[inline]
    pub(super) fn text_end(&self, row: Row) -> u64 {
        if self.tag(row).spans_text() { row.start.saturating_add(row.len) } else { row.start }
    }

    #[inline]
    pub(super) fn row_value(&self, row: Row) -> &[u8] {
        match self.tag(row).spans_text() {
            true => self.bytes_at(self.text, row.start, row.len),
            false => self.bytes_at(self.side, row.side, row.len),
        }
    }

    #[inline]
    pub(super) fn tag_name(&self, tag: Tag) -> Name<'_> {
        let (uri, local) = self.guide().names().get(self.guide()[tag.path].name);
        Name { uri, prefix: &self.meta.prefixes[tag.prefix as usize], local }
    }

    pub(super) fn tag_bindings(&self, tag: Tag) -> impl ExactSizeIterator<Item = Binding<'_>> {
        self.meta.bindings[tag.bindings as usize].iter().map(|(prefix, uri)| Binding { prefix, uri })
    }

    /// A text node has the tag of a document: no name and no declarations.
    #[inline]
    fn node_tag(&self, node: NodeId) -> Tag {
        if node.is_text() { Tag::default() } else { self.tag(self.row(node.row())) }
    }

    #[inline]
    pub fn kind(&self, node: NodeId) -> NodeKind {
        if node.is_text() { NodeKind::Text } else { self.node_tag(node).kind }
    }

    /// All parts are empty for a node with no name. A processing instruction's target is `local`.
    #[inline]
    pub fn name(&self, node: NodeId) -> Name<'_> {
        self.tag_name(self.node_tag(node))
    }

    pub fn attribute_type(&self, node: NodeId) -> AttributeType {
        self.node_tag(node).attribute_type()
    }

    /// The namespace declarations written on an element.
    pub fn declared_namespaces(&self, node: NodeId) -> impl ExactSizeIterator<Item = Binding<'_>> {
        self.tag_bindings(self.node_tag(node))
    }

    /// Every namespace declaration of the segment, at least once.
    pub fn all_declared_namespaces(&self) -> impl Iterator<Item = Binding<'_>> {
        self.meta.bindings.iter().flatten().map(|(prefix, uri)| Binding { prefix, uri })
    }

    /// How many bytes of side values the subtree of the row `at` has.
    fn side_len(&self, at: u32, top: Row) -> u64 {
        // The rows' side values lie in their order. A document's name comes before its row's.
        let last = self.row(self.row_after(at, top) - 1);
        let end = last.side.saturating_add(if self.tag(last).spans_text() { 0 } else { last.len });
        end.saturating_sub(top.side)
    }

    /// The bytes of all the text, attribute values, comments and instructions in a document or an element.
    pub fn subtree_bytes(&self, node: NodeId) -> u64 {
        let top = self.row(node.row());
        top.len.saturating_add(self.side_len(node.row(), top))
    }

    /// Whether a document or an element has a character that only XML 1.1 allows.
    pub fn needs_xml_1_1(&self, node: NodeId) -> bool {
        let top = self.row(node.row());
        let side = self.bytes_at(self.side, top.side, self.side_len(node.row(), top));
        needs_xml_1_1(self.row_value(top))
            || needs_xml_1_1(side)
            || (self.all_declared_namespaces().any(|binding| needs_xml_1_1(binding.uri.as_bytes()))
                && self
                    .descendants(node)
                    .flat_map(|it| self.declared_namespaces(it))
                    .any(|it| needs_xml_1_1(it.uri.as_bytes())))
    }

    /// The node's path in the DataGuide.
    #[inline]
    pub fn path(&self, node: NodeId) -> PathId {
        let path = self.tag(self.row(node.row())).path;
        if !node.is_text() {
            return path;
        }
        let guide = self.guide();
        let parent = if node.is_head() { path } else { guide[path].parent };
        guide.children(parent).find(|&child| guide[child].kind == NodeKind::Text).unwrap_or(parent)
    }

    #[inline]
    pub fn string_value(&self, node: NodeId) -> &str {
        self.as_str(self.value_bytes(node))
    }

    /// The string value, for a caller that needs no proof of UTF-8.
    #[inline]
    pub fn value_bytes(&self, node: NodeId) -> &[u8] {
        let row = self.row(node.row());
        if !node.is_text() {
            return self.row_value(row);
        }
        let start = self.text_start(node, row);
        let end = match self.row_after_text(node, row) {
            Some(next) => next.start,
            None if node.is_head() => self.text_end(row),
            None => self.parent(node).map_or(start, |parent| self.text_end(self.row(parent.row()))),
        };
        self.bytes_at(self.text, start, end.saturating_sub(start))
    }

    /// Where a text node starts, given the row that it follows.
    #[inline]
    pub(super) fn text_start(&self, text: NodeId, follows: Row) -> u64 {
        if text.is_head() { follows.start } else { self.text_end(follows) }
    }

    /// The sibling that comes straight after a text node, which follows the row `follows`.
    #[inline]
    fn row_after_text(&self, text: NodeId, follows: Row) -> Option<Row> {
        if text.is_head() {
            return (text.next_row() < self.row_after(text.row(), follows)).then(|| self.row(text.next_row()));
        }
        let next = (text.next_row() < self.row_count).then(|| self.row(text.next_row()))?;
        let depth = |row| self.guide()[self.tag(row).path].depth;
        (depth(next) == depth(follows)).then_some(next)
    }

    pub fn parent(&self, node: NodeId) -> Option<NodeId> {
        if node.is_head() {
            return Some(NodeId::of_row(node.row()));
        }
        let path = self.guide().parent(self.tag(self.row(node.row())).path)?;
        let parent = self.row_on_path(path, self.last_at_or_before(path, node.row()));
        // Rows fall on the way up even if the data is damaged, so no loop over parents is endless.
        (parent < node.row()).then_some(NodeId::of_row(parent))
    }

    /// The document node above `node`.
    pub fn root(&self, node: NodeId) -> NodeId {
        self.document(self.document_ordinal(node))
    }

    /// An id that is above those of `node` and its subtree, and below those of all later nodes.
    /// It is a bound for comparisons, and names no node.
    #[inline]
    pub fn subtree_bound(&self, node: NodeId) -> u64 {
        if node.is_text() {
            return node.0;
        }
        let row = self.row(node.row());
        match self.tag(row).spans_text() {
            true => NodeId::of_text(self.row_after(node.row(), row), node.row(), true).0,
            false => node.0,
        }
    }

    pub fn attributes(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let end = if node.is_text() { 0 } else { self.row_after(node.row(), self.row(node.row())) };
        (node.row().saturating_add(1)..end)
            .map(NodeId::of_row)
            .take_while(|&node| self.kind(node) == NodeKind::Attribute)
    }

    #[inline]
    pub fn children(&self, node: NodeId) -> Children<'_> {
        let mut rows = self.rows.cursor(&self.container);
        let level = Level::inside(self, &mut rows, node);
        Children { segment: self, rows, level }
    }

    /// The attributes, and then the children other than text. Only tags and sizes are read.
    #[inline]
    pub fn child_rows(&self, node: NodeId) -> impl Iterator<Item = (NodeId, PathId)> {
        let mut rows = self.rows.cursor(&self.container);
        let mut next = node.row().saturating_add(1);
        let end = if node.is_text() {
            0
        } else {
            self.row_after(node.row(), Row::from_fields(rows.get(node.row() as usize)))
        };
        std::iter::from_fn(move || {
            if next >= end {
                return None;
            }
            let (at, row) = (next, Row::from_fields(rows.get(next as usize)));
            next = self.row_after(at, row);
            Some((NodeId::of_row(at), self.tag(row).path))
        })
    }

    /// The element children, or the attributes, that have this name.
    #[inline]
    pub fn children_named(&self, node: NodeId, kind: NodeKind, name: NameId) -> impl Iterator<Item = NodeId> {
        let (mut rows, mut is_done) = (self.child_rows(node), false);
        std::iter::from_fn(move || {
            while !is_done {
                let (child, path) = rows.next()?;
                let path = &self.guide()[path];
                if path.name == name && path.kind == kind {
                    // The statistics may show that no second one can follow.
                    is_done = path.stats.count == path.stats.parents;
                    return Some(child);
                }
                // Attributes come first.
                is_done = kind == NodeKind::Attribute && path.kind != kind;
            }
            None
        })
    }

    /// An attribute has no siblings.
    pub fn following_siblings(&self, node: NodeId) -> Children<'_> {
        let mut rows = self.rows.cursor(&self.container);
        let mut level = Level::default();
        if let Some(parent) = self.parent(node).filter(|_| self.kind(node) != NodeKind::Attribute) {
            let (parent_row, row) = (self.row(parent.row()), Row::from_fields(rows.get(node.row() as usize)));
            level = Level {
                next: if node.is_text() { node.next_row() } else { self.row_after(node.row(), row) },
                end: self.row_after(parent.row(), parent_row),
                text_at: if node.is_text() { u64::MAX } else { self.text_end(row) },
                text_end: self.text_end(parent_row),
                follows: node.row(),
                is_head: false,
            };
        }
        Children { segment: self, rows, level }
    }

    /// The elements of the document that start after `node` does, or those before it, nearest first.
    pub fn elements_beyond(&self, node: NodeId, backwards: bool) -> impl Iterator<Item = NodeId> {
        let mut rows =
            if backwards { 0..node.next_row() } else { node.next_row() + u32::from(!node.is_text())..self.row_count };
        std::iter::from_fn(move || if backwards { rows.next_back() } else { rows.next() })
            .map(NodeId::of_row)
            .map(|node| (node, self.kind(node)))
            .take_while(|&(_, kind)| kind != NodeKind::Document)
            .filter_map(|(node, kind)| (kind == NodeKind::Element).then_some(node))
    }

    /// How many nodes other than text lie below `node`.
    #[inline]
    pub fn subtree_size(&self, node: NodeId) -> u32 {
        if node.is_text() { 0 } else { self.row(node.row()).size }
    }

    /// The nodes below `node` in document order, without attributes.
    pub fn descendants(&self, node: NodeId) -> Descendants<'_> {
        Descendants { children: self.children(node), outer: Vec::new() }
    }
}

/// How far a pass over one node's children has come.
#[derive(Clone, Copy, Default)]
struct Level {
    next: u32,
    end: u32,
    /// Where a text before the row `next` would start, or `u64::MAX` once that text is dealt with.
    text_at: u64,
    text_end: u64,
    follows: u32,
    is_head: bool,
}

impl Level {
    #[inline]
    fn inside(segment: &Segment, rows: &mut Cursor<'_, ROW_FIELDS>, node: NodeId) -> Level {
        if node.is_text() {
            return Level::default();
        }
        let row = Row::from_fields(rows.get(node.row() as usize));
        let (mut next, end) = (node.row().saturating_add(1), segment.row_after(node.row(), row));
        while next < end && segment.tag(Row::from_fields(rows.get(next as usize))).kind == NodeKind::Attribute {
            next += 1;
        }
        Level { next, end, text_at: row.start, text_end: segment.text_end(row), follows: node.row(), is_head: true }
    }
}

/// Siblings in document order.
#[derive(Clone)]
pub struct Children<'a> {
    segment: &'a Segment,
    rows: Cursor<'a, ROW_FIELDS>,
    level: Level,
}

impl Children<'_> {
    /// The next sibling, with its path unless it is text. This spares a caller who tests names
    /// from reading the row again.
    #[inline]
    pub fn next_with_path(&mut self) -> Option<(NodeId, Option<PathId>)> {
        let level = &mut self.level;
        let row = (level.next < level.end).then(|| Row::from_fields(self.rows.get(level.next as usize)));
        if level.text_at < row.map_or(level.text_end, |row| row.start) {
            level.text_at = u64::MAX;
            return Some((NodeId::of_text(level.next, level.follows, level.is_head), None));
        }
        let (at, row) = (level.next, row?);
        (level.follows, level.is_head) = (at, false);
        (level.next, level.text_at) = (self.segment.row_after(at, row), self.segment.text_end(row));
        Some((NodeId::of_row(at), Some(self.segment.tag(row).path)))
    }
}

impl Children<'_> {
    /// Visits each of the remaining text nodes, with its length.
    #[inline]
    pub(super) fn for_each_text(mut self, mut visit: impl FnMut(NodeId, u64)) {
        loop {
            let Level { next, end, text_at, text_end, .. } = self.level;
            let Some((node, path)) = self.next_with_path() else { return };
            if path.is_none() {
                let end = if next < end { Row::from_fields(self.rows.get(next as usize)).start } else { text_end };
                visit(node, end - text_at);
            }
        }
    }
}

impl Iterator for Children<'_> {
    type Item = NodeId;

    #[inline]
    fn next(&mut self) -> Option<NodeId> {
        self.next_with_path().map(|(node, _)| node)
    }
}

/// A subtree in document order.
#[derive(Clone)]
pub struct Descendants<'a> {
    children: Children<'a>,
    outer: Vec<Level>,
}

impl Iterator for Descendants<'_> {
    type Item = NodeId;

    fn next(&mut self) -> Option<NodeId> {
        loop {
            let Some((node, path)) = self.children.next_with_path() else {
                self.children.level = self.outer.pop()?;
                continue;
            };
            let Children { segment, rows, level } = &mut self.children;
            if path.is_some_and(|path| segment.guide()[path].kind == NodeKind::Element) {
                let mut inner = Level::inside(segment, rows, node);
                // Clamping keeps the walk linear even if the sizes are damaged.
                inner.end = inner.end.min(level.end);
                self.outer.push(std::mem::replace(level, inner));
            }
            return Some(node);
        }
    }
}
